"""Static timing: each net's load, slew and latest arrival. Clocks are ideal."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from modadc.hdl.cells.cell import FALL, RISE
from modadc.hdl.cells.library import Library
from modadc.hdl.cells.netlist import HIGH, LOW, Netlist


@dataclass(frozen=True)
class Timing:
    loads_f: list[list[float]]
    """Of each net, rising and falling."""
    slews_s: list[list[float]]
    period_s: float
    """The shortest clock period."""
    path: tuple[str, str]
    """The register or port at each end of the path that sets it."""


def _loads(netlist: Netlist, library: Library) -> list[list[float]]:
    loads = []
    for sinks in netlist.sinks():
        wire_f = library.wire_load.at(len(sinks)) if library.wire_load else 0.0
        pins = [instance.cell.inputs[pin].load_f for instance, pin in sinks]
        loads.append([wire_f + sum(pin[edge] for pin in pins) for edge in (RISE, FALL)])
    return loads


def analyse(netlist: Netlist, library: Library) -> Timing:
    """Inputs change at the clock's edge, and outputs are due by the next."""
    loads, clocks = _loads(netlist, library), netlist.clocks
    slews = [[0.0, 0.0] for _ in range(netlist.nets)]
    # The time, and the net at which the path began.
    arrivals = [[(-math.inf, LOW)] * 2 for _ in range(netlist.nets)]
    for net in clocks.union(*netlist.inputs.values()):
        slews[net], arrivals[net] = [library.slew_s] * 2, [(0.0, net)] * 2

    flip_flops = [each for each in netlist.instances if each.cell is library.flip_flop]
    for cell, nets in flip_flops + netlist.logic():
        for pin, output in cell.outputs.items():
            net = nets[pin]
            for arc in output.arcs:
                if (source := nets[arc.pin]) in (LOW, HIGH):
                    continue
                point = slews[source][arc.cause], loads[net][arc.effect]
                time, start = arrivals[source][arc.cause]
                arrival = time + arc.delay.at(*point), net if cell.clocking else start
                arrivals[net][arc.effect] = max(arrivals[net][arc.effect], arrival)
                slews[net][arc.effect] = max(slews[net][arc.effect], arc.slew.at(*point))

    def latest(net: int, edges: Collection[tuple[int, float]]) -> tuple[float, int]:
        return max(
            (arrivals[net][edge][0] + setup, arrivals[net][edge][1]) for edge, setup in edges
        )

    bare = [(RISE, 0.0), (FALL, 0.0)]
    ends = [(*latest(net, bare), port) for port, bits in netlist.outputs.items() for net in bits]
    for cell, nets in netlist.instances:
        if way := cell.clocking:
            net = nets[way.data]
            setups = [
                (edge, table.at(library.slew_s, slews[net][edge]))
                for edge, table in cell.inputs[way.data].setups
            ]
            name = netlist.labels.get(
                nets[way.output], "a clock gate" if way.gates else "a register"
            )
            ends.append((*latest(net, setups or bare), name))
    period_s, start, end = max(ends)
    return Timing(loads, slews, period_s, (netlist.labels.get(start, "a register"), end))
