"""From codes to rows: unwrap, watch the lock, wait, linearise, smooth."""

import copy
from typing import NamedTuple

import numpy as np

from modadc.arrays import Flags, Ints
from modadc.decode.dispute import Dispute
from modadc.decode.stream import Delay, Rows, likeliest_codes
from modadc.design.fixed_point import FixedPoint
from modadc.fixed.linearize import linearize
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

    @property
    def trusted(self) -> Flags:
        """The hardware's `locked`."""
        return self.locked & ~self.disputed

    def scaled(self, fixed: FixedPoint) -> Rows:
        signal = np.multiply(self.signal, 2.0**-fixed.signal_fraction, dtype=float)
        return Rows(self.count + fixed.offset, signal, self.locked, self.overflow, self.disputed)


def make_unwrapper(fixed: FixedPoint) -> Unwrap:
    return Unwrap(fixed) if fixed.paths == 1 else Paths(fixed)


class FixedChain:
    """A `decode.stream.Chain`, bit for bit as the RTL."""

    def __init__(self, fixed: FixedPoint) -> None:
        self.fixed, self.latency = fixed, fixed.latency
        self.reset()

    def reset(self) -> None:
        fixed = self.fixed
        self._unwrap, self._lock, self._smooth = make_unwrapper(fixed), Lock(fixed), Smooth(fixed)
        self._hold, self._align = Delay(fixed.hold), Delay(len(fixed.smoother) // 2)
        self._dispute = Dispute(fixed.delay, fixed.hold, len(fixed.smoother) // 2)
        self._filling = self.latency

    def words(self, codes: Ints) -> Words:
        count, residual, cost, rival = self._unwrap.process(codes)
        locked = self._lock.process(residual, cost, at_rail(self.fixed, count))
        count = self._hold.process(count)
        signal, saturated = self._smooth.process(linearize(self.fixed.inverse, count))
        count = self._align.process(count)
        overflow = saturated | at_rail(self.fixed, count)
        disputed = self._dispute.process(rival) & locked
        # What comes out while the delay lines fill belongs to no code.
        first = min(self._filling, len(codes))
        self._filling -= first
        return Words._make(column[first:] for column in (count, signal, locked, overflow, disputed))

    def process(self, codes: Ints) -> Rows:
        return self.words(codes).scaled(self.fixed)

    def padding(self) -> Ints:
        return likeliest_codes(copy.deepcopy(self._unwrap), self.latency)
