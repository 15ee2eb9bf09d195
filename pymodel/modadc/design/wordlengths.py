"""Word lengths: each is the shortest whose rounding stays within its share of the error."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from modadc.arrays import Floats, Ints
from modadc.design.fixed_point import FixedPoint, Table, signed_bits
from modadc.design.front_end import HEADROOM, LINEAR_RANGE
from modadc.design.model import FloatDesign
from modadc.errors import CheckError

# Of σₚ² or of D. Each share costs about 0.01 dB; σₚ² counts L times over.
_PREDICTION_SHARE = 0.001
_DISTORTION_SHARE = 0.003
_RESIDUAL_BITS = 8
_COST_SHIFT = 4
_SIGNAL_INTEGER_BITS = 4  # ±8σ
_MOST_SEGMENTS = 4096


def _rounded(values: Floats, fraction: int) -> Ints:
    return np.round(values * 2.0**fraction).astype(np.int64)


def _coefficient_fraction(taps: Floats, root: Floats, allowed: float) -> int:
    """The fewest fractional bits at which rounding the taps adds no more than `allowed` power."""

    def added(fraction: int) -> float:
        return float(np.sum((root @ (_rounded(taps, fraction) / 2.0**fraction - taps)) ** 2))

    return next((fraction for fraction in range(1, 62) if added(fraction) <= allowed), 62)


def _sample_fraction(allowed: float) -> int:
    return max(0, math.ceil(-math.log2(12 * allowed) / 2))


def _table(
    function: Callable[[Floats], Floats],
    span: Floats,
    good_enough: Callable[[Any], bool],
) -> Table:
    """The coarsest table over `span` whose interpolation is good enough."""
    first, last = math.floor(span[0]), math.ceil(span[-1])
    shift = max(1, (last - first).bit_length() - 3)
    while True:
        knots = first + 2.0**shift * np.arange(((last - first) >> shift) + 2)
        entries = function(knots)
        finest = shift == 1 or 2 * len(knots) > _MOST_SEGMENTS
        if finest or good_enough(partial(np.interp, xp=knots, fp=entries)):
            return Table(first, shift, _rounded(entries, 0))
        shift -= 1


def _tables(
    draft: FloatDesign, offset: int, value_fraction: int, fold_fraction: int, allowed: float
) -> tuple[Table, Table, float]:
    """The inverse and forward tables, and the mean of the values that the first one gives."""
    inverse, forward = draft.front_end.linearizer
    unit, fold = 2.0**value_fraction, 2.0**fold_fraction / draft.modulus
    lead = draft.rest_count - offset
    x = np.linspace(-HEADROOM, HEADROOM, 20_001)
    values, weights = draft.alpha * x, np.exp(-(x**2) / 2)
    counts = forward(values) + lead
    span = draft.alpha * np.array([-LINEAR_RANGE, LINEAR_RANGE])

    def inverse_is_good(table: Callable[[Floats], Floats]) -> bool:
        error = table(counts) / unit - values
        worst_in_counts = np.abs(error * forward.slope(values)).max()
        return bool(np.average(error**2, weights=weights) <= allowed and worst_in_counts <= 0.25)

    def forward_is_good(table: Callable[[Floats], Floats]) -> bool:
        return bool(np.abs(table(values * unit) / fold - counts).max() <= draft.modulus / 512)

    back = _table(lambda count: inverse(count - lead) * unit, forward(span) + lead, inverse_is_good)
    on = _table(lambda value: (forward(value / unit) + lead) * fold, span * unit, forward_is_good)
    nearest = np.round(counts)
    knots = back.first + 2.0**back.shift * np.arange(len(back.entries))
    error = np.floor(np.interp(nearest, knots, back.entries)) - inverse(nearest - lead) * unit
    return back, on, float(np.average(error, weights=weights))


def choose_word_lengths(draft: FloatDesign, extra_bits: int = 0) -> FixedPoint:
    modulus, offset = draft.modulus, round(draft.rest_count)
    process = draft.front_end.process(draft.spec, draft.linearize)
    allowed = _DISTORTION_SHARE * 10 ** (-draft.predicted_snr_db / 10)

    scale = 1 if draft.linearize else modulus
    fraction = extra_bits + _coefficient_fraction(
        draft.predictor / scale,
        process.root(len(draft.predictor)) * scale,
        _PREDICTION_SHARE * draft.prediction_rms**2,
    )
    # The reciprocal's error, times the largest code, must stay below a residual's last bit.
    fold_fraction = modulus.bit_length() + _RESIDUAL_BITS
    inverse = forward = None
    if draft.linearize:
        white_gain = np.sum(draft.smoother**2)
        value_fraction = max(0, _sample_fraction(allowed / white_gain) + extra_bits)
        inverse, forward, mean = _tables(
            draft, offset, value_fraction, fold_fraction, allowed * draft.alpha**2
        )
        fraction = max(fraction, 1)
    else:
        value_fraction, mean = 0, draft.mean_count - offset
        fraction = fold_fraction = max(fraction, fold_fraction + min(extra_bits, 0), _RESIDUAL_BITS)
    predictor = _rounded(draft.predictor / scale, fraction)

    signal_fraction = max(1, _sample_fraction(allowed) + extra_bits)
    root = process.root(len(draft.smoother))
    smoother_fraction = _coefficient_fraction(draft.smoother, root, allowed) + extra_bits
    smoother_shift = max(1, smoother_fraction + value_fraction - signal_fraction)
    smoother = _rounded(draft.smoother, signal_fraction + smoother_shift - value_fraction)

    reach = draft.front_end.transfer([-LINEAR_RANGE, LINEAR_RANGE]) - offset
    drift = 2 * draft.spec.noise.drift * abs(draft.mean_count)
    cost_unit = 2.0 ** (2 * _RESIDUAL_BITS - _COST_SHIFT)
    fixed = FixedPoint(
        modulus=modulus,
        offset=offset,
        fold_bits=signed_bits(math.ceil((np.abs(reach).max() + drift) / modulus) + 1),
        fold_fraction=fold_fraction,
        reciprocal=round(2**fold_fraction / modulus),
        predictor=predictor,
        predictor_bias=round(mean * (2**fraction / scale - int(predictor.sum()))),
        predictor_shift=fraction if draft.linearize else 0,
        inverse=inverse,
        forward=forward,
        smoother=smoother,
        smoother_bias=round(2 ** (smoother_shift - 1) - mean * int(smoother.sum())),
        smoother_shift=smoother_shift,
        signal_bits=signal_fraction + _SIGNAL_INTEGER_BITS,
        signal_fraction=signal_fraction,
        paths=draft.paths,
        delay=draft.delay,
        residual_bits=_RESIDUAL_BITS,
        cost_shift=_COST_SHIFT,
        prune_cost=round(draft.prune_cost * cost_unit),
        lock_allowance=round(draft.lock.allowance * cost_unit),
        lock_limit=round(draft.lock.limit * cost_unit),
        tone_limit=round(draft.lock.tone_limit * 2**_RESIDUAL_BITS),
        detune_shift=draft.lock.detune_shift,
        leak_shift=draft.lock.leak_shift,
        hold=draft.lock.hold,
    )
    if max(np.abs(taps).sum(dtype=float) for taps in (predictor, smoother)) >= 2.0 ** (
        63 - fixed.value_bits
    ):
        raise CheckError(
            f"{draft.predicted_snr_db:.0f} dB needs sums wider than the golden model's 64 bits; "
            "use a smaller modulus, less oversampling or a larger backoff"
        )
    return fixed
