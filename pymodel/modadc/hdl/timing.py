"""How many clocks the Verilog takes. `rtl/modadc_pace.v` has the same formulas."""

from modadc.design.fixed_point import FixedPoint


def _tree_levels(products: int) -> int:
    """Of three-input adders, for the products and a bias."""
    return next(levels for levels in range(1, 8) if products < 3**levels)


def _predicting(fixed: FixedPoint, compact: bool) -> int:
    """Clocks from a code until `modadc_paths` has the first path's prediction."""
    if compact:
        summing = max(len(fixed.predictor), fixed.delay) + 4
        return summing + (fixed.paths + 6 if fixed.inverse else 0)
    return 8 if fixed.inverse else 2


def paths_latency(fixed: FixedPoint, compact: bool) -> int:
    ranking = fixed.paths if fixed.paths > 1 else 0
    return _predicting(fixed, compact) + 2 + ranking + 1


def paths_clocks(fixed: FixedPoint, compact: bool) -> int:
    """The least clocks between codes for `modadc_paths`.

    The parallel form has two loops. The newest tap passes through every stage. The older taps are
    summed a sample ahead, and must be ready in time.
    """
    paths, predicting = fixed.paths, _predicting(fixed, compact)
    if compact:
        return predicting + 2 + paths
    newest = predicting + (2 + paths if paths > 1 else 1)
    levels = _tree_levels(len(fixed.predictor) - 1)
    if fixed.inverse:
        return max(newest, 2 * paths + levels + 2)
    # A small tree gains nothing, since a live start needs this long to wake its counter.
    return paths + max(levels, 3) + 2


def smooth_latency(fixed: FixedPoint, compact: bool) -> int:
    taps = len(fixed.smoother)
    return taps + 5 if compact else _tree_levels(taps // 2 + 1) + 5


def value_clocks(fixed: FixedPoint) -> int:
    """From the end of the hold to the smoother."""
    return (5 if fixed.inverse else 0) + 2 * fixed.droop + fixed.pair


def _is_fast(fixed: FixedPoint, compact: bool) -> bool:
    looped = compact or fixed.paths > 1 or fixed.inverse or fixed.acquire_bits
    return fixed.wide_counter or not looped


def clocks_per_sample(fixed: FixedPoint, compact: bool) -> int:
    unwrapping = 1 if _is_fast(fixed, compact) else paths_clocks(fixed, compact)
    return max(unwrapping, len(fixed.smoother) + 4 if compact else 1)


def chain_latency(fixed: FixedPoint, compact: bool, hardwired: bool = False) -> int:
    """Clocks from a code to the row that it completes."""
    if _is_fast(fixed, compact):
        unwrapping = 0 if hardwired or fixed.wide_counter else 9
    else:
        unwrapping = paths_latency(fixed, compact)
    smoothing = 2 if hardwired else smooth_latency(fixed, compact)
    return 1 + unwrapping + 2 + value_clocks(fixed) + smoothing
