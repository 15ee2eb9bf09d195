"""How many clocks the Verilog takes. `rtl/modadc_pace.v` has the same formulas."""

from modadc.design.fixed_point import FixedPoint


def _tree_levels(products: int) -> int:
    """Of three-input adders, for the products and a bias."""
    return next(levels for levels in range(1, 8) if products < 3**levels)


def paths_clocks(fixed: FixedPoint, compact: bool) -> int:
    """The least clocks between codes for `modadc_paths`, which is one less than its latency."""
    taps = len(fixed.predictor)
    summing = max(taps, fixed.delay) + 4 if compact else _tree_levels(taps) + 3
    return summing + fixed.paths + 2 + (fixed.paths + 10 if fixed.inverse else 0)


def smooth_latency(fixed: FixedPoint, compact: bool) -> int:
    taps = len(fixed.smoother)
    return taps + 5 if compact else _tree_levels(taps // 2 + 1) + 4


def _is_fast(fixed: FixedPoint, compact: bool) -> bool:
    return not compact and fixed.paths == 1 and not (fixed.inverse or fixed.acquire_bits)


def clocks_per_sample(fixed: FixedPoint, compact: bool) -> int:
    if _is_fast(fixed, compact):
        return 1
    return max(paths_clocks(fixed, compact), len(fixed.smoother) + 4 if compact else 1)


def chain_latency(fixed: FixedPoint, compact: bool) -> int:
    """Clocks from a code to the row that it completes."""
    unwrapping = 8 if _is_fast(fixed, compact) else paths_clocks(fixed, compact) + 1
    return 1 + unwrapping + 2 + (5 if fixed.inverse else 0) + smooth_latency(fixed, compact)
