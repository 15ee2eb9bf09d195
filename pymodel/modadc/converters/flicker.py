"""Flicker noise: a power density that goes as a negative power of frequency.

It is white noise through (1 − z⁻¹)^(−exponent/2). That filter's impulse response is an integral of
decaying exponentials over their rate, and a few of them, evenly spaced in the logarithm of the
rate, give it closely. One random number then serves a sample.
"""

import math

import numpy as np
from numba import njit

from modadc.arrays import Floats
from modadc.converters.device_noise import FLICKER_HZ

CUTOFF_HZ = 1.0
"""The density is level below this, so the offset that it gives is that of about a second."""

_STEP = 1.2  # between the logarithms of the decay rates
_HIGHEST_CUTOFF = 1e-4  # of the sample rate


class Flicker:
    """Noise of one-sided power density `density`² · (1 kHz / F)^`exponent`."""

    def __init__(self, density: float, exponent: float, sample_rate_hz: float) -> None:
        order = exponent / 2
        lowest = 2 * math.pi * min(CUTOFF_HZ / sample_rate_hz, _HIGHEST_CUTOFF)
        rates = np.exp(np.arange(math.log(lowest), 3, _STEP))
        weights = math.sin(math.pi * order) / math.pi * _STEP * rates / np.expm1(rates) ** order
        # The slowest term stands for all slower ones, and one with no memory for all faster ones.
        weights[0] /= -math.expm1(-_STEP * (1 - order))
        weights, self.rates = np.append(weights, 1 - weights.sum()), np.append(rates, 40.0)
        power = sample_rate_hz / 2 * (2 * math.pi * FLICKER_HZ / sample_rate_hz) ** exponent
        self.weights: Floats = density * math.sqrt(power) * weights
        self.covariance: Floats = -1 / np.expm1(-np.add.outer(self.rates, self.rates))
        """Of the terms, each with a weight of 1."""

    def autocovariance(self, lags: int) -> Floats:
        shares = self.weights * (self.covariance @ self.weights)
        return np.asarray(np.exp(-np.outer(np.arange(lags), self.rates)) @ shares)


class FlickerStream:
    """One draw of a `Flicker`, which is stationary from its first sample."""

    def __init__(self, flicker: Flicker, rng: np.random.Generator) -> None:
        self._rng, self._weights, self._poles = rng, flicker.weights, np.exp(-flicker.rates)
        spread = np.sqrt(np.diag(flicker.covariance))
        powers, axes = np.linalg.eigh(flicker.covariance / np.outer(spread, spread))
        root = axes * np.sqrt(np.maximum(powers, 0)) @ axes.T
        self._terms = spread * (root @ rng.standard_normal(len(spread)))

    def take(self, samples: int) -> Floats:
        return _filter(self._rng.standard_normal(samples), self._poles, self._weights, self._terms)


@njit(cache=True, nogil=True, fastmath={"contract", "reassoc"})
def _filter(white: Floats, poles: Floats, weights: Floats, terms: Floats) -> Floats:
    coloured = np.empty(len(white))
    for n in range(len(white)):
        total = 0.0
        for k in range(len(poles)):
            terms[k] = poles[k] * terms[k] + white[n]
            total += weights[k] * terms[k]
        coloured[n] = total
    return coloured
