"""Round a design to given word lengths."""

import math

import numpy as np

from modadc.arrays import Floats
from modadc.design.fixed_point import FixedPoint, Table
from modadc.design.model import FloatDesign
from modadc.design.wordlengths import RESIDUAL_BITS, Segments, WordLengths, rounded
from modadc.errors import CheckError

_COST_SHIFT = 4


def _knots(first: int, size: Segments) -> Floats:
    return first + 2.0**size.shift * np.arange(size.number + 1, dtype=float)


def _tables(draft: FloatDesign, lengths: WordLengths) -> tuple[Table | None, Table | None, float]:
    """The inverse and forward tables, and the mean of the values that the filters will see."""
    lead = draft.rest_count - round(draft.rest_count)
    if lengths.inverse is None or lengths.forward is None:
        return None, None, draft.mean_value + lead
    inverse, forward = draft.front_end.linearizer
    unit = 2.0**lengths.value_fraction

    first = math.floor(forward(-draft.front_end.linear_range * draft.alpha) + lead)
    knots = _knots(first, lengths.inverse)
    back = Table(
        first, lengths.inverse.shift, rounded(inverse(knots - lead), lengths.value_fraction)
    )
    # Interpolation rounds down and cuts corners, which would show as an offset.
    x = np.linspace(-draft.front_end.headroom, draft.front_end.headroom, 20_001)
    counts = np.round(forward(draft.alpha * x) + lead)
    error = np.floor(np.interp(counts, knots, back.entries)) - inverse(counts - lead) * unit

    first = -(lengths.forward.number << lengths.forward.shift) // 2
    folds = (forward(_knots(first, lengths.forward) / unit) + lead) / draft.modulus
    on = Table(first, lengths.forward.shift, rounded(folds, lengths.fold_fraction))
    return back, on, float(np.average(error, weights=np.exp(-(x**2) / 2)))


def quantize(draft: FloatDesign, lengths: WordLengths) -> FixedPoint:
    inverse, forward, mean = _tables(draft, lengths)
    scale, fraction = 1 if draft.linearize else draft.modulus, lengths.predictor_fraction
    predictor = rounded(draft.predictor / scale, fraction)
    shift, pair = lengths.smoother_shift, draft.spec.pair
    smoother = rounded(draft.smoother, lengths.signal_fraction + shift - lengths.value_fraction)
    cost_unit = 2.0 ** (2 * RESIDUAL_BITS - _COST_SHIFT)
    signal_range = draft.front_end.linear_range
    if draft.spec.starts_itself and not draft.linearize:
        signal_range = draft.code_modulus / draft.alpha  # twice the counts', for the overshoot
    fixed = FixedPoint(
        modulus=draft.modulus,
        offset=round(draft.rest_count),
        fold_bits=lengths.fold_bits,
        fold_fraction=lengths.fold_fraction,
        reciprocal=round(2**lengths.fold_fraction / draft.modulus),
        predictor=predictor,
        predictor_bias=round(mean * (2**fraction / scale - int(predictor.sum()))),
        predictor_shift=fraction if draft.linearize else 0,
        inverse=inverse,
        forward=forward,
        smoother=smoother,
        smoother_bias=1 << shift if pair else round(2 ** (shift - 1) - mean * int(smoother.sum())),
        smoother_shift=shift + pair,  # which halves the difference
        signal_bits=lengths.signal_fraction + 1 + math.ceil(math.log2(signal_range)),
        signal_fraction=lengths.signal_fraction,
        paths=draft.paths,
        delay=draft.delay,
        residual_bits=RESIDUAL_BITS,
        cost_shift=_COST_SHIFT,
        prune_cost=round(draft.prune_cost * cost_unit),
        lock_allowance=round(draft.lock.allowance * cost_unit),
        lock_limit=round(draft.lock.limit * cost_unit),
        tone_limit=round(draft.lock.tone_limit * 2**RESIDUAL_BITS),
        detune_shift=draft.lock.detune_shift,
        leak_shift=draft.lock.leak_shift,
        hold=draft.lock.hold,
        acquire_bits=draft.spec.acquire_bits,
        wake_allowance=round(draft.lock.wake_allowance * cost_unit),
        wake_limit=round(draft.lock.wake_limit * cost_unit),
        pair=pair,
        droop=draft.spec.undoes_droop,
        wide_counter=draft.spec.wide_counter,
    )
    largest_gain = max(np.abs(taps).sum(dtype=float) for taps in (predictor, smoother))
    if largest_gain >= 2.0 ** (63 - fixed.value_bits - pair):
        raise CheckError(
            f"{draft.predicted_snr_db:.0f} dB needs sums wider than the golden model's 64 bits; "
            "use a smaller modulus, less oversampling or a larger backoff"
        )
    return fixed
