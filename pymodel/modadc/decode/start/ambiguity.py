"""The periodic integer sequences that can hide in the band, and so fool a predictor.

Adding multiples of the modulus to the counts leaves the codes unchanged. At L = 3 a sequence of
them with period 6, such as 1, 1, 0, −1, −1, 0, lies on the band's edge, and a wider spectrum hides
others. Only the statistics of a long stretch tell them from the signal.
"""

import itertools
import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.linalg

from modadc.arrays import Floats, Ints
from modadc.decode.start.constant import SURE_NATS, mean_power
from modadc.design.model import FloatDesign
from modadc.design.spec import BLOCK

_PERIOD_SIX = np.array([[1, 1, 0, -1, -1, 0], [0, 1, 1, 0, -1, -1]])
_NEIGHBOURS = np.array(list(itertools.product((-1, 0, 1), repeat=2)))
_OTHER_PERIODS = (2, 3, 4, 5, 8, 10, 12)
_LOUDEST_TONE = 1.25 * math.sqrt(2)  # its peak, in σ


class Correction(NamedTuple):
    counts: Ints
    """One period of what to add to the counts."""
    sure: bool

    def apply(self, counts: Ints) -> Ints:
        return counts + np.resize(self.counts, len(counts))


def _line_power(design: FloatDesign, frequency: float, samples: int) -> float:
    """The density of the counts near a frequency, as a record of this length resolves it."""
    return design.alpha**2 * design.spec.density(frequency, 4 * np.pi / samples) + 1


def _basis(design: FloatDesign, samples: int) -> Floats:
    return float(design.modulus) * _PERIOD_SIX[:, np.arange(samples) % 6].T


@lru_cache(maxsize=16)
def _matched_filters(design: FloatDesign, samples: int, skirt: float) -> tuple[Floats, Floats]:
    """Matched filters for the two sequences, whatever the mean, and their outputs' covariance.

    For a little way beyond its edge, the input may have `skirt` times its density in band.
    """
    spec, lags = design.spec, np.arange(samples) / design.spec.oversampling
    wider = 1 + 4 * spec.oversampling / samples
    signal = (1 - skirt) * spec.correlation(samples) + skirt * wider * np.sinc(wider * lags)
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
        power = max(mean_power(design), _line_power(design, np.pi / 3, len(counts)))
        yield centred @ basis / power, basis.T @ basis / power
    for skirt in (0.1, 0.003, 0.0):
        filters, information = _matched_filters(design, min(len(counts), BLOCK), skirt)
        yield filters @ centred[:BLOCK], information


def _is_edge_tone(design: FloatDesign, counts: Ints) -> bool:
    """Whether much of the power is so near the sequences' frequency that it may hide one."""
    samples = len(counts)
    power = np.abs(np.fft.rfft((counts - counts.mean()) * np.hanning(samples + 2)[1:-1])) ** 2
    near = np.abs(np.arange(len(power)) - samples / 6) <= 3
    usual = 12 / samples * design.spec.density(np.pi / 3, 6 * np.pi / samples)
    return bool(power[near].sum() > max(0.25, 8 * usual) * power.sum())


def period_six(design: FloatDesign, counts: Ints) -> Correction:
    """Take off the likeliest sequence of period 6."""
    for scores, information in _scores(design, counts):
        estimate = np.linalg.lstsq(information[:2, :2], scores[:2])[0]
        candidates = np.round(estimate).astype(np.int64) + _NEIGHBOURS
        gaps = scores - candidates @ information[:2]
        nats = np.einsum("ci,ij,cj->c", gaps, np.linalg.pinv(information), gaps) / 2
        best, runner_up = np.argsort(nats)[:2]
        # A real tone on the band's edge fits no candidate, and then none can be trusted.
        fits = nats[best] < max(2 * SURE_NATS, 0 if design.spec.source else nats[runner_up] / 10)
        if sure := bool(fits and nats[runner_up] - nats[best] >= SURE_NATS):
            break
    sequence = design.modulus * candidates[best] @ _PERIOD_SIX
    sure = sure and not _is_edge_tone(design, counts - np.resize(sequence, len(counts)))
    if not sure and design.spec.source and len(counts) >= 96:
        # Such a tone is expected here. It is told from the sequences if they make it too loud.
        estimate = np.linalg.lstsq(_basis(design, len(counts)), counts - counts.mean())[0]
        candidates = np.round(estimate).astype(np.int64) + _NEIGHBOURS
        peaks = math.sqrt(2) * design.modulus * ((estimate - candidates) @ _PERIOD_SIX).std(axis=1)
        best = np.argmin(peaks)
        sure = np.count_nonzero(peaks <= _LOUDEST_TONE * design.alpha) == 1
    return Correction(-design.modulus * candidates[best] @ _PERIOD_SIX, sure)


def neighbours(design: FloatDesign, counts: Ints) -> Iterator[Ints]:
    """The counts with each of the six weakest sequences of period 6 added."""
    for turn in range(6):
        yield counts + design.modulus * np.resize(np.roll(_PERIOD_SIX[0], turn), len(counts))


def hides_a_sequence(design: FloatDesign, counts: Ints) -> bool:
    """Whether the counts fit the spectrum far better less a sequence of another period."""
    for period in _OTHER_PERIODS:
        if (rounds := len(counts) // period) < 8:
            break
        means = counts[: rounds * period].reshape(rounds, period).mean(axis=0)
        turn = np.angle(np.exp(2j * np.pi * means / design.modulus).sum()) / (2 * np.pi)
        rest = means - design.modulus * np.round(means / design.modulus - turn)
        frequencies = 2 * np.pi * np.arange(1, period // 2 + 1) / period
        powers = [_line_power(design, each, len(counts)) * period / rounds for each in frequencies]
        now, then = (np.sum(np.abs(np.fft.rfft(m)[1:]) ** 2 / powers) for m in (means, rest))
        if then < now / 10 and now - then > SURE_NATS:
            return True
    return False
