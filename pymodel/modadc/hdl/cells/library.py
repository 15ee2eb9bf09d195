"""A library of standard cells: the smallest cell for each job."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from modadc.errors import InputError
from modadc.files.atomic import FilePath
from modadc.files.liberty import Group, find_liberty, read_liberty
from modadc.hdl.cells.cell import Cell, Table
from modadc.hdl.cells.reader import CellReader, number

FANOUT = 12
"""The most pins that a cell may drive without buffers."""
SUM, CARRY = 0b10010110, 0b11101000
_BUFFER, _INVERTER = 0b10, 0b01
_TWO_INPUTS = (0b1000, 0b0111, 0b1110, 0b0001)  # AND, NAND, OR and NOR


@dataclass(frozen=True, eq=False)
class Library:
    name: str
    path: Path
    supply_v: float
    gates: list[Cell]
    """Combinational cells with one output, the buffer among them."""
    buffer: Cell
    flip_flop: Cell
    clock_gate: Cell | None
    full_adder: Cell | None
    wire_load: Table | None
    """Farads of wire against fanout, if the library names a model."""
    pin_load_f: float
    """Of an inverter's input."""
    slew_s: float
    """That of an inverter which drives four others, which clocks and inputs are given."""
    has_energies: bool

    @property
    def cells(self) -> dict[str, Cell]:
        cells = [*self.gates, self.flip_flop, self.clock_gate, self.full_adder]
        return {cell.name: cell for cell in cells if cell}


def _smallest(cells: Iterable[Cell]) -> Cell | None:
    return min(cells, key=lambda cell: (cell.area_um2, cell.input_load_f, cell.name), default=None)


def _supply_v(library: Group) -> float:
    chosen = [library.values.get("default_operating_conditions")]
    conditions = [group for group in library.each("operating_conditions") if group.names == chosen]
    given = [group.values.get("voltage") for group in conditions]
    if not (text := next(filter(None, [*given, library.values.get("nom_voltage")]), None)):
        raise ValueError("it gives no nom_voltage")
    return number(text)


def _wire_load(library: Group, farad: float) -> Table | None:
    for model in library.each("wire_load"):
        if model.names == [library.values.get("default_wire_load")]:
            lengths = {int(n.names[0]): number(n.names[1]) for n in model.each("fanout_length")}
            lengths = {0: 0.0} | dict(sorted(lengths.items()))
            last = max(lengths)
            lengths[last + 1] = lengths[last] + number(model.values.get("slope", "0"))
            unit = number(model.values.get("capacitance", "0")) * farad
            return Table(list(lengths), [0.0], [[unit * length] for length in lengths.values()])
    return None


def _cells(reader: CellReader, library: Group) -> list[Cell]:
    cells = []
    for group in library.each("cell"):
        try:
            cells.append(reader.cell(group))
        except ValueError as error:
            raise ValueError(f"in cell {''.join(group.names)}, {error}") from None
    return [cell for cell in cells if cell]


def _library(path: Path, group: Group) -> Library:
    reader = CellReader(group)
    cells = _cells(reader, group)
    by_logic: dict[tuple[int, ...], list[Cell]] = {}
    for cell in cells:
        by_logic.setdefault((len(cell.inputs), *sorted(cell.truths)), []).append(cell)
    smallest = {logic: best for logic, alike in by_logic.items() if (best := _smallest(alike))}
    flip_flop, clock_gate = (
        _smallest(cell for cell in cells if cell.clocking and cell.clocking.gates == gates)
        for gates in (False, True)
    )
    needed = {
        "inverter": (1, _INVERTER) in smallest,
        "buffer": (1, _BUFFER) in smallest,
        "NAND or NOR gate": any((2, truth) in smallest for truth in _TWO_INPUTS),
        "D flip-flop on the rising edge": flip_flop,
    }
    if missing := [name for name, found in needed.items() if not found]:
        raise ValueError(f"it has no {', no '.join(missing)}, with an area and tables of delay")
    assert flip_flop

    inverter = smallest[1, _INVERTER]
    pin_load_f, slew_s = inverter.input_load_f, 0.0
    arcs = next(iter(inverter.outputs.values())).arcs
    for _ in range(3):
        slew_s = max(arc.slew.at(slew_s, 4 * pin_load_f) for arc in arcs)
    buffer = smallest[1, _BUFFER] = min(
        by_logic[1, _BUFFER],
        key=lambda cell: cell.area_um2 * cell.delay_s(slew_s, 2 * FANOUT * pin_load_f),
    )
    return Library(
        name="".join(group.names),
        path=path,
        supply_v=_supply_v(group) * reader.volt,
        gates=[cell for logic, cell in smallest.items() if len(logic) == 2],
        buffer=buffer,
        flip_flop=flip_flop,
        clock_gate=clock_gate,
        full_adder=smallest.get((3, SUM, CARRY)),
        wire_load=_wire_load(group, reader.farad),
        pin_load_f=pin_load_f,
        slew_s=slew_s,
        has_energies=any(out.energies for cell in cells for out in cell.outputs.values()),
    )


def load_library(name: FilePath) -> Library:
    """From a Liberty file, plain or gzipped, or the start of the name of one under `PDK_ROOT`."""
    path = find_liberty(name)
    group = read_liberty(path)
    try:
        return _library(path, group)
    except (ValueError, IndexError, RecursionError) as error:
        raise InputError(
            f"{path} cannot be used: {error}; give the Liberty file of a library of logic cells"
        ) from None
