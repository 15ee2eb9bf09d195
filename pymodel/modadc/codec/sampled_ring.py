"""A ring as its sampling flip-flops see it."""

import numpy as np

from modadc.arrays import Bits, Floats, Ints
from modadc.converters.ring import RingAdc
from modadc.converters.states import Readout, words_from_phases
from modadc.fixed.state_decode import state_decode


class SampledRing:
    """Gives a ring's words, or the counts that the state decoder reads from those words."""

    def __init__(self, ring: RingAdc, turn_bits: int) -> None:
        self._ring, self._readout = ring, Readout(ring.stages, turn_bits)
        self._misread = 0

    def counts(self, x: Floats) -> Ints:
        ring = self._ring
        start, counts = ring.transitions, ring.counts(x)
        rows, masks = ring.wrong_bits(len(counts))
        if len(rows) or self._misread:
            phases = start + np.cumsum(counts)[rows]
            read, _ = state_decode(words_from_phases(phases, ring.stages) ^ masks)
            misread = np.append(self._misread, np.zeros_like(counts))
            misread[rows + 1] = (read - phases + ring.stages) % (2 * ring.stages) - ring.stages
            counts += np.diff(misread)
            self._misread = int(misread[-1])
        return counts

    def words(self, x: Floats) -> Bits:
        """The word before the first sample, and that at the end of each."""
        ring = self._ring
        words = self._readout.words(np.cumsum(np.append(ring.transitions, ring.counts(x))))
        rows, masks = ring.wrong_bits(len(words) - 1)
        words[rows + 1, : ring.stages] ^= masks
        return words
