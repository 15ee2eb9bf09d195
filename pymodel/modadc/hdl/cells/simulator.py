"""Run a netlist clock by clock, with its cells' delays, and count how often each net toggles.

It exists for the counts, which a Verilog simulator gives only through a dump of every net, at a
hundred times the cost. Flip-flops start at random, so that a missing reset shows.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numba import njit

from modadc.arrays import Floats, Ints
from modadc.hdl.cells.cell import FALL, RISE
from modadc.hdl.cells.netlist import CLOCK, HIGH, Netlist
from modadc.hdl.cells.reader import MOST_INPUTS
from modadc.hdl.cells.timing import Timing

_MOST_EDGES = 64  # on one net in one clock; further pulses are taken as too short to pass


class Toggles(NamedTuple):
    """For each net."""

    settled: Ints
    """From the end of one clock to the end of the next, as if the cells had no delay."""
    every: Ints
    """With the glitches."""


class _Circuit(NamedTuple):
    gates: Ints
    """In order, a row for each output of a cell: its net, its truth table, and the inputs' nets."""
    delays: Floats
    """By gate, input and edge."""
    flip_flops: Ints
    """The nets of the output, the data and the clock."""
    launches: Floats
    """By flip-flop and edge."""
    clocks: Ints
    """A clock's net, and that of its enable."""


@njit(cache=True, nogil=True)
def _settle(
    gates: Ints, delays: Floats, before: Ints, edges: Ints, times: Floats, afresh: bool
) -> None:
    """`times[net, :edges[net]]` become the times at which each gate's output toggles."""
    taken = np.zeros(MOST_INPUTS, np.int64)
    for gate in range(len(gates)):
        row, pending = 0, 0
        for pin in range(MOST_INPUTS):
            row |= before[gates[gate, 2 + pin]] << pin
            pending += edges[gates[gate, 2 + pin]]
            taken[pin] = 0
        net, truth, count = gates[gate, 0], gates[gate, 1], 0
        if afresh:
            before[net] = truth >> row & 1
        for _ in range(pending):
            now, cause = np.inf, 0
            for pin in range(MOST_INPUTS):
                source = gates[gate, 2 + pin]
                if taken[pin] < edges[source] and times[source, taken[pin]] < now:
                    now, cause = times[source, taken[pin]], pin
            taken[cause] += 1
            row ^= 1 << cause
            level = truth >> row & 1
            if level != before[net] ^ (count & 1):
                # A pulse shorter than the cell's delay does not get through.
                if count and (times[net, count - 1] > now or count == _MOST_EDGES):
                    count -= 1
                else:
                    times[net, count] = now + delays[gate, cause, 1 - level]
                    count += 1
        edges[net] = count


@njit(cache=True, nogil=True)
def _clock(circuit: _Circuit, levels: Ints, edges: Ints, times: Floats, toggles: Toggles) -> None:
    """A rising edge, at which the inputs with an entry in `edges` change too."""
    for n in range(len(circuit.clocks)):
        levels[circuit.clocks[n, 0]] = levels[circuit.clocks[n, 1]]
        toggles.settled[circuit.clocks[n, 0]] += 2 * levels[circuit.clocks[n, 0]]
        toggles.every[circuit.clocks[n, 0]] += 2 * levels[circuit.clocks[n, 0]]
    for n in range(len(circuit.flip_flops)):
        net, data, clock = circuit.flip_flops[n]
        edges[net] = levels[clock] & (levels[net] ^ levels[data])
        times[net, 0] = circuit.launches[n, levels[net]]
    _settle(circuit.gates, circuit.delays, levels, edges, times, False)
    for net in range(len(levels)):
        levels[net] ^= edges[net] & 1
        toggles.settled[net] += edges[net] & 1
        toggles.every[net] += edges[net]
        edges[net] = 0


def _circuit(netlist: Netlist, timing: Timing) -> _Circuit:
    gates, delays, flip_flops, launches = [], [], [], []
    clocks = [(netlist.inputs[CLOCK][0], HIGH)]
    for cell, nets in [each for each in netlist.instances if each.cell.clocking] + netlist.logic():
        for pin, output in cell.outputs.items():
            net, slowest = nets[pin], {name: [0.0, 0.0] for name in cell.inputs}
            for arc in output.arcs:
                point = timing.slews_s[nets[arc.pin]][arc.cause], timing.loads_f[net][arc.effect]
                slowest[arc.pin][arc.effect] = max(
                    slowest[arc.pin][arc.effect], arc.delay.at(*point)
                )
            way, spare = cell.clocking, MOST_INPUTS - len(cell.inputs)
            if way and way.gates:
                clocks.append((net, nets[way.data]))
            elif way:
                flip_flops.append((net, nets[way.data], nets[way.clock]))
                launches.append([slowest[way.clock][edge] for edge in (RISE, FALL)])
            elif output.function:
                truth = (output.function.truth ^ 1 << 63) - (1 << 63)  # as a signed word
                gates.append([net, truth, *(nets[name] for name in cell.inputs), *[0] * spare])
                delays.append([*slowest.values(), *[[0.0, 0.0]] * spare])
    return _Circuit(
        np.array(gates, np.int64).reshape(-1, 2 + MOST_INPUTS),
        np.array(delays, float).reshape(-1, MOST_INPUTS, 2),
        np.array(flip_flops, np.int64).reshape(-1, 3),
        np.array(launches, float).reshape(-1, 2),
        np.array(clocks, np.int64),
    )


class Simulator:
    """All inputs start low."""

    def __init__(self, netlist: Netlist, timing: Timing, seed: int = 0) -> None:
        self._netlist, self._circuit = netlist, _circuit(netlist, timing)
        self._levels, self._edges = np.zeros((2, netlist.nets), np.int64)
        self._times = np.zeros((netlist.nets, _MOST_EDGES))
        self._inputs = dict.fromkeys(netlist.inputs, 0)
        self._toggles = Toggles(*np.zeros((2, netlist.nets), np.int64))
        states = self._circuit.flip_flops[:, 0]
        self._levels[states] = np.random.default_rng(seed).integers(2, size=len(states))
        self._levels[HIGH] = 1
        _settle(*self._circuit[:2], self._levels, self._edges, self._times, True)

    def clock(self, inputs: Mapping[str, int]) -> None:
        """A rising edge. The `inputs` change just after it, and the others keep their values."""
        for port, value in inputs.items():
            changed, self._inputs[port] = self._inputs[port] ^ value, value
            for place, net in enumerate(self._netlist.inputs[port] if changed else []):
                self._edges[net] = changed >> place & 1
        _clock(self._circuit, self._levels, self._edges, self._times, self._toggles)

    def output(self, port: str) -> int:
        levels = self._levels[self._netlist.outputs[port]].tolist()
        return sum(level << place for place, level in enumerate(levels))

    def take_toggles(self) -> Toggles:
        """Those since the last call."""
        taken, self._toggles = self._toggles, Toggles(*np.zeros((2, self._netlist.nets), np.int64))
        return taken
