"""Names for the array types in signatures, and the columns of a pair."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Bits = NDArray[np.uint8]
"""State words: one row a sample, one column a stage, stage 1 first."""


def by_ring(values: NDArray[Any]) -> list[NDArray[Any]]:
    """Each ring's own codes or counts. A pair's are two columns, and one ring's a plain vector."""
    return [values] if values.ndim == 1 else list(np.ascontiguousarray(values.T))


def side_by_side(rings: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """The inverse of `by_ring`."""
    return rings[0] if len(rings) == 1 else np.column_stack(rings)
