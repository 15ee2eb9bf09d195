"""The paper's bounds and benchmarks. Rates are in bits a sample and a channel.

A spectrum is given at equally spaced frequencies, scaled so that its mean is the variance. For K
channels each frequency holds a K×K Hermitian matrix.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from modadc import limits
from modadc.arrays import Floats
from modadc.errors import InputError

BLOCK = 2048
"""The paper's block length T."""


def _check_probability(name: str, value: float) -> None:
    if not 0 < value < 1:
        raise InputError(f"{name} is {value:g}; give a probability above 0 and below 1")


def tail(threshold: float, variance: float) -> float:
    """Lemma 1: Pr(Z > τ) ≤ exp(−τ²/2σ²), for a sum of independent Gaussian and uniform terms."""
    limits.check_positive("variance", variance)
    return math.exp(-(max(threshold, 0) ** 2) / (2 * variance))


def overload(backoff_bits: float, channels: int = 1) -> float:
    """Propositions 1, 3 and 5: one sample overloads with probability ≤ 2K·exp(−1.5·2^2δ)."""
    return min(1.0, 2 * channels * math.exp(-1.5 * 4.0 ** min(backoff_bits, 16)))


def backoff(block_error: float = 1e-3, block: int = BLOCK, channels: int = 1) -> float:
    """The δ at which `overload`, summed over a block, equals `block_error`."""
    _check_probability("block_error", block_error)
    limits.check_positive("block", block)
    return 0.5 * math.log2(-2 / 3 * math.log(block_error / (2 * block * channels)))


def distortion(alpha: float, overload_probability: float = 0.0) -> float:
    """The mean squared error where there is no overload is at most 1/(12α²·(1 − Pr))."""
    limits.check_positive("alpha", alpha)
    if overload_probability >= 1:
        return math.inf
    return 1 / (12 * alpha**2 * (1 - overload_probability))


def rate(error_variance: float) -> float:
    """R − δ = ½·log₂(12σ²), where σ² is the variance, in counts², of what must not fold."""
    limits.check_positive("error_variance", error_variance)
    return 0.5 * math.log2(12 * error_variance)


def oversampled_rate(alpha: float, oversampling: float) -> float:
    """Proposition 4: R − δ ≤ log₂(1 + 12α²L)/2L, for any unit-power signal in the band."""
    return math.log2(1 + 12 * alpha**2 * oversampling) / (2 * oversampling)


def oversampled_distortion(alpha: float, oversampling: float) -> float:
    """The distortion 1/(1 + 12α²L) of a unit-power signal after the ideal low-pass filter."""
    return 1 / (1 + 12 * alpha**2 * oversampling)


def flat_snr_limit_db(rate_bits: float, oversampling: float) -> float:
    """The rate-distortion limit of a Gaussian signal that is flat in its band: 6.02·L·R dB."""
    return 20 * math.log10(2) * oversampling * rate_bits


def _powers(spectrum: ArrayLike) -> Floats:
    """The power of each independent component: one a frequency and channel."""
    values = np.asarray(spectrum)
    square = values.ndim == 3 and values.shape[1] == values.shape[2]
    if not (values.ndim == 1 or square) or not values.size or not np.isfinite(values).all():
        raise InputError("give a spectrum as finite values, or as one K×K matrix a frequency")
    powers = np.linalg.eigvalsh(values).ravel() if square else values.real.astype(float)
    if powers.min() < -1e-9 * powers.max():
        raise InputError("the spectrum is negative in places; a power spectrum never is")
    return np.maximum(powers, 0)


def shannon_lower(spectrum: ArrayLike, distortion: float) -> float:
    """Shannon's lower bound, h − ½·log₂(2πeD). It is −∞ for a band-limited process."""
    limits.check_positive("distortion", distortion)
    with np.errstate(divide="ignore"):
        return float(np.mean(np.log2(_powers(spectrum) / distortion)) / 2)


def rate_distortion(spectrum: ArrayLike, distortion: float) -> float:
    """R(D) of a Gaussian process, by reverse water-filling. D is the mean over the channels."""
    limits.check_positive("distortion", distortion)
    powers = _powers(spectrum)
    if distortion >= powers.mean():
        return 0.0
    log_level = brentq(
        lambda level: np.minimum(powers, 2.0**level).mean() / distortion - 1,
        math.log2(distortion) - 1,
        math.log2(powers.max()) + 1,
    )
    return float(np.mean(np.log2(np.maximum(powers / 2.0**log_level, 1))) / 2)


def berger_tung(covariance: ArrayLike, distortion: float) -> float:
    """The benchmark log₂|I + Σ/D| / 2K for K separate quantisers of a Gaussian vector."""
    limits.check_positive("distortion", distortion)
    powers = _powers(np.atleast_2d(covariance)[None])
    return float(np.mean(np.log2(1 + powers / distortion)) / 2)
