"""A ring as its sampling flip-flops see it."""

import numpy as np

from modadc.arrays import Bits, Floats, Ints
from modadc.converters.ring import RingAdc
from modadc.converters.states import Readout, words_from_phases
from modadc.fixed.readout import turns
from modadc.fixed.state_decode import state_decode


class SampledRing:
    """Gives a ring's words, or the counts that the decoder reads from those words.

    Skew and bit errors act on the stages. A counter's wires are taken to be within their allowance.
    """

    def __init__(self, ring: RingAdc, turn_bits: int) -> None:
        self._ring, self._readout = ring, Readout(ring.stages, turn_bits)
        self._misread = 0

    def counts(self, x: Floats) -> Ints:
        ring, start = self._ring, self._ring.transitions
        counts, phases, speeds = ring.run(x)
        rows, masks = ring.wrong_bits(len(counts))
        if not (ring.skew or len(rows) or self._misread):
            return counts
        transitions = start + np.cumsum(counts)
        misread = np.append(self._misread, np.zeros_like(counts))
        if ring.skew:
            # Most words are those of a state nearby, and need no decoding.
            states = transitions - transitions // (2 * ring.stages) * (2 * ring.stages)
            misread[1:], odd = ring.skew.moves(states, phases, speeds)
            odd |= np.abs(misread[1:]) > ring.stages // 2
            odd[rows] = True
            wrong_rows, wrong_bits, rows = rows, masks, np.flatnonzero(odd)
            masks = ring.skew.masks(states[rows], phases[rows], speeds[rows])
            masks[np.searchsorted(rows, wrong_rows)] ^= wrong_bits
        misread[rows + 1] = self._misreading(transitions[rows], masks)
        self._misread = int(misread[-1])
        return counts + np.diff(misread)

    def _misreading(self, transitions: Ints, masks: Bits) -> Ints:
        stages = self._ring.stages
        read, _ = state_decode(words_from_phases(transitions, stages) ^ masks)
        if not self._readout.turn_bits:
            return (read - transitions + stages) % (2 * stages) - stages
        count, copy = transitions // (2 * stages), (transitions - stages) // (2 * stages)
        return read + 2 * stages * turns(read, count, copy, stages) - transitions

    def words(self, x: Floats) -> Bits:
        """The word before the first sample, and that at the end of each."""
        ring, start = self._ring, self._ring.transitions
        counts, phases, speeds = ring.run(x)
        transitions = np.cumsum(np.append(start, counts))
        words = self._readout.words(transitions)
        if ring.skew:
            states = transitions[1:] % (2 * ring.stages)
            words[1:, : ring.stages] ^= ring.skew.masks(states, phases, speeds)
        rows, masks = ring.wrong_bits(len(counts))
        words[rows + 1, : ring.stages] ^= masks
        return words
