"""The smoother: x̂ₙ = Σ gᵢ·(Vₙ₊ᵢ − mean)."""

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from modadc.arrays import Floats
from modadc.decode.stream import Delay
from modadc.design.model import FloatDesign

_TILE = 1024  # small enough to stay in the first-level cache across all the taps


@njit(cache=True, nogil=True)
def symmetric_fir(taps: NDArray[Any], bias: float, window: NDArray[Any]) -> NDArray[Any]:
    """bias + `np.convolve(window, taps, "valid")`, summed in one order whatever the length."""
    half = len(taps) // 2
    output = np.empty(len(window) - 2 * half, window.dtype)
    for start in range(0, len(output), _TILE):
        tile, middle = output[start : start + _TILE], window[start + half :]
        for n in range(len(tile)):
            tile[n] = bias + taps[half] * middle[n]
        # Two pairs of taps a pass halve the traffic to the tile. An odd one out pairs with zero.
        for i in range(0, half, 2):
            outer, inner = taps[i], taps[i + 1] * (i + 1 < half)
            early, late = window[start + i :], window[start + 2 * half - i - 1 :]
            for n in range(len(tile)):
                tile[n] += outer * (early[n] + late[n + 1]) + inner * (early[n + 1] + late[n])
    return output


class Smooth:
    """The output is k samples late."""

    def __init__(self, design: FloatDesign) -> None:
        self._taps = design.smoother
        self._bias = 0.0 if design.spec.pair else -design.mean_value * float(self._taps.sum())
        self.reset()

    def reset(self) -> None:
        self._history = Delay(len(self._taps) - 1, dtype=float)

    def process(self, values: Floats) -> Floats:
        return symmetric_fir(self._taps, self._bias, self._history.window(values))
