"""Cold start: how to bring a decoder into lock on codes of which nothing is known."""

from typing import NamedTuple

import numpy as np

from modadc.arrays import Ints
from modadc.decode.chain import FloatChain
from modadc.decode.start import ambiguity
from modadc.decode.start.ends import reconsider_end
from modadc.decode.start.lead_in import before_counts, before_rest
from modadc.decode.start.search import Search
from modadc.design.model import FloatDesign


class Start(NamedTuple):
    lead_in: Ints
    """Codes to feed a decoder, from rest, before the real ones."""
    held: int
    """For how many of the codes lock then holds."""
    settled: bool
    """Whether the constant multiple of the modulus is sure."""
    doubtful: int = 0
    """How many of the first counts are not sure."""


class ColdStart:
    def __init__(self, design: FloatDesign) -> None:
        self._design, self._search, self._scout = design, Search(design), FloatChain(design)
        self.within_reach = self._search.within_reach
        self.window = ambiguity.window(design)
        """How many codes to gather before trying."""

    def by_search(self, codes: Ints, thorough: bool) -> Start | None:
        if not self.within_reach or (counts := self._search.counts(codes, thorough)) is None:
            return None
        design, sure = self._design, min(self._search.wanted, len(codes))
        counts = ambiguity.constant(design, counts).apply(counts)
        backwards, doubtful = reconsider_end(design, counts[::-1])
        counts = backwards[::-1]
        # Each pass follows the codes further, and so judges the ambiguities better.
        for attempt in range(4):
            tone, constant = (
                ambiguity.period_six(design, counts),
                ambiguity.constant(design, counts),
            )
            corrected = constant.apply(tone.apply(counts[:sure]))
            lead = before_counts(design, corrected)
            if attempt and not tone.counts.any():
                return Start(lead, len(counts), constant.sure, doubtful) if tone.sure else None
            counts = self._follow(lead, codes)
            if not np.array_equal(counts[:sure], corrected):
                break
        return None

    def from_rest(self, codes: Ints) -> Start | None:
        """A record that does start from rest needs no search, however large the gain."""
        design, lead = self._design, before_rest(self._design, codes[0])
        counts, wanted = self._follow(lead, codes), self._search.wanted
        if len(counts) < max(min(len(codes), 4 * wanted), wanted):
            return None
        constant = ambiguity.constant(design, counts)
        still = np.ptp(counts[:8]) < 3 + design.prediction_rms
        if not still or (constant.sure and constant.counts.any()):
            return None
        return Start(lead, len(counts), constant.sure)

    def _follow(self, lead: Ints, codes: Ints) -> Ints:
        """The counts of these codes, for as long as the float reference stays locked on them."""
        self._scout.reset()
        rows = self._scout.process(np.concatenate([lead, codes]))
        last = self._scout.process(self._scout.padding())
        counts, locked = np.append(rows.count, last.count), np.append(rows.locked, last.locked)
        return counts[len(lead) : np.count_nonzero(locked)]
