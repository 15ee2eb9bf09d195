"""The paper's decoder: predict the next count, and take the nearest that fits the code."""

from typing import Any, Self

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, NDArray

from modadc.arrays import Flags, Floats, Ints
from modadc.converters.transfer import Transfer, look_up
from modadc.decode.simd import dot, padded
from modadc.decode.stream import NONE_KNOWN, Unwrapped
from modadc.design.model import FloatDesign

Curve = tuple[Floats, float, float]
_RECENT = 4


@njit(cache=True, nogil=True, inline="always")
def through(curve: Curve, x: float) -> float:
    """One direction of the lineariser. A curve with no pieces passes x through."""
    return look_up(curve[0], curve[1], curve[2], x) if len(curve[0]) else x


@njit(cache=True, nogil=True, fastmath={"contract"})
def _unwrap(
    scalars: tuple[float, float, float],
    oldest_first: Floats,
    inverse: Curve,
    forward: Curve,
    values: Floats,
    codes: NDArray[Any],
    known: Ints,
    missed: Flags,
) -> tuple[NDArray[Any], Floats, Floats]:
    modulus, rest, bias = scalars
    taps = len(oldest_first)
    counts, residuals, costs = np.empty_like(codes), np.empty(len(codes)), np.empty(len(codes))
    # The newest values stay in registers, so the long sum never waits for them.
    older = oldest_first[:-_RECENT]
    h4, h3, h2, h1 = oldest_first[-_RECENT:]
    v4, v3, v2, v1 = values[taps - _RECENT : taps]
    for n in range(len(codes)):
        prediction = bias + dot(older, values, n) + h4 * v4 + h3 * v3 + h2 * v2 + h1 * v1
        code = codes[n] - rest
        target = (through(forward, prediction) - code) * (1 / modulus)
        fold = np.rint(target)
        residuals[n], costs[n] = target - fold, (target - fold) ** 2
        if len(known):
            true_fold = (known[n] - codes[n]) / modulus
            missed[n], fold = fold != true_fold, true_fold
        counts[n] = codes[n] + modulus * fold
        v4, v3, v2, v1 = v3, v2, v1, through(inverse, code + modulus * fold)
        values[n + taps] = v1
    return counts, residuals, costs


class Unwrap:
    """V̂ₙ = mean + Σ hᵢ·(Vₙ₋ᵢ − mean); then Vₙ is the number nearest V̂ₙ congruent to Yₙ.

    It starts as if every earlier count had been `rest`. Codes may be real, as they are under
    subtractive dither. With a `linearizer`, prediction works on values in place of counts.
    """

    def __init__(
        self,
        predictor: ArrayLike,
        modulus: int,
        mean: float = 0.0,
        rest: float = 0.0,
        linearizer: tuple[Transfer, Transfer] | None = None,
    ) -> None:
        taps = np.asarray(predictor, dtype=float)
        self._oldest_first = padded(taps[::-1], _RECENT)
        self._scalars = float(modulus), float(rest), float((mean - rest) * (1 - taps.sum()))
        curves = linearizer or (Transfer(np.empty((0, 4)), 0.0, 0.0),) * 2
        self._inverse, self._forward = ((c.pieces, c.start, c.density) for c in curves)
        self.reset()

    @classmethod
    def of(cls, design: FloatDesign, **options: Any) -> Self:
        rest = design.rest_count
        linearizer = design.front_end.linearizer if design.linearize else None
        mean = rest + design.mean_value
        return cls(design.predictor, design.modulus, mean, rest, linearizer, **options)

    def reset(self) -> None:
        self._history = np.zeros(len(self._oldest_first))

    def resume(self, counts: ArrayLike) -> None:
        """Start after these counts, oldest first, which some initialisation has found."""
        self.reset()
        history = self._best_history()
        known = np.asarray(counts, dtype=float)[-len(history) :] - self._scalars[1]
        history[len(history) - len(known) :] = [through(self._inverse, count) for count in known]

    def process(self, codes: ArrayLike) -> Unwrapped:
        return self._run(codes, NONE_KNOWN, np.zeros(0, bool))

    def follow(self, counts: Ints) -> tuple[Unwrapped, Flags]:
        """Take these true counts, and say which of them `process` would have missed."""
        missed = np.empty(len(counts), bool)
        return self._run(counts % int(self._scalars[0]), counts, missed), missed

    def _run(self, codes: ArrayLike, known: Ints, missed: Flags) -> Unwrapped:
        codes = np.asarray(codes)
        codes = np.ascontiguousarray(codes, float if codes.dtype.kind == "f" else np.int64)
        values = np.concatenate([self._history, np.empty(len(codes))])
        curves = self._inverse, self._forward
        outputs = _unwrap(self._scalars, self._oldest_first, *curves, values, codes, known, missed)
        self._history = values[len(codes) :].copy()
        return Unwrapped(*outputs, np.zeros(len(codes), bool))

    def _best_history(self) -> Floats:
        return self._history

    def expected_count(self) -> int:
        _, rest, bias = self._scalars
        prediction = bias + float(self._oldest_first @ self._best_history())
        return round(rest + through(self._forward, prediction))
