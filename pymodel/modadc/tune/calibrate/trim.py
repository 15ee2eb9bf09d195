"""Bring a calibrated chip's block error rate back to its target."""

import dataclasses
from typing import NamedTuple

from modadc.design.front_end import FrontEnd
from modadc.design.kind import check_kind
from modadc.design.model import Design
from modadc.design.operating_point import within_counter
from modadc.errors import CheckError, InputError
from modadc.metrics.intervals import rate_interval
from modadc.tune.calibrate.rebuild import overruns, redesign
from modadc.tune.procedure import block_budget, measured_design, tuned_design
from modadc.tune.trials import Purpose

_LEAST_TRIM = 0.995


class Trim(NamedTuple):
    measured: Design
    """The calibrated design, with its figures at the b that it has."""
    factor: float | None
    """By what to multiply b: 1 if it may stay, and None if no gain meets the target."""
    trimmed: Design | None


def less_margin(design: Design, calibrated: Design) -> bool:
    """Whether the chip has larger prediction errors than the design, or too large counts."""
    predicts = not design.spec.wide_counter
    return (predicts and calibrated.backoff < design.backoff - 0.015) or overruns(calibrated)


def trimmed_design(
    built: Design, calibrated: Design, seed: int, blocks: int | None
) -> Design | None:
    """The highest gain, up to its own, that meets the target, in the word lengths of `built`."""
    spec, front_end = calibrated.spec, calibrated.front_end

    def family(alpha: float) -> FrontEnd:
        return dataclasses.replace(front_end, gain=front_end.gain * (alpha / calibrated.alpha))

    ceiling = calibrated.alpha
    if spec.acquire_bits:
        ceiling = within_counter(family, ceiling, spec.acquire_bits)
    try:
        tuned = tuned_design(family, ceiling, spec, block_budget(spec, blocks), seed + 1)
    except CheckError:
        return None
    figures = {name: getattr(tuned, name) for name in ("snr_db", "blocks", "block_errors")}
    if tuned.front_end.gain / front_end.gain > _LEAST_TRIM:
        return dataclasses.replace(calibrated, **figures)
    return dataclasses.replace(redesign(built, tuned.front_end, spec.noise), **figures)


def find_trim(built: Design, calibrated: Design, seed: int, blocks: int | None) -> Trim:
    """With less margin than `built`, it passes only if trials rule out a rate over the target."""
    spec, suspect = calibrated.spec, less_margin(built, calibrated)
    measured = measured_design(calibrated, block_budget(spec, blocks), (seed, Purpose.CONFIRM))
    counted = measured.block_errors, measured.blocks
    rate = rate_interval(*counted)[1] if suspect else counted[0] / counted[1]
    # A live start's counter hides too high a gain, by staying on.
    if rate <= spec.block_error and not (suspect and spec.acquire_bits):
        return Trim(measured, 1.0, measured)
    if (trimmed := trimmed_design(built, calibrated, seed, blocks)) is None:
        return Trim(measured, None, None)
    factor = trimmed.front_end.gain / calibrated.front_end.gain
    return Trim(trimmed if factor == 1 else measured, factor, trimmed)


def trim_gain(
    design: Design, calibrated: Design, seed: int = 0, *, blocks: int | None = None
) -> Design:
    """Lower the gain b of a calibrated design until it meets its block error target.

    Calibration keeps b, so a chip whose f is steeper than the design's fails more blocks. The
    result is for the same chip with its b set to the result's `gain_v`, which is unchanged if the
    target is met already. Its `snr_db` is measured.

    Args:
        design: The design that the chip was built to, whose word lengths are kept if they serve.
        calibrated: What `calibrate` made of it.
        seed: Draws the Monte Carlo trials.
        blocks: The blocks in the longest Monte Carlo run, as for `design_ring`.

    Raises:
        CheckError: No gain meets the target.

    Example:
        >>> import modadc, numpy as np
        >>> curve = modadc.RateCurve([0.5, 2.0], [1e9, 6e10])
        >>> design = modadc.design_ring(curve, 17, modadc.Spec(1e6, backoff=1.4, block_error=0.05))
        >>> chip = modadc.RateCurve(curve.voltage_v, 2 * curve.rate_hz)
        >>> codes = modadc.Encoder(design, curve=chip).process(5 * np.sin(np.arange(8000) / 300))
        >>> calibrated = modadc.calibrate(design, codes, amplitude=5)
        >>> modadc.trim_gain(design, calibrated, blocks=200).gain_v < design.gain_v
        True
    """
    for each in (design, calibrated):
        check_kind(each, Design, "trim_gain")
    if calibrated.curve is None:
        raise InputError("this design has no gain in volts to trim; design from a table")
    if (trimmed := find_trim(design, calibrated, seed, blocks).trimmed) is None:
        raise CheckError(
            "the target cannot be met: blocks fail too often at every gain; this chip needs a "
            "larger modulus, or a higher block error target"
        )
    return trimmed
