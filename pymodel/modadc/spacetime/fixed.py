"""The space-time unwrapper in integers: the model of `rtl/modadc_spacetime.v`."""

from dataclasses import dataclass

import numba
import numpy as np

from modadc.arrays import Flags, Ints
from modadc.design import lattice
from modadc.design.fixed_point import signed_bits
from modadc.errors import CheckError
from modadc.spacetime.design import SpaceTimeDesign
from modadc.spacetime.unwrap import SUSPICION_LIMIT, SUSPICION_STEP


def _sum_bits(terms: int) -> int:
    return (terms - 1).bit_length()


@dataclass(frozen=True, eq=False)
class SpaceTimeWords:
    """The integer coefficients: `predictor` and `bias` are in moduli, times 2^`fraction_bits`."""

    modulus: int
    count_bits: int
    fraction_bits: int
    predictor: Ints
    bias: Ints
    forcing: Ints
    inverse: Ints

    @classmethod
    def of(cls, design: SpaceTimeDesign) -> "SpaceTimeWords":
        too_wide = CheckError(
            "this design needs sums of more than 63 bits in fixed point; "
            "use the float engine, or lower alpha"
        )
        scale = 2.0**design.fraction_bits / design.modulus
        predictor = np.rint(design.predictor * scale)
        # Both halves of V̂ = Σ H·(V + ½) − ½.
        bias = np.rint((predictor.sum(axis=(0, 2)) - scale) / 2)
        if max(np.abs(predictor).max(), np.abs(bias).max()) >= 2.0**62:
            raise too_wide
        words = cls(
            design.modulus,
            design.count_bits,
            design.fraction_bits,
            predictor.astype(np.int64),
            bias.astype(np.int64),
            design.forcing,
            lattice.exact_inverse(design.forcing)[0],
        )
        channels, terms = design.channels, design.channels * design.taps + 2
        sum_bits = words.count_bits + words.coefficient_bits + _sum_bits(terms)
        forced_bits = words.fraction_bits + words.matrix_bits + _sum_bits(channels)
        if max(sum_bits, forced_bits) > 63 or words.matrix_bits > 16:
            raise too_wide
        return words

    @property
    def coefficient_bits(self) -> int:
        """With `count_bits` more, they must hold a bias, and a code in moduli."""
        bias_bits = max(signed_bits(self.bias), self.fraction_bits + 2)
        return max(2, signed_bits(self.predictor), bias_bits - self.count_bits)

    @property
    def matrix_bits(self) -> int:
        return max(2, signed_bits(self.forcing, self.inverse))


@numba.njit(cache=True, nogil=True)
def _unwrap(
    codes: Ints,
    known: int,
    modulus: int,
    count_bits: int,
    fraction_bits: int,
    weights: Ints,
    bias: Ints,
    forcing: Ints,
    inverse: Ints,
    history: Ints,
    suspicion: Ints,
    overflow: Flags,
    locked: Flags,
) -> None:
    channels, span = weights.shape
    half, largest = 1 << (fraction_bits - 1), (1 << (count_bits - 1)) - 1
    reciprocal = ((1 << fraction_bits) + modulus // 2) // modulus
    whole, fraction = np.empty(channels, np.int64), np.empty(channels, np.int64)
    combined, outer = np.empty(channels, np.int64), np.empty(channels, np.bool_)
    for n in range(len(codes)):
        if n >= known:
            past = history[n * channels : n * channels + span]
            for k in range(channels):
                distance = bias[k] - reciprocal * codes[n, k]
                for i in range(span):
                    distance += weights[k, i] * past[i]
                whole[k] = (distance + half) >> fraction_bits
                fraction[k] = distance - (whole[k] << fraction_bits)
            for k in range(channels):
                forced = 0
                for j in range(channels):
                    forced += forcing[k, j] * fraction[j]
                combined[k] = (forced + half) >> fraction_bits
                outer[k] = not -half <= 2 * (forced - (combined[k] << fraction_bits)) < half
            for k in range(channels):
                folds = whole[k]
                for j in range(channels):
                    folds += inverse[k, j] * combined[j]
                wide = codes[n, k] + modulus * folds
                count = min(max(wide, -largest - 1), largest)
                history[span + n * channels + k] = count
                overflow[n] |= count != wide
                if count != wide:
                    suspicion[k] = SUSPICION_LIMIT
                elif suspicion[k] < SUSPICION_LIMIT:
                    suspicion[k] = max(0, suspicion[k] + (SUSPICION_STEP if outer[k] else -1))
        locked[n] = suspicion.max() < SUSPICION_LIMIT


class FixedSpaceTime:
    """Codes to counts, from rest, bit for bit as the RTL."""

    def __init__(self, words: SpaceTimeWords) -> None:
        self.words = words
        self._weights = np.ascontiguousarray(np.hstack(list(words.predictor[::-1])))
        self.reset()

    def reset(self) -> None:
        self._past = np.zeros(self._weights.shape[1], np.int64)
        self._suspicion = np.zeros(len(self._weights), np.int64)

    def process(self, codes: Ints, known: Ints) -> tuple[Ints, Flags, Flags]:
        """The counts, `overflow` and `locked`. `known` holds the counts of the first rows."""
        words, span = self.words, len(self._past)
        history = np.concatenate([self._past, known.ravel(), codes[len(known) :].ravel()])
        overflow, locked = np.zeros(len(codes), np.bool_), np.empty(len(codes), np.bool_)
        _unwrap(
            np.ascontiguousarray(codes),
            len(known),
            words.modulus,
            words.count_bits,
            words.fraction_bits,
            self._weights,
            words.bias,
            words.forcing,
            words.inverse,
            history,
            self._suspicion,
            overflow,
            locked,
        )
        self._past = history[codes.size :].copy()
        return history[span:].reshape(codes.shape), overflow, locked
