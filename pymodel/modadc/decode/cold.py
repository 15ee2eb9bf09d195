"""Cold start: find the first counts of a record, knowing only their statistics.

The first counts are barely predictable, so many candidates for each are kept, and a predictor
that grows in order weeds them out. A constant multiple of the modulus is in band and cannot be
found that way; it comes from the known mean.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg
from numba import njit

from modadc.arrays import Floats, Ints
from modadc.decode.linearize import to_counts, to_values
from modadc.decode.unwrap import dot
from modadc.design.model import FloatDesign
from modadc.design.ramp import ramp_gains
from modadc.design.spec import BLOCK
from modadc.design.statistics import triangle

_ORDER = 64
_PRUNE_NATS = 22.0
_SURE_NATS = 9.0  # odds of about 10,000 to 1
_MOST_TYPICAL_PATHS = 20_000
_WIDEST = 1 << 17
_LONGEST_WINDOW = 1 << 18


@njit(cache=True, nogil=True)
def _search(
    codes: Floats, modulus: int, predictors: Floats, spreads: Floats, width: int, wanted: int
) -> tuple[Ints, float]:
    """The folds of the best path, and its lead in nats over any with other first `wanted` folds."""
    order = predictors.shape[1]
    history = np.zeros(order)
    metrics, families = np.zeros(1), np.zeros(1, np.int64)
    trail = []
    total = 0.0
    for n in range(len(codes)):
        taps, spread = predictors[min(n, order)], spreads[min(n, order)] / modulus
        targets = np.empty(len(metrics))
        for path in range(len(metrics)):
            targets[path] = (dot(taps, history, path * order) - codes[n]) / modulus
        least = np.min(metrics + ((targets - np.rint(targets)) / spread) ** 2 / 2)
        total += least
        if total > 0.75 * n + 30:  # a true path gains half a nat a sample
            return np.zeros(0, np.int64), 0.0

        # Every fold that keeps its path within reach of the best. The first is free, so take one.
        reach = spread * np.sqrt(2 * np.maximum(least + _PRUNE_NATS - metrics, 0))
        lowest = np.ceil(targets - reach) if n else np.rint(targets)
        choices = (np.floor(targets + reach) - lowest + 1) if n else np.ones(1)
        parents = np.repeat(np.arange(len(metrics)), choices.astype(np.int64))
        folds, offers = np.empty(len(parents), np.int64), np.empty(len(parents))
        for i, parent in enumerate(parents):
            folds[i] = folds[i - 1] + 1 if i and parents[i - 1] == parent else int(lowest[parent])
            offers[i] = metrics[parent] + ((targets[parent] - folds[i]) / spread) ** 2 / 2 - least
        if len(offers) > width:
            kept = np.argsort(offers)[:width]
            parents, folds, offers = parents[kept], folds[kept], offers[kept]

        grown = np.empty(len(parents) * order)
        for i, parent in enumerate(parents):
            source, target = history[parent * order + 1 :], grown[i * order :]
            for j in range(order - 1):
                target[j] = source[j]
            target[order - 1] = codes[n] + modulus * folds[i]
        history, metrics = grown, offers
        families = families[parents] if n >= wanted else np.arange(len(parents))
        trail.append((parents, folds))
        if n >= 2 * wanted and families.min() == families.max():
            break

    path = int(np.argmin(metrics))
    rivals = metrics[families != families[path]]
    found = np.empty(len(trail), np.int64)
    for n in range(len(trail) - 1, -1, -1):
        parents, folds = trail[n]
        found[n], path = folds[path], parents[path]
    return found, rivals.min() if len(rivals) else np.inf


class Constant(NamedTuple):
    shift: int
    """The multiple of the modulus to add."""
    settled: bool


class ColdStart:
    def __init__(self, design: FloatDesign) -> None:
        self._design = design
        self.wanted = max(design.spec.taps, _ORDER)
        """How many counts a search must be sure of."""
        root = design.front_end.process(design.spec, linearize=False).root(_ORDER + 1)
        # The variance of a mean over n samples is about this over n, plus the drift.
        whole = np.linalg.norm(root.sum(axis=1)) ** 2
        self._drift_variance = (design.spec.noise.drift * design.mean_count) ** 2
        self._mean_power = whole / (_ORDER + 1) - self._drift_variance * (_ORDER + 1)
        self._mean_power = max(self._mean_power, design.alpha**2 * design.spec.oversampling)

        # A huge constant term in the covariance makes the search blind to the mean.
        constant = np.full(_ORDER + 1, 30 * max(design.alpha, design.modulus))
        factor = triangle(np.vstack([root, constant]))
        self._spreads = np.abs(np.diag(factor))
        whiteners = scipy.linalg.solve_triangular(factor, np.diag(np.diag(factor)))
        self._predictors = np.zeros((_ORDER + 1, _ORDER))
        for n in range(1, _ORDER + 1):
            self._predictors[n, -n:] = -whiteners[:n, n]

        choices = self._spreads[1:] * math.sqrt(2 * math.pi * math.e) / design.modulus
        self._typical_paths = float(np.prod(np.maximum(choices, 1)))

    @property
    def within_reach(self) -> bool:
        return self._typical_paths <= _MOST_TYPICAL_PATHS

    @property
    def window(self) -> int:
        """The codes to look at before deciding: enough to settle the constant, within reason."""
        to_settle = 120 * self._mean_power / self._design.modulus**2
        return int(min(max(to_settle, BLOCK), _LONGEST_WINDOW))

    def search(self, codes: Ints, thorough: bool = False) -> Ints | None:
        """The first counts, right up to a constant; None if no one sequence stands out."""
        design = self._design
        width = min(int(64 + 8 * self._typical_paths) * (16 if thorough else 1), _WIDEST)
        centred = codes[: 2 * BLOCK].astype(float) - design.mean_count
        folds, lead = _search(
            centred, design.modulus, self._predictors, self._spreads, width, self.wanted
        )
        return codes[: len(folds)] + design.modulus * folds if lead >= _SURE_NATS / 2 else None

    def constant(self, counts: Ints) -> Constant:
        """Bring the mean of the counts nearest to the known mean."""
        modulus = self._design.modulus
        gap = self._design.mean_count - counts.mean()
        shift = modulus * round(gap / modulus)
        variance = self._mean_power / len(counts) + self._drift_variance
        lead = modulus * (modulus - 2 * abs(gap - shift)) / (2 * variance)
        return Constant(shift, bool(lead >= _SURE_NATS))

    def lead_in(self, counts: Ints) -> Ints:
        """Codes that take a decoder from rest to the state it would have just before `counts`.

        The process looks the same backwards, so the predictor can extend it into the past, where
        the gain ramp fades it out. Thus any engine starts cold with no way to load its state.
        """
        design, taps = self._design, self._design.spec.taps
        length = 3 * design.ramp_step + taps
        values = np.full(length + taps, design.mean_value)
        known = to_values(design, counts[:taps])
        values[length : length + len(known)] = known
        values -= design.mean_value
        for n in range(length - 1, -1, -1):
            values[n] = design.predictor @ values[n + 1 : n + 1 + taps]
            if n >= length - taps:  # predict from what the decoder will really see
                rounded = to_counts(design, values[n : n + 1] + design.mean_value)
                values[n] = to_values(design, rounded)[0] - design.mean_value
        faded = (values[:length] + design.mean_value) * ramp_gains(design.ramp_step, length)
        return to_counts(design, faded) % design.modulus
