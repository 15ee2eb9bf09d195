"""Value change dumps, through vcdvcd.

vcdvcd holds all that it reads, expects one item a line and passes over what it does not know. So
it is given a block at a time, laid out as it expects, and checked first.
"""

import re
import signal
import threading
from collections.abc import Iterator
from importlib import import_module
from typing import Any

import numpy as np

from modadc.arrays import Floats
from modadc.errors import InputError
from modadc.files.capture.dump import FOUR_STATES, Changes, Wire
from modadc.files.text.lines import FilePath, TextFile, quoted
from modadc.units import parse_quantity

_ITEM = re.compile(r"[bBrRsS]\S*[ \t]+\S+|\S+")
_LEVEL = "[01xzuwlhXZUWLH-]"
_TIME = r"#\d{1,30}(?:\.\d*)?(?:[eE][-+]?\d\d?)?"  # Migen writes its times as floats.
_KNOWN_ITEM = re.compile(rf"{_TIME}|\$[a-z]+|{_LEVEL}\S+|(?:[bB]{_LEVEL}+|[rRsS]\S*)[ \t]+\S+")
_COMMENT = re.compile(r"(?s)\$comment\b.*?\$end\b")
# Migen leaves out $enddefinitions.
_HEADER_END = re.compile(r"\$enddefinitions|^(?=\$dumpvars)")


class Vcd:
    def __init__(self, path: FilePath) -> None:
        self._text = TextFile(path)
        declared, self.tick_s, self._body_line = _header(self._text)
        self._codes, self.wires = list(declared), list(declared.values())

    def changes(self, followed: list[int]) -> Iterator[Changes]:
        header = [f"$var wire {self.wires[i].width} {self._codes[i]} w{i} $end" for i in followed]
        seen = False
        for ticks, items in _items(self._text, self._body_line):
            dump = _parse("\n".join([*header, "$enddefinitions $end", *items]))
            found = {index: dump.data[self._codes[index]].tv for index in followed}
            seen = True
            yield (
                ticks[-1],
                {i: (ticks[[n for n, _ in tv]], [v for _, v in tv]) for i, tv in found.items()},
            )
        if not seen:
            raise InputError(f"{self._text.path} ends after its header; dump it again")


def _parse(text: str) -> Any:
    """Importing vcdvcd makes a closed pipe kill the process, which would leave drafts behind."""
    handler = signal.getsignal(signal.SIGPIPE)
    vcdvcd = import_module("vcdvcd")
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGPIPE, handler)
    return vcdvcd.VCDVCD(vcd_string=text)


def _header(text: TextFile) -> tuple[dict[str, Wire], float, int]:
    """The signals by their codes, the seconds in a tick, and the line on which the header ends."""
    lines: list[str] = []
    for line in (line for _, block in text.blocks() for line in block):
        lines.append(line)
        if _HEADER_END.search(line):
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
        wires = {
            code: Wire(int(wire.size), wire.references)
            for code, wire in declared.items()
            if wire.var_type not in ("real", "realtime", "string", "event", "parameter")
        }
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


def _items(text: TextFile, body_line: int) -> Iterator[tuple[Floats, list[str]]]:
    """Lists of times and changes, each of which holds all that happens at the times in it."""
    waiting: list[str] = []
    comment, latest = "", 0.0
    for first, lines in text.blocks():
        if first + len(lines) <= body_line:
            continue
        body = comment + "\n".join(lines[max(body_line - first, 0) :])
        if first <= body_line:
            body = _HEADER_END.split(body, 1)[-1]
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
        ticks = np.array([latest, *(float(items[index][1:]) for index in stamps)])
        if len(back := np.flatnonzero(np.diff(ticks) < 0)):
            raise InputError(
                f"{text.path}: time runs backwards from #{ticks[back[0]]:.16g} to "
                f"#{ticks[back[0] + 1]:.16g}, so the file is cut off or joined; split it there"
            )
        # The last time may go on in the next block.
        if ticks[-1] > latest:
            cut = stamps[int(np.argmax(ticks == ticks[-1])) - 1]
            if waiting or cut:
                yield _numbered(waiting + items[:cut])
            waiting, items = [], items[cut:]
        waiting += items
        latest = ticks[-1]
    text.warn_if_unfinished(text.unfinished_line or 0)
    if waiting:
        yield _numbered(waiting)


def _numbered(items: list[str]) -> tuple[Floats, list[str]]:
    """The ticks, and the items with each time's index in its place: vcdvcd takes only integers."""
    ticks = [0.0]
    for index, item in enumerate(items):
        if item[0] == "#":
            items[index] = f"#{len(ticks)}"
            ticks.append(float(item[1:]))
    return np.array(ticks), items


def _for_vcdvcd(item: str) -> str:
    return item if item[0] in "#01bBrR" else item[0].translate(FOUR_STATES) + item[1:]
