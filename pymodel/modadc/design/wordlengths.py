"""Word lengths: each is the shortest whose rounding stays within its share of the error."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from modadc.arrays import Floats, Ints
from modadc.design.fixed_point import signed_bits
from modadc.design.model import FloatDesign

RESIDUAL_BITS = 8

# Of σₚ² or of D. Each share costs about 0.01 dB; σₚ² counts L times over.
_PREDICTION_SHARE = 0.001
_DISTORTION_SHARE = 0.003
_MOST_SEGMENTS = 4096


class Segments(NamedTuple):
    """The size of a table: `number` segments, each 2^shift wide."""

    number: int
    shift: int


@dataclass(frozen=True)
class WordLengths:
    """What the hardware is built around; `FixedPoint` explains the names."""

    fold_bits: int
    fold_fraction: int
    predictor_fraction: int
    value_fraction: int
    smoother_shift: int
    signal_fraction: int
    inverse: Segments | None
    forward: Segments | None


def rounded(values: Floats, fraction: int) -> Ints:
    return np.round(values * 2.0**fraction).astype(np.int64)


def _coefficient_fraction(taps: Floats, root: Floats, allowed: float) -> int:
    """The fewest fractional bits at which rounding the taps adds no more than `allowed` power."""

    def added(fraction: int) -> float:
        return float(np.sum((root @ (rounded(taps, fraction) / 2.0**fraction - taps)) ** 2))

    return next((fraction for fraction in range(1, 62) if added(fraction) <= allowed), 62)


def _sample_fraction(allowed: float) -> int:
    return max(0, math.ceil(-math.log2(12 * allowed) / 2))


def _fewest_segments(span: Floats, good_enough: Callable[[Floats], bool]) -> Segments:
    width = math.ceil(span[1]) - math.floor(span[0])
    shift = max(1, width.bit_length() - 3)
    while True:
        number = (width >> shift) + 1
        knots = math.floor(span[0]) + 2.0**shift * np.arange(number + 1)
        if shift == 1 or 2 * number > _MOST_SEGMENTS or good_enough(knots):
            return Segments(number, shift)
        shift -= 1


def _table_sizes(draft: FloatDesign, unit: float, allowed: float) -> tuple[Segments, Segments]:
    inverse, forward = draft.front_end.linearizer
    headroom, linear_range = draft.front_end.headroom, draft.front_end.linear_range
    x = np.linspace(-headroom, headroom, 20_001)
    values, span = draft.alpha * x, draft.alpha * np.array([-linear_range, linear_range])
    counts = forward(values)

    def inverse_is_good(knots: Floats) -> bool:
        error = np.interp(counts, knots, inverse(knots)) - values
        power = np.average(error**2, weights=np.exp(-(x**2) / 2))
        # The predictor magnifies an error, so even a rare one must stay well below a count.
        return bool(power <= allowed and np.abs(error * forward.slope(values)).max() <= 0.25)

    def forward_is_good(knots: Floats) -> bool:
        error = np.interp(values, knots / unit, forward(knots / unit)) - counts
        return bool(np.abs(error).max() <= draft.modulus / 512)

    return (
        _fewest_segments(forward(span), inverse_is_good),
        _fewest_segments(span * unit, forward_is_good),
    )


def choose_word_lengths(draft: FloatDesign, extra_bits: int = 0) -> WordLengths:
    """`extra_bits` lengthens or shortens the words, to study the effect."""
    process = draft.front_end.process(draft.spec, draft.linearize)
    allowed = _DISTORTION_SHARE * draft.spec.band_power * 10 ** (-draft.predicted_snr_db / 10)

    scale = 1 if draft.linearize else draft.modulus
    fraction = extra_bits + _coefficient_fraction(
        draft.predictor / scale,
        process.root(len(draft.predictor)) * scale,
        _PREDICTION_SHARE * draft.prediction_rms**2,
    )
    # The reciprocal's error, times the largest code, must stay below a residual's last bit.
    fold_fraction = draft.modulus.bit_length() + RESIDUAL_BITS
    value_fraction, inverse, forward = 0, None, None
    if draft.linearize:
        value_fraction = max(0, _sample_fraction(allowed / np.sum(draft.smoother**2)) + extra_bits)
        inverse, forward = _table_sizes(draft, 2.0**value_fraction, allowed * draft.alpha**2)
    else:
        fraction = fold_fraction = max(fraction, fold_fraction + min(extra_bits, 0), RESIDUAL_BITS)

    signal_fraction = max(1, _sample_fraction(allowed) + extra_bits)
    root = process.root(len(draft.smoother))
    smoother_fraction = _coefficient_fraction(draft.smoother, root, allowed) + extra_bits
    ends = draft.front_end.linear_range * np.array([-1, 1])
    reach = draft.front_end.transfer(ends) - round(draft.rest_count)
    drift = 2 * draft.spec.noise.wander(draft.sample_rate_hz) * abs(draft.mean_count)
    fold_bits = signed_bits(math.ceil((np.abs(reach).max() + drift) / draft.modulus) + 1)
    return WordLengths(
        fold_bits=2 if draft.spec.wide_counter else draft.spec.acquire_bits or fold_bits,
        fold_fraction=fold_fraction,
        predictor_fraction=max(fraction, 1),
        value_fraction=value_fraction,
        smoother_shift=max(1, smoother_fraction + value_fraction - signal_fraction),
        signal_fraction=signal_fraction,
        inverse=inverse,
        forward=forward,
    )
