"""Between counts and the values that the filters work on."""

import numpy as np

from modadc.arrays import Floats, Ints
from modadc.design.model import FloatDesign


def to_values(design: FloatDesign, counts: Ints | Floats) -> Floats:
    centred = np.subtract(counts, design.rest_count, dtype=float)
    return design.front_end.linearizer[0](centred) if design.linearize else centred


def to_counts(design: FloatDesign, values: Floats) -> Ints:
    centred = design.front_end.linearizer[1](values) if design.linearize else values
    return np.round(centred + design.rest_count).astype(np.int64)
