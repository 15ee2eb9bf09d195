"""A simulator's dump of signals, in VCD or FST: which signals to read, and when to sample them."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from modadc import limits
from modadc.arrays import Floats
from modadc.errors import InputError
from modadc.files import sizes
from modadc.files.capture import sampling
from modadc.files.capture.columns import as_levels
from modadc.files.capture.source import (
    CAPTURE_NAME,
    CLOCK_NAME,
    Request,
    Source,
    Stretch,
    as_text,
    choose,
    numbered_wires,
    warn_if_rising,
)
from modadc.files.text.buses import split_buses
from modadc.files.text.lines import FilePath
from modadc.files.text.sheet import listing
from modadc.units import format_quantity

# VHDL's weak levels are levels, and its other states are unknown.
FOUR_STATES = str.maketrans("XZzUuWw-LlHh", "xxxxxxxx0011")
# In modadc's own Verilog, bit 0 is stage 1.
_OWN_BUS = re.compile(r"\bmodadc_\w+\..*(ring|word)|\b(ring_i|word_i)\b")


@dataclass(frozen=True)
class Wire:
    width: int
    names: list[str]

    @property
    def leaves(self) -> list[str]:
        return [_bare(name).rpartition(".")[2] for name in self.names]

    @property
    def spellings(self) -> list[str]:
        """Each name in full and without its leading scopes, with and without its range."""
        paths = [form.split(".") for name in self.names for form in (name, _bare(name))]
        return [".".join(path[start:]) for path in paths for start in range(len(path))]


Parts = dict[int, list[int]]
Changes = tuple[float, dict[int, tuple[Floats, list[str]]]]
"""A stretch of a dump: its last tick, and for each wire the ticks of its changes and the values."""


class Dump(Protocol):
    wires: list[Wire]
    tick_s: float

    def changes(self, followed: list[int]) -> Iterator[Changes]:
        """Stretches in order. Each holds all that happens at the ticks in it."""


def read_dump(request: Request, form: Callable[[FilePath], Dump]) -> Source:
    options = request.options
    request.refuse("it holds logic levels", threshold=options.threshold_v)
    dump = form(request.path)
    wires, parts = _with_buses(dump.wires)
    find = partial(_find, request, wires, parts)
    clock = find(options.clock, bit=True) if options.clock else _named_clock(request, wires)
    valid = find(options.valid, bit=True) if options.valid else None
    chosen = request.own(found := _chosen(request, wires, parts, (clock, valid)))
    bits = sum(wires[index].width for index in chosen)
    limits.check_range(f"the number of bits to read from {request.path}", bits, (1, sizes.COLUMNS))

    pieces = [i for index in chosen for i in ([index] if index < len(dump.wires) else parts[index])]
    if len(chosen) == 1 < len(pieces):
        warn_if_rising(request, wires[chosen[0]].names[0], pieces)

    def rows() -> Iterator[Stretch]:
        for ticks, values in _values(dump, [i for i in {*pieces, clock, valid} if i is not None]):
            words = values[pieces[0]]
            for index in pieces[1:]:
                words = words + values[index]
            times = ticks * dump.tick_s
            yield Stretch(
                words,
                times,
                times,
                None if clock is None else as_levels(values[clock]),
                None if valid is None else values[valid] == "1",
            )

    if clock is None:
        samples = sampling.at_period(rows(), request, placed=False)
        how = f"every {format_quantity(options.period_s or request.design_period_s or 0, 's')}"
    else:
        samples = sampling.on_clock(rows(), request, wires[clock].names[0])
        how = f"on the {options.edge} edges of {wires[clock].names[0]}"
    own = len(chosen) == 1 and any(map(_OWN_BUS.search, wires[chosen[0]].names))
    names = [wires[index].leaves[0] for index in chosen]
    return Source(
        samples, "time", names, 2, True, how, "lsb-first" if own else None, None, chosen == found
    )


def _with_buses(declared: list[Wire]) -> tuple[list[Wire], Parts]:
    """The wires, then one for each bus that was dumped only in parts; and each bus's parts."""
    wires, parts = list(declared), {}
    joined: dict[tuple[int, ...], int] = {}
    names = [(index, name) for index, wire in enumerate(wires) for name in wire.names]
    for name, bus, bits in split_buses(names):
        widths = [wires[bit].width for bit in bits]
        # The words of a memory have indices too.
        high, low = map(int, name[name.rindex("[") + 1 : -1].split(":"))
        if bus is None and sum(widths) == high - low + 1:
            bus = joined.setdefault(tuple(bits), len(wires))
            if bus == len(wires):
                wires.append(Wire(sum(widths), []))
            wires[bus].names.append(name)
        if bus is not None:
            parts[bus] = bits
    return wires, parts


