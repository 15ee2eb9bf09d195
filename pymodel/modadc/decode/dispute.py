"""The rows that a dropped rival leaves in doubt: the model of `rtl/modadc_dispute.v`."""

import numpy as np

from modadc.arrays import Flags
from modadc.decode.stream import Delay

MARGIN_SHIFT = 1
"""A rival is a path that is dropped within the prune cost, shifted by this, of the best."""


class Dispute:
    """Marks the rows that a rival could have changed.

    A rival differs from the best path somewhere in the `delay` + 1 newest counts, and the smoother
    spreads a count over `smoother` rows on each side. The first of those rows is `hold` samples
    from coming out.
    """

    def __init__(self, delay: int, hold: int, smoother: int) -> None:
        self._hold, self._rows = Delay(hold, dtype=bool), delay + 2 * smoother + 1
        self._remaining = 0

    def process(self, rivals: Flags) -> Flags:
        disputed = np.zeros(len(rivals), bool)
        end = self._remaining
        disputed[:end] = True
        for first in np.flatnonzero(self._hold.process(rivals)).tolist():
            end = first + self._rows
            disputed[first:end] = True
        self._remaining = max(end - len(rivals), 0)
        return disputed
