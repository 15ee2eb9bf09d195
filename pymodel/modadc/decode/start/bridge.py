"""Carry the constant over a short fault, by the smoothness of the signal.

The counts are decoded forwards up to the fault, and backwards down to it. A step of one modulus
between the two sides has power far beyond the band, even with a few counts left out between them.
So this needs no assumption about the mean. But the capture may also have lost samples at the fault,
and then the sides need not join at all, so each story is weighed by its likelihood.
"""

import math
from functools import lru_cache

import numpy as np
import scipy.linalg
from scipy.special import logsumexp

from modadc.arrays import Floats, Ints
from modadc.decode.paths import Paths
from modadc.design.lock import LEAST_RESIDUAL
from modadc.design.model import FloatDesign
from modadc.design.statistics import triangle

SIDE = 48
"""How many counts on each side of the fault are looked at."""
LONGEST = 1024
"""The most codes that may lie between the two stretches."""

_WIDEST_GAP = 12
_DROPPED = (0, 1, 2, 4, None)
"""How many samples may have been lost. None is so many that the sides are independent."""
_CHANCES = np.array([[0.3, 0.3, 0.1, 0.1, 0.2], [0.99, 0.002, 0.002, 0.002, 0.004]])
"""Of each, where no code is corrupt and where some are: two faults at once are rare."""
_STORIES = 64


@lru_cache(maxsize=64)
def _whitener(design: FloatDesign, gap: int | None) -> Floats:
    """For the counts on both sides of a gap, whatever their mean."""
    process = design.front_end.process(design.spec, linearize=False)
    if gap is None:
        root = scipy.linalg.block_diag(*[process.root(SIDE)] * 2)
    else:
        root = np.delete(process.root(2 * SIDE + gap), np.s_[SIDE : SIDE + gap], axis=1)
    factor = triangle(np.vstack([root, np.full(2 * SIDE, 1000 * (design.alpha + design.modulus))]))
    return scipy.linalg.solve_triangular(factor, np.eye(2 * SIDE), trans="T")


def _joining(design: FloatDesign, sides: Ints, gap: int, folds: Ints) -> Floats:
    """For each fold added to the later side, the log of how much likelier joining makes them."""
    moved = (sides - sides[0])[:, None] + np.outer(
        np.arange(2 * SIDE) >= SIDE, design.modulus * folds
    )
    whiteners = np.array([_whitener(design, None if n is None else gap + n) for n in _DROPPED])
    powers = np.mean((whiteners @ moved) ** 2, axis=1)
    scales = np.log(np.abs(np.diagonal(whiteners, axis1=1, axis2=2))).sum(axis=1)
    nats = scales[:, None] - SIDE * powers / max(powers.min(), 1)
    return np.asarray(logsumexp(nats - nats[-1], 0, _CHANCES[min(gap, 1), :, None]))


def _walk(design: FloatDesign, known: Ints, codes: Ints) -> tuple[Ints, Floats]:
    """For each number of codes taken: the last counts, and the log odds against random codes."""
    delay = max(design.delay, 1)
    paths = Paths.of(design, paths=design.paths, delay=delay, prune_cost=design.prune_cost)
    paths.resume(known)
    counts = np.concatenate([np.full(SIDE, known[0]), known[-SIDE:], codes])
    first = len(counts) - len(codes)
    sides, costs = [counts[first - SIDE : first].copy()], []
    for taken in range(1, len(codes) + 1):
        costs.append(paths.process(codes[taken - 1 : taken]).cost[0])
        pending = paths.pending(0)[0][-taken:]
        counts[first + taken - len(pending) : first + taken] = pending
        sides.append(counts[first + taken - SIDE : first + taken].copy())
    variance = max(design.prediction_rms / design.modulus, LEAST_RESIDUAL) ** 2
    nats = -np.array(costs) / (2 * variance) - math.log(2 * math.pi * variance) / 2
    return np.array(sides), np.append(0, np.cumsum(nats))


def bridge(design: FloatDesign, before: Ints, codes: Ints, after: Ints, folds: Ints) -> Floats:
    """The log likelihood of each of `folds` as what `after` lacks, to follow `before` and `codes`.

    It leaves out what the means of the two sides tell.
    """
    forwards, early = _walk(design, before, codes)
    backwards, late = (each[::-1] for each in _walk(design, after[::-1], codes[::-1]))
    last, first = np.triu_indices(len(early))
    gaps = first - last
    nats = early[last] + late[first] - 1.5 * np.log(np.maximum(gaps, 1))
    short = np.flatnonzero(gaps <= _WIDEST_GAP)
    tried = short[np.argsort(-nats[short])[:_STORIES]]
    stories = [np.full(len(folds), logsumexp(np.append(np.delete(nats, tried), -np.inf)))]
    for n in tried:
        sides = np.append(forwards[last[n]], backwards[first[n], ::-1])
        stories.append(nats[n] + _joining(design, sides, int(gaps[n]), folds))
    return np.asarray(logsumexp(stories, 0))
