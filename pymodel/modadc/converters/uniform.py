"""A plain uniform ADC, for comparison."""

import math

import numpy as np
from numpy.typing import ArrayLike

from modadc import limits
from modadc.arrays import Flags, Floats, Ints
from modadc.converters.ideal import NOISE_VARIANCE, scaled


def input_variance(levels: int, backoff_bits: float) -> float:
    """The variance, in steps², that a quantiser's input may have at a backoff of δ bits.

    It solves R = ½·log₂(12σ²) + δ, the rule that sets a modulo ADC's gain too.
    """
    limits.check_range("levels", levels, (2, 2**32))
    return levels**2 * NOISE_VARIANCE / 4.0**backoff_bits


class UniformAdc:
    """A plain quantiser, to compare a modulo ADC with. It is centred on zero, and it clips.

    Args:
        levels: The number of its steps.
        alpha: α, in steps per unit of input.

    Example:
        >>> import modadc
        >>> codes, clipped = modadc.UniformAdc(levels=8, alpha=2).process([-0.3, 0.7, 5.0])
        >>> codes, clipped
        (array([3, 5, 7]), array([False, False,  True]))
    """

    def __init__(self, levels: int, alpha: float) -> None:
        limits.check_range("levels", levels, (2, 2**32))
        limits.check_positive("alpha", alpha)
        self.levels = int(levels)
        self.alpha = float(alpha)

    @classmethod
    def at_backoff(cls, levels: int, backoff_bits: float) -> "UniformAdc":
        """The converter for a unit-power signal, with the overload bound of a backoff δ."""
        return cls(levels, math.sqrt(input_variance(levels, backoff_bits)))

    def snr_db(self, oversampling: float = 1) -> float:
        """σ²/D in theory, after the best ideal low-pass filter."""
        return 10 * math.log10(1 + self.alpha**2 * oversampling / NOISE_VARIANCE)

    def process(self, signal: ArrayLike) -> tuple[Ints, Flags]:
        """The codes, from 0 to `levels` − 1, and which of them were clipped."""
        wanted = np.floor(scaled(signal, self.alpha) + self.levels / 2).astype(np.int64)
        codes = np.clip(wanted, 0, self.levels - 1)
        return codes, codes != wanted

    def reconstruct(self, codes: ArrayLike) -> Floats:
        """The middle of each code's step."""
        return (np.asarray(codes) + 0.5 - self.levels / 2) / self.alpha
