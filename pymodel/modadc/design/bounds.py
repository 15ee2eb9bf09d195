"""The paper's bounds and benchmarks. Rates are in bits a sample and a channel.

A spectrum is given at equally spaced frequencies, scaled so that its mean is the variance. For K
channels each frequency holds a K×K Hermitian matrix.

Example:
    >>> from modadc import bounds
    >>> margin = bounds.backoff(block_error=1e-3)
    >>> round(2048 * bounds.overload(margin), 6)
    0.001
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
    """A bound on the chance that Z exceeds τ: exp(−τ²/2σ²).

    Z is a sum of independent Gaussian and uniform terms. This is the paper's Lemma 1.

    Args:
        threshold: τ, in the units of Z.
        variance: σ², the variance of Z.

    Example:
        >>> from modadc import bounds
        >>> round(bounds.tail(3, variance=1), 4)
        0.0111
    """
    limits.check_positive("variance", variance)
    return math.exp(-(max(threshold, 0) ** 2) / (2 * variance))


def overload(backoff_bits: float, channels: int = 1) -> float:
    """A bound on the chance that one sample is unwrapped wrongly: 2K·exp(−1.5·2^2δ).

    This is the paper's Propositions 1, 3 and 5.

    Args:
        backoff_bits: δ, in bits.
        channels: K, the number of channels.

    Example:
        >>> from modadc import bounds
        >>> round(bounds.overload(backoff_bits=1), 4)
        0.005
    """
    return min(1.0, 2 * channels * math.exp(-1.5 * 4.0 ** min(backoff_bits, 16)))


def backoff(block_error: float = 1e-3, block: int = BLOCK, channels: int = 1) -> float:
    """The δ, in bits, at which `overload`, summed over a block, equals `block_error`.

    Args:
        block_error: The share of blocks that may fail.
        block: The samples in a block.
        channels: K, the number of channels.

    Example:
        >>> from modadc import bounds
        >>> round(bounds.backoff(1e-3), 4)
        1.6717
    """
    _check_probability("block_error", block_error)
    limits.check_positive("block", block)
    return 0.5 * math.log2(-2 / 3 * math.log(block_error / (2 * block * channels)))


def distortion(alpha: float, overload_probability: float = 0.0) -> float:
    """A bound on the mean squared error where there is no overload: 1/(12α²·(1 − Pr)).

    Args:
        alpha: α, in counts per unit of input.
        overload_probability: Pr, the probability of an overload.

    Example:
        >>> from modadc import bounds
        >>> round(bounds.distortion(alpha=1), 4)
        0.0833
    """
    limits.check_positive("alpha", alpha)
    if overload_probability >= 1:
        return math.inf
    return 1 / (12 * alpha**2 * (1 - overload_probability))


def rate(error_variance: float) -> float:
    """The bits that a prediction error needs before the backoff: R − δ = ½·log₂(12σ²).

    Args:
        error_variance: σ², the variance of the prediction error, in counts².

    Example:
        >>> from modadc import bounds
        >>> bounds.rate(error_variance=64 / 12)
        3.0
    """
    limits.check_positive("error_variance", error_variance)
    return 0.5 * math.log2(12 * error_variance)


def oversampled_rate(alpha: float, oversampling: float) -> float:
    """The bits that serve any unit-power signal in the band: R − δ ≤ log₂(1 + 12α²L)/2L.

    This is the paper's Proposition 4, for an endless predictor.

    Args:
        alpha: α, in counts per unit of input.
        oversampling: L, the Nyquist frequency over the bandwidth.

    Example:
        >>> from modadc import bounds
        >>> round(bounds.oversampled_rate(alpha=100, oversampling=3), 2)
        3.08
    """
    return math.log2(1 + 12 * alpha**2 * oversampling) / (2 * oversampling)


def oversampled_distortion(alpha: float, oversampling: float) -> float:
    """The mean squared error of a unit-power signal after the ideal low-pass: 1/(1 + 12α²L).

    Args:
        alpha: α, in counts per unit of input.
        oversampling: L, the Nyquist frequency over the bandwidth.

    Example:
        >>> from modadc import bounds
        >>> 1 / bounds.oversampled_distortion(alpha=10, oversampling=3)
        3601.0
    """
    return 1 / (1 + 12 * alpha**2 * oversampling)


def flat_snr_limit_db(rate_bits: float, oversampling: float) -> float:
    """The best SNR that R bits can give a Gaussian signal flat in its band: 6.02·L·R dB.

    Args:
        rate_bits: R, in bits a sample.
        oversampling: L, the Nyquist frequency over the bandwidth.

    Example:
        >>> from modadc import bounds
        >>> round(bounds.flat_snr_limit_db(rate_bits=5, oversampling=3), 1)
        90.3
    """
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
    """Shannon's lower bound on the rate, h − ½·log₂(2πeD). It is −∞ for a band-limited process.

    Args:
        spectrum: The input's power at equally spaced frequencies, whose mean is its variance.
        distortion: D, the mean squared error of a channel, in the input's units squared.

    Example:
        >>> from modadc import bounds
        >>> bounds.shannon_lower([1, 1, 1, 1], distortion=1 / 16)
        2.0
    """
    limits.check_positive("distortion", distortion)
    with np.errstate(divide="ignore"):
        return float(np.mean(np.log2(_powers(spectrum) / distortion)) / 2)


def rate_distortion(spectrum: ArrayLike, distortion: float) -> float:
    """The least rate that gives a Gaussian process the distortion D, by reverse water-filling.

    Args:
        spectrum: The input's power at equally spaced frequencies, whose mean is its variance.
        distortion: D, the mean squared error of a channel, in the input's units squared.

    Example:
        >>> from modadc import bounds
        >>> round(bounds.rate_distortion([2, 2, 0, 0], distortion=1 / 16), 6)
        1.0
    """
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
    """The benchmark rate of K separate quantisers of a Gaussian vector: log₂|I + Σ/D| / 2K.

    Args:
        covariance: Σ, the K×K covariance of the vector, in the input's units squared.
        distortion: D, the mean squared error of a channel, in the input's units squared.

    Example:
        >>> from modadc import bounds
        >>> bounds.berger_tung([[3, 0], [0, 15]], distortion=1)
        1.5
    """
    limits.check_positive("distortion", distortion)
    powers = _powers(np.atleast_2d(covariance)[None])
    return float(np.mean(np.log2(1 + powers / distortion)) / 2)
