"""Cold start: how to bring a decoder into lock on codes of which nothing is known."""

from typing import NamedTuple

import numpy as np

from modadc.arrays import Ints
from modadc.decode import ambiguity
from modadc.decode.chain import FloatChain
from modadc.decode.ends import reconsider_end
from modadc.decode.linearize import to_counts, to_values
from modadc.decode.search import Search
from modadc.design.model import FloatDesign
from modadc.design.ramp import ramp_gains


class Start(NamedTuple):
    lead_in: Ints
    """Codes to feed a decoder, from rest, before the real ones."""
    held: int
    """For how many of the codes lock then holds."""
    settled: bool
    """Whether the constant multiple of the modulus is sure."""
    doubtful: int = 0
    """How many of the first counts are not sure."""


def lead_in(design: FloatDesign, counts: Ints) -> Ints:
    """Codes that take a decoder from rest to the state that it would have just before `counts`.

    The process looks the same backwards, so the predictor can extend it into the past, where the
    gain ramp fades it out. Thus any engine starts cold, with no way to load its state.
    """
    taps, mean = design.spec.taps, design.mean_value
    length = 3 * design.ramp_step + taps
    values = np.zeros(length + taps)
    known = to_values(design, counts[:taps])
    values[length : length + len(known)] = known - mean
    for n in range(length - 1, -1, -1):
        values[n] = design.predictor @ values[n + 1 : n + 1 + taps]
        if n >= length - taps:  # predict from what the decoder will really see
            values[n] = to_values(design, to_counts(design, values[n : n + 1] + mean))[0] - mean
    faded = (values[:length] + mean) * ramp_gains(design.ramp_step, length)
    return to_counts(design, faded) % design.modulus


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
            lead = lead_in(design, corrected)
            if attempt and not tone.counts.any():
                return Start(lead, len(counts), constant.sure, doubtful) if tone.sure else None
            counts = self._follow(lead, codes)
            if not np.array_equal(counts[:sure], corrected):
                break
        return None

    def from_rest(self, codes: Ints) -> Start | None:
        """A record that does start from rest needs no search, however large the gain."""
        design, counts = self._design, self._follow(codes[:0], codes)
        wanted = self._search.wanted
        if len(counts) < max(min(len(codes), 4 * wanted), wanted):
            return None
        constant = ambiguity.constant(design, counts)
        # Rest also means a flat start. By chance, that is far rarer than a mean that is off.
        still = np.abs(counts[:8] - design.rest_count).max() < 2 + design.prediction_rms
        if not still or (constant.sure and constant.counts.any()):
            return None
        return Start(codes[:0], len(counts), constant.sure)

    def _follow(self, lead: Ints, codes: Ints) -> Ints:
        """The counts of these codes, for as long as the float reference stays locked on them."""
        self._scout.reset()
        rows = self._scout.process(np.concatenate([lead, codes]))
        last = self._scout.process(self._scout.padding())
        counts, locked = np.append(rows.count, last.count), np.append(rows.locked, last.locked)
        return counts[len(lead) : np.count_nonzero(locked)]
