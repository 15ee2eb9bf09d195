"""Limits on sizes, set above real use, so that a slip is refused at once."""

import math
from numbers import Integral

from modadc.errors import InputError

STAGES = (3, 255)
MODULUS = (2, 65_536)
COUNTER_BITS = (0, 12)
ACQUIRE_BITS = (2, 16)
CODE_MODULUS = (2, MODULUS[1] << ACQUIRE_BITS[1])
TAPS = (1, 512)
SMOOTHER = (0, 512)
PATHS = (1, 4096)
RTL_PATHS = (1, 8)
CHANNELS = (1, 256)
TABLE_POINTS = (2, 100_000)
BLOCKS = (1, 100_000_000)


def check_range(name: str, value: float, bounds: tuple[int, int]) -> None:
    low, high = bounds
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= value <= high:
        raise InputError(f"{name} is {value!r}; give a whole number from {low:,} to {high:,}")


def check_positive(name: str, value: float) -> None:
    if not (math.isfinite(value) and value > 0):
        raise InputError(f"{name} is {value:g}; give a finite number above zero")


def check_stages(stages: int, differential: bool = False) -> None:
    check_range("stages", stages, (2, STAGES[1]) if differential else STAGES)
    if stages % 2 == 0 and not differential:
        raise InputError(
            f"stages is {stages}, but a ring of an even number of inverters latches and does not "
            f"oscillate; use {stages - 1} or {stages + 1}, or design a differential ring with "
            "--differential"
        )
