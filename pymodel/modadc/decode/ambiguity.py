"""The integer sequences that can hide in the band, and so fool a predictor.

Adding a multiple of the modulus to the counts leaves the codes unchanged. If that multiple is
constant it is in band, and at L = 3 one of period 6, such as 1, 1, 0, −1, −1, 0, lies on the
band's edge. Only the statistics of a long stretch tell them from the signal.
"""

import itertools
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.linalg

from modadc.arrays import Floats, Ints
from modadc.design.model import FloatDesign
from modadc.design.spec import BLOCK

SURE_NATS = 9.0
"""Odds of about 10,000 to 1."""

_PERIOD_SIX = np.array([[1, 1, 0, -1, -1, 0], [0, 1, 1, 0, -1, -1]])
_NEIGHBOURS = np.array(list(itertools.product((-1, 0, 1), repeat=2)))
_LONGEST_WINDOW = 1 << 18


class Correction(NamedTuple):
    counts: Ints
    """One period of what to add to the counts."""
    sure: bool

    def apply(self, counts: Ints) -> Ints:
        return counts + np.resize(self.counts, len(counts))


def _mean_power(design: FloatDesign) -> float:
    """The variance of the mean of n counts, times n."""
    jitter = design.spec.noise.jitter**2 * abs(design.mean_count)
    return design.alpha**2 * design.spec.oversampling + jitter + 1 / 12


def window(design: FloatDesign) -> int:
    """How many codes to look at: enough to settle the constant, within reason."""
    return int(np.clip(120 * _mean_power(design) / design.modulus**2, BLOCK, _LONGEST_WINDOW))


def constant(design: FloatDesign, counts: Ints) -> Correction:
    """Bring the mean of the counts nearest to the known mean."""
    modulus, gap = design.modulus, design.mean_count - counts.mean()
    shift = modulus * round(gap / modulus)
    variance = (
        _mean_power(design) / len(counts) + (design.spec.noise.drift * design.mean_count) ** 2
    )
    lead = modulus * (modulus - 2 * abs(gap - shift)) / (2 * variance)
    return Correction(np.array([shift]), bool(lead >= SURE_NATS))


@lru_cache(maxsize=16)
def _estimator(design: FloatDesign, samples: int) -> tuple[Floats, Floats]:
    """Generalised least squares for the two sequences, whatever the mean; and its precision."""
    spec = design.spec
    covariance = design.front_end.noise_autocovariance(spec, False, samples)
    covariance += design.alpha**2 * np.sinc(np.arange(samples) / spec.oversampling)
    covariance[0] *= 1 + 1e-10
    basis = np.column_stack([*(np.resize(row, samples) for row in _PERIOD_SIX), np.ones(samples)])
    basis *= design.modulus
    weights = scipy.linalg.solve_toeplitz(covariance, basis)
    spread = np.linalg.pinv(basis.T @ weights)
    return (spread @ weights.T)[:2], np.linalg.pinv(spread[:2, :2])


def period_six(design: FloatDesign, counts: Ints) -> Correction:
    """Take off the likeliest sequence of period 6."""
    samples = min(len(counts), BLOCK)
    estimator, precision = _estimator(design, samples)
    estimate = estimator @ (counts[:samples] - counts[0])
    candidates = np.round(estimate).astype(np.int64) + _NEIGHBOURS
    gaps = candidates - estimate
    nats = np.einsum("ci,ij,cj->c", gaps, precision, gaps) / 2
    best, runner_up = np.argsort(nats)[:2]
    # A real tone on the band's edge fits no candidate, and then none can be trusted.
    fits = nats[best] < 2 * SURE_NATS or np.abs(gaps[best]).max() < 0.2
    sure = fits and nats[runner_up] - nats[best] >= SURE_NATS
    return Correction(-design.modulus * candidates[best] @ _PERIOD_SIX, bool(sure))
