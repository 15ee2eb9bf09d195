"""Notice state words that were read back to front.

A reversed word is as legal as a true one, but its phase runs backwards: every code comes out
negated. So the order shows only against the design's mean count, or in a failure to lock.
"""

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modadc.arrays import Ints
from modadc.codec.decoder import Decoder
from modadc.design.model import Design
from modadc.errors import ModadcWarning

_TRIED = 4096


class OrderWatch:
    def __init__(self, design: Design, start: str) -> None:
        self._design, self._start = design, start
        self._head = np.empty(0, np.int64)
        self._rows = self._locked = 0
        self._sum = self._squares = 0.0

    def add(self, rows: NDArray[Any]) -> None:
        self._head = np.append(self._head, rows["count"][: _TRIED - len(self._head)])
        offsets = rows["count"][rows["locked"]] - self._design.mean_count
        self._rows, self._locked = self._rows + len(rows), self._locked + len(offsets)
        self._sum += offsets.sum()
        self._squares += offsets @ offsets

    def evidence(self) -> str | None:
        """Why the other order looks right, if it does."""
        design = self._design
        if self._locked < self._rows / 2:
            locks = self._locks(-self._head % design.modulus)
            return "the decoder locks only on the other order" if locks else None
        offset = self._sum / self._locked
        spread = math.sqrt(max(self._squares / self._locked - offset**2, 0))
        # Two standard errors of the mean, and a little for a design's rounded mean count.
        slack = 0.25 + 2 * spread * math.sqrt(design.spec.oversampling / self._locked)
        mirrored = math.remainder(-offset - 2 * design.mean_count, design.modulus)
        if abs(mirrored) < slack < abs(math.remainder(offset, design.modulus)) / 2:
            return (
                f"the mean count is {design.mean_count + offset:.2f} where the design has "
                f"{design.mean_count:.2f}, and the other order gives "
                f"{design.mean_count + mirrored:.2f}"
            )
        return None

    def _locks(self, codes: Ints) -> bool:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ModadcWarning)
            rows = Decoder(self._design, "float", self._start).decode(codes)
        return bool(rows["locked"].mean() > 0.9)
