"""Test signals of unit power."""

import math
from collections.abc import Callable

import numpy as np
import scipy.fft

from modadc.arrays import Floats
from modadc.errors import InputError

Seed = int | np.random.Generator


def _check(samples: int, oversampling: float) -> None:
    if samples < 0:
        raise InputError(f"samples is {samples}; give zero or more")
    if not oversampling >= 1:
        raise InputError(f"oversampling is {oversampling}; give 1 or more")


def _period(samples: int, oversampling: float) -> int:
    """Short records are cut from a longer period, which keeps the band's edge sharp."""
    return scipy.fft.next_fast_len(max(samples, 2048, int(256 * oversampling)), real=True)


def shaped(
    seed: Seed,
    samples: int,
    oversampling: float,
    powers: Callable[[Floats], Floats],
    records: int | None = None,
) -> Floats:
    """Gaussian noise. `powers` gives its power between frequencies, of which Nyquist's is 1."""
    _check(samples, oversampling)
    size = _period(samples, oversampling)
    bins = size // 2 + 1
    gains = np.sqrt(powers(np.clip((2 * np.arange(bins + 1) - 1) / size, 0, 1))) / 2
    gains[[0] if size % 2 else [0, -1]] *= 2  # only their real parts count, and only once
    draws = np.random.default_rng(seed).standard_normal((records or 1, 2 * bins)).view(complex)
    signal = scipy.fft.irfft(draws * gains, size, norm="forward")[:, :samples]
    return signal if records else signal[0]


def gaussian(seed: Seed, samples: int, oversampling: float, records: int | None = None) -> Floats:
    """Gaussian noise of unit power, with a flat spectrum in the band and nothing beyond it.

    Args:
        seed: A number, or a NumPy generator to draw from.
        samples: The length of a record.
        oversampling: L, from 1 up. The band ends at 1/L of the Nyquist frequency.
        records: If given, the result has this many independent records, one in each row.

    Example:
        >>> import modadc
        >>> signal = modadc.gaussian(seed=0, samples=10_000, oversampling=3)
        >>> print(signal.shape, signal.std().round(1))
        (10000,) 1.0
    """
    _check(samples, oversampling)
    rng = np.random.default_rng(seed)
    size = _period(samples, oversampling)
    bins = math.ceil(size / (2 * oversampling))
    spectrum = np.zeros((records or 1, size // 2 + 1), dtype=complex)
    draws = rng.standard_normal((len(spectrum), 2 * bins)).view(complex)
    np.multiply(draws, 1 / math.sqrt(4 * bins - 2), out=spectrum[:, :bins])
    spectrum[:, 0] *= math.sqrt(2)  # only its real part counts
    signal = scipy.fft.irfft(spectrum, size, norm="forward")[:, :samples]
    return signal if records else signal[0]


def sine(seed: Seed, samples: int, oversampling: float, records: int | None = None) -> Floats:
    """A sine of unit power. Each record draws its own phase, and its own frequency in the band.

    Args:
        seed: A number, or a NumPy generator to draw from.
        samples: The length of a record.
        oversampling: L, from 1 up. The band ends at 1/L of the Nyquist frequency.
        records: If given, the result has this many independent records, one in each row.

    Example:
        >>> import modadc
        >>> signals = modadc.sine(seed=0, samples=1000, oversampling=3, records=4)
        >>> print(signals.shape, signals.max().round(3))
        (4, 1000) 1.414
    """
    _check(samples, oversampling)
    frequency, phase = np.random.default_rng(seed).random((2, records or 1, 1))
    signal = np.sqrt(2) * np.sin(
        np.pi * (frequency / oversampling * np.arange(samples) + 2 * phase)
    )
    return signal if records else signal[0]
