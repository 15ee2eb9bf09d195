"""The integer sequences that can hide in the band, and so fool a predictor.

Adding a multiple of the modulus to the counts leaves the codes unchanged. If that multiple is
constant it is in band, and at L = 3 one of period 6, such as 1, 1, 0, −1, −1, 0, lies on the
band's edge. Only the statistics of a long stretch tell them from the signal.
"""

import itertools
from collections.abc import Iterator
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


def _basis(design: FloatDesign, samples: int) -> Floats:
    return float(design.modulus) * _PERIOD_SIX[:, np.arange(samples) % 6].T


@lru_cache(maxsize=16)
def _matched_filters(design: FloatDesign, samples: int, skirt: float) -> tuple[Floats, Floats]:
    """Matched filters for the two sequences, whatever the mean, and their outputs' covariance.

    For a little way beyond its edge, the input may have `skirt` times its density in band.
    """
    spec, lags = design.spec, np.arange(samples) / design.spec.oversampling
    wider = 1 + 4 * spec.oversampling / samples
    signal = (1 - skirt) * np.sinc(lags) + skirt * wider * np.sinc(wider * lags)
    covariance = design.front_end.noise_autocovariance(spec, False, samples)
    covariance += design.alpha**2 * signal
    covariance[0] *= 1 + 1e-10
    # The same sequences under slow envelopes should come out as zero. They do not if the input
    # spills past its band, which would otherwise pass for one of the sequences.
    tone, time = _basis(design, samples), np.linspace(-1, 1, samples)[:, None]
    basis = np.column_stack([tone, tone * time, tone * time**2, np.ones(samples)])
    weights = scipy.linalg.solve_toeplitz(covariance, basis)
    information = basis.T @ weights
    without_mean = np.column_stack([np.eye(6), -information[:6, 6] / information[6, 6]])
    return without_mean @ weights.T, without_mean @ information @ without_mean.T


def _scores(design: FloatDesign, counts: Ints) -> Iterator[tuple[Floats, Floats]]:
    """The outputs of ever sharper filters, which rely ever more on where the band ends."""
    centred = counts - counts.mean()
    if len(counts) >= BLOCK:
        basis = _basis(design, len(counts))
        yield centred @ basis / _mean_power(design), basis.T @ basis / _mean_power(design)
    for skirt in (0.1, 0.003, 0.0):
        filters, information = _matched_filters(design, min(len(counts), BLOCK), skirt)
        yield filters @ centred[:BLOCK], information


def period_six(design: FloatDesign, counts: Ints) -> Correction:
    """Take off the likeliest sequence of period 6."""
    for scores, information in _scores(design, counts):
        estimate = np.linalg.lstsq(information[:2, :2], scores[:2])[0]
        candidates = np.round(estimate).astype(np.int64) + _NEIGHBOURS
        gaps = scores - candidates @ information[:2]
        nats = np.einsum("ci,ij,cj->c", gaps, np.linalg.pinv(information), gaps) / 2
        best, runner_up = np.argsort(nats)[:2]
        # A real tone on the band's edge fits no candidate, and then none can be trusted.
        fits = nats[best] < max(2 * SURE_NATS, nats[runner_up] / 10)
        if sure := bool(fits and nats[runner_up] - nats[best] >= SURE_NATS):
            break
    return Correction(-design.modulus * candidates[best] @ _PERIOD_SIX, sure)
