"""Find the bend that is left in a live signal's values, from the power that it spreads.

A filter that whitens the values leaves residuals which nothing in the past foretells. A bend puts
products of the past into them, and most of all where the input has least power. So the fit looks
for the correction at which the residuals no longer correlate with any function of the past.

Plain least squares would also count each sample's own noise, and would bend the curve to flatten
that. Here each sample's prediction stands in for it as the instrument, which has no such bias and
does not ask the input to be Gaussian or steady.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.interpolate
import scipy.linalg
import scipy.signal
import scipy.special
from numba import njit
from numpy.lib.stride_tricks import sliding_window_view

from modadc.arrays import Flags, Floats
from modadc.design import filters
from modadc.design.model import FloatDesign
from modadc.design.statistics import triangle
from modadc.progress import progress

REACH = 10.0
"""The correction is a cubic spline out to here, in σ."""
_STEP = 0.5
KNOTS: Floats = np.arange(-REACH - _STEP, REACH + 1.5 * _STEP, _STEP)

_PARTS = 8
_PIECE = 4096
_HEAD = 1 << 15  # of a long record, on which the early rounds are run
_TAPS = 25
_ROUNDS, _FIRST_ROUNDS = 14, 2
_BAND_FLOOR = 0.01  # so that a harmonic in the band is taken to be the input's own
_OUTLIER = 8.0
# The rings of a pair never quite match, so their sum is never quite constant. It may hold this many
# odd functions of the signal, and counts for no more than this many samples.
_ODD, _SUM_SAMPLES = 4, 1024
# The priors: smooth functions that vary over these lengths, with these curvatures.
_LENGTHS = np.geomspace(1.5, 12, 6)
_CURVATURES = np.geomspace(1e-4, 0.1, 10)


@njit(cache=True, nogil=True)
def _filtered_splines(u: Floats, taps: Floats, size: int) -> Floats:
    """Each B-spline of u through an FIR filter: a row for each sample that has a full past."""
    rows = np.zeros((len(u) - len(taps) + 1, size))
    for n in range(len(u)):
        position = min(max((u[n] + REACH) / _STEP, 0.0), size - 3 - 1e-9)
        first = int(position)
        t = position - first
        a, b, d = (1 - t) ** 3 / 6, (3 * t**3 - 6 * t**2 + 4) / 6, t**3 / 6
        for lag in range(max(0, len(taps) - 1 - n), min(len(taps), len(u) - n)):
            row, tap = n + lag - len(taps) + 1, taps[lag]
            rows[row, first] += tap * a
            rows[row, first + 1] += tap * b
            rows[row, first + 2] += tap * (1 - a - b - d)
            rows[row, first + 3] += tap * d
    return rows


def splines(u: Floats) -> Floats:
    """The B-splines at these points, one column each."""
    return _filtered_splines(np.ascontiguousarray(u), np.ones(1), len(KNOTS))


def corrected(u: Floats, weights: Floats) -> Floats:
    """u plus the spline of these weights, which goes on straight beyond its reach."""
    knots = KNOTS[0] + _STEP * np.arange(-2, len(KNOTS) + 2)
    spline, inside = scipy.interpolate.BSpline(knots, weights, 3), np.clip(u, -REACH, REACH)
    ends = spline([-REACH, REACH], 1)
    return np.asarray(u + spline(inside) + np.where(u < 0, *ends) * (u - inside))


@dataclass(frozen=True)
class Bend:
    weights: Floats
    """Of the B-splines, for `corrected`."""
    covariances: tuple[Floats, Floats]
    """Of the weights: by the fit's own account, and by leaving out each part of the record."""
    residual_rms: float
    """Of the signal's prediction, in the units of u."""
    whitener: Floats
    """The filter that leaves that residual."""
    dropped: float
    """The share of the samples that were left out, for lying near an outlier."""


