"""The ideal (R, α) modulo ADC."""

import numpy as np
from numpy.typing import ArrayLike

from modadc import limits
from modadc.arrays import Floats, Ints
from modadc.errors import InputError

NOISE_VARIANCE = 1 / 12
"""The variance of the quantisation noise Z, which is uniform on (−1, 0]."""

# Beyond this a double no longer holds every integer.
_LARGEST_COUNT = 2.0**53


def scaled(signal: ArrayLike, alpha: float) -> Floats:
    """α·x, refused where its floor would not be an exact integer."""
    if np.iscomplexobj(signal):
        raise InputError("the signal is complex; convert I and Q as two channels")
    value = alpha * np.asarray(signal, dtype=float)
    if value.size and not np.abs(value).max() < _LARGEST_COUNT:
        raise InputError(
            "the signal holds NaN, infinity or a value beyond 2^53 counts; "
            "remove those samples or scale the signal down"
        )
    return value


class IdealAdc:
    """The ideal modulo ADC: it rounds α·x down, and keeps the remainder modulo M.

    It works sample by sample, on an array of any shape.

    Args:
        modulus: M, the paper's 2^R. It is any integer from 2 to 65,536.
        alpha: α, in counts per unit of input.
        dither: Add a uniform random number from [0, 1) before rounding, and take it off after. The
            codes are then real numbers, and their error is uniform on (−1, 0] and independent of
            the signal, whatever the signal is.
        seed: Draws the dither.

    Example:
        >>> import modadc
        >>> adc = modadc.IdealAdc(modulus=8, alpha=10)
        >>> adc.counts([0.25, 1.25, -0.25]), adc.process([0.25, 1.25, -0.25])
        (array([ 2, 12, -3]), array([2, 4, 5]))
    """

    def __init__(self, modulus: int, alpha: float, dither: bool = False, seed: int = 0) -> None:
        limits.check_range("modulus", modulus, limits.MODULUS)
        limits.check_positive("alpha", alpha)
        self.modulus = int(modulus)
        self.alpha = float(alpha)
        self.dither = dither
        self._seed = seed
        self.reset()

    def reset(self) -> None:
        """Start the dither again."""
        self._rng = np.random.default_rng(self._seed)

    def counts(self, signal: ArrayLike) -> Ints:
        """⌊α·x⌋, before folding and with no dither."""
        return np.floor(scaled(signal, self.alpha)).astype(np.int64)

    def unfolded(self, signal: ArrayLike) -> Ints | Floats:
        """V = α·x + Z, which a decoder should recover. Each call draws new dither."""
        if not self.dither:
            return self.counts(signal)
        value = scaled(signal, self.alpha)
        dither = self._rng.random(value.shape)
        return np.floor(value + dither) - dither

    def process(self, signal: ArrayLike) -> Ints | Floats:
        """The codes: V mod M."""
        return self.unfolded(signal) % self.modulus

    def reconstruct(self, counts: ArrayLike) -> Floats:
        """x̂ = (V + ½)/α, whose error has variance 1/(12α²)."""
        return (np.asarray(counts, dtype=float) + 0.5) / self.alpha
