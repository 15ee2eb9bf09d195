"""The unwrapper that keeps several paths and decides late: the M-algorithm."""

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from modadc.arrays import Flags, Floats, Ints
from modadc.decode.dispute import MARGIN_SHIFT
from modadc.decode.simd import dot, move
from modadc.decode.stream import Unwrapped
from modadc.decode.unwrap import Curve, Unwrap, through

_1, _2, _3 = np.uint64(1), np.uint64(2), np.uint64(3)
_SLIDE = 128  # samples between moves of each history back to the front of its row
_BEST, _TIME = 1, 2  # places in the state, after the number of live paths


@njit(cache=True, nogil=True)
def cut_off(metrics: Floats, worst: float, paths: int, scratch: Floats) -> float:
    """The highest metric, up to `worst`, that lets no more than `paths` candidates through."""
    size = 0
    for metric in metrics:
        scratch[size] = metric
        size += metric <= worst
    if size <= paths:
        return worst
    low, high, wanted = 0, size - 1, paths - 1
    while low < high:  # Hoare's selection
        pivot, i, j = scratch[wanted], low, high
        while i <= j:
            while scratch[i] < pivot:
                i += 1
            while pivot < scratch[j]:
                j -= 1
            if i <= j:
                scratch[i], scratch[j] = scratch[j], scratch[i]
                i, j = i + 1, j - 1
        low, high = (i if j < wanted else low), (j if wanted < i else high)
    return scratch[wanted]


@njit(cache=True, nogil=True, fastmath={"contract"})
def _search(
    scalars: tuple[float, float, float, float],
    oldest_first: Floats,
    inverse: Curve,
    forward: Curve,
    memory: tuple[Floats, Ints, Floats, Ints, Ints],
    codes: Ints,
    known: Ints,
    missed: Flags,
) -> tuple[Ints, Floats, Floats, Flags]:
    modulus, rest, bias, prune_cost = scalars
    # A path lives in one row of `values` and of `undecided`; `rows` lists the live ones first.
    values, undecided, metrics, rows, state = memory
    paths, taps = len(rows), len(oldest_first)
    width, delay = len(values) // paths, len(undecided) // paths
    live, best, time = state
    slot = time % delay
    older = oldest_first[:-4]
    h4, h3, h2, h1 = oldest_first[-4:]
    decided = np.empty_like(codes)
    residuals, costs = np.empty(len(codes)), np.empty(len(codes))
    rivals, margin = np.empty(len(codes), np.bool_), prune_cost / (1 << MARGIN_SHIFT)
    offers, scratch = np.empty(2 * paths), np.empty(2 * paths + 1)
    folds, errors = np.empty(paths), np.empty(paths)
    for n in range(len(codes)):
        code, start = codes[n] - rest, time & (_SLIDE - 1)

        # Extend: each path offers its nearest fold and the next nearest.
        least, best = np.inf, 0
        for path in range(live):
            first = rows[path] * width + start
            last = np.uint64(first + taps - 1)
            prediction = bias + dot(older, values, first) + h4 * values[last - _3]
            prediction += h3 * values[last - _2] + h2 * values[last - _1] + h1 * values[last]
            target = (through(forward, prediction) - code) * (1 / modulus)
            folds[path] = np.rint(target)
            errors[path] = error = target - folds[path]
            offers[2 * path] = metrics[path] + error * error
            offers[2 * path + 1] = metrics[path] + (1 - abs(error)) ** 2
            if offers[2 * path] < least:
                least, best = offers[2 * path], path

        # Decide: the best path's oldest count goes out.
        best_row = rows[best]
        decided[n], residuals[n], costs[n] = undecided[best_row * delay + slot], errors[best], least
        worst = least + prune_cost
        if 2 * live > paths:
            worst = cut_off(offers[: 2 * live], worst, paths, scratch)

        # Keep the paths that are close behind and agree with the decision, and free the others.
        kept, close, rival = 0, 0, False
        for path in range(live):
            row = rows[path]
            agrees = undecided[row * delay + slot] == decided[n]
            agrees &= row == best_row or not len(known)
            if offers[2 * path] <= least + margin:
                close += 1 + (offers[2 * path + 1] <= least + margin)
                rival |= not agrees
            if offers[2 * path] <= worst and agrees:
                best = kept if row == best_row else best
                rows[kept], rows[path] = row, rows[kept]
                metrics[kept], scratch[kept] = offers[2 * path] - least, offers[2 * path + 1]
                folds[kept], errors[kept] = folds[path], errors[path]
                kept += 1
        rivals[n] = rival or close > paths

        # Fork those whose second offer made the cut too.
        live = kept
        if len(known):  # only the best path is left, and it takes the true count
            true_fold = (known[n] - codes[n]) / modulus
            missed[n], folds[0], kept = folds[0] != true_fold, true_fold, 0
        for path in range(kept):
            if scratch[path] <= worst and live < paths:
                parent, child = rows[path], rows[live]
                move(values, parent * width + start, child * width + start, taps)
                move(undecided, parent * delay, child * delay, delay)
                metrics[live] = scratch[path] - least
                folds[live] = folds[path] + (1 if errors[path] >= 0 else -1)
                live += 1

        for path in range(live):
            row, turns = rows[path], modulus * folds[path]
            values[row * width + start + taps] = through(inverse, code + turns)
            undecided[row * delay + slot] = codes[n] + int(turns)
            if start == _SLIDE - 1:
                move(values, row * width + _SLIDE, row * width, taps)
        time, slot = time + 1, (slot + 1 if slot + 1 < delay else 0)
    state[0], state[1], state[2] = live, best, time
    return decided, residuals, costs, rivals


class Paths(Unwrap):
    """Each path is extended by its two nearest counts and scored by its summed squared residual.

    Counts come out `delay` samples late, and memory does not grow with the stream.
    """

    def __init__(self, *arguments: Any, paths: int, delay: int, prune_cost: float) -> None:
        self._paths, self._delay, self._prune_cost = paths, delay, prune_cost
        super().__init__(*arguments)

    def reset(self) -> None:
        self._values = np.zeros((self._paths, len(self._oldest_first) + _SLIDE))
        self._undecided = np.full(self._paths * self._delay, round(self._scalars[1]))
        self._metrics, self._rows = np.zeros(self._paths), np.arange(self._paths)
        self._state = np.array([1, 0, 0])

    def _run(self, codes: ArrayLike, known: Ints, missed: Flags) -> Unwrapped:
        outputs = _search(
            (*self._scalars, self._prune_cost),
            self._oldest_first,
            self._inverse,
            self._forward,
            (self._values.ravel(), self._undecided, self._metrics, self._rows, self._state),
            np.ascontiguousarray(codes, np.int64),
            known,
            missed,
        )
        return Unwrapped(*outputs)

    def pending(self, margin: float) -> tuple[Ints, int]:
        """The best path's undecided counts, and how many of the last of them are in doubt.

        A count is in doubt if a path within `margin` of the best has another.
        """
        live, best, time = self._state
        counts = np.roll(self._undecided.reshape(self._paths, -1)[self._rows[:live]], -time, axis=1)
        disputed = (counts[self._metrics[:live] <= margin] != counts[best]).any(axis=0)
        return counts[best], int(np.logical_or.accumulate(disputed).sum())

    def _best_history(self) -> Floats:
        start = self._state[_TIME] % _SLIDE
        return self._values[self._rows[self._state[_BEST]], start : start + len(self._oldest_first)]
