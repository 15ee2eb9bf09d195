"""What skewed flip-flops see of a ring.

Transition k takes the ring into state k and flips stage k mod N. It reaches its flip-flop a little
early or late, so a word may hold a transition that has not happened yet, or lack one that has.
"""

import numpy as np
from numba import njit

from modadc.arrays import Bits, Flags, Floats, Ints


class Skew:
    """One ring's. `edges` are the 2N + 1 phases at which its states begin.

    `delays` are those of its 2N transitions, in sample periods, so that a speed in counts a sample
    turns them into phases.
    """

    def __init__(self, edges: Floats, delays: Floats) -> None:
        self._stages = len(delays) // 2
        turns = 2 * self._stages * np.arange(-2, 3)
        self._edges, self._delays = np.add.outer(turns, edges[:-1]).ravel(), np.tile(delays, 5)

    def moves(self, states: Ints, phases: Floats, speeds: Floats) -> tuple[Ints, Flags]:
        """By how many states each word is off, and whether it is scrambled, which voids that."""
        unwanted = np.empty((0, self._stages), np.uint8)
        return _sample(states, phases, speeds, self._edges, self._delays, unwanted)

    def masks(self, states: Ints, phases: Floats, speeds: Floats) -> Bits:
        """The bits of each word that differ from the ring's state."""
        masks = np.zeros((len(states), self._stages), np.uint8)
        _sample(states, phases, speeds, self._edges, self._delays, masks)
        return masks


@njit(cache=True, nogil=True)
def _sample(
    states: Ints, phases: Floats, speeds: Floats, edges: Floats, delays: Floats, masks: Bits
) -> tuple[Ints, Flags]:
    stages, longest = masks.shape[1], np.abs(delays).max()
    moves, scrambled = np.empty(len(states), np.int64), np.empty(len(states), np.bool_)
    for n in range(len(states)):
        # Only an overload gets to this limit, which keeps the search inside the tables.
        speed = min(abs(speeds[n]), stages / longest)
        phase, reach, latest = phases[n], speed * longest, states[n] + 4 * stages
        first = last = latest
        while edges[first] > phase - reach:
            first -= 1
        while edges[last + 1] <= phase + reach:
            last += 1
        seen, missed, gap = 0, False, False
        for k in range(first + 1, last + 1):
            arrived = edges[k] + speed * delays[k] <= phase
            seen += arrived
            gap |= arrived & missed
            missed |= not arrived
            if len(masks) and arrived != (k <= latest):
                masks[n, k % stages] ^= 1
        moves[n], scrambled[n] = first + seen - latest, gap
    return moves, scrambled
