"""What the readers of all capture formats take and give."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from modadc import limits
from modadc.arrays import Flags, Floats
from modadc.converters.states import Readout
from modadc.errors import InputError, warn
from modadc.files.text.lines import FilePath
from modadc.units import format_quantity

CLOCK_NAME = re.compile(r"(?i)(clk|clock)(_i)?")
CAPTURE_NAME = re.compile(r"(?i)y|q|(code|state|word|phase|ring)s?(_?(i|in|o|out|word|bits))?")

_CHOICES = {
    "format": ("csv", "npy", "mat", "wav", "vcd", "fst", "raw", "readmemb", "readmemh"),
    "holds": ("codes", "words", "phases"),
    "radix": (2, 10, 16),
    "bit_order": ("msb-first", "lsb-first"),
    "edge": ("rising", "falling"),
}


@dataclass(frozen=True)
class CaptureOptions:
    """How to read a capture; what is None is found from the file. See docs/captures.md."""

    format: str | None = None
    columns: tuple[str, ...] = ()
    holds: str | None = None
    radix: int | None = None
    bit_order: str | None = None
    clock: str | None = None
    edge: str = "rising"
    valid: str | None = None
    period_s: float | None = None
    from_s: float | None = None
    to_s: float | None = None
    threshold_v: float | None = None
    every: int = 1
    time_column: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(f"{name} is {value!r}; give one of {choices}")
        limits.check_range("--every", self.every, (1, 1_000_000))
        if self.period_s is not None:
            limits.check_positive("the period", self.period_s)
            if self.clock:
                raise InputError("give --clock or --period, not both")
        if self.window[0] >= self.window[1]:
            raise InputError("--from-time must be before --to-time")

    @property
    def window(self) -> tuple[float, float]:
        return (
            -math.inf if self.from_s is None else self.from_s,
            math.inf if self.to_s is None else self.to_s,
        )


@dataclass(frozen=True)
class Request:
    """A capture, and the converter that made it. `stages` is None for one that is no ring."""

    path: FilePath
    modulus: float
    stages: int | None
    sample_rate_hz: float | None
    options: CaptureOptions
    real: bool = False
    turn_bits: int = 0
    """Of the ring's counter of turns."""
    ring: int | None = None
    """Which ring of a pair to read."""

    def own(self, chosen: list[int]) -> list[int]:
        """Of the signals of a pair, this ring's half. A lone one holds the words of both."""
        if self.ring is None or len(chosen) == 1:
            return chosen
        if len(chosen) % 2:
            raise InputError(
                f"this design is of a pair, and --column names {len(chosen)} signals; name the "
                "first ring's and then as many of the second's"
            )
        return chosen[self.ring * len(chosen) // 2 :][: len(chosen) // 2]

    @property
    def readout(self) -> Readout:
        return Readout(self.stages or 0, self.turn_bits)

    @property
    def word_bits(self) -> int | None:
        return self.readout.bits if self.stages else None

    @property
    def code_bits(self) -> int:
        return (math.ceil(self.modulus) - 1).bit_length()

    @property
    def design_period_s(self) -> float | None:
        return 1 / (self.sample_rate_hz * self.options.every) if self.sample_rate_hz else None

    def refuse(self, why: str, **given: object) -> None:
        """Refuse the options that this file cannot honour, rather than pass over them."""
        for name, value in given.items():
            if value is not None:
                raise InputError(f"--{name.replace('_', '-')} does not fit {self.path}: {why}")


@dataclass(frozen=True)
class Stretch:
    """Consecutive rows. `values` are numbers, or text as objects; `places` locate them."""

    values: NDArray[Any]
    places: NDArray[Any] | range
    times: Floats | None = None
    clock: NDArray[np.int8] | None = None
    """0, 1, or -1 where unknown."""
    valid: Flags | None = None

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> Self:
        return replace(self, **{k: v[rows] for k, v in vars(self).items() if v is not None})

    def __add__(self, other: Self) -> Self:
        pairs = {k: [v, getattr(other, k)] for k, v in vars(self).items() if v is not None}
        joined: dict[str, Any] = {k: np.concatenate(pair) for k, pair in pairs.items()}
        return replace(self, **joined)


@dataclass(frozen=True)
class Source:
    """A file's samples, and what its format says about them."""

    samples: Iterator[Stretch]
    place: str
    """What `Stretch.places` count: "line", "row" or "time"."""
    names: Sequence[str] = ()
    radix: int | None = None
    timed: bool = False
    """Whether `Stretch.times` are seconds, and not a count of rows."""
    sampling: str = ""
    bit_order: str | None = None
    sample_rate_hz: float | None = None
    """As the file states it, apart from any times."""
    whole: bool = True
    """False once `Request.own` has taken one ring's half of the signals."""

    def where(self, path: FilePath, place: float) -> str:
        if self.place == "time":
            return f"{path}, at {format_quantity(place, 's', 10)}"
        return f"{path}, {self.place} {place}"


def as_text(texts: Sequence[str]) -> NDArray[np.object_]:
    return np.array(texts, dtype=object)


def bits_as_text(bits: NDArray[Any]) -> NDArray[np.object_]:
    """Each row of a matrix of 0 and 1 as one word."""
    digits = np.ascontiguousarray(bits, np.uint8) + np.uint8(ord("0"))
    return as_text([word.decode() for word in digits.view(f"S{bits.shape[1]}").ravel().tolist()])


def choose(
    patterns: Sequence[str],
    spellings: Sequence[Sequence[str]],
    find: Callable[[str], int],
    parts: Mapping[int, Sequence[int]] | None = None,
) -> list[int]:
    """The signals that a user names. `D*` gives all that fit, in the order of their numbers.

    `parts` are those of each bus. A pattern that fits all of them gives the bus.
    """
    chosen: list[int] = []
    for pattern in patterns:
        wild = re.compile(re.escape(pattern).replace(r"\*", ".*"), re.IGNORECASE)
        fits = [i for i, names in enumerate(spellings) if any(map(wild.fullmatch, names))]
        for bus, bits in (parts or {}).items():
            fits = [*({*fits, bus} - {*bits})] if {*bits} <= {*fits} else fits
        fits.sort(key=lambda index: _natural(spellings[index][0]))
        chosen += fits if fits and "*" in pattern else [find(pattern)]
    if len(set(chosen)) < len(chosen):
        raise InputError(f"--column {','.join(patterns)} names one signal twice; name each once")
    return chosen


def warn_if_rising(request: Request, name: str, places: Sequence[int]) -> None:
    """`places` are where the file lists a bus's bits, from the highest index down."""
    if (
        len(places) == request.word_bits
        and places[0] > places[-1]
        and not request.options.bit_order
    ):
        warn(
            f"{request.path} lists the bits of {name} from the lowest index up. They were read as "
            "the whole bus, with the highest leftmost; if stage 1 has the lowest index, give "
            "--bit-order lsb-first"
        )


def numbered_wires(names: dict[int, str], count: int | None) -> list[int]:
    """The one family, such as n1 … n11, that has `count` members, in the order of their numbers."""
    families: dict[str, dict[int, str]] = defaultdict(dict)
    for index, name in names.items():
        families[re.sub(r"\d+(?=\D*$)", "#", name)][index] = name
    whole = [family for family in families.values() if len(family) == count]
    return sorted(whole[0], key=lambda index: _natural(names[index])) if len(whole) == 1 else []


def _natural(name: str) -> list[Any]:
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", name))]
