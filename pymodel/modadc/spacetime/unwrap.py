"""The space-time unwrapper in floating point: predict, force to integers, watch the lock."""

import numba
import numpy as np

from modadc.arrays import Flags, Floats, Ints
from modadc.design import lattice
from modadc.spacetime.design import SpaceTimeDesign

SUSPICION_STEP = 3
SUSPICION_LIMIT = 32
"""Each row of A·E has a score, up 3 when it lies in the outer half of the range and else down 1.

In lock that happens to one sample in 100, and out of lock to one in 2.
"""

_LARGEST_COUNT = 2.0**50


@numba.njit(cache=True, nogil=True)
def _unwrap(
    codes: Floats,
    known: int,
    modulus: int,
    weights: Floats,
    forcing: Ints,
    inverse: Ints,
    centred: Floats,
    suspicion: Ints,
    counts: Floats,
    locked: Flags,
) -> None:
    channels, span = weights.shape
    whole, fraction = np.empty(channels), np.empty(channels)
    combined = np.empty(channels, np.int64)
    for n in range(len(codes)):
        if n >= known:
            past = centred[n * channels : n * channels + span]
            for k in range(channels):
                prediction = -0.5
                for i in range(span):
                    prediction += weights[k, i] * past[i]
                distance = (prediction - codes[n, k]) / modulus
                whole[k] = np.floor(distance + 0.5)
                fraction[k] = distance - whole[k]
            for k in range(channels):
                forced = 0.0
                for j in range(channels):
                    forced += forcing[k, j] * fraction[j]
                combined[k] = np.floor(forced + 0.5)
                if suspicion[k] < SUSPICION_LIMIT:
                    outer = abs(forced - combined[k]) >= 0.25
                    suspicion[k] = max(0, suspicion[k] + (SUSPICION_STEP if outer else -1))
            for k in range(channels):
                folds = 0
                for j in range(channels):
                    folds += inverse[k, j] * combined[j]
                count = codes[n, k] + modulus * (whole[k] + folds)
                # A predictor fitted to samples can be unstable, and runs away once out of lock.
                if abs(count) > _LARGEST_COUNT:
                    count, suspicion[k] = codes[n, k], SUSPICION_LIMIT
                counts[n, k] = count
        for k in range(channels):
            centred[span + n * channels + k] = counts[n, k] + 0.5
        locked[n] = suspicion.max() < SUSPICION_LIMIT


class SpaceTimeUnwrapper:
    """Codes to counts, from rest. Once `locked` has fallen it stays down until `reset`."""

    def __init__(self, design: SpaceTimeDesign) -> None:
        self._design = design
        self._weights = np.ascontiguousarray(np.hstack(list(design.predictor[::-1])))
        self._inverse, _ = lattice.exact_inverse(design.forcing)
        self.reset()

    def reset(self) -> None:
        self._past = np.full(self._weights.shape[1], 0.5)
        self._suspicion = np.zeros(self._design.channels, np.int64)

    def process(self, codes: Floats, known: Floats) -> tuple[Floats, Flags]:
        """The counts and `locked`. `known` holds the counts of the first rows, from a start."""
        counts, locked = np.empty(codes.shape), np.empty(len(codes), np.bool_)
        counts[: len(known)] = known
        centred = np.concatenate([self._past, np.empty(codes.size)])
        _unwrap(
            codes,
            len(known),
            self._design.modulus,
            self._weights,
            self._design.forcing,
            self._inverse,
            centred,
            self._suspicion,
            counts,
            locked,
        )
        self._past = centred[codes.size :].copy()
        return counts, locked
