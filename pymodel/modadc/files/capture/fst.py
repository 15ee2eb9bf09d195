"""FST dumps, as Icarus, Verilator and cocotb write them, through pywellen."""

import heapq
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import groupby, islice
from operator import itemgetter
from pathlib import Path

import numpy as np

from modadc.errors import InputError
from modadc.files import sizes
from modadc.files.atomic import legible
from modadc.files.capture.dump import Changes, Wire
from modadc.files.text.lines import FilePath

# The first block of a dump is its header, of 329 bytes, unless all is packed into one block.
_HEADER = bytes(7) + (329).to_bytes(2)
_REHEARSAL = """
import sys, pywellen
variables = list(pywellen.Waveform(sys.argv[1], multi_threaded=False).all_vars())
for index in sys.argv[2:]:
    for change in variables[int(index)].signal:
        pass
"""


def is_fst(path: FilePath) -> bool:
    with Path(path).open("rb") as file:
        return file.read(len(_HEADER)) == _HEADER or Path(path).suffix.lower() == ".fst"


class Fst:
    """pywellen joins a bus that was dumped in parts, and holds the followed signals, packed."""

    def __init__(self, path: FilePath) -> None:
        import pywellen

        self._path = path
        sizes.check_file(path)
        with self._rehearsed() as name:
            self._dump = pywellen.Waveform(name, multi_threaded=False)
        scale = self._dump.timescale
        self.tick_s: float = scale.factor * 10.0 ** scale.unit.to_exponent() if scale else 1.0
        self._variables = list(self._dump.all_vars())
        wires: dict[str, Wire] = {}
        self._places: list[int] = []
        for place, each in enumerate(self._variables):
            if each.is_bit_vector and each.var_type not in ("Parameter", "Event"):
                if (signal := str(each.signal_id)) not in wires:
                    wires[signal] = Wire(each.bitwidth, [])
                    self._places.append(place)
                # pywellen drops a bus's range, which a user may copy from a viewer.
                span = f"[{each.bitwidth - 1}:0]" if each.bitwidth > 1 else ""
                wires[signal].names.append(each.full_name + span)
        self.wires = list(wires.values())

    def changes(self, followed: list[int]) -> Iterator[Changes]:
        places = [self._places[index] for index in followed]
        with self._rehearsed(*places):
            signals = [self._variables[place].signal for place in places]
        merged = heapq.merge(*map(_changes, followed, signals), key=itemgetter(0))
        moments = (list(changes) for _, changes in groupby(merged, itemgetter(0)))
        while block := list(islice(moments, sizes.BLOCK_ROWS // 8 + 1)):
            ticks: dict[int, list[int]] = {index: [] for index in followed}
            values: dict[int, list[str]] = {index: [] for index in followed}
            for tick, index, value in (change for moment in block for change in moment):
                ticks[index].append(tick)
                values[index].append(value if isinstance(value, str) else f"{value:b}")
            yield float(tick), {i: (np.array(ticks[i], float), values[i]) for i in followed}

    @contextmanager
    def _rehearsed(self, *places: int) -> Iterator[str]:
        """Read these variables in another process first, since damage can abort the reader's.

        It yields a name for the file in UTF-8, the only kind that pywellen takes.
        """
        with Path(self._path).open("rb") as file:
            name = str(self._path)
            name = name if legible(name) == name else f"/dev/fd/{file.fileno()}"
            command = [sys.executable, "-P", "-c", _REHEARSAL, name, *map(str, places)]
            if subprocess.run(command, capture_output=True, pass_fds=[file.fileno()]).returncode:
                raise InputError(
                    f"{self._path} is cut off, or is no FST dump; let the simulation finish, or "
                    "dump it again"
                )
            yield name


def _changes(
    index: int, signal: Iterable[tuple[int, int | str]]
) -> Iterator[tuple[int, int, int | str]]:
    return ((tick, index, value) for tick, value in signal)
