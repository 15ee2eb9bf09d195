"""Refit a design to a real chip: from a slow sine, or blind, from the live input."""

import dataclasses

from numpy.typing import ArrayLike

from modadc.design.build import float_design
from modadc.design.kind import check_kind
from modadc.design.model import Design
from modadc.errors import InputError, warn
from modadc.tune.calibrate.blind import BlindFit, fit_blind
from modadc.tune.calibrate.noise import noise_under_input, noise_under_sine
from modadc.tune.calibrate.rebuild import redesign
from modadc.tune.calibrate.sine import SineFit, fit_sine, slow_sine
from modadc.tune.calibrate.trim import less_margin

__all__ = ["calibrate", "fit_chip", "refit", "slow_sine"]


def fit_chip(
    design: Design, codes: ArrayLike, amplitude: float | None, blind: bool, rms: float | None
) -> SineFit | BlindFit:
    """The chip's f(V). The arguments are those of `calibrate`."""
    if (curve := design.curve) is None:
        raise InputError("this design has no f(V) to refit; design from a table")
    if blind and amplitude is not None:
        raise InputError("a live input has no amplitude; with --blind, give its --rms instead")
    if rms is not None and not blind:
        raise InputError("--rms is the level of a live input; add --blind, or give --amplitude")
    if blind:
        return fit_blind(design, curve, codes, rms)
    return fit_sine(design, curve, codes, amplitude)


def refit(design: Design, fit: SineFit | BlindFit) -> Design:
    """The decoder for that f(V), and for the noise that the capture shows."""
    draft = float_design(fit.front_end, design.spec)
    if isinstance(fit, SineFit):
        return redesign(design, fit.front_end, noise_under_sine(draft, fit.residual))
    new = redesign(design, fit.front_end, noise_under_input(draft, fit.counts, fit.rms))
    return dataclasses.replace(new, snr_db=new.snr_db - fit.loss_db)


def calibrate(
    design: Design,
    codes: ArrayLike,
    amplitude: float | None = None,
    *,
    blind: bool = False,
    rms: float | None = None,
) -> Design:
    """Refit a design's f(V) and its decoder to a real chip, from a capture.

    The capture is of a slow sine, or with `blind` of the live input. The bias and the gain stay as
    they were. If the chip may then miss the block error target, a warning says so, and `trim_gain`
    mends it. The `snr_db` of the result is a prediction.

    Args:
        design: The design that the chip was built to. It must have an f(V) table.
        codes: The chip's codes for a sine about the bias: two periods or more, each of some
            thousands of samples. The sine's own distortion ends up in the curve.
        amplitude: The sine's peak, in units of σ; 5 is best. Without it the curve's shape is
            corrected, but not its gain.
        blind: The codes are instead those of the live input, some 65,536 of them, with the upper
            counter bits on. The design must have acquire bits. The input is taken to have no DC,
            except by a pair, which can tell.
        rms: The live input's rms, in units of σ. Without it the chip's gain is a guess.

    Raises:
        InputError: The capture cannot tell the curve. The message says why.

    Example:
        >>> import modadc, numpy as np
        >>> curve = modadc.RateCurve([0.5, 2.0], [1e9, 6e10])
        >>> design = modadc.design_ring(curve, 17, modadc.Spec(1e6, backoff=1.7, acquire_bits=6))
        >>> chip = modadc.RateCurve(curve.voltage_v, 0.95 * curve.rate_hz)  # 5% slower
        >>> encoder = modadc.Encoder(design, curve=chip)
        >>> codes = encoder.process(5 * np.sin(np.arange(8000) / 300))
        >>> round(modadc.calibrate(design, codes, amplitude=5).alpha / design.alpha, 2)
        0.95
        >>> codes = encoder.process(design.spec.signal(seed=0, samples=20_000))
        >>> round(modadc.calibrate(design, codes, blind=True).rest_count / design.rest_count, 2)
        0.95
    """
    check_kind(design, Design, "calibrate")
    calibrated = refit(design, fit_chip(design, codes, amplitude, blind, rms))
    if less_margin(design, calibrated):
        warn(
            "this chip has less margin than its design, so it may miss the block error target; "
            "`trim_gain` finds the b that meets it"
        )
    return calibrated
