"""Smooth functions tabulated for compiled loops; chiefly the count that an input x gives."""

from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from modadc.arrays import Floats
from modadc.converters.curve import RateCurve

_REACH = 8.0  # in σ


@njit(cache=True, nogil=True, inline="always", fastmath={"contract"})
def look_up(pieces: Floats, start: float, density: float, x: float) -> float:
    """A `Transfer` at one point."""
    position = (x - start) * density
    index = int(min(max(position, 0.0), len(pieces) - 1.0))
    t = position - index
    return pieces[index, 0] + t * (pieces[index, 1] + t * (pieces[index, 2] + t * pieces[index, 3]))


@njit(cache=True, nogil=True, fastmath={"contract"})
def _look_up_all(pieces: Floats, start: float, density: float, x: Floats) -> Floats:
    y = np.empty(len(x))
    for n in range(len(x)):
        y[n] = look_up(pieces, start, density, x[n])
    return y


@dataclass(frozen=True, eq=False)
class Transfer:
    """Cubic pieces of equal width. The first and the last are straight, and go on for ever."""

    pieces: Floats
    start: float
    density: float

    @classmethod
    def through(cls, x: Floats, y: Floats, slope: Floats) -> "Transfer":
        """From values and slopes at equally spaced points."""
        width = (x[-1] - x[0]) / (len(x) - 1)
        rise, tangent = np.diff(y), slope * width
        cubic = tangent[:-1] + tangent[1:] - 2 * rise
        inner = np.column_stack([y[:-1], tangent[:-1], rise - tangent[:-1] - cubic, cubic])
        ends = [y[0] - tangent[0], tangent[0], 0, 0], [y[-1], tangent[-1], 0, 0]
        return cls(np.vstack([ends[0], inner, ends[1]]), float(x[0] - width), float(1 / width))

    @classmethod
    def straight(cls, intercept: float, slope: float) -> "Transfer":
        return cls(np.array([[intercept, slope, 0.0, 0.0]]), 0.0, 1.0)

    @classmethod
    def of_ring(
        cls, curve: RateCurve, bias_v: float, gain_v: float, sample_rate_hz: float, reach: float = 1
    ) -> "Transfer":
        """Ts·f(a + b·x)."""
        x = reach * np.linspace(-_REACH, _REACH, 1025)
        voltage = bias_v + gain_v * x
        return cls.through(
            x, curve(voltage) / sample_rate_hz, curve.slope(voltage) * gain_v / sample_rate_hz
        )

    def __call__(self, x: ArrayLike) -> Floats:
        points = np.asarray(x, dtype=float)
        flat = _look_up_all(self.pieces, self.start, self.density, points.ravel())
        return flat.reshape(points.shape)

    def slope(self, x: Floats) -> Floats:
        step = 1e-3 / self.density
        return (self(x + step) - self(x - step)) / (2 * step)
