"""A flat netlist of cells, whose nets are numbers."""

import re
from collections import Counter
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

from modadc.hdl.cells.cell import Cell
from modadc.hdl.cells.library import FANOUT, Library
from modadc.hdl.cells.logic import identifier

CLOCK = "clk_i"
LOW, HIGH = 0, 1
"""The nets that are constant."""


class Instance(NamedTuple):
    cell: Cell
    nets: dict[str, int]
    """By pin. Every output has one, used or not."""


Sink = tuple[Instance, str]


@dataclass
class Netlist:
    name: str
    inputs: dict[str, list[int]]
    outputs: dict[str, list[int]]
    instances: list[Instance]
    labels: dict[int, str]
    """What the Verilog calls the nets that it names."""
    nets: int

    @classmethod
    def from_yosys(cls, name: str, module: dict[str, Any], library: Library) -> "Netlist":
        """`module` is from `write_json`, and holds nothing but the library's cells."""
        numbers = {"0": LOW, "1": HIGH}

        def net(bit: Any) -> int:
            return LOW if bit in ("x", "z") else numbers.setdefault(bit, len(numbers))

        sides: dict[str, dict[str, list[int]]] = {"input": {}, "output": {}}
        for port, found in module["ports"].items():
            sides[found["direction"]][port] = [net(bit) for bit in found["bits"]]
        cells, instances = library.cells, []
        for key, found in module["cells"].items():
            cell, wired = cells[found["type"]], found["connections"]
            pins = [*cell.inputs, *cell.outputs]
            nets = {pin: net((wired.get(pin) or [(key, pin)])[0]) for pin in pins}
            instances.append(Instance(cell, nets))
        # Of a net's many names, a register's says most.
        wires = [(wire, found) for wire, found in module["netnames"].items() if wire[0] != "$"]
        wires.sort(key=lambda wire: (wire[0].endswith("_q"), wire[0].endswith("_o"), len(wire[0])))
        labels = {
            numbers[bit]: f"{wire}[{n}]" if len(found["bits"]) > 1 else wire
            for wire, found in wires
            for n, bit in enumerate(found["bits"])
            if bit in numbers
        }
        return cls(name, sides["input"], sides["output"], instances, labels, len(numbers))

    @property
    def area_um2(self) -> float:
        return sum(instance.cell.area_um2 for instance in self.instances)

    @property
    def used(self) -> Counter[Cell]:
        return Counter(instance.cell for instance in self.instances)

    @property
    def clocks(self) -> set[int]:
        """The clock, and what the clock gates make of it."""
        gated = [nets[way.output] for way, nets in self.clocked() if way.gates]
        return {*self.inputs[CLOCK], *gated}

    def clocked(self) -> list[tuple[Any, dict[str, int]]]:
        """The `Clocking` and the nets of each flip-flop and clock gate."""
        return [(cell.clocking, nets) for cell, nets in self.instances if cell.clocking]

    def sinks(self) -> list[list[Sink]]:
        """The pins that each net drives."""
        sinks: list[list[Sink]] = [[] for _ in range(self.nets)]
        for instance in self.instances:
            for pin in instance.cell.inputs:
                sinks[instance.nets[pin]].append((instance, pin))
        return sinks

    def logic(self) -> list[Instance]:
        """The combinational cells, each after those that drive it."""
        gates = [instance for instance in self.instances if not instance.cell.clocking]
        driver = {nets[pin]: n for n, (cell, nets) in enumerate(gates) for pin in cell.outputs}
        before = {
            n: [driver[nets[pin]] for pin in cell.inputs if nets[pin] in driver]
            for n, (cell, nets) in enumerate(gates)
        }
        return [gates[n] for n in TopologicalSorter(before).static_order()]

    def add_buffers(self, buffer: Cell) -> None:
        """Put a tree on each net that has too many pins, or too much load. Clocks are left."""
        (into,), (out_of,) = buffer.inputs, buffer.outputs
        most_f = {
            nets[pin]: out.most_load_f
            for cell, nets in self.instances
            for pin, out in cell.outputs.items()
        }
        ideal = {LOW, HIGH} | self.clocks
        for net, sinks in enumerate(self.sinks()):
            load_f = sum(max(instance.cell.inputs[pin].load_f) for instance, pin in sinks)
            heavy = len(sinks) > 1 and load_f > most_f.get(net, load_f)
            while net not in ideal and (len(sinks) > FANOUT or heavy):
                groups, heavy = -(-len(sinks) // (2 * FANOUT)), False
                added = [
                    Instance(buffer, {into: net, out_of: self.nets + n}) for n in range(groups)
                ]
                for n, (instance, pin) in enumerate(sinks):
                    instance.nets[pin] = self.nets + n * groups // len(sinks)
                self.instances += added
                self.nets += groups
                sinks = [(instance, into) for instance in added]

    def verilog(self) -> str:
        """A flip-flop and its output are named after the register that it holds."""
        names = {LOW: "1'b0", HIGH: "1'b1"}
        for port, bits in self.inputs.items():
            names |= {net: f"{port}[{n}]" if len(bits) > 1 else port for n, net in enumerate(bits)}
        inner = [net for net in range(self.nets) if net not in names]
        names |= {net: f"n{net}" for net in inner}
        for way, nets in self.clocked():
            if label := self.labels.get(net := nets[way.output]):
                names[net] = re.sub(r"\W+", "_", f"{label}_{names[net]}")

        lines = [f"module {self.name} ({', '.join([*self.inputs, *self.outputs])});"]
        for side, ports in ("input", self.inputs), ("output", self.outputs):
            for port, bits in ports.items():
                lines.append(f"  {side} {f'[{len(bits) - 1}:0] ' * (len(bits) > 1)}{port};")
        lines += [f"  wire {names[net]};" for net in inner]
        for cell, nets in self.instances:
            pins = ", ".join(f".{identifier(pin)}({names[net]})" for pin, net in nets.items())
            name = names[nets[next(iter(cell.outputs))]]
            lines.append(f"  {identifier(cell.name)} {name}_cell ({pins});")
        for port, bits in self.outputs.items():
            for n, net in enumerate(bits):
                lines.append(f"  assign {port}{f'[{n}]' * (len(bits) > 1)} = {names[net]};")
        return "\n".join([*lines, "endmodule", ""])
