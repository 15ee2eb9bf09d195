"""MMSE filters for V = α·X + W, where the noise W is uncorrelated with X."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from modadc.arrays import Floats
from modadc.design.statistics import Root, triangle

_BAND_WEIGHT = 3.0  # with the whole, the error up to B counts ten times


@dataclass(frozen=True)
class Process:
    """The statistics of V, less its mean."""

    signal: Root
    alpha: float
    noise: Root
    in_band: "Callable[[], Process] | None" = None
    """Its part up to B, where the error beyond B does not count."""
    response: Floats | None = None
    """A symmetric filter that X passes on its way into V."""
    output: "Callable[[], Process] | None" = None
    """What the smoother is given, if that is not what the predictor sees."""

    def parts(self, samples: int) -> tuple[Floats, Floats]:
        """A root of X, and the same root of what V holds of X."""
        if (taps := self.response) is None:
            signal = self.signal(samples)
            return signal, signal
        signal = self.signal(samples + len(taps) - 1)
        passed = signal @ scipy.linalg.convolution_matrix(taps, samples)
        return signal[:, len(taps) // 2 :][:, :samples], passed

    def root(self, samples: int) -> Floats:
        return np.vstack([self.alpha * self.parts(samples)[1], self.noise(samples)])


def predictor(process: Process, taps: int) -> tuple[Floats, float]:
    """h₁…hₚ for V̂ₙ = Σ hᵢ·Vₙ₋ᵢ, and the rms of its error, σₚ."""
    factor = triangle(process.root(taps + 1))
    oldest_first = scipy.linalg.solve_triangular(factor[:taps, :taps], factor[:taps, taps])
    return oldest_first[::-1].copy(), float(abs(factor[taps, taps]))


def _estimation(process: Process, half_width: int) -> Floats:
    """A root of the covariance of Vₙ₋ₖ…Vₙ₊ₖ and Xₙ."""
    width = 2 * half_width + 1
    root, signal = process.root(width), process.parts(width)[0]
    wanted = np.zeros(len(root))
    wanted[: len(signal)] = signal[:, half_width]
    return np.column_stack([root, wanted])


def smoother(process: Process, half_width: int) -> tuple[Floats, float]:
    """The 2k+1 symmetric taps that estimate Xₙ from Vₙ₋ₖ…Vₙ₊ₖ, and the mean squared error, D."""
    process = process.output() if process.output else process
    root = _estimation(process, half_width)
    band = _estimation(process.in_band(), half_width) if process.in_band else None
    factor = triangle(root if band is None else np.vstack([root, _BAND_WEIGHT * band]))
    taps = scipy.linalg.solve_triangular(factor[:-1, :-1], factor[:-1, -1])
    error = factor[-1, -1] if band is None else band @ np.append(taps, -1)
    return (taps + taps[::-1]) / 2, float(np.sum(error**2))
