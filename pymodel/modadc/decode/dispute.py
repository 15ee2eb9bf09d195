"""The rows that a dropped rival leaves in doubt: the model of `rtl/modadc_dispute.v`."""

import numpy as np

from modadc.arrays import Flags

MARGIN_SHIFT = 1
"""A rival is a path that is dropped within the prune cost, shifted by this, of the best."""


class Dispute:
    """Marks `rows` samples from each one that is flagged, that sample included.

    A rival differs from the best path somewhere in the `delay` + 1 newest counts, and the filters
    spread a count over some rows on each side.
    """

    def __init__(self, rows: int) -> None:
        self._rows, self._remaining = rows, 0

    def process(self, rivals: Flags) -> Flags:
        disputed = np.zeros(len(rivals), bool)
        end = self._remaining
        disputed[:end] = True
        for first in np.flatnonzero(rivals).tolist():
            end = first + self._rows
            disputed[first:end] = True
        self._remaining = max(end - len(rivals), 0)
        return disputed
