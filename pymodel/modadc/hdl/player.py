"""`modadc_top` running in a simulator, fed through pipes.

A request is a 32-bit count and that many samples, each the bytes of `ring_i`; a count of zero is a
reset. The reply is a 32-bit count and that many beats, each the bytes of `m_axis_tdata` and one
byte of `m_axis_tuser`. All is little-endian. `testbenches/drivers/player.*` are the other end.
"""

import contextlib
import json
import os
import subprocess
import tempfile
import weakref
from pathlib import Path

import numpy as np

from modadc.errors import InputError, ToolError
from modadc.hdl import icarus
from modadc.hdl.beats import Beats, Samples
from modadc.hdl.core import COEFFICIENT_FILE, Core
from modadc.hdl.sources import sources
from modadc.hdl.verilator import build_player

SIMULATORS = ("icarus", "verilator")
_TOP = "modadc_top"
_CLOCK_NS = 10


def pack_samples(core: Core, samples: Samples) -> Samples:
    """One row of bytes for each sample."""
    if core.ring:
        return np.packbits(samples, axis=1, bitorder="little")
    return samples.astype("<u2").view(np.uint8).reshape(-1, 2)


def sample_values(core: Core, samples: Samples) -> list[int]:
    """The value of `ring_i` for each sample."""
    return [int.from_bytes(row.tobytes(), "little") for row in pack_samples(core, samples)]


class Player:
    """The core with its ramp off, at rest. Close it, or use it in `with`.

    With `vcd_from`, Icarus dumps the waveforms to `vcd`, from about that sample on.
    """

    def __init__(
        self, core: Core, simulator: str, rtl: Path | None = None, vcd_from: int | None = None
    ) -> None:
        if simulator not in SIMULATORS:
            raise InputError(f"simulator is {simulator!r}; give 'icarus' or 'verilator'")
        self._core, self._simulator = core, simulator
        field = f"<i{core.field_bits // 8}"
        self._beat = np.dtype([("signal", field), ("count", field), ("user", "u1")])
        with contextlib.ExitStack() as stack:
            self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="modadc-")))
            self.vcd = self._folder / icarus.VCD_NAME
            their_in, our_out = os.pipe()
            our_in, their_out = os.pipe()
            self._requests = stack.enter_context(os.fdopen(our_out, "wb", buffering=0))
            self._replies = stack.enter_context(os.fdopen(our_in, "rb"))
            try:
                self._process = stack.enter_context(self._start(rtl, vcd_from, their_in, their_out))
            finally:
                os.close(their_in)
                os.close(their_out)
            stack.callback(self._process.kill)
            self.reset()
            self.close = weakref.finalize(self, stack.pop_all().close)

    def __enter__(self) -> "Player":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _start(
        self, rtl: Path | None, vcd_from: int | None, *pipes: int
    ) -> subprocess.Popen[bytes]:
        core, folder = self._core, self._folder
        parameters = core.parameters(ramp=False)
        (folder / COEFFICIENT_FILE).write_text(core.coefficient_file())
        job = {
            "clocks_per_sample": core.clocks_per_sample,
            "load_clocks": core.load_clocks,
            "latency_clocks": core.latency_clocks + 4,
            "sample_bytes": -(-core.input_bits // 8) if core.ring else 2,
        }
        if self._simulator == "verilator":
            command = [str(build_player(parameters, rtl)), *map(str, job.values())]
            return icarus.start_simulator(command, folder, {}, pipes)
        (folder / "job.json").write_text(json.dumps(job))
        dump_ns = None if vcd_from is None else vcd_from * core.clocks_per_sample * _CLOCK_NS
        icarus.compile_design(_TOP, parameters, sources(_TOP, rtl), folder, dump_ns)
        return icarus.start_cocotb(_TOP, "player", folder, pipes)

    def _exchange(self, count: int, payload: bytes) -> Beats:
        request = memoryview(count.to_bytes(4, "little") + payload)
        with contextlib.suppress(BrokenPipeError):  # reading will find that it has stopped
            while request:
                request = request[self._requests.write(request) :]
        rows = int.from_bytes(self._read(4), "little")
        beats = np.frombuffer(self._read(rows * self._beat.itemsize), self._beat)
        return Beats(*(beats[name].astype(np.int64) for name in Beats._fields))

    def _read(self, size: int) -> bytes:
        data = self._replies.read(size)
        if len(data) < size:
            self.finish()
            raise ToolError(f"{self._simulator} stopped early:\n{icarus.log_tail(self._folder)}")
        return data

    def reset(self) -> None:
        self._exchange(0, b"")

    def play(self, samples: Samples) -> Beats:
        """The beats that these samples complete."""
        if not len(samples):
            return Beats(*np.zeros((3, 0), np.int64))
        return self._exchange(len(samples), pack_samples(self._core, samples).tobytes())

    def finish(self) -> None:
        """Let the simulator end by itself, which completes its log and its VCD."""
        self._requests.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(30)
