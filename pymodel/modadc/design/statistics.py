"""Second-order statistics, held as square roots.

The normal equations have a condition number near the SNR, so a covariance matrix is of no use at
150 dB. A `Root` gives instead, for any n, a matrix F with FᵀF equal to the covariance of n
consecutive samples.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import scipy.linalg
import scipy.special
from numpy.typing import ArrayLike

from modadc.arrays import Floats
from modadc.errors import InputError

Root = Callable[[int], Floats]

_GRID = np.linspace(-8, 8, 2049)
_WEIGHTS = np.exp(-(_GRID**2) / 2) / np.exp(-(_GRID**2) / 2).sum()
_HERMITE_TERMS = 24


def triangle(root: Floats) -> Floats:
    """The upper-triangular root of the same covariance: the R of a QR decomposition."""
    return np.asarray(np.linalg.qr(root, mode="r"))


def lines(frequency: Floats, power: Floats, samples: int) -> Floats:
    """A root of a sum of sines."""
    angle = np.outer(frequency, np.arange(samples))
    amplitude = np.sqrt(power)[:, None]
    return np.vstack([amplitude * np.cos(angle), amplitude * np.sin(angle)])


@lru_cache(maxsize=32)
def _flat_band(oversampling: float, samples: int) -> Floats:
    edge = np.pi / oversampling
    nodes, weights = scipy.special.roots_legendre(int(samples * edge / 2) + 24)
    return triangle(lines((nodes + 1) * edge / 2, weights / 2, samples))


def flat_band(oversampling: float) -> Root:
    """Unit power, flat up to 1/L of the Nyquist frequency; by Gauss-Legendre quadrature."""
    return lambda samples: _flat_band(oversampling, samples)


def below(autocovariance: Floats, edge: float) -> Root:
    """The part of a process below this share of the Nyquist frequency. Give many lags."""
    lags = np.arange(len(autocovariance))
    terms = autocovariance * np.cos(np.pi / 2 * lags / len(lags)) ** 2 * np.where(lags, 2, 1)
    # The taper widens a line to about one step of this grid, so none is missed.
    size = 4 * len(lags)
    density = np.maximum(np.fft.rfft(terms, size).real, 0)
    cuts = np.minimum(np.append(0, np.arange(len(density)) + 0.5) * 2 / size, edge)
    inside = np.diff(cuts) > 0
    frequency, power = 2 * np.pi * np.flatnonzero(inside) / size, (density * np.diff(cuts))[inside]
    return lambda samples: lines(frequency, power, samples)


def filtered(autocovariance: Floats, taps: Floats) -> Floats:
    """The autocovariance after a filter. Its last `len(taps)` lags are not complete."""
    both_ways = np.append(autocovariance[:0:-1], autocovariance)
    centre = len(autocovariance) + len(taps) - 2
    return np.convolve(both_ways, np.correlate(taps, taps, "full"))[centre:][: len(autocovariance)]


def white(variance: float) -> Root:
    return lambda samples: np.sqrt(variance) * np.eye(samples)


def from_autocovariance(autocovariance: ArrayLike) -> Root:
    """From C[0], C[1], …; lags beyond those given are zero."""
    given = np.asarray(autocovariance, dtype=float)
    if given.ndim != 1 or not len(given) or not np.isfinite(given).all():
        raise InputError("an autocovariance is a list of finite numbers, from lag 0 up")

    def root(samples: int) -> Floats:
        column = np.append(given, np.zeros(samples))[:samples]
        values, vectors = np.linalg.eigh(scipy.linalg.toeplitz(column))
        if values[0] < -1e-8 * abs(values[-1]):
            raise InputError(
                f"no process has this autocovariance over {samples} lags, since its spectrum is "
                "negative somewhere; give more lags, or a spectrum or samples instead"
            )
        return np.sqrt(np.maximum(values, 0))[:, None] * vectors.T

    return root


def from_spectrum(spectrum: Callable[[Floats], ArrayLike]) -> Root:
    """From S(ω), whose mean over [0, π] is the variance."""

    def root(samples: int) -> Floats:
        points = max(4096, 16 * samples)
        frequency = np.pi * (np.arange(points) + 0.5) / points
        density = np.broadcast_to(np.asarray(spectrum(frequency), dtype=float), points)
        if not np.isfinite(density).all() or (density < 0).any():
            raise InputError("a power spectrum must be finite and nowhere negative")
        return triangle(lines(frequency, density / points, samples))

    return root


@lru_cache(maxsize=1)
def _hermite_basis() -> Floats:
    norms = np.sqrt(scipy.special.factorial(np.arange(_HERMITE_TERMS + 1)))
    return np.polynomial.hermite_e.hermevander(_GRID, _HERMITE_TERMS) / norms


def hermite_series(function: Callable[[Floats], Floats]) -> Floats:
    """The cₖ of g(X) = Σ cₖ·Heₖ(X)/√k!, for a unit Gaussian X.

    c₀ is the mean and c₁ is Bussgang's gain. By Mehler's formula E[g(X)·g(X′)] = Σ cₖ²·ρᵏ, where
    ρ is the correlation of X and X′.
    """
    values = function(_GRID)
    mean = _WEIGHTS @ values
    gain = _WEIGHTS @ ((values - mean) * _GRID)
    # The grid is finite, so the large terms come off before they can leak into the small ones.
    series = (_WEIGHTS * (values - mean - gain * _GRID)) @ _hermite_basis()
    series[:2] = mean, gain
    return series
