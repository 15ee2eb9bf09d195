"""The first-order ΣΔ converter that the paper compares against."""

import math

import numba
import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from modadc.arrays import Flags, Floats, Ints
from modadc.converters.ideal import NOISE_VARIANCE, scaled
from modadc.converters.uniform import UniformAdc, input_variance
from modadc.errors import InputError


def _noise_in_band(tap: float, oversampling: float) -> float:
    """The power, in steps², that white noise through 1 − c·z⁻¹ leaves within ±π/L."""
    if not (math.isfinite(oversampling) and oversampling >= 1):
        raise InputError(f"oversampling is {oversampling:g}; give a finite number from 1 up")
    shaping = 1 + tap**2 - 2 * tap * float(np.sinc(1 / oversampling))
    return NOISE_VARIANCE * shaping / oversampling


@numba.njit(cache=True)
def _modulate(signal: Floats, tap: float, levels: int, error: float) -> tuple[Ints, Flags, float]:
    codes = np.empty(len(signal), np.int64)
    clipped = np.empty(len(signal), np.bool_)
    for n in range(len(signal)):
        value = signal[n] - tap * error + levels / 2
        code = min(max(np.floor(value), 0), levels - 1)
        codes[n] = code
        clipped[n] = code != np.floor(value)
        error = code + 0.5 - value
    return codes, clipped, error


class SigmaDeltaAdc:
    """A first-order ΣΔ converter, to compare a modulo ADC with.

    It is a uniform quantiser whose last error, times c, comes off its next input. Its output is
    α·x + (1 − c·z⁻¹)·e, so the error e is pushed out of the band.

    Args:
        levels: The number of the quantiser's steps.
        alpha: α, in steps per unit of input.
        tap: c, from −1 to 1.

    Example:
        >>> import modadc
        >>> adc = modadc.SigmaDeltaAdc.at_backoff(levels=34, backoff_bits=1.6717, oversampling=3)
        >>> codes, clipped = adc.process(modadc.gaussian(0, 1000, 3))
        >>> print(f"{adc.snr_db(oversampling=3):.1f} dB, {clipped.sum()} clipped")
        30.3 dB, 0 clipped
    """

    def __init__(self, levels: int, alpha: float, tap: float) -> None:
        if not abs(tap) <= 1:
            raise InputError(f"tap is {tap:g}; give one from −1 to 1, or the loop is unstable")
        self._quantiser = UniformAdc(levels, alpha)
        self.levels, self.alpha, self.tap = int(levels), float(alpha), float(tap)
        self.reset()

    @classmethod
    def at_backoff(cls, levels: int, backoff_bits: float, oversampling: float) -> "SigmaDeltaAdc":
        """The best converter for a unit-power signal, with the overload bound of a backoff δ.

        A larger tap shapes more noise away, but takes more of the quantiser's range: its input
        has variance α² + c²/12.
        """
        room = input_variance(levels, backoff_bits)
        tap = minimize_scalar(
            lambda tap: (tap**2 * NOISE_VARIANCE - room) / _noise_in_band(tap, oversampling),
            bounds=(0, min(1, math.sqrt(room / NOISE_VARIANCE))),
        ).x
        return cls(levels, math.sqrt(room - tap**2 * NOISE_VARIANCE), tap)

    def snr_db(self, oversampling: float) -> float:
        """σ²/D in theory, after the best ideal low-pass filter."""
        return 10 * math.log10(1 + self.alpha**2 / _noise_in_band(self.tap, oversampling))

    def reset(self) -> None:
        """Forget the last error, to start another stream."""
        self._error = 0.0

    def process(self, signal: ArrayLike) -> tuple[Ints, Flags]:
        """The next codes of the stream, from 0 to `levels` − 1, and which were clipped."""
        value = scaled(signal, self.alpha)
        if value.ndim != 1:
            raise InputError("a ΣΔ converter takes one stream; give a one-dimensional signal")
        codes, clipped, self._error = _modulate(value, self.tap, self.levels, self._error)
        return codes, clipped

    def reconstruct(self, codes: ArrayLike) -> Floats:
        """The middle of each code's step. A low-pass filter must follow."""
        return self._quantiser.reconstruct(codes)
