"""`rtl/modadc_spacetime.v` for a design: its parameters and ports, and the `rtl` engine."""

import subprocess

import numpy as np

from modadc.arrays import Flags, Ints
from modadc.errors import InputError, ToolError
from modadc.hdl import icarus
from modadc.hdl.core import Entries, flat
from modadc.hdl.simulation import Simulation
from modadc.hdl.sources import driver, sources
from modadc.hdl.verilator import build_player
from modadc.spacetime.fixed import SpaceTimeWords

TOP = "modadc_spacetime"
_CHANNELS = range(2, 5)
_PLAYER = "spacetime_player"
_RESET, _LOAD, _SAMPLE = range(3)  # its commands; one more is a known sample
_BURST = 100  # commands whose answers fit in any pipe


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


def entries(words: SpaceTimeWords) -> Entries:
    parts = {"forcing": words.forcing, "forcing_inverse": words.inverse}
    parts |= {"bias": words.bias, "predictor": words.predictor}
    return {name: part.ravel().tolist() for name, part in parts.items()}


def coefficients(words: SpaceTimeWords) -> list[int]:
    """What to write through the load port, from address 0."""
    return flat(entries(words))


def packed(rows: Ints, bits: int) -> list[int]:
    """Each row as one port's value, with channel 0 in the low bits."""
    mask = (1 << bits) - 1
    return [sum((value & mask) << k * bits for k, value in enumerate(row)) for row in rows.tolist()]


def inputs(words: SpaceTimeWords, codes: Ints, known: Ints) -> dict[str, list[int]]:
    """Each input port's values. `known` holds the counts of the first rows."""
    rest = [0] * (len(codes) - len(known))
    return {
        "code_i": packed(codes, (words.modulus - 1).bit_length()),
        "known_i": [1] * len(known) + rest,
        "count_i": packed(known, words.count_bits) + rest,
    }


class RtlSpaceTime(Simulation):
    """As `FixedSpaceTime`, but from the Verilog. The simulator runs as long as the object lives."""

    def __init__(self, words: SpaceTimeWords, simulator: str = "icarus") -> None:
        self.words, self._settings = words, parameters(words)
        self._line_bytes = -(-self._settings["CHANNELS"] * words.count_bits // 4) + len(" 0 0\n")
        values = coefficients(words)
        super().__init__(simulator, len(values))
        self._exchange([(_LOAD, address, value % 2**64) for address, value in enumerate(values)])

    def _start(self, pipes: tuple[int, int]) -> subprocess.Popen[bytes]:
        files = [*sources(TOP), driver(f"{_PLAYER}.v")]
        if self._simulator == "verilator":
            command = [build_player(_PLAYER, self._settings, files)]
        else:
            icarus.compile_design(_PLAYER, self._settings, files, self._folder)
            command = [icarus.vvp(), "-n", "sim.vvp"]
        command += [f"+requests=/dev/fd/{pipes[0]}", f"+replies=/dev/fd/{pipes[1]}"]
        return icarus.start_simulator(command, self._folder, {}, pipes)

    def _exchange(self, commands: list[tuple[int, int, int]]) -> list[bytes]:
        """The fields of the answers, three for each command."""
        fields = []
        for first in range(0, len(commands), _BURST):
            lines = ["{:x} {:x} {:x}\n".format(*each) for each in commands[first : first + _BURST]]
            with self._request("".join(lines).encode(), len(lines)):
                fields += self._read(len(lines) * self._line_bytes).split()
        return fields

    def reset(self) -> None:
        self._exchange([(_RESET, 0, 0)])

    def process(self, codes: Ints, known: Ints) -> tuple[Ints, Flags, Flags]:
        ports, bits = inputs(self.words, codes, known), self.words.count_bits
        kinds = [_SAMPLE + is_known for is_known in ports["known_i"]]
        fields = self._exchange(list(zip(kinds, ports["code_i"], ports["count_i"], strict=True)))
        try:
            answers = np.array([int(field, 16) for field in fields], object)
        except ValueError:
            raise ToolError(f"{TOP} gave an unknown value; try the fixed engine") from None
        vectors, overflow, locked = answers.reshape(-1, 3).T
        shifted = vectors[:, None] >> (bits * np.arange(codes.shape[1])).astype(object)
        half = 1 << (bits - 1)
        counts = (shifted + half) % (2 * half) - half
        return counts.astype(np.int64), overflow.astype(bool), locked.astype(bool)
