"""Each ring's way from codes to counts and their flags, in float or in fixed point.

It is the model of `rtl/modadc_lane.v`. A pair has two lanes, which meet only at the smoother.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from modadc.arrays import Flags, Ints, by_ring, side_by_side
from modadc.decode.acquire import Acquire, Loop, Rule
from modadc.decode.dispute import Dispute
from modadc.decode.stream import Delay


class Waits(NamedTuple):
    """In samples."""

    delay: int
    """Until a path is chosen."""
    hold: int
    """From then until the filters."""
    reach: int
    """How far the filters spread a count to each side."""


class Held(NamedTuple):
    ahead: list[Ints]
    """Each ring's counts as the filters take them. The rest is of the rows that they complete."""
    counts: list[Ints]
    locked: Flags
    disputed: Flags
    wide: Flags


class Lanes:
    """`beyond` tells the counts that a lineariser would clip, where they would not lose lock."""

    def __init__(
        self,
        loops: Sequence[Loop],
        rule: Rule,
        waits: Waits,
        rest: int,
        beyond: Callable[[Ints], Flags] | None,
    ) -> None:
        self._beyond = beyond
        self._acquires = [Acquire(loop, rule, sum(waits), waits.reach) for loop in loops]
        self._holds = [Delay(waits.hold, rest) for _ in loops]
        self._aligns = [Delay(waits.reach, rest) for _ in loops]
        self._rivals = Delay(waits.hold, dtype=bool)
        self._dispute = Dispute(waits.delay + 2 * waits.reach + 1)
        self._failed = Dispute(sum(waits) + waits.reach + 1)

    def process(self, codes: Ints, failing: Flags | None = None) -> Held:
        """A `failing` code, as `Vitals` tells them, spoils every row that is on its way."""
        unwrapped, locks, wides = zip(
            *map(Acquire.process, self._acquires, by_ring(codes)), strict=True
        )
        held = [hold.process(each.count) for hold, each in zip(self._holds, unwrapped, strict=True)]
        doubt = self._rivals.process(reduce(np.logical_or, (each.rival for each in unwrapped)))
        if self._beyond:
            doubt = reduce(np.logical_or, map(self._beyond, held), doubt)
        disputed = self._dispute.process(doubt)
        if failing is not None:
            disputed |= self._failed.process(failing)
        counts, locked = list(map(Delay.process, self._aligns, held)), reduce(np.logical_and, locks)
        return Held(held, counts, locked, disputed & locked, reduce(np.logical_or, wides))

    def padding(self) -> Ints:
        return side_by_side([acquire.padding() for acquire in self._acquires])