def _bare(name: str) -> str:
    return re.sub(r"\[-?\d+:-?\d+\]$", "", name)


def _listed(wires: list[Wire]) -> str:
    return listing([".".join(wire.names[0].split(".")[-2:]) for wire in wires]) or "none"


def _find(request: Request, wires: list[Wire], parts: Parts, wanted: str, bit: bool = False) -> int:
    found = [i for i, wire in enumerate(wires) if wanted in (*wire.names, *map(_bare, wire.names))]
    found = found or [i for i, wire in enumerate(wires) if wanted in wire.spellings]
    found = [index for index in found if not any(index in parts.get(bus, ()) for bus in found)]
    if len(found) > 1:
        full = ", ".join(wires[index].names[0] for index in found[:8])
        raise InputError(f"{request.path} has several signals {wanted!r}; name one of {full}")
    if not found:
        raise InputError(f"{request.path} has no signal {wanted!r}; it has {_listed(wires)}")
    if bit and wires[found[0]].width != 1:
        raise InputError(f"{request.path}: {wanted} is a bus; name a signal of one bit")
    return found[0]


def _named_clock(request: Request, wires: list[Wire]) -> int | None:
    named = [
        index
        for index, wire in enumerate(wires)
        if wire.width == 1 and any(map(CLOCK_NAME.fullmatch, wire.leaves))
    ]
    return named[0] if len(named) == 1 and request.options.period_s is None else None


def _chosen(
    request: Request, wires: list[Wire], parts: Parts, taken: tuple[int | None, ...]
) -> list[int]:
    if request.options.columns:
        find = partial(_find, request, wires, parts)
        return choose(request.options.columns, [wire.spellings for wire in wires], find, parts)
    used = {*taken, *(bit for bits in parts.values() for bit in bits)}
    free = {index: wire for index, wire in enumerate(wires) if index not in used}
    buses = [index for index, wire in free.items() if wire.width > 1]
    width = request.word_bits if request.ring is None else 2 * request.readout.bits
    whole = [index for index in buses if wires[index].width == width]
    named = [i for i in whole or buses if any(map(CAPTURE_NAME.fullmatch, wires[i].leaves))]
    # A word passes down through the modules, so the outermost is the one that came in.
    depths = {i: min(name.count(".") for name in wires[i].names) for i in named}
    named = [index for index in named if depths[index] == min(depths.values())]
    bits = {index: wire.names[0] for index, wire in free.items() if wire.width == 1}
    family = [] if whole else numbered_wires(bits, width)
    if family or len(named or whole or buses) == 1:
        return family or named or whole or buses
    likely = [wires[index] for index in named or whole] or wires
    raise InputError(
        f"{request.path}: with --column, name the bus that holds the capture, or its wires, stage "
        f"1 first{'' if request.ring is None else ', for each ring in turn'}; there are "
        f"{_listed(likely)}"
    )


def _values(
    dump: Dump, followed: list[int]
) -> Iterator[tuple[Floats, dict[int, NDArray[np.object_]]]]:
    """Blocks of the ticks at which a followed wire changes, and each wire's value from then on."""
    held = {index: "x" * dump.wires[index].width for index in followed}
    for end, changes in dump.changes(followed):
        ticks = np.unique(np.concatenate([*(own for own, _ in changes.values()), [end]]))
        values = {}
        for index, (own, written) in changes.items():
            widened = {value: _widened(value, dump.wires[index].width) for value in set(written)}
            history = as_text([held[index], *map(widened.__getitem__, written)])
            values[index] = history[np.searchsorted(own, ticks, "right")]
            held[index] = history[-1]
        yield ticks, values


def _widened(value: str, width: int) -> str:
    value = value.translate(FOUR_STATES)
    return value.rjust(width, "x" if value.startswith("x") else "0")
