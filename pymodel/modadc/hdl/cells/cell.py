"""One standard cell, in SI units: its logic, its delays and its energies."""

from bisect import bisect_left
from dataclasses import dataclass, field
from typing import NamedTuple

from modadc.hdl.cells.logic import Function

RISE, FALL = 0, 1


def _between(knots: list[float], x: float) -> tuple[int, int, float]:
    if len(knots) == 1:
        return 0, 0, 0.0
    upper = bisect_left(knots, x, 1, len(knots) - 1)
    return upper - 1, upper, (x - knots[upper - 1]) / (knots[upper] - knots[upper - 1])


class Table(NamedTuple):
    """A figure against an input's slew and an output's load, continued straight beyond its ends.

    For a setup time the two are the slews of the clock and of the data.
    """

    slews: list[float]
    loads: list[float]
    values: list[list[float]]

    def at(self, slew: float, load: float = 0.0) -> float:
        below, above, u = _between(self.slews, slew)
        left, right, v = _between(self.loads, load)
        low, high = self.values[below], self.values[above]
        near = low[left] + v * (low[right] - low[left])
        return near + u * (high[left] + v * (high[right] - high[left]) - near)


class Arc(NamedTuple):
    """An edge at an input that can cause an edge at an output."""

    pin: str
    cause: int
    effect: int
    delay: Table
    slew: Table


Energies = list[tuple[int, Table]]
"""Joules for an edge, `RISE` or `FALL`. Several for one edge are for states of the other pins."""


class Input(NamedTuple):
    load_f: tuple[float, float]
    """Rising and falling."""
    energies: Energies
    setups: list[tuple[int, Table]]


class Output(NamedTuple):
    function: Function | None
    """Of the inputs, in their order; None where the cell has a state."""
    most_load_f: float
    arcs: list[Arc]
    energies: dict[str, Energies]
    """By the input that causes the edge, or under "" for any."""


class Clocking(NamedTuple):
    """The pins of a flip-flop, or of a clock gate, whose `data` is its enable."""

    clock: str
    data: str
    output: str
    ties: dict[str, int]
    """The level at which each other input does nothing."""
    gates: bool


@dataclass(frozen=True, eq=False)
class Cell:
    name: str
    area_um2: float
    leakage_w: float
    inputs: dict[str, Input] = field(repr=False)
    outputs: dict[str, Output] = field(repr=False)
    clocking: Clocking | None

    @property
    def truths(self) -> tuple[int, ...]:
        return tuple(out.function.truth for out in self.outputs.values() if out.function)

    @property
    def input_load_f(self) -> float:
        return sum(max(pin.load_f) for pin in self.inputs.values())

    def delay_s(self, slew_s: float, load_f: float, pin: str | None = None) -> float:
        """The longest, from `pin` or from any."""
        arcs = [arc for out in self.outputs.values() for arc in out.arcs if pin in (None, arc.pin)]
        return max((arc.delay.at(slew_s, load_f) for arc in arcs), default=0.0)
