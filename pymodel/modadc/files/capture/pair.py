"""The capture of a pair of rings. Each ring is read as a capture of its own."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modadc.errors import InputError
from modadc.files.capture.reader import Capture


class PairCapture(Capture):
    """Its codes have two columns. The first is the ring that is driven by a + b·x.

    The file has a column or bus for each ring, or all their wires, or one word that holds both.
    """

    def __init__(self, *converter: Any, **options: Any) -> None:
        super().__init__(*converter, **options, ring=0)
        self._second = Capture(*converter, **options, ring=1)

    def __iter__(self) -> Iterator[NDArray[Any]]:
        others, held = iter(self._second), np.empty(0, np.int64)
        flags = np.empty(0, bool)
        for block in super().__iter__():
            while len(held) < len(block):
                if (more := next(others, None)) is None:
                    raise self._uneven()
                held, flags = np.append(held, more), np.append(flags, self._second.illegal)
            self.illegal = np.column_stack([self.illegal, flags[: len(block)]])
            yield np.column_stack([block, held[: len(block)]])
            held, flags = held[len(block) :], flags[len(block) :]
        if len(held) or next(others, None) is not None or self.skipped != self._second.skipped:
            raise self._uneven()
        self.illegal_words += self._second.illegal_words

    def _uneven(self) -> InputError:
        return InputError(
            f"{self.path}: one ring has x or z bits where the other has a sample; decode a part "
            "in which both are known (--from-time, --to-time)"
        )
