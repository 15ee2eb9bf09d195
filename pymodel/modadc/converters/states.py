"""The state words that a ring shows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from modadc.arrays import Bits
from modadc.errors import InputError
from modadc.units import format_quantity


def words_from_phases(phases: ArrayLike, stages: int) -> Bits:
    """The word of each phase, which for an odd N is the paper's Q = (I−1) + N·((I+B) mod 2).

    Stage 1 is high for the first N phases. Each later stage is the inverse of the one before it,
    one phase later.
    """
    phase, stage = np.arange(2 * stages)[:, None], np.arange(stages)
    words = (((phase - stage) % (2 * stages) < stages) ^ (stage % 2)).astype(np.uint8)
    return words[np.asarray(phases) % (2 * stages)]


@dataclass(frozen=True)
class Readout:
    """The wires that are sampled: a ring's stages, and a counter of its turns if it has one.

    A word is the stages, then the count, then the copy of the count that follows it half a turn
    later. Stage 1 and the least significant bits come first.
    """

    stages: int
    turn_bits: int = 0

    @property
    def bits(self) -> int:
        return self.stages + 2 * self.turn_bits

    @property
    def modulus(self) -> int:
        return 2 * self.stages << self.turn_bits

    @property
    def allowance(self) -> int:
        """By how many stage delays the wires' own delays may differ."""
        return self.stages // 2 if self.turn_bits else self.stages

    def check_skew(self, spread_s: float, rate_hz: float) -> None:
        """Refuse delays that differ by more than the allowance, at this f."""
        if spread_s * rate_hz > self.allowance * (1 + 1e-6):
            part = "the counter" if self.turn_bits else "the ring's state"
            raise InputError(
                f"{part} cannot be read: --skew and --setup-skew add up to "
                f"{format_quantity(spread_s, 's')}, or {spread_s * rate_hz:.3g} stage delays at "
                f"{format_quantity(rate_hz, 'Hz')}, and {self.stages} stages allow "
                f"{self.allowance}; use less skew, more stages or a slower ring"
            )

    def words(self, phases: ArrayLike) -> Bits:
        """The word after each number of transitions."""
        states = words_from_phases(phases, self.stages)
        if not self.turn_bits:
            return states
        late = np.asarray(phases)[:, None] - [0, self.stages]
        counters = (late // (2 * self.stages))[:, :, None] >> np.arange(self.turn_bits) & 1
        return np.hstack([states, counters.reshape(-1, 2 * self.turn_bits).astype(np.uint8)])
