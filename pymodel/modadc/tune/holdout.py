"""Fit a gain to a training record, and confirm it on the part that was held out.

A recording is neither Gaussian nor stationary. Its loudest passage sets the gain, where a spectrum
knows only the mean one.
"""

import dataclasses
import math
from collections.abc import Callable

from modadc.arrays import Ints
from modadc.design.model import Design
from modadc.design.operating_point import LEAST_ALPHA
from modadc.design.record import Split, split
from modadc.design.spec import Spec
from modadc.errors import CheckError, warn
from modadc.tune.evaluate import Evaluation, run_trials
from modadc.tune.inputs import Input
from modadc.tune.trials import Purpose, Trials

_MARGIN = 1.25  # over a record that has shown itself harder than Gaussian noise
_LEAST_TRIALS = 200  # a block passes again with other quantisation errors


def parts(spec: Spec) -> Split | None:
    """None without a training record."""
    return (
        split(len(spec.source.samples)) if spec.source and spec.source.samples is not None else None
    )


def _run(
    design: Design, starts: Ints, level: float, blocks: int, seed: tuple[int, ...]
) -> Evaluation:
    trials = Trials(design, blocks, seed, Input(design.spec, level=level, starts=starts))
    return run_trials(trials, "fixed", f"the record at gain {design.alpha:.4g}")


def _passes(design: Design, starts: Ints, level: float, seed: tuple[int, ...]) -> bool:
    result = _run(design, starts, level, max(len(starts), _LEAST_TRIALS), seed)
    return result.block_errors + result.false_alarms <= design.spec.block_error * result.blocks


def _lowered(
    design_at: Callable[[float], Design], alpha: float, starts: Ints, seed: tuple[int, ...]
) -> tuple[Design, float]:
    """The design of the largest gain below `alpha` that passes with the margin, and that gain."""
    low, high = alpha, alpha
    while True:
        low, high = 0.7 * low, low
        if low < LEAST_ALPHA:
            raise CheckError(
                "the target cannot be met: blocks of the training record fail at every gain. Use "
                "more stages or a larger modulus, or cut its clicks and dropouts out"
            )
        if _passes(design := design_at(low), starts, _MARGIN, seed):
            break
    while high > 1.02 * low:
        if _passes(middle := design_at(gain := math.sqrt(low * high)), starts, _MARGIN, seed):
            design, low = middle, gain
        else:
            high = gain
    return design, low


def fitted(design_at: Callable[[float], Design], alpha: float, record: Split, seed: int) -> Design:
    """`alpha` is the gain that suits Gaussian noise of the record's spectrum."""
    design = design_at(alpha)
    if not _passes(design, record.fitted, 1, (seed, Purpose.TUNE)):
        design, alpha = _lowered(design_at, alpha, record.fitted, (seed, Purpose.TUNE))
    if not _passes(design, record.held_out, 1, (seed, Purpose.TUNE)):
        design, lower = _lowered(design_at, alpha, record.held_out, (seed, Purpose.TUNE))
        warn(
            "the held-out part of the training record is harder than the rest, so the gain was "
            f"lowered by {20 * math.log10(alpha / lower):.1f} dB to fit it, and nothing is left to "
            "confirm that; train on a longer record"
        )
    return confirmed(design, record, seed)


def confirmed(design: Design, record: Split, seed: int) -> Design:
    """With the figures of the held-out part, each of whose blocks counts once."""
    blocks, target = len(record.held_out), design.spec.block_error
    result = _run(design, record.held_out, 1, blocks, (seed, Purpose.CONFIRM))
    if target * blocks < 3:
        warn(
            f"{blocks:,} held-out block(s) of the training record cannot show a rate of "
            f"{target:g}; a louder passage than any in the record may lose lock"
        )
    snr_db = design.snr_db if math.isnan(result.snr_db) else result.snr_db
    return dataclasses.replace(
        design, snr_db=snr_db, blocks=blocks, block_errors=result.block_errors
    )
