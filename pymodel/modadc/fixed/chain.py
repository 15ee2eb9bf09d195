"""From codes to rows: unwrap, watch the lock, wait, linearise, smooth."""

from typing import NamedTuple

import numpy as np

from modadc.arrays import Flags, Ints
from modadc.decode.acquire import Acquire, Rule
from modadc.decode.dispute import Dispute
from modadc.decode.stream import Delay, Rows, Unwrapped
from modadc.design.fixed_point import FixedPoint
from modadc.fixed.linearize import beyond, linearize
from modadc.fixed.lock import Lock
from modadc.fixed.paths import Paths
from modadc.fixed.smooth import Smooth
from modadc.fixed.unwrap import Unwrap, at_rail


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


def make_unwrapper(fixed: FixedPoint) -> Unwrap:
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
        fixed, half = self.fixed, len(self.fixed.smoother) // 2
        self._loop = _Loop(fixed)
        self._acquire = Acquire(self._loop, self._rule, self.latency, half)
        self._hold, self._align, self._smooth = Delay(fixed.hold), Delay(half), Smooth(fixed)
        self._dispute = Dispute(fixed.delay, fixed.hold, half)
        self._filling = self.latency

    def words(self, codes: Ints) -> Words:
        fixed = self.fixed
        (count, _, _, doubt), locked, wide = self._acquire.process(codes)
        if fixed.acquire_bits and fixed.inverse:
            doubt = doubt | beyond(fixed.inverse, count)
        count = self._hold.process(count)
        signal, saturated = self._smooth.process(linearize(fixed.inverse, count))
        count = self._align.process(count)
        overflow = saturated | at_rail(fixed, count)
        columns = count, signal, locked, overflow, self._dispute.process(doubt) & locked, wide
        # What comes out while the delay lines fill belongs to no code.
        first = min(self._filling, len(codes))
        self._filling -= first
        return Words._make(column[first:] for column in columns)

    def process(self, codes: Ints) -> Rows:
        return self.words(codes).scaled(self.fixed)

    @property
    def near_misses(self) -> Flags:
        return self._loop.lock.near_misses

    def padding(self) -> Ints:
        return self._acquire.padding()
