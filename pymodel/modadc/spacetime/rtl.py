"""`rtl/modadc_spacetime.v` for a design: its parameters and ports, and the `rtl` engine."""

import contextlib
import shutil
import subprocess
import tempfile
import weakref
from pathlib import Path

import numpy as np

from modadc.arrays import Flags, Ints
from modadc.errors import InputError, ToolError
from modadc.hdl import icarus
from modadc.hdl.bench import Record
from modadc.hdl.sources import sources
from modadc.resources import cores, shipped
from modadc.spacetime.fixed import FixedSpaceTime, SpaceTimeWords
from modadc.tools import require

TOP = "modadc_spacetime"
OUTPUTS = ("count_o", "overflow_o", "locked_o")
_CHANNELS = range(2, 5)
_PLAYER = "spacetime_player"
_BURST = 100  # samples whose answers fit in any pipe


def parameters(words: SpaceTimeWords) -> dict[str, int]:
    taps, channels, _ = words.predictor.shape
    if channels not in _CHANNELS:
        raise InputError(
            f"the space-time RTL takes 2 to 4 channels, and this design has {channels}; "
            "use the float or the fixed engine"
        )
    return {
        "CHANNELS": channels,
        "MODULUS": words.modulus,
        "TAPS": taps,
        "COUNT_BITS": words.count_bits,
        "FRACTION_BITS": words.fraction_bits,
        "COEFFICIENT_BITS": words.coefficient_bits,
        "MATRIX_BITS": words.matrix_bits,
    }


def coefficients(words: SpaceTimeWords) -> list[int]:
    """What to write through the load port, from address 0."""
    parts = words.forcing, words.inverse, words.bias, words.predictor
    return [int(value) for part in parts for value in part.ravel()]


def _packed(rows: Ints, bits: int) -> list[int]:
    mask = (1 << bits) - 1
    return [sum((value & mask) << k * bits for k, value in enumerate(row)) for row in rows.tolist()]


def inputs(words: SpaceTimeWords, codes: Ints, known: Ints) -> dict[str, list[int]]:
    """Each input port's values. `known` holds the counts of the first rows."""
    rest = [0] * (len(codes) - len(known))
    return {
        "code_i": _packed(codes, (words.modulus - 1).bit_length()),
        "known_i": [1] * len(known) + rest,
        "count_i": _packed(known, words.count_bits) + rest,
    }


def golden_record(words: SpaceTimeWords, codes: Ints, known: Ints) -> Record:
    """A run from reset, with the outputs of the golden model."""
    counts, overflow, locked = FixedSpaceTime(words).process(codes, known)
    outputs = {
        "count_o": np.array(_packed(counts, words.count_bits), object),
        "overflow_o": overflow,
        "locked_o": locked,
    }
    return Record(inputs(words, codes, known), outputs, coefficients(words))


def _build_player(settings: dict[str, int], simulator: str, folder: Path) -> list[str]:
    """Compile in `folder`, and return the command that runs there."""
    files = [*sources(TOP), shipped("testbenches") / "drivers" / f"{_PLAYER}.v"]
    if simulator == "icarus":
        icarus.compile_design(_PLAYER, settings, files, folder)
        return [str(Path(require("iverilog")).with_name("vvp")), "-n", "sim.vvp"]
    if simulator != "verilator":
        raise InputError(f"simulator is {simulator!r}; give 'icarus' or 'verilator'")
    command = [require("verilator"), "--binary", "-j", str(cores()), "--top-module", _PLAYER]
    command += [f"-G{name}={value}" for name, value in settings.items()]
    command += [Path(shutil.copy(file, folder)).name for file in files]
    built = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if built.returncode:
        raise ToolError(
            f"Verilator cannot build {TOP}; it needs make and a C++20 compiler:\n"
            + built.stderr[-1000:]
        )
    return [str(folder / "obj_dir" / f"V{_PLAYER}")]


class RtlSpaceTime:
    """As `FixedSpaceTime`, but from the Verilog. The simulator runs as long as the object lives."""

    def __init__(self, words: SpaceTimeWords, simulator: str = "icarus") -> None:
        self.words, self._simulator = words, simulator
        with contextlib.ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="modadc-")))
            command = _build_player(parameters(words), simulator, folder)
            pipe = subprocess.PIPE
            self._process = stack.enter_context(
                subprocess.Popen(command, cwd=folder, stdin=pipe, stdout=pipe, text=True)
            )
            stack.callback(self._process.kill)
            weakref.finalize(self, stack.pop_all().close)
        loads = [(1, address, value % 2**64) for address, value in enumerate(coefficients(words))]
        self._exchange(loads, 0)

    def _exchange(self, commands: list[tuple[int, int, int]], answers: int) -> list[list[int]]:
        requests, replies = self._process.stdin, self._process.stdout
        assert requests and replies
        try:
            requests.write("".join("{:x} {:x} {:x}\n".format(*command) for command in commands))
            requests.flush()
            lines = (replies.readline().split() for _ in range(answers))
            return [[int(count, 16), int(over), int(locked)] for count, over, locked in lines]
        except (BrokenPipeError, ValueError):
            raise ToolError(
                f"{self._simulator} stopped, or gave an unknown value; try the fixed engine"
            ) from None

    def reset(self) -> None:
        self._exchange([(0, 0, 0)], 0)

    def process(self, codes: Ints, known: Ints) -> tuple[Ints, Flags, Flags]:
        ports, bits = inputs(self.words, codes, known), self.words.count_bits
        kinds = [2 + is_known for is_known in ports["known_i"]]
        commands = list(zip(kinds, ports["code_i"], ports["count_i"], strict=True))
        answers = []
        for first in range(0, len(commands), _BURST):
            burst = commands[first : first + _BURST]
            answers += self._exchange(burst, len(burst))
        packed, overflow, locked = np.array(answers, object).reshape(-1, 3).T
        fields = packed[:, None] >> (bits * np.arange(codes.shape[1])).astype(object)
        half = 1 << (bits - 1)
        counts = (fields + half) % (2 * half) - half
        return counts.astype(np.int64), overflow.astype(bool), locked.astype(bool)
