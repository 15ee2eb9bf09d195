"""Which rows of a decoded stream can be trusted."""

import numpy as np

from modadc.arrays import Flags


class LockedRuns:
    """Follows `locked` block by block, and keeps the longest stretch in which it holds."""

    def __init__(self) -> None:
        self.rows = 0
        self.unlocked = 0
        self.longest = range(0)
        self._start = 0

    def add(self, locked: Flags) -> None:
        breaks = self.rows + np.flatnonzero(~locked)
        self.rows += len(locked)
        self.unlocked += len(breaks)
        starts, stops = np.append(self._start, breaks + 1), np.append(breaks, self.rows)
        best = np.argmax(stops - starts)
        if stops[best] - starts[best] > len(self.longest):
            self.longest = range(int(starts[best]), int(stops[best]))
        self._start = int(starts[-1])
