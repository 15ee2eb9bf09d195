"""From codes to rows: unwrap, watch the lock, wait, linearise, smooth."""

import numpy as np

from modadc.arrays import Flags, Ints
from modadc.decode.acquire import Acquire, Rule
from modadc.decode.dispute import Dispute
from modadc.decode.linearize import to_values
from modadc.decode.lock import Lock
from modadc.decode.paths import Paths
from modadc.decode.smooth import Smooth
from modadc.decode.stream import Delay, Rows, Unwrapped
from modadc.decode.unwrap import Unwrap
from modadc.design.model import FloatDesign


def make_unwrapper(design: FloatDesign) -> Unwrap:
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
        self._loop, self._smooth = _Loop(design), Smooth(design)
        counter = design.modulus, design.spec.acquire_bits, round(design.rest_count)
        limits = design.lock.wake_allowance, design.lock.wake_limit, design.lock.wake_limit / 2
        self._rule = Rule(*counter, *limits, keep_wide)
        self.reset()

    def reset(self) -> None:
        self._loop.reset()
        self._smooth.reset()
        design = self._design
        self._acquire = Acquire(self._loop, self._rule, self.latency, design.spec.smoother)
        self._hold = Delay(design.lock.hold + design.spec.smoother, round(design.rest_count))
        self._dispute = Dispute(design.delay, design.lock.hold, design.spec.smoother)
        self._filling = self.latency

    def process(self, codes: Ints) -> Rows:
        design = self._design
        (count, _, _, doubt), locked, wide = self._acquire.process(codes)
        if design.spec.acquire_bits and design.linearize:
            reach = design.front_end.linear_range
            lowest, highest = design.front_end.transfer([-reach, reach])
            doubt = doubt | (count < lowest) | (count > highest)
        held = self._hold.window(count)
        ahead = held[design.spec.smoother :][: len(codes)]
        signal = self._smooth.process(to_values(design, ahead))
        # What comes out while the delay lines fill belongs to no code.
        kept = slice(min(self._filling, len(codes)), len(codes))
        self._filling -= kept.start
        disputed = self._dispute.process(doubt) & locked
        return Rows(held, signal, locked, np.zeros(len(codes), bool), disputed, wide).part(kept)

    @property
    def near_misses(self) -> Flags:
        return self._loop.lock.near_misses

    def padding(self) -> Ints:
        return self._acquire.padding()
