"""New lineariser tables for a core that is running, with all else as it is."""

import dataclasses
import math
from typing import NoReturn

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from modadc import limits
from modadc.arrays import Floats, by_ring
from modadc.converters.curve import RateCurve
from modadc.design.fixed_point import FixedPoint, Table
from modadc.design.front_end import FrontEnd
from modadc.design.kind import check_kind
from modadc.design.model import Design
from modadc.design.operating_point import counter_reach
from modadc.design.wordlengths import rounded
from modadc.errors import CheckError, InputError
from modadc.fixed.chain import make_unwrapper
from modadc.hdl.core import misfits
from modadc.metrics.intervals import rate_interval
from modadc.progress import progress
from modadc.tune.trials import Purpose, Trials

BLOCKS = 1000

_X = np.linspace(-4, 4, 801)
_ROOT_DENSITY = np.exp(-(_X**2) / 4)
_SETTLING = 256
_MOST_KICK = 0.25  # of the modulus


def _too_far(reason: str) -> NoReturn:
    raise CheckError(
        f"the chip has drifted too far for new tables alone: {reason}; calibrate without "
        "--tables-only, and load that design with a restart"
    )


def _knots(table: Table, first: int) -> Floats:
    return first + 2.0**table.shift * np.arange(len(table.entries), dtype=float)


def _values_per_sigma(running: Design) -> float:
    """The value that the running smoother turns into an output of 1."""
    fixed = running.fixed
    whole = fixed.smoother / 2.0 ** (fixed.signal_fraction + fixed.smoother_shift - fixed.pair)
    return running.alpha * float(running.smoother @ whole / (whole @ whole))


def _rescaled(chip: FrontEnd, curve: RateCurve, gain: float, offset: float) -> FrontEnd:
    """The chip as a decoder sees it whose output is gain·x + offset."""
    voltage_v = chip.bias + gain * (curve.voltage_v - chip.bias) + offset * chip.gain
    seen = RateCurve(voltage_v, curve.rate_hz, curve.provenance, curve.scale, curve.unit)
    return dataclasses.replace(chip, curve=seen)


def _tables(fixed: FixedPoint, seen: FrontEnd, unit: float, ends: Floats) -> tuple[Table, Table]:
    """Both must hold the input between these ends, and share the room that is left."""
    assert fixed.inverse and fixed.forward
    to_value, to_count = seen.linearizer
    rest = seen.rest_count - fixed.offset

    def placed(table: Table, low: float, high: float, least: float = -math.inf) -> int:
        width = (len(table.entries) - 1) << table.shift
        if high - low >= width:
            _too_far("its range no longer fits the tables")
        return math.floor(max((low + high - width) / 2, min(least, low)))

    low, high = seen.transfer(ends) - fixed.offset
    first = placed(
        fixed.inverse, low, high, float(seen.transfer(-seen.linear_range)) - fixed.offset
    )
    values = to_value(_knots(fixed.inverse, first) - rest) * unit / seen.alpha
    # Far out, a value may be more than its word holds; the predictor has no use for it there.
    rail = 2 ** (fixed.value_bits - 1) - 1
    if np.abs(ends).max() * unit < rail:
        values = np.clip(values, -rail, rail)
    inverse = Table(first, fixed.inverse.shift, rounded(values, 0))

    first = placed(fixed.forward, *ends * unit)
    folds = (to_count(_knots(fixed.forward, first) * seen.alpha / unit) + rest) / fixed.modulus
    return inverse, Table(first, fixed.forward.shift, rounded(folds, fixed.fold_fraction))


def _kick(running: Design, chip: FrontEnd, change: Floats) -> float:
    """How far a prediction moves, in moduli, while its history is part old and part new.

    `change` is that of the values at `_X`. One swap in a hundred does worse.
    """
    x, taps = running.spec.signal(0, 4096), running.predictor
    past = sliding_window_view(np.interp(x[:-1], _X, change), len(taps))
    worst = np.abs(np.cumsum(past * taps[::-1], axis=1)).max(axis=1)
    return float(np.quantile(worst * chip.transfer.slope(x[len(taps) :]), 0.99) / running.modulus)


def _failures(fixed: FixedPoint, trials: Trials) -> tuple[int, int]:
    """The blocks that a running unwrapper fails, and those tried. No counter covers for it."""
    first, stop = trials.block.start, trials.block.stop

    def failures(index: int) -> list[bool]:
        unwrapper, failed = make_unwrapper(fixed), []
        for counts in trials.draw(index).counts:
            wrong = False
            for ring in by_ring(counts):
                unwrapper.reset()
                unwrapper.follow(np.append(np.full(_SETTLING, ring[0]), ring[:first]))
                found = unwrapper.process(ring[first : stop + fixed.delay] % fixed.modulus).count
                wrong |= (found[first - stop :] + fixed.offset != ring[first:stop]).any()
            failed.append(wrong)
        return failed

    failed: list[bool] = []
    with progress("trying the new tables", trials.blocks, "block") as bar:
        for batch in trials.each_batch(failures):
            failed += batch
            bar.update(len(batch))
    return int(sum(failed)), len(failed)


