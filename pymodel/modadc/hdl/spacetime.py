"""`rtl/modadc_spacetime.v` for a design: its parameters, its coefficients and its ports."""

import numpy as np

from modadc.arrays import Ints
from modadc.errors import InputError
from modadc.fixed.spacetime import FixedSpaceTime, SpaceTimeWords
from modadc.hdl.bench import Record

TOP = "modadc_spacetime"
_CHANNELS = range(2, 5)


def parameters(words: SpaceTimeWords) -> dict[str, int]:
    taps, channels, _ = words.predictor.shape
    if channels not in _CHANNELS:
        raise InputError(
            f"the space-time RTL takes 2 to 4 channels, and this design has {channels}; "
            "use the float or the fixed engine"
        )
    return {
        "CHANNELS": channels,
        "MODULUS": words.modulus,
        "TAPS": taps,
        "COUNT_BITS": words.count_bits,
        "FRACTION_BITS": words.fraction_bits,
        "COEFFICIENT_BITS": words.coefficient_bits,
        "MATRIX_BITS": words.matrix_bits,
    }


def coefficients(words: SpaceTimeWords) -> list[int]:
    """What to write through the load port, from address 0."""
    parts = words.forcing, words.inverse, words.bias, words.predictor
    return [int(value) for part in parts for value in part.ravel()]


def _packed(rows: Ints, bits: int) -> list[int]:
    mask = (1 << bits) - 1
    return [sum((value & mask) << k * bits for k, value in enumerate(row)) for row in rows.tolist()]


def inputs(words: SpaceTimeWords, codes: Ints, known: Ints) -> dict[str, list[int]]:
    """Each input port's values. `known` holds the counts of the first rows."""
    rest = [0] * (len(codes) - len(known))
    return {
        "code_i": _packed(codes, (words.modulus - 1).bit_length()),
        "known_i": [1] * len(known) + rest,
        "count_i": _packed(known, words.count_bits) + rest,
    }


def golden_record(words: SpaceTimeWords, codes: Ints, known: Ints) -> Record:
    """A run from reset, with the outputs of the golden model."""
    counts, overflow, locked = FixedSpaceTime(words).process(codes, known)
    outputs = {
        "count_o": np.array(_packed(counts, words.count_bits), object),
        "overflow_o": overflow,
        "locked_o": locked,
    }
    return Record(inputs(words, codes, known), outputs, coefficients(words))
