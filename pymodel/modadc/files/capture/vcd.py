"""Value change dumps, through vcdvcd.

vcdvcd holds all that it reads, expects one item a line and passes over what it does not know. So
it is given a block at a time, laid out as it expects, and checked first.
"""

import re
import signal
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modadc import limits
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
)
from modadc.files.text.lines import TextFile, quoted
from modadc.files.text.sheet import listing
from modadc.units import format_quantity, parse_quantity

_ITEM = re.compile(r"[bBrRsS]\S*[ \t]+\S+|\S+")
_LEVEL = "[01xzuwlhXZUWLH-]"
_KNOWN_ITEM = re.compile(rf"#\d{{1,18}}|\$[a-z]+|{_LEVEL}\S+|(?:[bB]{_LEVEL}+|[rRsS]\S*)[ \t]+\S+")
_COMMENT = re.compile(r"(?s)\$comment\b.*?\$end\b")
# VHDL's weak levels are levels, and its other states are unknown.
_FOUR_STATES = str.maketrans("XZzUuWw-LlHh", "xxxxxxxx0011")
# In modadc's own Verilog, bit 0 is stage 1.
_OWN_BUS = re.compile(r"\bmodadc_\w+\..*(ring|word)|\b(ring_i|word_i)\b")


@dataclass(frozen=True)
class _Wire:
    code: str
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


def read_vcd(request: Request) -> Source:
    options = request.options
    request.refuse("it holds logic levels", threshold=options.threshold_v)
    text = TextFile(request.path)
    wires, tick_s, body_line = _header(text)
    find = partial(_find, request, wires)
    clock = find(options.clock, bit=True) if options.clock else _named_clock(request, wires)
    valid = find(options.valid, bit=True) if options.valid else None
    chosen = _chosen(request, wires, (clock, valid))
    bits = sum(wires[index].width for index in chosen)
    limits.check_range(f"the number of bits to read from {request.path}", bits, (1, sizes.COLUMNS))

    def rows() -> Iterator[Stretch]:
        followed = {index: wires[index] for index in (*chosen, clock, valid) if index is not None}
        for ticks, values in _changes(text, body_line, followed):
            words = values[chosen[0]]
            for index in chosen[1:]:
                words = words + values[index]
            times = np.multiply(ticks, tick_s, dtype=float)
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
    return Source(samples, "time", names, 2, True, how, "lsb-first" if own else None)


def _parse(text: str) -> Any:
    """Importing vcdvcd makes a closed pipe kill the process, which would leave drafts behind."""
    handler = signal.getsignal(signal.SIGPIPE)
    vcdvcd = import_module("vcdvcd")
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGPIPE, handler)
    return vcdvcd.VCDVCD(vcd_string=text)


def _header(text: TextFile) -> tuple[list[_Wire], float, int]:
    """The signals, the seconds in a tick, and the line on which the header ends."""
    lines: list[str] = []
    for line in (line for _, block in text.blocks() for line in block):
        lines.append(line)
        if "$enddefinitions" in line:
            break
    else:
        raise InputError(
            f"{text.path} has no $enddefinitions, so it is cut off or is no VCD; dump it again"
        )
    commands = [
        (keyword, " ".join(body.split()))
        for keyword, body in re.findall(r"(?s)\$(\w+)\s(.*?)\$end\b", "\n".join(lines))
    ]
    kept = [f"${key} {body} $end" for key, body in commands if key in ("scope", "upscope", "var")]
    try:
        declared = _parse("\n".join(kept)).data
        wires = [
            _Wire(code, int(wire.size), wire.references)
            for code, wire in declared.items()
            if wire.var_type not in ("real", "realtime", "string", "event", "parameter")
        ]
    except (IndexError, ValueError):
        raise InputError(f"{text.path} has a damaged $var or $scope; dump it again") from None
    # vcdvcd would read `.5 ns` as 5 ns, and `1e-9 s` as a second.
    timescale = dict(commands).get("timescale", "1 s")
    try:
        tick_s = parse_quantity(timescale.lower().replace(",", "."), "s")
    except InputError:
        tick_s = 0
    if tick_s <= 0:
        raise InputError(f"{text.path}: the $timescale is {quoted(timescale)}; write it like 1 ns")
    return wires, tick_s, len(lines)


def _bare(name: str) -> str:
    return re.sub(r"\[-?\d+:-?\d+\]$", "", name)


def _listed(wires: list[_Wire]) -> str:
    return listing([".".join(wire.names[0].split(".")[-2:]) for wire in wires]) or "none"


def _find(request: Request, wires: list[_Wire], wanted: str, bit: bool = False) -> int:
    found = [i for i, wire in enumerate(wires) if wanted in (*wire.names, *map(_bare, wire.names))]
    found = found or [i for i, wire in enumerate(wires) if wanted in wire.spellings]
    if len(found) > 1:
        full = ", ".join(wires[index].names[0] for index in found[:8])
        raise InputError(f"{request.path} has several signals {wanted!r}; name one of {full}")
    if not found:
        raise InputError(f"{request.path} has no signal {wanted!r}; it has {_listed(wires)}")
    if bit and wires[found[0]].width != 1:
        raise InputError(f"{request.path}: {wanted} is a bus; name a signal of one bit")
    return found[0]


