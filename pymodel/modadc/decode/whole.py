"""What a wide counter has in place of an unwrapper: the model of `rtl/modadc_whole.v`."""

import numpy as np

from modadc.arrays import Flags, Ints
from modadc.decode.stream import Unwrapped


class Whole:
    """Each code is its own count, and comes out less `offset`. No residual ever loses lock.

    The first is in doubt, since the filters know nothing of what came before it.
    """

    def __init__(self, rest: int, offset: int = 0) -> None:
        self._rest, self._offset = rest, offset
        self.reset()

    def reset(self) -> None:
        self._started = False

    def process(self, codes: Ints) -> Unwrapped:
        none, first = np.zeros(len(codes), np.int64), np.zeros(len(codes), bool)
        first[:1] = not self._started
        self._started |= len(codes) > 0
        return Unwrapped(np.asarray(codes, np.int64) - self._offset, none, none, first)

    def follow(self, counts: Ints) -> tuple[Unwrapped, Flags]:
        return self.process(counts), np.zeros(len(counts), bool)

    def expected_count(self) -> int:
        return self._rest
