"""Quantities with SI suffixes, in and out."""

import math
import re

from modadc.errors import InputError

_EXPONENTS = {
    "a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "": 0,
    "k": 3, "K": 3, "M": 6, "meg": 6, "Meg": 6, "MEG": 6, "G": 9, "T": 12,
}  # fmt: skip
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+))(?:[eE]([-+]?\d{1,4}))?\s*(\S*)\s*")


def parse_quantity(text: str, unit: str = "") -> float:
    """Read `44.1k`, `1MHz` or `200fF`. The unit is optional; `M` is mega and `m` is milli."""
    if match := _QUANTITY.fullmatch(text):
        digits, exponent, suffix = match.groups()
        # A bare prefix wins over the unit, so that 200f is 200 fF and not 200 F.
        if unit and suffix not in _EXPONENTS and suffix.lower().endswith(unit.lower()):
            suffix = suffix[: -len(unit)]
        elif suffix == unit:
            suffix = ""
        if suffix in _EXPONENTS:
            value = float(f"{digits}e{int(exponent or 0) + _EXPONENTS[suffix]}")
            if math.isfinite(value):
                return value
    raise InputError(f"{text!r} is not a quantity; write it like 0.5, 1e-3 or 44.1k{unit}")


def format_quantity(value: float, unit: str, digits: int = 4) -> str:
    """Write 44100 Hz as `44.1 kHz`."""
    prefixes = ["a", "f", "p", "n", "µ", "m", "", "k", "M", "G", "T"]
    value = float(f"{value:.{digits}g}")
    step = math.floor(math.log10(abs(value)) / 3) if value and math.isfinite(value) else 0
    step = min(max(step, -6), 4)
    return f"{value / 1000.0**step:.{digits}g} {prefixes[step + 6]}{unit}".rstrip()
