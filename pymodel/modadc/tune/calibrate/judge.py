"""Whether a live signal can tell the curve, and if not, why."""

import math

import numpy as np

from modadc import limits
from modadc.arrays import Floats
from modadc.design import filters
from modadc.design.front_end import FrontEnd
from modadc.design.model import Design
from modadc.errors import InputError, warn
from modadc.tune.calibrate.bend import Bend
from modadc.tune.calibrate.wide import KEEP_WIDE, MOST_SAMPLES

_MOST_LOSS_DB, _WARNED_LOSS_DB = 3.0, 1.0
_LEAST_LEVEL = 0.2
_MOST_DROPPED = 0.1
_WORST_CHIP = 8.0  # its error power over the design's; a fit that claims worse earns no slack
_TONE = (
    "it is a tone or a few, which reach too little of the curve, or whose harmonics fall in the "
    "band or on one another; capture a noise-like signal, or leave out --blind and use a slow sine"
)


def _is_tonal(x: Floats) -> bool:
    power = np.sort(np.abs(np.fft.rfft((x - x.mean()) * np.hanning(len(x)))) ** 2)
    return bool(power[-16:].sum() > 0.9 * power.sum())


def check_level(design: Design, counts: Floats, rms: float | None) -> None:
    if rms is not None:
        limits.check_positive("rms", rms)
    low, high = np.quantile(counts, [0.02, 0.98], axis=0)
    if (level := min((high - low).min() / 4.1 / design.alpha, rms or 1)) < _LEAST_LEVEL:
        raise InputError(
            f"this signal cannot tell the curve: at {level:.2g}σ about its mean it is too quiet, "
            "or only DC; capture the input at about the design's level"
        )


def check_clipping(x: Floats, step: Floats) -> None:
    """`x` is a guess at the input, and `step` how much of it one count is, sample by sample.

    Even a sine has only three times as many samples at its peak as just below it.
    """
    for side in (x[:, 0], -x[:, 0]):
        end = np.argsort(side)[-1 - len(side) // 1000]
        width = max(3 * step[end, 0], 0.03 * side.std())
        top, near = (np.count_nonzero(abs(side[end] - side) < n * width) for n in (1, 4))
        if top > 30 + 1.5 * (near - top) and side.std() > 2 * width:
            tone = f". If it was not clipped, {_TONE}" * _is_tonal(side)
            raise InputError(
                f"the input was clipped: {top / len(side):.2%} of the counts pile up at one end of "
                "their range, and the fit would take that for the ring's curve; capture a signal "
                f"that stays within its driver's range{tone}"
            )


def _cause(design: Design, x: Floats, unforeseen: float, excess: float) -> str:
    """`unforeseen` is the residual's share of `x`, and `excess` how many times too unsure it is."""
    if unforeseen > max(0.6, 2 * design.prediction_rms / design.alpha):
        return (
            "it leaves no band empty, in which the curve's products would show; capture it through "
            "the filter that the design was made for"
        )
    if _is_tonal(x):
        return _TONE
    if x.std() < 0.6:
        return (
            f"at {x.std():.2g}σ it is too quiet to reach the ends of the curve; capture it at the "
            "design's level"
        )
    if (wanted := 2 ** math.ceil(math.log2(excess * len(x)))) <= MOST_SAMPLES:
        return f"{len(x):,} samples are too short a capture; give about {wanted:,}"
    return (
        "it has too much power beyond the band for this SNR, or the chip changed meanwhile; use a "
        "steeper filter, or calibrate with a slow sine"
    )


def judged_loss_db(
    design: Design, chip: FrontEnd, bend: Bend, x: Floats, unit: float, error_power: float
) -> float:
    """What the fit's uncertainty costs this chip. A large loss is refused, and a fair one told."""
    if bend.dropped > _MOST_DROPPED:
        raise InputError(
            f"{bend.dropped:.0%} of the capture lies near counts that do not follow from those "
            f"before them; look for corrupt or lost codes, and {KEEP_WIDE}"
        )
    spec, designed = design.spec, 10 ** (-design.predicted_snr_db / 10)
    anyway = filters.smoother(chip.process(spec, spec.linearize), spec.smoother)[1]
    excess = error_power / float(np.fmin(anyway / spec.band_power, _WORST_CHIP * designed))
    if (loss_db := 10 * math.log10(1 + excess)) <= _WARNED_LOSS_DB:
        return loss_db
    too_much = excess / (10 ** (_WARNED_LOSS_DB / 10) - 1)
    cause = _cause(design, x, bend.residual_rms / unit / x.std(), too_much)
    if loss_db > _MOST_LOSS_DB:
        raise InputError(
            "this signal cannot tell the curve, which would be unsure enough to cost "
            f"{loss_db:.0f} dB: {cause}"
        )
    warn(f"this signal leaves the curve unsure enough to cost about {loss_db:.1f} dB: {cause}")
    return loss_db
