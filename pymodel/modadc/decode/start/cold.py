"""Cold start: how to bring a decoder into lock on codes of which nothing is known."""

from typing import NamedTuple

import numpy as np

from modadc.arrays import Ints
from modadc.decode.chain import FloatChain
from modadc.decode.start import ambiguity, constant
from modadc.decode.start.ends import reconsider_end
from modadc.decode.start.lead_in import before_counts, before_rest, is_still
from modadc.decode.start.search import Search
from modadc.design.model import FloatDesign


class Start(NamedTuple):
    lead_in: Ints
    """Codes to feed a decoder, from rest, before the real ones."""
    counts: Ints
    """Those of the codes, for as long as lock then holds."""
    doubtful: int = 0
    """How many of the first counts are not sure."""


class ColdStart:
    def __init__(self, design: FloatDesign) -> None:
        self._design, self._search, self._scout = design, Search(design), FloatChain(design)
        self.within_reach = self._search.within_reach
        self.window = constant.window(design)
        """How many codes to gather before trying."""

    def by_search(self, codes: Ints, mean: float, thorough: bool) -> Start | None:
        """The constant is the one that puts the counts' mean nearest to `mean`."""
        if not self.within_reach or (counts := self._search.counts(codes, thorough)) is None:
            return None
        design, sure = self._design, min(self._search.wanted, len(codes))
        counts = constant.nearest(design.modulus, counts, mean)
        backwards, doubtful = reconsider_end(design, counts[::-1])
        counts = backwards[::-1]
        # Each pass follows the codes further, and so judges the ambiguities better.
        for attempt in range(4):
            tone = ambiguity.period_six(design, counts)
            corrected = constant.nearest(design.modulus, tone.apply(counts), mean)
            lead = before_counts(design, corrected[:sure])
            if attempt and not tone.counts.any():
                sound = tone.sure and not ambiguity.hides_a_sequence(design, corrected)
                return Start(lead, corrected, doubtful) if sound else None
            counts = self._follow(lead, codes)
            first = corrected[:sure]
            if design.spec.source and not attempt:
                counts, first = self._longest(counts, first, codes)
            if not np.array_equal(counts[:sure], first):
                break
        return None

    def _longest(self, counts: Ints, first: Ints, codes: Ints) -> tuple[Ints, Ints]:
        """Over a short stretch, a tone near the band's edge passes for a sequence of period 6.

        A start that took it for one loses lock as the two drift apart, so its rivals are tried.
        """
        for _ in range(3):
            if len(counts) == len(codes):
                break
            rivals = ambiguity.neighbours(self._design, first)
            best = max(
                (self._follow(before_counts(self._design, r), codes) for r in rivals), key=len
            )
            if len(best) < len(counts) + len(first):
                break
            counts, first = best, best[: len(first)]
        return counts, first

    def from_rest(self, codes: Ints) -> Start | None:
        """A record that does start from rest needs no search, however large the gain."""
        design, lead = self._design, before_rest(self._design, codes[0])
        if not is_still(design, codes):
            return None
        counts, wanted = self._follow(lead, codes), self._search.wanted
        return (
            Start(lead, counts) if len(counts) >= max(min(len(codes), 4 * wanted), wanted) else None
        )

    def moved(self, start: Start, shift: int) -> Start:
        counts = start.counts + shift
        return Start(before_counts(self._design, counts), counts, start.doubtful)

    def extended(self, start: Start, codes: Ints) -> Start:
        return start._replace(counts=self._follow(start.lead_in, codes))

    def _follow(self, lead: Ints, codes: Ints) -> Ints:
        """The counts of these codes, for as long as the float reference stays locked on them."""
        self._scout.reset()
        rows = self._scout.process(np.concatenate([lead, codes]))
        last = self._scout.process(self._scout.padding())
        counts, locked = np.append(rows.count, last.count), np.append(rows.locked, last.locked)
        return counts[len(lead) : np.count_nonzero(locked)]
