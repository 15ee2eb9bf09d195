"""From the groups of a Liberty file to cells. Those that a core has no use for are passed over."""

import math
import re
from itertools import pairwise

from modadc.files.liberty import Group
from modadc.hdl.cells.cell import FALL, RISE, Arc, Cell, Clocking, Energies, Input, Output, Table
from modadc.hdl.cells.logic import parse_function

MOST_INPUTS = 6

_EDGES = {RISE: "rise", FALL: "fall"}
_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_SPECIAL = ("dont_use", "pad_cell", "always_on", "is_isolation_cell", "is_level_shifter")
_SLEWS = ("input_net_transition", "input_transition_time", "related_pin_transition")
_NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)


def number(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError(f"{text!r} is not a finite number")
    return value


def _numbers(texts: list[str]) -> list[float]:
    return [number(word) for text in texts for word in re.findall(r"[^\s,\\]+", text)]


def _unit(name: str, text: str | None, base: str) -> float:
    found = re.fullmatch(rf"([\d.]+)\s*([munpf]?){base}", (text or "").lower())
    if not found:
        raise ValueError(f"{name} is {text!r}" if text else f"it gives no {name}")
    return number(found[1]) * _PREFIXES[found[2]]


class CellReader:
    """Raises `ValueError` where the library is malformed."""

    def __init__(self, library: Group) -> None:
        values, self._library = library.values, library
        self.second = _unit("time_unit", values.get("time_unit", "1ns"), "s")
        self.volt = _unit("voltage_unit", values.get("voltage_unit", "1V"), "v")
        load_unit = "".join(library.lists.get("capacitive_load_unit", []))
        self.farad = _unit("capacitive_load_unit", load_unit, "f")
        kinds = "lu_table_template", "power_lut_template"
        self._templates = {
            kind: {group.names[0]: group for group in library.each(kind) if group.names}
            for kind in kinds
        }

    def _table(self, group: Group, unit: float) -> Table:
        kind = "power_lut_template" if group.kind.endswith("power") else "lu_table_template"
        template = self._templates[kind].get("".join(group.names))
        variables = [template.values.get(f"variable_{n}") for n in (1, 2, 3)] if template else []
        values = [value * unit for value in _numbers(group.lists.get("values", []))]
        axes = []
        for n, variable in enumerate(filter(None, variables), 1):
            assert template
            knots = _numbers(group.lists.get(f"index_{n}") or template.lists.get(f"index_{n}", []))
            if any(a >= b for a, b in pairwise(knots)):
                raise ValueError(f"index_{n} of a {group.kind} table does not rise")
            scale = self.farad if "capacitance" in variable else self.second
            axes.append((variable in _SLEWS, [knot * scale for knot in knots]))
        if not values or len(values) != math.prod(len(knots) for _, knots in axes):
            raise ValueError(f"a {group.kind} table does not match its template and indices")
        if len(axes) == 3:  # The third is the load on another output, taken at its lightest.
            values = values[:: len(axes.pop()[1])]
        while len(axes) < 2:
            axes.append((not (axes and axes[0][0]), [0.0]))
        (slew_first, first), (_, second) = axes
        rows = [values[n : n + len(second)] for n in range(0, len(values), len(second))]
        if slew_first:
            return Table(first, second, rows)
        return Table(second, first, [list(column) for column in zip(*rows, strict=True)])

    def _edges(self, group: Group, pattern: str, unit: float) -> list[tuple[int, Table]]:
        return [
            (edge, self._table(table, unit))
            for edge, name in _EDGES.items()
            for table in group.each(pattern.format(name))
        ]

    def _energies(self, pin: Group) -> dict[str, Energies]:
        joule, found = self.farad * self.volt**2, dict[str, Energies]()
        supplies = [group.values.get("related_pg_pin") for group in pin.each("internal_power")]
        for group in pin.each("internal_power"):
            # Tables for several supplies add up, where those for several states are averaged.
            unit = joule * len(set(supplies))
            tables = self._edges(group, "{}_power", unit) or self._edges(group, "power", unit)
            for cause in group.values.get("related_pin", "").split() or [""]:
                found.setdefault(cause, []).extend(tables)
        return found

    def _input(self, pin: Group) -> Input:
        usual = pin.values.get("capacitance") or self._library.values.get("default_input_pin_cap")
        rise, fall = (
            number(pin.values.get(f"{name}_capacitance") or usual or "0") * self.farad
            for name in _EDGES.values()
        )
        setups = [
            table
            for timing in pin.each("timing")
            if timing.values.get("timing_type") == "setup_rising"
            for table in self._edges(timing, "{}_constraint", self.second)
        ]
        energies = [each for tables in self._energies(pin).values() for each in tables]
        return Input((rise, fall), energies, setups)

    def _arcs(self, pin: Group) -> list[Arc]:
        arcs = []
        for timing in pin.each("timing"):
            kind, sense = timing.values.get("timing_type", ""), timing.values.get("timing_sense")
            slews = dict(self._edges(timing, "{}_transition", self.second))
            for effect, delay in self._edges(timing, "cell_{}", self.second):
                if effect not in slews:
                    raise ValueError(f"a delay to {pin.names[0]} has no transition table")
                unate = {"positive_unate": [effect], "negative_unate": [1 - effect]}
                causes = [RISE] if kind == "rising_edge" else unate.get(sense or "", [RISE, FALL])
                for name in timing.values.get("related_pin", "").split():
                    arcs += [Arc(name, cause, effect, delay, slews[effect]) for cause in causes]
        return arcs

    def _leakage_w(self, cell: Group) -> float:
        states = [number(group.values.get("value", "0")) for group in cell.each("leakage_power")]
        given = cell.values.get("cell_leakage_power")
        mean = number(given) if given else sum(states) / max(len(states), 1)
        unit = self._library.values.get("leakage_power_unit")
        return mean and mean * _unit("leakage_power_unit", unit, "w")

    def cell(self, group: Group) -> Cell | None:
        pins = {name: pin for pin in group.each("pin") for name in pin.names}
        inputs, outputs = (
            {name: pin for name, pin in pins.items() if pin.values.get("direction") == side}
            for side in ("input", "output")
        )
        area = number(group.values.get("area", "0"))
        supplies = [pin.values.get("pg_type", "") for pin in group.each("pg_pin")]
        if (
            group.says(*_SPECIAL)
            or group.holds("bus", "bundle")
            or sum(kind.endswith("_power") for kind in supplies) > 1
            or not (area > 0 and outputs and 0 < len(inputs) <= MOST_INPUTS)
            or not all(_NAME.fullmatch(name) for name in ["".join(group.names), *inputs, *outputs])
            or any("three_state" in pin.values for pin in pins.values())
        ):
            return None
        clocking = _flip_flop(group, inputs, outputs) or _clock_gate(group, inputs, outputs)
        stateful = group.holds("ff", "ff_bank", "latch", "latch_bank", "statetable")
        if clocking:
            outputs = {clocking.output: outputs[clocking.output]}
        elif stateful or any("function" not in pin.values for pin in outputs.values()):
            return None
        driven = {
            name: Output(
                None if clocking else parse_function(pin.values["function"], list(inputs)),
                number(pin.values.get("max_capacitance", "1e9")) * self.farad,
                [arc for arc in self._arcs(pin) if not clocking or arc.pin == clocking.clock],
                self._energies(pin),
            )
            for name, pin in outputs.items()
        }
        if not all(out.arcs for out in driven.values()):
            return None
        if stray := {arc.pin for out in driven.values() for arc in out.arcs} - set(pins):
            raise ValueError(f"a delay starts from {min(stray)}, which is not one of its pins")
        for out in driven.values():  # A delay from another output is within that from the inputs.
            out.arcs[:] = [arc for arc in out.arcs if arc.pin in inputs]
        taken = {name: self._input(pin) for name, pin in inputs.items()}
        return Cell(group.names[0], area, self._leakage_w(group), taken, driven, clocking)


def _literal(text: str) -> tuple[str, bool]:
    """The pin in a function of one pin, and whether it is inverted."""
    return text.strip("()!' "), (text.count("!") + text.count("'")) % 2 == 1


def _flip_flop(cell: Group, inputs: dict[str, Group], outputs: dict[str, Group]) -> Clocking | None:
    """A D flip-flop on the rising edge. A set or a reset is tied off."""
    for state in cell.each("ff"):
        (clock, falling), (data, inverted) = (
            _literal(state.values.get(name, "")) for name in ("clocked_on", "next_state")
        )
        forcing = [state.values[name] for name in ("clear", "preset") if name in state.values]
        ties = {pin: int(low) for pin, low in map(_literal, forcing)}
        if falling or inverted or {clock, data, *ties} != set(inputs):
            continue
        for name, pin in outputs.items():
            if [_literal(pin.values.get("function", ""))] == [(q, False) for q in state.names[:1]]:
                return Clocking(clock, data, name, ties, gates=False)
    return None


def _clock_gate(
    cell: Group, inputs: dict[str, Group], outputs: dict[str, Group]
) -> Clocking | None:
    """A latch and an AND gate in one cell. A test input is tied off."""
    if not cell.values.get("clock_gating_integrated_cell", "").startswith("latch_posedge"):
        return None
    clock, enable, tests, output = (
        [name for name, pin in (inputs | outputs).items() if pin.says(f"clock_gate_{role}_pin")]
        for role in ("clock", "enable", "test", "out")
    )
    if not len(clock) == len(enable) == len(output) == 1 or len(inputs) != 2 + len(tests):
        return None
    return Clocking(clock[0], enable[0], output[0], dict.fromkeys(tests, 0), gates=True)