def _named_clock(request: Request, wires: list[_Wire]) -> int | None:
    named = [
        index
        for index, wire in enumerate(wires)
        if wire.width == 1 and any(map(CLOCK_NAME.fullmatch, wire.leaves))
    ]
    return named[0] if len(named) == 1 and request.options.period_s is None else None


def _chosen(request: Request, wires: list[_Wire], taken: tuple[int | None, ...]) -> list[int]:
    if request.options.columns:
        find = partial(_find, request, wires)
        return choose(request.options.columns, [wire.spellings for wire in wires], find)
    free = {index: wire for index, wire in enumerate(wires) if index not in taken}
    buses = [index for index, wire in free.items() if wire.width > 1]
    whole = [index for index in buses if wires[index].width == request.stages]
    named = [i for i in whole or buses if any(map(CAPTURE_NAME.fullmatch, wires[i].leaves))]
    # A word passes down through the modules, so the outermost is the one that came in.
    depths = {i: min(name.count(".") for name in wires[i].names) for i in named}
    named = [index for index in named if depths[index] == min(depths.values())]
    bits = {index: wire.names[0] for index, wire in free.items() if wire.width == 1}
    family = [] if whole else numbered_wires(bits, request.stages)
    if family or len(named or whole or buses) == 1:
        return family or named or whole or buses
    likely = [wires[index] for index in named or whole] or wires
    raise InputError(
        f"{request.path}: with --column, name the bus that holds the capture, or its wires, stage "
        f"1 first; there are {_listed(likely)}"
    )


def _changes(
    text: TextFile, body_line: int, followed: dict[int, _Wire]
) -> Iterator[tuple[NDArray[np.int64], dict[int, NDArray[np.object_]]]]:
    """Blocks of the ticks at which a followed wire changes, and each wire's value from then on."""
    header = [f"$var wire {wire.width} {wire.code} w{i} $end" for i, wire in followed.items()]
    held = {index: "x" * wire.width for index, wire in followed.items()}
    seen = False
    for items in _items(text, body_line):
        dump = _parse("\n".join([*header, "$enddefinitions $end", *items]))
        changes = {index: dump.data[wire.code].tv for index, wire in followed.items()}
        own = {i: np.array([tick for tick, _ in tv], np.int64) for i, tv in changes.items()}
        ticks = np.unique(np.concatenate([*own.values(), [dump.endtime]]))
        values = {}
        for index, wire in followed.items():
            written = [value for _, value in changes[index]]
            widened = {value: _widened(value, wire.width) for value in set(written)}
            history = as_text([held[index], *map(widened.__getitem__, written)])
            values[index] = history[np.searchsorted(own[index], ticks, "right")]
            held[index] = history[-1]
        seen = True
        yield ticks, values
    if not seen:
        raise InputError(f"{text.path} ends after its header; dump it again")


def _widened(value: str, width: int) -> str:
    value = value.translate(_FOUR_STATES)
    return value.rjust(width, "x" if value.startswith("x") else "0")


def _items(text: TextFile, body_line: int) -> Iterator[list[str]]:
    """Lists of times and changes, each of which holds all that happens at the times in it."""
    waiting: list[str] = []
    comment, latest = "", 0
    for first, lines in text.blocks():
        if first + len(lines) <= body_line:
            continue
        body = comment + "\n".join(lines[max(body_line - first, 0) :])
        if first <= body_line:
            body = body.partition("$enddefinitions")[2]
        body, opened, _ = _COMMENT.sub(" ", body).partition("$comment")
        comment = f"{opened} " if opened else ""
        items = _ITEM.findall(body)
        for item in set(items):
            if not _KNOWN_ITEM.fullmatch(item):
                found = (n for n, line in enumerate(lines, first) if item in _ITEM.findall(line))
                raise text.error(
                    next(found, first),
                    f"{quoted(item)} is no time or value change, so the file is cut off or "
                    "damaged; dump it again, or remove the rest from this line on",
                )
        items = [_for_vcdvcd(item) for item in items if item[0] not in "$sS"]
        stamps = [index for index, item in enumerate(items) if item[0] == "#"]
        ticks = np.array([latest, *(int(items[index][1:]) for index in stamps)])
        if len(back := np.flatnonzero(np.diff(ticks) < 0)):
            raise InputError(
                f"{text.path}: time runs backwards from #{ticks[back[0]]} to "
                f"#{ticks[back[0] + 1]}, so the file is cut off or joined; split it there"
            )
        # The last time may go on in the next block.
        if ticks[-1] > latest:
            cut = stamps[int(np.argmax(ticks == ticks[-1])) - 1]
            if waiting or cut:
                yield waiting + items[:cut]
            waiting, items = [], items[cut:]
        waiting += items
        latest = ticks[-1]
    text.warn_if_unfinished(text.unfinished_line or 0)
    if waiting:
        yield waiting


def _for_vcdvcd(item: str) -> str:
    return item if item[0] in "#01bBrR" else item[0].translate(_FOUR_STATES) + item[1:]
