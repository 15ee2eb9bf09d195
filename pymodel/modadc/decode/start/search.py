"""Find the first counts of a record, knowing only their statistics.

The first counts are barely predictable, so many candidates for each are kept, and a predictor
that grows in order weeds them out.
"""

import math

import numpy as np
import scipy.linalg
from numba import njit

from modadc.arrays import Floats, Ints
from modadc.decode.paths import cut_off
from modadc.decode.simd import dot
from modadc.decode.start.constant import SURE_NATS
from modadc.design.lock import LEAST_RESIDUAL
from modadc.design.model import FloatDesign
from modadc.design.statistics import triangle

_ORDER = 48
_PRUNE_NATS = 20.0
_MOST_TYPICAL_PATHS = 20_000
_WIDEST = 1 << 17
_LONGEST = 1024


@njit(cache=True, nogil=True)
def _extend(
    targets: Floats, metrics: Floats, spread: float, width: int
) -> tuple[Ints, Ints, Floats]:
    """The parent, fold and metric of the best children, at most `width` of them."""
    least = np.inf
    for path in range(len(metrics)):
        least = min(
            least, metrics[path] + ((targets[path] - round(targets[path])) / spread) ** 2 / 2
        )
    most = len(metrics) * int(2 * spread * math.sqrt(2 * _PRUNE_NATS) + 2)
    parents, folds, offers = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most)
    size = 0
    for path in range(len(metrics)):
        reach = spread * math.sqrt(2 * max(least + _PRUNE_NATS - metrics[path], 0))
        for fold in range(math.ceil(targets[path] - reach), math.floor(targets[path] + reach) + 1):
            parents[size], folds[size] = path, fold
            offers[size] = metrics[path] + ((targets[path] - fold) / spread) ** 2 / 2
            size += 1
    worst, kept = cut_off(offers[:size], np.inf, width, np.empty(size + 1)), 0
    for child in range(size):
        if offers[child] <= worst:
            parents[kept], folds[kept], offers[kept] = parents[child], folds[child], offers[child]
            kept += 1
    return parents[:kept].copy(), folds[:kept].copy(), offers[:kept]


@njit(cache=True, nogil=True)
def _grow(history: Floats, parents: Ints, counts: Floats, taps: Floats) -> tuple[Floats, Floats]:
    """The children's histories, and their predictions."""
    grown, predictions = np.empty(len(parents) * _ORDER), np.empty(len(parents))
    for child in range(len(parents)):
        source, target = history[parents[child] * _ORDER + 1 :], grown[child * _ORDER :]
        for i in range(_ORDER - 1):
            target[i] = source[i]
        target[_ORDER - 1] = counts[child]
        predictions[child] = dot(taps, grown, child * _ORDER)
    return grown, predictions


class Search:
    def __init__(self, design: FloatDesign) -> None:
        self._modulus = design.modulus
        self.wanted = max(design.spec.taps, _ORDER)
        """How many counts a search is sure of."""
        root = design.front_end.process(design.spec, linearize=False).root(_ORDER + 1)
        # A huge constant term in the covariance makes the search blind to the mean.
        factor = triangle(np.vstack([root, np.full(_ORDER + 1, 1000 * (design.alpha + 1))]))
        self._spreads = np.maximum(np.abs(np.diag(factor)) / design.modulus, LEAST_RESIDUAL)
        whiteners = scipy.linalg.solve_triangular(factor, np.diag(np.diag(factor)))
        self._predictors = np.zeros((_ORDER + 1, _ORDER))
        for n in range(1, _ORDER + 1):
            self._predictors[n, -n:] = -whiteners[:n, n]
        choices = np.maximum(self._spreads[1:] * math.sqrt(2 * math.pi * math.e), 1)
        self._typical_paths = math.exp(min(np.log(choices).sum(), 100))

    @property
    def within_reach(self) -> bool:
        return self._typical_paths <= _MOST_TYPICAL_PATHS

    def counts(self, codes: Ints, thorough: bool = False) -> Ints | None:
        """The first counts, but for what `ambiguity` resolves; None if no sequence stands out."""
        width = min(int(64 + 2 * self._typical_paths) * (32 if thorough else 1), _WIDEST)
        folded = (codes[: _LONGEST + self.wanted] - codes[0]) / self._modulus  # counts, in folds
        history, predictions, metrics = np.zeros(_ORDER), np.zeros(1), np.zeros(1)
        families, trail = np.zeros(1, np.int64), []
        for n in range(1, len(folded)):
            spread, taps = self._spreads[min(n, _ORDER)], self._predictors[min(n + 1, _ORDER)]
            parents, folds, metrics = _extend(predictions - folded[n], metrics, spread, width)
            if metrics.min() > 0.75 * n + 25:  # the true path gains half a nat a sample
                return None
            history, predictions = _grow(history, parents, folded[n] + folds, taps)
            trail.append((parents, folds))
            families = families[parents]
            if 3 <= n < self.wanted:
                # (1 − z)(1 − z + z²) cancels the ambiguities, so paths that differ by them are kin.
                last = history.reshape(-1, _ORDER)[:, -4:] - folded[n - 3 : n + 1]
                families = families * 1_000_003 + np.rint(last @ [-1, 2, -2, 1]).astype(np.int64)
            elif n >= 2 * self.wanted and families.min() == families.max():
                break

        path = int(np.argmin(metrics))
        if (metrics[families != families[path]] < metrics[path] + SURE_NATS / 2).any():
            return None
        found = np.zeros(len(trail) + 1, np.int64)
        for n, (parents, folds) in reversed(list(enumerate(trail, 1))):
            found[n], path = folds[path], parents[path]
        return codes[: len(found)] + self._modulus * found
