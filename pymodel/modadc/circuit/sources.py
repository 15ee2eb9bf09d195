"""The levels of a netlist's sources, read from ngspice's listing, where each is a plain number."""

import math
import re
from collections.abc import Sequence

from modadc.circuit.listing import Device, Listing
from modadc.circuit.netlist import keyword

_SCALE = {
    "t": 1e12, "g": 1e9, "meg": 1e6, "k": 1e3, "": 1.0,
    "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15,
}  # fmt: skip
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(meg|[tgkmunpf]?)[a-z]*")
_SHAPE = re.compile(r"\b(pulse|pwl|sine?|exp|sffm|am|trnoise|trrandom)(?![a-z])")


def number(word: str) -> float | None:
    match = _NUMBER.fullmatch(word)
    return float(f"{float(match[1]) * _SCALE[match[2]]:.15g}") if match else None


def _numbers(text: str) -> list[float]:
    """Those at the start of the text."""
    found = []
    for word in re.findall(r"[^\s,()=]+", text):
        if (value := number(word)) is None:
            break
        found.append(value)
    return found


def varies(value: str) -> bool:
    return bool(_SHAPE.search(value))


def run_length_s(statements: Sequence[str]) -> float:
    """The end of the netlist's own transient, if it has one."""
    words = next((each.split()[1:3] for each in statements if keyword(each) == ".tran"), [])
    # LTspice may give the end alone.
    end = number([word for word in ["", *words] if word not in ("uic", "startup")][-1])
    return end or math.inf


def levels(value: str, end_s: float) -> list[float]:
    """The levels at which a source could be held. The first is where it is late in the run."""
    shape = _SHAPE.search(value)
    values = _numbers(value[shape.end() :]) if shape else []
    if not shape or len(values) < 2 or shape[1] in ("am", "trnoise", "trrandom"):
        named = re.search(r"\bdc(?![a-z])(.*)", value)
        return _numbers(named[1] if named else value)[:1] or [0.0]
    if shape[1] == "pwl":
        corners = list(zip(values[::2], values[1::2], strict=False))
        reached = [level for time_s, level in corners if time_s <= end_s][-1:]
        found = [*reached, corners[-1][1], max(values[1::2]), min(values[1::2])]
    elif shape[1] == "pulse":
        delay, rise, _fall, width, period = [*values[2:], 0, 0, 0, 0, 0][:5]
        if 0 < period < end_s - delay < math.inf:
            pulsed = width >= period / 2
        elif math.isinf(end_s):
            pulsed = not width or 0 < period <= 2.01 * width
        else:
            pulsed = 0 < end_s - delay <= rise + (width or math.inf)
        found = values[1::-1] if pulsed else values[:2]
    elif shape[1] == "exp":
        found = values[1::-1] if len(values) > 4 and values[4] >= end_s else values[:2]
    else:
        found = values[:1]
    return list(dict.fromkeys(found))


class Sources:
    """A circuit's independent sources, and the voltages that they give its nodes."""

    def __init__(self, listing: Listing, end_s: float) -> None:
        self._rails = listing.rails
        self.all = listing.of_kind("vi")
        self.levels = {each.name: levels(each.value, end_s) for each in self.all}

    def named(self, name: str) -> Device | None:
        """By ngspice's name, such as v.x1.v1, or by an end of that which no other source has."""
        found = [each for each in self.all if each.name == name] or [
            each for each in self.all if each.name.endswith(f".{name}")
        ]
        return found[0] if len(found) == 1 else None

    def peak(self, source: Device) -> float:
        """The level of a supply or an input, which may be ramped up to it."""
        return max(self.levels[source.name], key=abs)

    def is_zero(self, source: Device) -> bool:
        return self.levels.get(source.name) == [0]

    def main(self, node: str) -> tuple[Device, int] | None:
        """The source that sets a rail, with its sign: the nearest that is no ammeter."""
        return min(self._rails.get(node, ()), key=lambda link: self.is_zero(link[0]), default=None)

    def floating(self, node: str) -> Device | None:
        """A voltage source with its plus end on the node, and no tie to ground."""
        found = (each for each in self.all if each.kind == "v" and each.ends[0] == node)
        live = (each for each in found if not self.is_zero(each))
        return None if node in self._rails else next(live, None)

    def voltage(self, node: str) -> float | None:
        if floating := self.floating(node):
            return self.peak(floating)
        chain = self._rails.get(node)
        if chain is None or any(source.kind != "v" for source, _ in chain):
            return None
        return float(f"{sum(sign * self.peak(source) for source, sign in chain):.12g}")

    def is_all_of(self, source: Device, node: str) -> bool:
        """Whether the node's voltage is just this source's."""
        chain = self._rails.get(node, ())
        return [link for link in chain if not self.is_zero(link[0])] == [(source, 1)]
