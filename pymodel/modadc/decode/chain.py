"""From codes to rows: unwrap, watch the lock, wait, linearise, smooth."""

from functools import reduce

import numpy as np

from modadc.arrays import Flags, Floats, Ints, side_by_side
from modadc.decode.acquire import Rule
from modadc.decode.lane import Lanes, Waits
from modadc.decode.linearize import to_values
from modadc.decode.lock import Lock
from modadc.decode.paths import Paths
from modadc.decode.smooth import Smooth, symmetric_fir
from modadc.decode.stream import Delay, Rows, Unwrapped
from modadc.decode.unwrap import Unwrap
from modadc.decode.whole import Whole
from modadc.design import droop
from modadc.design.model import FloatDesign


def make_unwrapper(design: FloatDesign) -> Unwrap | Whole:
    if design.spec.wide_counter:
        return Whole(round(design.rest_count))
    if design.paths == 1:
        return Unwrap.of(design)
    return Paths.of(design, paths=design.paths, delay=design.delay, prune_cost=design.prune_cost)


class _Loop:
    """A `decode.acquire.Loop`."""

    def __init__(self, design: FloatDesign) -> None:
        self.unwrap, self.lock = make_unwrapper(design), Lock(design.lock)

    def reset(self) -> None:
        self.unwrap.reset()
        self.lock.reset()

    def process(self, codes: Ints) -> tuple[Unwrapped, Flags]:
        out = self.unwrap.process(codes)
        return out, self.lock.process(out.residual, out.cost)

    def follow(self, counts: Ints) -> tuple[Unwrapped, Flags]:
        self.lock.reset()
        return self.unwrap.follow(counts)


class FloatChain:
    """A `stream.Chain` in floating point, where nothing overflows."""

    def __init__(self, design: FloatDesign, keep_wide: bool = False) -> None:
        self._design, self.latency = design, design.latency
        self._loops = [_Loop(design) for _ in range(design.spec.rings)]
        self._smooth = Smooth(design)
        counter = design.modulus, design.spec.acquire_bits, round(design.rest_count)
        limits = design.lock.wake_allowance, design.lock.wake_limit, design.lock.wake_limit / 2
        self._rule = Rule(*counter, *limits, keep_wide)
        self._ends = design.front_end.transfer(design.front_end.linear_range * np.array([-1, 1]))
        self.reset()

    def reset(self) -> None:
        design, rest = self._design, round(self._design.rest_count)
        waits = Waits(design.delay, self.latency - design.delay - design.reach, design.reach)
        for loop in self._loops:
            loop.reset()
        beyond = self._beyond if design.linearize and design.spec.starts_itself else None
        self._lanes = Lanes(self._loops, self._rule, waits, rest, beyond)
        self._droops = [Delay(len(droop.TAPS) - 1, rest) for _ in self._loops]
        self._smooth.reset()
        self._filling = self.latency

    def _beyond(self, counts: Ints) -> Flags:
        return (counts < self._ends[0]) | (counts > self._ends[1])

    def _values(self, counts: Ints, history: Delay) -> Floats:
        if not self._design.spec.undoes_droop:
            return to_values(self._design, counts)
        middle = symmetric_fir(droop.TAPS, 0, history.window(counts)) / 2.0**droop.FRACTION
        return to_values(self._design, middle)

    def process(self, codes: Ints) -> Rows:
        ahead, counts, locked, disputed, wide = self._lanes.process(codes)
        values, *other = map(self._values, ahead, self._droops)
        signal = self._smooth.process((values - other[0]) / 2 if other else values)
        count = side_by_side(counts)
        # What comes out while the delay lines fill belongs to no code.
        kept = slice(min(self._filling, len(codes)), len(codes))
        self._filling -= kept.start
        return Rows(count, signal, locked, np.zeros(len(codes), bool), disputed, wide).part(kept)

    @property
    def near_misses(self) -> Flags:
        return reduce(np.logical_or, (loop.lock.near_misses for loop in self._loops))

    def padding(self) -> Ints:
        return self._lanes.padding()
