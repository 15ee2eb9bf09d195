"""Signs that a ring is dead or cut off: the model of `rtl/modadc_vitals.v`.

A stopped ring gives one word for ever, and so the code 0, which any predictor follows with ease.
"""

import numpy as np
from numba import njit

from modadc.arrays import Flags, Ints, by_ring

FROZEN = 256
"""So many codes of 0 in a row. A live ring gives them only within 1/256 count of whole turns."""
ILLEGAL = 16
"""So many codes in a row from an illegal word."""


@njit(cache=True, nogil=True)
def _in_run(flags: Flags, run: int, length: int, out: Flags) -> int:
    for n in range(len(flags)):
        run = run + 1 if flags[n] else 0
        out[n] |= run >= length
    return run


class Vitals:
    def __init__(self, modulus: int) -> None:
        self._modulus, self._runs = modulus, np.zeros((2, 2), np.int64)

    def failing(self, codes: Ints, illegal: Flags | None = None) -> Flags:
        """Where a run in either ring has reached its length."""
        out = np.zeros(len(codes), bool)
        for run, ring in zip(self._runs, by_ring(codes), strict=False):
            narrow = ring % self._modulus if ring.max(initial=0) >= self._modulus else ring
            run[0] = _in_run(narrow == 0, run[0], FROZEN, out)
        for run, ring in zip(self._runs, [] if illegal is None else by_ring(illegal), strict=False):
            run[1] = _in_run(ring, run[1], ILLEGAL, out)
        return out


def is_frozen(codes: Ints) -> bool:
    """Whether a ring is dead from the first of these codes."""
    return len(codes) >= FROZEN and not codes[:FROZEN].any(axis=0).all()
