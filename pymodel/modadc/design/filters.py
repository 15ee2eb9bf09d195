"""MMSE filters for V = α·X + W, where the noise W is uncorrelated with X."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from modadc.arrays import Floats
from modadc.design.statistics import Root, triangle


@dataclass(frozen=True)
class Process:
    """The statistics of V, less its mean."""

    signal: Root
    alpha: float
    noise: Root

    def root(self, samples: int) -> Floats:
        return np.vstack([self.alpha * self.signal(samples), self.noise(samples)])


def predictor(process: Process, taps: int) -> tuple[Floats, float]:
    """h₁…hₚ for V̂ₙ = Σ hᵢ·Vₙ₋ᵢ, and the rms of its error, σₚ."""
    factor = triangle(process.root(taps + 1))
    oldest_first = scipy.linalg.solve_triangular(factor[:taps, :taps], factor[:taps, taps])
    return oldest_first[::-1].copy(), float(abs(factor[taps, taps]))


def smoother(process: Process, half_width: int) -> tuple[Floats, float]:
    """The 2k+1 symmetric taps that estimate Xₙ from Vₙ₋ₖ…Vₙ₊ₖ, and the mean squared error, D."""
    width = 2 * half_width + 1
    root, signal = process.root(width), process.signal(width)
    wanted = np.zeros(len(root))
    wanted[: len(signal)] = signal[:, half_width]
    factor = triangle(np.column_stack([root, wanted]))
    taps = scipy.linalg.solve_triangular(factor[:width, :width], factor[:width, width])
    return (taps + taps[::-1]) / 2, float(factor[width, width] ** 2)