def _check_match(running: Design, chip: FrontEnd) -> None:
    if not running.linearize:
        raise InputError("this design has no lineariser, and so no tables; design with --linearize")
    same = ("modulus", "sample_rate_hz", "bias", "gain")
    if any(getattr(chip, name) != getattr(running.front_end, name) for name in same):
        raise InputError(
            "the two designs differ in modulus, sample rate, bias or gain; calibrate the running "
            "design itself, and do not trim it"
        )


def swap_tables(
    running: Design, chip: FrontEnd, spare_bits: int, most_step: float, seed: int, blocks: int
) -> tuple[Design, float, float]:
    """`retable`, with the gain and the offset that are left in the output."""
    _check_match(running, chip)
    fixed = running.fixed
    assert fixed.inverse and chip.curve
    limits.check_range("spare bits", spare_bits, (0, 8))
    limits.check_range("blocks", blocks, limits.BLOCKS)
    if not 0 <= most_step < math.inf:
        raise InputError(f"the most step is {most_step:g}; give zero or more, in units of σ")
    unit, counts = _values_per_sigma(running), chip.transfer(_X) - fixed.offset
    old = (
        np.interp(counts, _knots(fixed.inverse, fixed.inverse.first), fixed.inverse.entries) / unit
    )
    gain, offset = np.polyfit(_X, old, 1, w=_ROOT_DENSITY)
    wrong = 3 * abs(gain - 1) + abs(offset)
    keep = 1 - min(1, most_step / wrong) if wrong else 0
    gain, offset = 1 + keep * (gain - 1), keep * offset

    headroom = chip.headroom * np.array([-1.0, 1.0])
    reach = np.abs(chip.transfer(headroom) - fixed.offset).max()
    if reach > counter_reach(fixed.modulus, fixed.fold_bits) or gain < 0.1:
        _too_far(f"its counts reach {reach:,.0f} from the running design's count at rest")
    ends = gain * headroom + offset
    if np.abs(ends).max() >= 2.0 ** (fixed.signal_bits - 1 - fixed.signal_fraction):
        _too_far(f"its offset of {offset:.2g}σ would overflow the output")
    seen = _rescaled(chip, chip.curve, gain, offset)
    if (kick := _kick(running, chip, _X + (offset - old) / gain)) > _MOST_KICK:
        _too_far(
            f"the swap could move a prediction by {kick:.2f} of the modulus. More frequent swaps "
            "or a smaller --most-step would avoid that"
        )
    inverse, forward = _tables(fixed, seen, unit, ends)
    new = dataclasses.replace(fixed, inverse=inverse, forward=forward)
    if wrong_sizes := misfits(fixed, new, spare_bits):
        _too_far(f"the core's {', '.join(wrong_sizes)} would be too small, given --spare-bits")
    # The float reference's values are α·x, with the α of its own curve.
    smoother = running.smoother * running.alpha / seen.alpha
    design = dataclasses.replace(running, front_end=seen, smoother=smoother, fixed=new)
    errors, blocks = _failures(
        new, Trials(design, blocks, (seed, Purpose.CONFIRM), curve=chip.curve)
    )
    if rate_interval(errors, blocks)[0] > (target := running.spec.block_error):
        _too_far(
            f"with the running filters {errors:,} of {blocks:,} blocks failed, above the target "
            f"of {target:g}"
        )
    design = dataclasses.replace(design, blocks=blocks, block_errors=errors)
    return design, float(gain), float(offset)


def retable(
    running: Design,
    calibrated: Design,
    *,
    spare_bits: int = 0,
    most_step: float = 0.0,
    seed: int = 0,
    blocks: int = BLOCKS,
) -> Design:
    """Give a running design the lineariser tables of a chip that has drifted, and nothing else.

    The result's `fixed` differs from that of `running` only in `inverse` and `forward`, whose sizes
    stay. So a core can swap them in with no restart. The new tables mend the curve's shape. They
    keep the gain and the offset that the old ones give on this chip, so the output does not jump.

    Args:
        running: The design in the core. It may itself have come from `retable`.
        calibrated: That design as `calibrate` refitted it, from a recent capture.
        spare_bits: Those that the core was exported with.
        most_step: How far the output may jump, in units of σ, to bring the gain and the offset
            back toward those of `calibrated`.
        seed: Draws the Monte Carlo trials, which check that the running filters still serve.
        blocks: How many trials.

    Raises:
        CheckError: The drift is too large for tables alone.

    Example:
        >>> import modadc
        >>> curve = modadc.RateCurve([0.5, 2.0], [1e9, 6e10])
        >>> spec = modadc.Spec(1e6, backoff=1.7, linearize=True, acquire_bits=6)
        >>> design = modadc.design_ring(curve, 17, spec)
        >>> warmer = modadc.RateCurve(curve.voltage_v, 0.999 * curve.rate_hz)
        >>> codes = modadc.Encoder(design, curve=warmer).process(spec.signal(0, 20_000))
        >>> calibrated = modadc.calibrate(design, codes, blind=True)
        >>> new = modadc.retable(design, calibrated, spare_bits=1, blocks=50)
        >>> new.fixed.offset == design.fixed.offset
        True
    """
    for design in (running, calibrated):
        check_kind(design, Design, "retable")
    return swap_tables(running, calibrated.front_end, spare_bits, most_step, seed, blocks)[0]