class _Channel:
    """A mix of the rings' values, and the filter that whitens it.

    A pair's sum has the signal for `leak`, since mismatch lets a little of that in.
    """

    def __init__(self, mix: Floats, whitener: Floats, floor: Floats) -> None:
        self.mix, self.whitener, self._floor = mix, whitener, floor
        self._weight: Floats | None = None

    def whiten(self, values: Floats, leak: Floats | None, bad: Flags, adapt: bool) -> None:
        """Refit the filter if `adapt`, then find the residuals and the weight of each."""
        series = values @ self.mix
        series = series - series.mean()
        if leak is not None:
            share = series[~bad] @ leak[~bad] / (leak[~bad] @ leak[~bad])
            series = series - share * leak
        self._series, self._leak, self._adapt = series, leak, adapt
        if adapt and self._weight is not None and len(self._weight) == len(series) - _TAPS:
            self._refit(self._weight)
        residual = np.convolve(series, self.whitener, "valid")
        self.residual = residual = residual - np.median(residual)
        # Only the past may set a weight, or else it would bias the fit.
        usual = (1.5 * np.median(np.abs(residual))) ** 2 + 1e-24
        recent = scipy.signal.lfilter(np.append(0, np.ones(8) / 8), 1, residual**2)
        wild = bad[_TAPS:] | (residual**2 > _OUTLIER**2 * (usual + recent) / 2)
        near = np.convolve(np.append(bad[:_TAPS], wild), np.ones(_TAPS + 1), "valid") > 0
        self.dropped, self._weight = float(near.mean()), ~near / (usual + recent)

    def _refit(self, weight: Floats) -> None:
        windows, gram = sliding_window_view(self._series, _TAPS + 1), weight.sum() * self._floor
        for at in range(0, len(weight), _PIECE):
            rows = windows[at : at + _PIECE, ::-1] * np.sqrt(weight[at : at + _PIECE, None])
            gram = gram + rows.T @ rows
        self.whitener = np.append(1, -_solve(gram[1:, 1:], gram[1:, 0]))

    def equations(self, u: Floats, guess: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """A and y of A·weights = y + unit noise: for the whole record, then less each part.

        `guess` is u as foretold, with none of this channel's residual in it.
        """
        assert self._weight is not None
        size, root = len(KNOTS), np.sqrt(self._weight)
        used = np.flatnonzero(splines(np.linspace(u.min(), u.max(), 4 * size)).any(axis=0))
        used_span = slice(used[0], used[-1] + 1)
        others = [np.ones((len(root), 1))]
        if self._leak is not None:
            for power in range(_ODD):
                leak = self._leak * np.tanh(self._leak / 4) ** (2 * power)
                others.append(np.convolve(leak, self.whitener, "valid")[:, None])
        if self._adapt:
            others.append(sliding_window_view(self._series[:-1], _TAPS)[:, ::-1])
        spare = sum(each.shape[1] for each in others)
        left = spare + len(used)
        grams = np.zeros((_PARTS, left, left + len(used) + 1))
        piece = -(-len(root) // (_PARTS * -(-len(root) // (_PARTS * _PIECE))))
        starts = range(0, len(root), piece)
        for number, at in enumerate(starts):
            rows = slice(at, at + piece)
            slopes, change = np.zeros((2, len(root[rows]), len(used)))
            for share, ring, foretold in zip(self.mix, u.T, guess.T, strict=True):
                part = np.ascontiguousarray(ring[at : at + piece + _TAPS])
                slopes += _filtered_splines(part, share * self.whitener, size)[:, used_span]
                change += share * (splines(foretold[rows]) - splines(part[_TAPS:]))[:, used_span]
            columns = [*(each[rows] for each in others), slopes + change, slopes]
            table = np.hstack([*columns, self.residual[rows, None]]) * root[rows, None]
            grams[number * _PARTS // len(starts)] += table[:, :left].T @ table

        # What a change of the filter could explain is taken out of the instruments.
        whole = grams.sum(axis=0)
        own = whole[:spare, :spare].copy()
        if self._adapt:
            own[-_TAPS:, -_TAPS:] += self._weight.sum() * self._floor[1:, 1:]
        clean = np.vstack([-_solve(own, whole[:spare, spare:left]), np.eye(len(used))])
        variance = self._weight @ self.residual**2 / max(np.count_nonzero(root), 1)
        if self._leak is not None:
            variance *= max(1, len(root) / _SUM_SAMPLES)
        powers, axes = np.linalg.eigh(clean.T @ whole[:, :left] @ clean)
        kept = powers > 1e-12 * powers[-1]
        whiten = (clean @ axes[:, kept] / np.sqrt(powers[kept] * max(variance, 1e-6))).T
        sums = whiten @ np.concatenate([[whole], whole - grams])[:, :, left:]
        matrix = np.zeros((*sums.shape[:2], size))
        matrix[:, :, used_span] = sums[:, :, :-1]
        return matrix, matrix @ weights - sums[:, :, -1]


def _solve(gram: Floats, right: Floats) -> Floats:
    scale = 1 / np.sqrt(np.diag(gram) + 1e-300)
    scaled = scale[:, None] * gram * scale + 1e-14 * np.eye(len(gram))
    return np.asarray((scale * np.linalg.solve(scaled, (scale * right.T).T).T).T)


class _Posterior(NamedTuple):
    log_evidence: float
    mean: Floats
    covariance: Floats


def _posterior(matrix: Floats, y: Floats, root: Floats) -> _Posterior:
    """For the prior whose covariance is root·rootᵀ."""
    size = root.shape[1]
    stacked = np.vstack([np.column_stack([matrix @ root, y]), np.eye(size, size + 1)])
    factor = triangle(stacked)
    spread = root @ np.linalg.inv(factor[:-1, :-1])
    evidence = -(factor[-1, -1] ** 2) / 2 - np.log(np.abs(np.diag(factor)[:-1])).sum()
    return _Posterior(evidence, spread @ factor[:-1, -1], spread @ spread.T)


def _priors(u: Floats) -> list[Floats]:
    """Each leaves the gain and the offset alone, which nothing in the data could tell."""
    points = np.quantile(u, (np.arange(256) + 0.5) / 256)
    line = np.linalg.pinv(np.vander(points, 2)) @ splines(points)
    bent, roots = np.eye(len(KNOTS)) - np.vander(KNOTS, 2) @ line, []
    for length in _LENGTHS:
        powers, axes = np.linalg.eigh(np.exp(-(((KNOTS[:, None] - KNOTS) / length) ** 2) / 2))
        kept = powers > 1e-14 * powers[-1]
        root = bent @ axes[:, kept] * np.sqrt(powers[kept]) * length**2
        roots += [curvature * root for curvature in _CURVATURES]
    return roots


def _estimate(matrices: Floats, ys: Floats, priors: list[Floats]) -> tuple[Floats, Floats, Floats]:
    """The weights, averaged over the priors by their evidence, and `Bend.covariances`."""
    fits = [_posterior(matrices[0], ys[0], root) for root in priors]
    odds = scipy.special.softmax([fit.log_evidence for fit in fits])
    means = np.array([fit.mean for fit in fits])
    mean = odds @ means
    own = np.tensordot(odds, [fit.covariance for fit in fits], 1)
    own += (means - mean).T * odds @ (means - mean)
    best, more = priors[int(np.argmax(odds))], np.sqrt(_PARTS / (_PARTS - 1))
    parts = [_posterior(more * a, more * y, best).mean for a, y in zip(matrices, ys, strict=True)]
    return mean, own, (_PARTS - 1) * np.cov(np.array(parts[1:]).T, bias=True)


def _channels(design: FloatDesign, power: float) -> list[_Channel]:
    """The signal's filter starts as the design's own predictor, and a pair's sum starts white."""
    spec = design.spec
    predictor, _ = filters.predictor(design.front_end.process(spec, linearize=True), _TAPS)
    band = scipy.linalg.toeplitz(np.sinc(np.arange(_TAPS + 1) / spec.oversampling))
    signal = np.append(1, -predictor), _BAND_FLOOR * power * band
    if not spec.pair:
        return [_Channel(np.ones(1), *signal)]
    white = np.eye(_TAPS + 1)[0], np.zeros_like(band)
    return [_Channel(np.array([0.5, -0.5]), *signal), _Channel(np.array([0.5, 0.5]), *white)]


def bias_power(bend: Bend, u: Floats, step: Floats) -> float:
    """A rough bound on the fit's bias, as a power. `step` is one count at each u.

    Quantisation noise is larger where f is flatter, and is correlated from sample to sample. That
    pulls on the fit, which gives way only where a product of the curve falls inside the band.
    """
    probe = splines(np.quantile(u, np.linspace(0.005, 0.995, 256)))
    give = len(u) * np.sum(probe @ bend.covariances[0] * probe) / len(probe)
    noise = np.sum(np.convolve(bend.whitener, [1, -1]) ** 2) * np.median(step) ** 2 / 12
    pull = min(1, noise / (bend.residual_rms**2 + 1e-300)) * min(
        1, 3 * np.std(step) / np.mean(step)
    )
    return float((give * pull) ** 2)


def _settle(channels: list[_Channel], u: Floats, bad: Flags, start: Bend | None) -> Bend:
    """Refit the weights and the filters in turn. With no `start`, the filters wait a little."""
    weights, first = (start.weights, 0) if start else (np.zeros(len(KNOTS)), _FIRST_ROUNDS)
    priors, grid = _priors(u), np.linspace(u.min(), u.max(), 8193)
    probe = splines(np.quantile(u, np.linspace(0, 1, 513)))
    with progress("fitting the curve", unit="round") as bar:
        for number in range(_ROUNDS):
            values, systems = corrected(u, weights), []
            rising = np.maximum.accumulate(corrected(grid, weights))
            signal, foretold = values @ channels[0].mix, values[_TAPS:]
            for channel in reversed(channels):
                leak = None if channel is channels[0] else signal - signal.mean()
                channel.whiten(values, leak, bad, number >= first)
                foretold = foretold - np.outer(channel.residual, np.sign(channel.mix))
                systems.append(channel.equations(u, np.interp(foretold, rising, grid), weights))
            matrices, ys = (np.concatenate(each, axis=1) for each in zip(*systems, strict=True))
            before = weights
            weights, own, left_out = _estimate(matrices, ys, priors)
            bar.update()
            moved = np.sum((probe @ (weights - before)) ** 2)
            if number >= first and moved < 0.05 * np.sum(probe @ own * probe):
                break
    # A fit that still moves is no surer than its last step.
    left_out += np.outer(weights - before, weights - before)
    rms = 1.4826 * float(np.median(np.abs(channels[0].residual)))
    dropped = max(each.dropped for each in channels)
    return Bend(weights, (own, left_out), rms, channels[0].whitener, dropped)


def fit_bend(design: FloatDesign, u: Floats, bad: Flags) -> Bend:
    """`u` has a column for each ring: its counts through a guess at f⁻¹, about zero and in σ."""
    channels, start = _channels(design, float(u.var())), None
    if len(u) > 4 * _HEAD:
        start = _settle(channels, u[:_HEAD], bad[:_HEAD], None)
    return _settle(channels, u, bad, start)
