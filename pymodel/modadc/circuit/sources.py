"""The voltage and current sources that a user's netlist brings with it."""

import re
from collections.abc import Sequence

import numpy as np

from modadc.circuit.netlist import keyword, top_level
from modadc.errors import warn

GROUND = ("0", "gnd")
_SCALE = {
    "t": 1e12, "g": 1e9, "meg": 1e6, "k": 1e3, "": 1.0,
    "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15,
}  # fmt: skip
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(meg|[tgkmunpf]?)[a-z]*")
_WORD = re.compile(r"\{[^}]*\}|'[^']*'|[^\s,()]+")
_SHAPE = re.compile(r"\b(pulse|pwl|sine?|exp)\b")
_LATE_S = 1e-3


def _number(word: str) -> float | None:
    match = _NUMBER.fullmatch(word)
    return float(match[1]) * _SCALE[match[2]] if match else None


def _level(source: str) -> str | None:
    """The value of a DC source, as an expression."""
    words = [word for word in _WORD.findall(source)[3:] if word not in ("dc", "=")]
    if source[0] != "v" or not words or _SHAPE.match(words[0]):
        return None
    return words[0].removeprefix("dc=").strip("{}'")


def hold_still(statements: Sequence[str], driven: Sequence[str]) -> list[str]:
    """Hold each source that varies at its value at the end of the netlist's own `.tran`.

    f(V) is a steady state. An enable pulse or a kick would otherwise fall in the midst of one
    run, and never come in a shorter one.
    """
    stops = [
        each.split()[2:3] or each.split()[1:] for each in statements if keyword(each) == ".tran"
    ]
    end_s = (_number(stops[0][0]) if stops and stops[0] else None) or _LATE_S
    held = list(statements)
    for index, statement in top_level(statements):
        words = statement.split(" ", 3)
        if statement[0] in "vi" and len(words) == 4 and (shape := _SHAPE.search(words[3])):
            values = [word for word in _WORD.findall(words[3][shape.end() :]) if "=" not in word]
            if (level := _final(shape[1], values, end_s)) is not None:
                held[index] = " ".join([*words[:3], level])
                if not set(words[1:3]) & set(driven):
                    warn(f"the source {words[0]} varies in time; it is held at {level}")
    return held


def _final(shape: str, values: list[str], end_s: float) -> str | None:
    if len(values) < 2:
        return None
    if shape == "pwl":
        return values[-1]
    if shape != "pulse":
        return values[0]
    timing = [_number(value) for value in values[2:7]]
    if None in timing:
        return None
    delay, rise, _fall, width, period = np.pad(np.array(timing, float), (0, 5 - len(timing)))
    since = (end_s - delay) % period if 0 < period < end_s - delay else end_s - delay
    return values[1] if 0 < since <= rise + (width or np.inf) else values[0]


def release(statements: Sequence[str], node: str) -> tuple[list[str], str | None]:
    """Remove the sources that set `node`. Also return the DC level that one of them gave it."""
    removed, level = set(), None
    for index, statement in top_level(statements):
        terminals = statement.split()[1:3]
        if statement[0] not in "vbe" or node not in terminals:
            continue
        if statement[0] == "b" and not re.search(r" v ?=", statement):
            continue
        value = _level(statement)
        ammeter = value is not None and _number(value) == 0
        if set(terminals) & set(GROUND) or (terminals[0] == node and not ammeter):
            removed.add(index)
            level = value if terminals[0] == node else None
    return [each for index, each in enumerate(statements) if index not in removed], level
