"""`modadc_decoder` running in a simulator, fed through pipes.

A request is a 32-bit count and that many samples, each the bytes of `ring_i`; a count of zero is a
reset. The reply is a 32-bit count and that many beats, each the bytes of `m_axis_tdata` and one
byte of `m_axis_tuser`. All is little-endian. `testbenches/drivers/player.*` are the other end.
"""

import json
import subprocess
from pathlib import Path

import numpy as np

from modadc.hdl import icarus
from modadc.hdl.beats import Beats, Samples
from modadc.hdl.core import COEFFICIENT_FILE, Core
from modadc.hdl.simulation import Simulation
from modadc.hdl.sources import driver, sources
from modadc.hdl.verilator import build_player

_TOP = "modadc_decoder"
_CLOCK_NS = 10


def pack_samples(core: Core, samples: Samples) -> Samples:
    """One row of bytes for each sample."""
    if core.ring:
        return np.packbits(samples, axis=1, bitorder="little")
    return samples.astype("<u2").view(np.uint8).reshape(-1, 2)


def sample_values(core: Core, samples: Samples) -> list[int]:
    """The value of `ring_i` for each sample."""
    return [int.from_bytes(row.tobytes(), "little") for row in pack_samples(core, samples)]


def _unpacked(beats: Samples) -> Beats:
    return Beats(*(beats[name].astype(np.int64) for name in Beats._fields))


class Player(Simulation):
    """The core with its ramp off, at rest.

    With `vcd_from`, Icarus dumps the waveforms to `vcd`, from about that sample on.
    """

    def __init__(
        self, core: Core, simulator: str, rtl: Path | None = None, vcd_from: int | None = None
    ) -> None:
        self._core, self._rtl, self._vcd_from = core, rtl, vcd_from
        field = f"<i{core.field_bits // 8}"
        count = np.dtype((field, (2,) * core.design.spec.pair))
        self._beat = np.dtype([("signal", field), ("count", count), ("user", "u1")])
        super().__init__(simulator, len(core.entries) * core.design.paths * core.design.spec.rings)
        self.vcd = self._folder / icarus.VCD_NAME

    def _start(self, pipes: tuple[int, int]) -> subprocess.Popen[bytes]:
        core, folder, first = self._core, self._folder, self._vcd_from
        parameters, files = core.parameters(ramp=False), sources(_TOP, self._rtl)
        (folder / COEFFICIENT_FILE).write_text(core.coefficient_file())
        job = {
            "clocks_per_sample": core.clocks_per_sample,
            "load_clocks": core.load_clocks,
            "latency_clocks": core.latency_clocks + 4,
            "sample_bytes": -(-core.input_bits // 8) if core.ring else 2,
        }
        if self._simulator == "verilator":
            program = build_player(_TOP, parameters, [*files, driver("player.cpp")])
            return icarus.start_simulator([program, *map(str, job.values())], folder, {}, pipes)
        (folder / "job.json").write_text(json.dumps(job))
        dump_ns = None if first is None else first * core.clocks_per_sample * _CLOCK_NS
        icarus.compile_design(_TOP, parameters, files, folder, dump_ns)
        return icarus.start_cocotb(_TOP, "player", folder, pipes)

    def _exchange(self, count: int, payload: bytes) -> Beats:
        core = self._core
        clocks = count * core.clocks_per_sample + core.latency_clocks if count else core.load_clocks
        with self._request(count.to_bytes(4, "little") + payload, clocks):
            rows = int.from_bytes(self._read(4), "little")
            beats = np.frombuffer(self._read(rows * self._beat.itemsize), self._beat)
        return _unpacked(beats)

    def reset(self) -> None:
        self._exchange(0, b"")

    def play(self, samples: Samples) -> Beats:
        """The beats that these samples complete."""
        if not len(samples):
            return _unpacked(np.zeros(0, self._beat))
        return self._exchange(len(samples), pack_samples(self._core, samples).tobytes())
