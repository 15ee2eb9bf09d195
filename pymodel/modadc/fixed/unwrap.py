"""The predict-and-unwrap loop with one path."""

from typing import NamedTuple

import numpy as np
from numba import njit

from modadc.arrays import Flags, Ints
from modadc.decode.stream import NONE_KNOWN, Unwrapped
from modadc.design.fixed_point import FixedPoint
from modadc.fixed.linearize import Packed, interpolate, linearize, pack


class Loop(NamedTuple):
    """The scalars of `FixedPoint` that the compiled loops read."""

    modulus: int
    offset: int
    fold_bits: int
    fold_fraction: int
    reciprocal: int
    predictor_bias: int
    predictor_shift: int
    residual_bits: int
    cost_shift: int
    prune_cost: int

    @classmethod
    def of(cls, fixed: FixedPoint) -> "Loop":
        return cls(*(getattr(fixed, name) for name in cls._fields))


@njit(cache=True, nogil=True, inline="always")
def centre(loop: Loop, code: int) -> int:
    """The code of the count less its offset."""
    centred = code - loop.offset % loop.modulus
    return centred + loop.modulus * (centred < 0)


@njit(cache=True, nogil=True, inline="always")
def predict(loop: Loop, oldest_first: Ints, forward: Packed, values: Ints) -> int:
    """The next count, in folds."""
    total = loop.predictor_bias
    for i in range(len(oldest_first)):
        total += oldest_first[i] * values[i]
    return interpolate(forward[0], forward[1], forward[2], total >> loop.predictor_shift)


@njit(cache=True, nogil=True, inline="always")
def nearest_fold(loop: Loop, prediction: int, code: int) -> tuple[int, int]:
    """The fold nearest the prediction, and the residual: how far the prediction lies above it."""
    target = prediction - code * loop.reciprocal
    fold = (target + (1 << (loop.fold_fraction - 1))) >> loop.fold_fraction
    error = target - (fold << loop.fold_fraction)
    return fold, error >> (loop.fold_fraction - loop.residual_bits)


@njit(cache=True, nogil=True, inline="always")
def join(loop: Loop, code: int, fold: int) -> int:
    """The count. It is the fold that saturates, so the count stays congruent to the code."""
    rail = 1 << (loop.fold_bits - 1)
    return code + loop.modulus * min(max(fold, -rail), rail - 1)


def at_rail(fixed: FixedPoint, counts: Ints) -> Flags:
    """The overflow flag: the fold is the largest or the smallest that there is."""
    inner = fixed.modulus * ((1 << (fixed.fold_bits - 1)) - 1)
    return (counts < -inner) | (counts >= inner)


@njit(cache=True, nogil=True)
def _unwrap(
    loop: Loop,
    oldest_first: Ints,
    inverse: Packed,
    forward: Packed,
    values: Ints,
    codes: Ints,
    known: Ints,
    missed: Flags,
) -> tuple[Ints, Ints]:
    taps = len(oldest_first)
    counts, residuals = np.empty_like(codes), np.empty_like(codes)
    for n in range(len(codes)):
        code = centre(loop, codes[n])
        prediction = predict(loop, oldest_first, forward, values[n : n + taps])
        fold, residuals[n] = nearest_fold(loop, prediction, code)
        counts[n] = join(loop, code, fold)
        if len(known):
            missed[n], counts[n] = counts[n] != known[n], known[n]
        values[n + taps] = interpolate(inverse[0], inverse[1], inverse[2], counts[n])
    return counts, residuals


class Unwrap:
    """Counts come out less `offset`. The history starts at zero, which is rest."""

    def __init__(self, fixed: FixedPoint) -> None:
        self._loop = Loop.of(fixed)
        self._oldest_first = fixed.predictor[::-1].copy()
        self.reset()
        self.load_tables(fixed)

    def load_tables(self, fixed: FixedPoint) -> None:
        """The Verilog looks up a count's value only when the next code comes, so that changes."""
        self._inverse, self._forward = pack(fixed.inverse), pack(fixed.forward)
        if self._newest is not None:
            self._revalue(linearize(fixed.inverse, self._newest))

    def _revalue(self, values: Ints) -> None:
        self._history[-1:] = values

    def reset(self) -> None:
        self._history = np.zeros_like(self._oldest_first)
        self._newest: Ints | None = None

    def process(self, codes: Ints) -> Unwrapped:
        return self._run(codes, NONE_KNOWN, np.zeros(0, bool))

    def follow(self, counts: Ints) -> tuple[Unwrapped, Flags]:
        """Take these true counts, with their offset, and say which `process` would have missed."""
        loop, missed = self._loop, np.empty(len(counts), bool)
        return self._run(counts % loop.modulus, counts - loop.offset, missed), missed

    def _run(self, codes: Ints, known: Ints, missed: Flags) -> Unwrapped:
        tables = self._inverse, self._forward
        codes = np.ascontiguousarray(codes, np.int64)
        values = np.concatenate([self._history, np.empty_like(codes)])
        counts, residuals = _unwrap(
            self._loop, self._oldest_first, *tables, values, codes, known, missed
        )
        self._history = values[len(codes) :].copy()
        if len(codes):
            self._newest = counts[-1:].copy()
        costs = (residuals * residuals) >> self._loop.cost_shift
        return Unwrapped(counts, residuals, costs, np.zeros(len(codes), bool))

    def _best_history(self) -> Ints:
        return self._history

    def expected_count(self) -> int:
        loop = self._loop
        prediction = predict(loop, self._oldest_first, self._forward, self._best_history())
        return loop.offset + round(prediction / loop.reciprocal)
