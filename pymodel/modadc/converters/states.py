"""The state words that a ring shows."""

import numpy as np
from numpy.typing import ArrayLike

from modadc.arrays import Bits


def words_from_phases(phases: ArrayLike, stages: int) -> Bits:
    """The word of each phase Q = (I−1) + N·((I+B) mod 2).

    Stages I and I+1 share the level B, and every other pair of neighbours differs.
    """
    phase = np.arange(2 * stages)[:, None]
    first = phase % stages + 1
    level = (phase // stages + first) % 2
    past_pair = (np.arange(stages) - first) % stages
    words = ((level + past_pair) % 2).astype(np.uint8)
    return words[np.asarray(phases) % (2 * stages)]
