"""The unwrapper that keeps several paths and decides late."""

import numpy as np
from numba import njit

from modadc.arrays import Flags, Ints
from modadc.decode.dispute import MARGIN_SHIFT
from modadc.decode.stream import Unwrapped
from modadc.design.fixed_point import FixedPoint
from modadc.fixed.linearize import Packed, interpolate
from modadc.fixed.unwrap import Loop, Unwrap, centre, join, nearest_fold, predict

_METRIC, _PARENT, _COUNT, _RESIDUAL = range(4)


@njit(cache=True, nogil=True, inline="always")
def _insert(ranked: Ints, size: int, metric: int, parent: int, count: int, residual: int) -> int:
    """Put a candidate in its place, behind any equal to it. The last row is a spare."""
    place = size
    while place and ranked[place - 1, _METRIC] > metric:
        for column in range(4):
            ranked[place, column] = ranked[place - 1, column]
        place -= 1
    ranked[place, _METRIC], ranked[place, _PARENT] = metric, parent
    ranked[place, _COUNT], ranked[place, _RESIDUAL] = count, residual
    return min(size + 1, len(ranked) - 1)


@njit(cache=True, nogil=True)
def _search(
    loop: Loop,
    oldest_first: Ints,
    inverse: Packed,
    forward: Packed,
    memory: Ints,
    metrics: Ints,
    live: int,
    codes: Ints,
    known: Ints,
    missed: Flags,
) -> tuple[Ints, Ints, Ints, Flags, Ints, int]:
    taps, width = len(oldest_first), memory.shape[1]
    decided, residuals, costs = np.empty_like(codes), np.empty_like(codes), np.empty_like(codes)
    rivals = np.zeros(len(codes), np.bool_)
    # One candidate more than there are paths is ranked, to see how close it came.
    ranked = np.empty((len(metrics) + 2, 4), np.int64)
    old, new = memory, np.zeros_like(memory)
    for n in range(len(codes)):
        code = centre(loop, codes[n])

        # Extend: each path, best first, offers its nearest fold and then the next nearest.
        size = 0
        for path in range(live):
            prediction = predict(loop, oldest_first, forward, old[path, :taps])
            fold, residual = nearest_fold(loop, prediction, code)
            side = 1 if residual >= 0 else -1
            for step in (0, side):
                error = residual - (step << loop.residual_bits)
                metric = metrics[path] + ((error * error) >> loop.cost_shift)
                size = _insert(ranked, size, metric, path, join(loop, code, fold + step), error)

        # Decide: the best candidate's oldest count goes out.
        costs[n], residuals[n] = ranked[0, _METRIC], ranked[0, _RESIDUAL]
        decided[n] = old[ranked[0, _PARENT], taps]
        if len(known):  # the best candidate takes the true count, and the others die
            missed[n], ranked[0, _COUNT] = ranked[0, _COUNT] != known[n], known[n]

        # Keep: the ranked candidates that are close behind, and that agree with the decision.
        live = 0
        for rank in range(size):
            parent, count = ranked[rank, _PARENT], ranked[rank, _COUNT]
            metric = ranked[rank, _METRIC] - costs[n]
            ousted = len(known) > 0 and parent != ranked[0, _PARENT]
            if rank == len(metrics) or old[parent, taps] != decided[n] or ousted:
                rivals[n] |= metric <= loop.prune_cost >> MARGIN_SHIFT
            elif metric <= loop.prune_cost and not (rank and len(known)):
                source, target = old[parent, 1:], new[live]
                for i in range(width - 1):
                    target[i] = source[i]
                target[taps - 1] = interpolate(inverse[0], inverse[1], inverse[2], count)
                target[width - 1] = count
                metrics[live] = metric
                live += 1
        old, new = new, old
    return decided, residuals, costs, rivals, old, live


class Paths(Unwrap):
    """Counts come out `delay` samples late. Paths are held in order, the best first."""

    def __init__(self, fixed: FixedPoint) -> None:
        self._paths, self._delay = fixed.paths, fixed.delay
        super().__init__(fixed)

    def reset(self) -> None:
        # A path is its last p values and then its undecided counts, each oldest first.
        self._memory = np.zeros((self._paths, len(self._oldest_first) + self._delay), np.int64)
        self._metrics = np.zeros(self._paths, np.int64)
        self._live, self._newest = 1, None

    def _revalue(self, values: Ints) -> None:
        self._memory[:, len(self._oldest_first) - 1] = values

    def _run(self, codes: Ints, known: Ints, missed: Flags) -> Unwrapped:
        decided, residuals, costs, rivals, self._memory, self._live = _search(
            self._loop,
            self._oldest_first,
            self._inverse,
            self._forward,
            self._memory,
            self._metrics,
            self._live,
            np.ascontiguousarray(codes, np.int64),
            known,
            missed,
        )
        if len(codes):
            self._newest = self._memory[:, -1].copy()
        return Unwrapped(decided, residuals, costs, rivals)

    def _best_history(self) -> Ints:
        return self._memory[0, : len(self._oldest_first)]
