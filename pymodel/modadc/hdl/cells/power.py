"""Power, from how often each net toggles and the library's tables of energy."""

from typing import NamedTuple

from modadc.hdl.cells.cell import FALL, RISE, Energies
from modadc.hdl.cells.library import Library
from modadc.hdl.cells.netlist import Netlist
from modadc.hdl.cells.timing import Timing


class Power(NamedTuple):
    """In watts. The parts add up to the whole."""

    clock_w: float
    """The clock pins of the flip-flops, their wires, and the clock gates."""
    internal_w: float
    """Within the cells, but for the clock's share."""
    switching_w: float
    """Charging the pins and wires of the other nets."""
    leakage_w: float


def _joules(energies: Energies, slews: list[float], loads: list[float]) -> float:
    """For one toggle, as half of them rise and half fall."""
    total = 0.0
    for edge in RISE, FALL:
        found = [table.at(slews[edge], loads[edge]) for each, table in energies if each == edge]
        total += sum(found) / max(len(found), 1)
    return total / 2


def power(netlist: Netlist, library: Library, timing: Timing, rates_hz: list[float]) -> Power:
    """`rates_hz` has each net's toggles a second."""
    slews, loads, clocks = timing.slews_s, timing.loads_f, netlist.clocks
    internal, switching = {False: 0.0, True: 0.0}, {False: 0.0, True: 0.0}
    for net, rate in enumerate(rates_hz):
        switching[net in clocks] += rate * sum(loads[net]) / 4 * library.supply_v**2
    for cell, nets in netlist.instances:
        for pin, found in cell.inputs.items():
            if found.energies and rates_hz[net := nets[pin]]:
                joules = _joules(found.energies, slews[net], [0.0, 0.0])
                internal[net in clocks] += rates_hz[net] * joules
        for pin, output in cell.outputs.items():
            if not rates_hz[net := nets[pin]]:
                continue
            # Each input is taken to cause the output's toggles in proportion to its own.
            causes = [(nets.get(cause, net), tables) for cause, tables in output.energies.items()]
            whole = sum(rates_hz[source] for source, _ in causes) or 1.0
            internal[net in clocks] += rates_hz[net] * sum(
                rates_hz[source] / whole * _joules(tables, slews[source], loads[net])
                for source, tables in causes
            )
    leakage_w = sum(instance.cell.leakage_w for instance in netlist.instances)
    return Power(internal[True] + switching[True], internal[False], switching[False], leakage_w)
