"""A linearly interpolated table: count to value, or predicted value to folds."""

import numpy as np
from numba import njit

from modadc.arrays import Flags, Ints
from modadc.design.fixed_point import Table

Packed = tuple[int, int, Ints]


def pack(table: Table | None) -> Packed:
    """A table as compiled code takes it. One with no entries passes its argument through."""
    return (
        (0, 0, np.zeros(0, np.int64))
        if table is None
        else (table.first, table.shift, table.entries)
    )


@njit(cache=True, nogil=True, inline="always")
def interpolate(first: int, shift: int, entries: Ints, argument: int) -> int:
    if not len(entries):
        return argument
    position = min(max(argument - first, 0), ((len(entries) - 1) << shift) - 1)
    segment, fraction = position >> shift, position & ((1 << shift) - 1)
    return entries[segment] + (((entries[segment + 1] - entries[segment]) * fraction) >> shift)


@njit(cache=True, nogil=True)
def _interpolate_all(first: int, shift: int, entries: Ints, arguments: Ints) -> Ints:
    results = np.empty_like(arguments)
    for n in range(len(arguments)):
        results[n] = interpolate(first, shift, entries, arguments[n])
    return results


def beyond(table: Table, arguments: Ints) -> Flags:
    position = arguments - table.first
    return (position < 0) | (position >= (len(table.entries) - 1) << table.shift)


def linearize(table: Table | None, arguments: Ints) -> Ints:
    """Arguments beyond the table saturate."""
    return arguments if table is None else _interpolate_all(*pack(table), arguments)
