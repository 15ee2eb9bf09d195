"""Each cold start of one record: find every ring's counts, and give them the record's constant."""

import math
import sys

import numpy as np

from modadc.arrays import Flags, Ints, by_ring
from modadc.decode.start.anchor import Anchor
from modadc.decode.start.cold import ColdStart, Start
from modadc.decode.start.constant import WINDOWS, long_enough, mean_power
from modadc.decode.start.ends import END
from modadc.decode.start.lead_in import together
from modadc.design.model import FloatDesign

_TRUE_F_ODDS, _TRUE_F_COUNTS = 0.1, 0.5  # how often, and how closely, a chip is as designed


class Starter:
    def __init__(self, design: FloatDesign, cold: ColdStart) -> None:
        self._design, self._cold, self.window = design.one_ring, cold, cold.window
        self._anchors = [Anchor(self._design) for _ in range(design.spec.rings)]
        self.unbridged = False
        """Whether a start was given up because the constant could not be carried to it."""

    @property
    def anchored(self) -> bool:
        return self._anchors[0].is_set

    def add(self, counts: Ints, locked: Flags, faded: int) -> None:
        for anchor, ring in zip(self._anchors, by_ring(counts), strict=True):
            anchor.add(ring, locked, faded)

    def doubt(self) -> str | None:
        return next(filter(None, (anchor.history.doubt() for anchor in self._anchors)), None)

    @property
    def offset(self) -> float:
        return max((anchor.history.offset for anchor in self._anchors), key=abs)

    def find(self, codes: Ints, first: bool, thorough: bool) -> tuple[Ints, int, bool] | int | None:
        """A lead-in, how many rows after it are in doubt, and whether the input fades in.

        Or else how many codes it would take, or None if there is no start here.
        """
        rings, starts, ramped = by_ring(codes), [], False
        for anchor, ring in zip(self._anchors, rings, strict=True):
            head, mean = ring[: self.window], anchor.history.recent_mean()
            start = self._cold.by_search(head, mean, thorough=False)
            rest = self._cold.from_rest(head) if first and not start else None
            if not (start or rest) and thorough:
                start = self._cold.by_search(head, mean, thorough=True)
            if not (start := start or rest):
                return None
            # A search can bend its first counts around the last codes of a fault.
            starts.append(start if first else start._replace(doubtful=max(start.doubtful, END)))
            ramped |= bool(rest)
        if self.anchored:
            for index, (anchor, ring) in enumerate(zip(self._anchors, rings, strict=True)):
                if not isinstance(carried := self._carried(anchor, starts[index], ring), Start):
                    return carried
                starts[index] = carried
        elif len(starts) == 2:
            starts[1] = self._tied(*starts)
        doubtful = max(start.doubtful for start in starts)
        if not (self.anchored or all(map(self._can_anchor, starts, rings))):
            doubtful = sys.maxsize
        return together(self._design, [start.lead_in for start in starts]), doubtful, ramped

    def _carried(self, anchor: Anchor, start: Start, codes: Ints) -> Start | int | None:
        more = len(codes) > self.window
        start = self._cold.extended(start, codes) if more else start
        if (shift := anchor.shift(start.counts, start.doubtful)) is not None:
            return self._cold.moved(start, shift) if shift else start
        if len(start.counts) == len(codes) == self.window:
            return WINDOWS * self.window
        self.unbridged = True
        return None

    def _tied(self, first: Start, second: Start) -> Start:
        """The second ring's start, moved by a modulus if the two took opposite ways round.

        Each has taken the mean nearest the design's. Means at both ends of that range come from a
        DC of half a modulus, or, far more often, from a drift of as much in both rings.
        """
        design, length = self._design, min(len(first.counts), len(second.counts))
        above, below = (each.counts[:length].mean() - design.mean_count for each in (first, second))
        shift = design.modulus * round((above - below) / design.modulus)
        scatter = math.sqrt(mean_power(design) / length + 1)
        drift = _density((above - below - shift) / 2, scatter)
        dc = max(
            _TRUE_F_ODDS * _density((above + below) / 2, _TRUE_F_COUNTS),
            _density((above - below) / 2, scatter),
        )
        return self._cold.moved(second, shift) if shift and drift >= dc else second

    def _can_anchor(self, start: Start, codes: Ints) -> bool:
        """Whether to lock a first stretch: if it cannot pass its constant on, the rest is lost."""
        design, held = self._design, len(start.counts)
        if held == len(codes) or long_enough(design, held):
            return True
        later = held + design.latency
        if later + 2 * END >= len(codes):
            return len(codes) < self.window
        if not (second := self._cold.by_search(codes[later:], start.counts.mean(), thorough=False)):
            return False
        trial = Anchor(design)
        trial.add(np.append(start.counts, codes[held:later]), np.arange(later) < held, 0)
        return trial.shift(second.counts, END) is not None


def _density(value: float, rms: float) -> float:
    return math.exp(-((value / rms) ** 2) / 2) / rms
