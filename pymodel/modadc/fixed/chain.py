"""From codes to rows: unwrap, watch the lock, wait, linearise, smooth."""

from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from modadc.arrays import Flags, Ints, side_by_side
from modadc.decode.acquire import Rule
from modadc.decode.lane import Lanes, Waits
from modadc.decode.stream import Rows, Unwrapped
from modadc.decode.whole import Whole
from modadc.design import droop
from modadc.design.fixed_point import FixedPoint
from modadc.fixed.linearize import beyond
from modadc.fixed.lock import Lock
from modadc.fixed.paths import Paths
from modadc.fixed.smooth import Smooth
from modadc.fixed.unwrap import Unwrap, at_rail
from modadc.fixed.value import Value


class Words(NamedTuple):
    """Rows as the hardware's integers."""

    count: Ints  # type: ignore[assignment]
    """Less the offset."""
    signal: Ints
    locked: Flags
    overflow: Flags
    disputed: Flags
    wide: Flags

    @property
    def trusted(self) -> Flags:
        """The hardware's `locked`."""
        return self.locked & ~self.disputed

    def scaled(self, fixed: FixedPoint) -> Rows:
        signal = np.multiply(self.signal, 2.0**-fixed.signal_fraction, dtype=float)
        return Rows(self.count + fixed.offset, signal, *self[2:])


def make_unwrapper(fixed: FixedPoint) -> Unwrap | Whole:
    if fixed.wide_counter:
        return Whole(fixed.offset, fixed.offset)
    return Unwrap(fixed) if fixed.paths == 1 else Paths(fixed)


class _Loop:
    """A `decode.acquire.Loop`."""

    def __init__(self, fixed: FixedPoint) -> None:
        self._fixed, self.unwrap, self.lock = fixed, make_unwrapper(fixed), Lock(fixed)

    def process(self, codes: Ints) -> tuple[Unwrapped, Flags]:
        out = self.unwrap.process(codes)
        return out, self.lock.process(out.residual, out.cost, at_rail(self._fixed, out.count))

    def follow(self, counts: Ints) -> tuple[Unwrapped, Flags]:
        self.lock.reset()
        return self.unwrap.follow(counts)


class FixedChain:
    """A `decode.stream.Chain`, bit for bit as the RTL."""

    def __init__(self, fixed: FixedPoint, keep_wide: bool = False) -> None:
        self.fixed, self.latency = fixed, fixed.latency
        limits = fixed.wake_allowance, fixed.wake_limit, fixed.wake_limit >> 1
        self._rule = Rule(fixed.modulus, fixed.acquire_bits, fixed.offset, *limits, keep_wide)
        self.reset()

    def reset(self) -> None:
        fixed, ahead = self.fixed, droop.AHEAD * self.fixed.droop
        waits = Waits(fixed.delay, fixed.hold - ahead, len(fixed.smoother) // 2 + ahead)
        self._loops = [_Loop(fixed) for _ in range(fixed.rings)]
        clips = fixed.inverse and (fixed.acquire_bits or fixed.wide_counter)
        self._lanes = Lanes(self._loops, self._rule, waits, 0, self._beyond if clips else None)
        self._values, self._smooth = [Value(fixed) for _ in self._loops], Smooth(fixed)
        self._filling = self.latency
        self.in_lock = np.zeros(0, bool)
        """After each of the latest codes, whether or not rows came out."""

    def load_tables(self, other: FixedPoint) -> None:
        """Take another design's lineariser from the next code on, and keep all the history."""
        self.fixed = replace(self.fixed, inverse=other.inverse, forward=other.forward)
        for loop, value in zip(self._loops, self._values, strict=True):
            if isinstance(loop.unwrap, Unwrap):
                loop.unwrap.load_tables(other)
            value.table = other.inverse

    def _beyond(self, counts: Ints) -> Flags:
        assert self.fixed.inverse
        return beyond(self.fixed.inverse, counts)

    def words(self, codes: Ints, failing: Flags | None = None) -> Words:
        """`failing` is the chain's input of that name."""
        ahead, counts, locked, disputed, wide = self._lanes.process(codes, failing)
        values, *other = map(Value.process, self._values, ahead)
        signal, overflow = self._smooth.process(values - other[0] if other else values)
        for count in counts:
            overflow |= at_rail(self.fixed, count)
        self.in_lock = locked
        columns = side_by_side(counts), signal, locked, overflow, disputed, wide
        # What comes out while the delay lines fill belongs to no code.
        first = min(self._filling, len(codes))
        self._filling -= first
        return Words._make(column[first:] for column in columns)

    def process(self, codes: Ints) -> Rows:
        return self.words(codes).scaled(self.fixed)

    @property
    def near_misses(self) -> Flags:
        return reduce(np.logical_or, (loop.lock.near_misses for loop in self._loops))

    def padding(self) -> Ints:
        return self._lanes.padding()
