"""The smoother: a symmetric FIR filter whose output saturates."""

import numpy as np

from modadc.arrays import Flags, Ints
from modadc.decode.smooth import symmetric_fir
from modadc.decode.stream import Delay
from modadc.design.fixed_point import FixedPoint


class Smooth:
    """The output is k samples late."""

    def __init__(self, fixed: FixedPoint) -> None:
        self._fixed = fixed
        self.reset()

    def reset(self) -> None:
        self._history = Delay(len(self._fixed.smoother) - 1)

    def process(self, values: Ints) -> tuple[Ints, Flags]:
        """The signal, and where it saturated."""
        fixed = self._fixed
        total = symmetric_fir(fixed.smoother, fixed.smoother_bias, self._history.window(values))
        wide = total >> fixed.smoother_shift
        rail = 1 << (fixed.signal_bits - 1)
        signal = np.clip(wide, -rail, rail - 1)
        return signal, signal != wide
