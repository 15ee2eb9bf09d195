"""Signs that a ring is dead or cut off: the model of `rtl/modadc_vitals.v`.

A stopped ring gives one word for ever, and so the code 0, which any predictor follows with ease.
"""

from collections import deque
from itertools import takewhile

import numpy as np
from numba import njit

from modadc.arrays import Flags, Ints, by_ring
from modadc.design.lock import ILLEGAL

FROZEN = 256
"""So many codes of 0 in a row. A live ring gives them only within 1/256 count of whole turns."""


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


class DeadRows:
    """The rows that a failing code spoils: those on their way, and those that it is spread to."""

    def __init__(self, modulus: int, before: int, after: int) -> None:
        self._vitals, self._before, self._after = Vitals(modulus), before, after
        self._spans: deque[tuple[int, int]] = deque()
        self._codes = self._rows = 0
        self.seen = False

    def watch(self, codes: Ints, illegal: Flags | None) -> None:
        if (failing := self._vitals.failing(codes, illegal)).any():
            edges = self._codes + np.flatnonzero(np.diff(failing, prepend=False, append=False))
            self._spans += (edges.reshape(-1, 2) + np.array([-self._before, self._after])).tolist()
            self.seen = True
        self._codes += len(codes)

    def take(self, rows: int) -> Flags:
        """Which of the next rows are spoilt, once `before` codes beyond them have been watched."""
        spoilt, first, self._rows = np.zeros(rows, bool), self._rows, self._rows + rows
        for start, stop in takewhile(lambda span: span[0] < self._rows, self._spans):
            spoilt[max(start - first, 0) : stop - first] = True
        while self._spans and self._spans[0][1] <= self._rows:
            self._spans.popleft()
        return spoilt


def is_frozen(codes: Ints) -> bool:
    """Whether a ring is dead from the first of these codes."""
    return len(codes) >= FROZEN and not codes[:FROZEN].any(axis=0).all()
