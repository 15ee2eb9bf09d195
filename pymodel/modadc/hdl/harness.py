"""Any implementation of the core in a simulator, driven clock by clock through its ports alone.

`templates/modadc_harness.v.j2` packs the ports into 64-bit words. A row holds one clock's inputs:

    0     the `Drive` bits, and from bit 16 the place of an X in `ring_i`
    1-3   what the AW, W and AR channels hold while they offer nothing
    4     with `Drive.WATCH`, the `gain_o` or `acquire_o` that the row was made for
    5...  `ring_i`, or else the inputs that `sample_i` takes, with the first lowest

Its trace holds the outputs just before that clock's rising edge:

    0     the `Seen` bits; from bit 16 `tuser`, 32 `bresp`, 34 `rresp`, 40 which outputs are unknown
    1     `rdata`, and in bit 32 `acquire_o`
    2     `gain_o`
    3...  the fields of `tdata`

A request is four 32-bit counts, the rows, and the offers of each channel. An offer is the clock
from which it stands and its word; it stands until it is taken, or until a reset. The reply is the
trace, which ends early after a row that was made for another gain: that closes the loop. All is
little-endian. `testbenches/drivers/harness.*` are the other end, and first send one byte.
"""

import os
import re
import select
import shutil
import struct
import subprocess
import time
from collections.abc import Sequence
from enum import IntFlag
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from modadc.errors import CheckError, InputError, ToolError
from modadc.files.atomic import replacing
from modadc.hdl import icarus, verilator
from modadc.hdl.core import COEFFICIENT_FILE, Core, hex_lines
from modadc.hdl.export import Ports as PortList
from modadc.hdl.export import ports, render
from modadc.hdl.implementation import Implementation
from modadc.hdl.simulation import Simulation
from modadc.hdl.sources import driver

Words = NDArray[np.uint64]

VALID = 1 << 63
"""In the word of an offer. A write's data has its strobes from bit 32."""

_TOP = "modadc_harness"
_SAMPLED = "ring_i", "code_i", "known_i", "count_i"
_TIMEOUTS_TO_START = 20  # a large netlist is slow to compile and to load


class Drive(IntFlag):
    RESET = 1
    SAMPLE = 2
    TREADY = 4
    BREADY = 8
    RREADY = 16
    WATCH = 32
    UNKNOWN = 64
    FLOATING = 128
    DUMP = 256


class Seen(IntFlag):
    AWREADY = 1
    WREADY = 2
    ARREADY = 4
    STOP = 8
    LAST = 16
    AWVALID = 32
    WVALID = 64
    ARVALID = 128
    BVALID = 256
    RVALID = 512
    TVALID = 1024


class Request(NamedTuple):
    rows: Words
    offers: Sequence[Sequence[tuple[int, int]]]


class Stopped(CheckError):
    """The design hung the simulator, or ended it."""


class OtherCore(Protocol):
    """A core with the same buses and registers as `modadc_core`, but other samples."""

    @property
    def entries(self) -> list[int]: ...
    @property
    def entry_bits(self) -> int: ...
    @property
    def field_bits(self) -> int: ...
    def ports(self) -> PortList: ...


class Harness:
    """An implementation, compiled in `folder`. A clock may take `timeout_s`."""

    def __init__(
        self,
        core: Core | OtherCore,
        rtl: Implementation,
        simulator: str,
        folder: Path,
        timeout_s: float,
    ) -> None:
        self.core, self.rtl, self.simulator, self.timeout_s = core, rtl, simulator, timeout_s
        self.ports = ports(core) if isinstance(core, Core) else core.ports()
        self.bits = bits = {name: bits for _, name, bits in self.ports}
        if clash := set(rtl.ties) & set(bits):
            raise InputError(
                f"--tie names {min(clash)}, which the tests drive or read; leave it out"
            )
        rtl.check_legible(simulator)
        self.outputs = [name for side, name, _ in self.ports if side == "output"]
        self.sampled = [name for name in _SAMPLED if name in bits]
        self.input_bits = sum(bits[name] for name in self.sampled)
        self.row_words = 5 + -(-self.input_bits // 64)
        self.trace_words = 3 + bits["m_axis_tdata"] // core.field_bits
        self.program = folder / "sim.vvp"
        wrapper = folder / f"{_TOP}.v"
        context = {"top": rtl.top, "ties": rtl.ties, "Drive": Drive}
        wrapper.write_text(render(wrapper.name, **vars(self), **context, vcd=icarus.VCD_NAME))
        compile_with = self._icarus if simulator == "icarus" else self._verilator
        try:
            log = compile_with([wrapper, *rtl.files], _TIMEOUTS_TO_START * timeout_s)
        except ToolError as error:
            if (cause := self._cause(str(error))) is None:
                raise
            raise InputError(cause) from None
        if cause := self._cause(log):
            raise InputError(cause)

    def _icarus(self, files: list[Path], limit_s: float) -> str:
        def compiled(language: str) -> str:
            options = [language, "-grelative-include", *self.rtl.options]
            folder = self.program.parent
            return icarus.compile_design(_TOP, {}, files, folder, None, options, limit_s)

        if self.rtl.is_system_verilog:
            return compiled("-g2012")
        try:  # Verilog may use SystemVerilog's keywords as names, and a .v file may be either.
            return compiled("-g2005")
        except ToolError as error:
            if "did not finish" in str(error):
                raise
            return compiled("-g2012")

    def _verilator(self, files: list[Path], limit_s: float) -> str:
        self.program = self.program.with_name("harness")
        options = [*self.rtl.options, *map(str, files)]
        return verilator.build_harness(_TOP, options, driver("harness.cpp"), self.program, limit_s)

    def _cause(self, log: str) -> str | None:
        """What the compiler said of the harness, in the user's terms."""
        top, ours = self.rtl.top, "\n".join(s for s in log.splitlines() if f"{_TOP}.v:" in s)
        if re.search("Unknown module type|Cannot find file containing module", ours):
            return f"the sources have no module {top}; add its file, or name the core with --top"
        if lacking := re.findall(r"(?:port ``|Pin (?:not found|is not an \S+): ')(\w+)'", ours):
            names = ", ".join(dict.fromkeys(lacking))
            return f"{top} has no port {names}; it needs those that `modadc export` gives it"
        if wrong := re.search(
            r"(?:Port \d+ \(|port connection ')(\w+)\W.* expects (\d+) bits", ours
        ):
            needed = self.bits.get(wrong[1], 1)
            return (
                f"the port {wrong[1]} of {top} has {wrong[2]} bits, where this design needs "
                f"{needed}; give the design that the core was exported from"
            )
        return None


class Ports(Simulation):
    """One run from power-up. `seed` draws what Verilator's registers start with."""

    def __init__(self, harness: Harness, seed: int) -> None:
        self._harness, self._seed = harness, seed
        self.clock = 0
        """How many have been played."""
        self._history: list[Request] = []
        super().__init__(harness.simulator, 1)

    def _start(self, pipes: tuple[int, int]) -> subprocess.Popen[bytes]:
        harness, folder = self._harness, self._folder
        entries = hex_lines(harness.core.entries, harness.core.entry_bits)
        (folder / COEFFICIENT_FILE).write_text(entries)
        for name, file in harness.rtl.memories.items():
            shutil.copyfile(file, folder / name)
        if harness.simulator == "icarus":
            (folder / harness.program.name).symlink_to(harness.program)
            return icarus.start_cocotb(_TOP, "harness", folder, pipes)
        command = [str(harness.program), str(self._seed % 2**30 + 1), icarus.VCD_NAME]
        return icarus.start_simulator(command, folder, {}, pipes)

    def reset(self) -> None:
        self._started = False

    def _receive(self, most: int, patience_s: float) -> bytes:
        # Second by second, so that the time for which a job is suspended counts as one.
        waits = (min(1, patience_s - second) for second in range(int(np.ceil(patience_s))))
        if not any(select.select([self._replies], [], [], wait)[0] for wait in waits):
            self._process.kill()
            raise Stopped(
                f"hangs: no clock has passed in {patience_s:g} s. Look for a loop "
                "without a delay in the RTL, or raise --timeout if it is only slow"
            )
        if data := os.read(self._replies.fileno(), most):
            return data
        self.finish()
        raise Stopped(f"ended early:\n{icarus.log_tail(self._folder, 8)}")

    def play(self, request: Request) -> Words:
        """The trace of these rows, or of the first of them."""
        harness, (rows, offers) = self._harness, request
        if not self._started:
            self._started = bool(self._receive(1, _TIMEOUTS_TO_START * harness.timeout_s))
        payload = struct.pack("<4I", len(rows), *map(len, offers)) + rows.astype("<u8").tobytes()
        self._send(payload + b"".join(struct.pack("<2Q", *each) for on in offers for each in on))
        size, reply = 8 * harness.trace_words, bytearray()
        try:
            while not reply or len(reply) % size or not reply[-size] & Seen.LAST:
                if harness.simulator == "icarus" and len(rows) - len(reply) // size > 64:
                    time.sleep(0.003)  # waking for each clock would slow the simulator
                reply += self._receive(1 << 20, harness.timeout_s)
        finally:
            self.clock += len(reply) // size
            self._history.append(Request(rows[: len(reply) // size], offers))
        return np.frombuffer(reply, "<u8").reshape(-1, harness.trace_words)

    def leave_waves(self, clocks: range, vcd: Path) -> bool:
        """Play this run again, and dump every signal over those clocks, if it gets so far."""
        with Ports(self._harness, self._seed) as again:
            for rows, offers in self._history:
                if len(rows := rows[: max(0, clocks.stop - again.clock)].copy()):
                    rows[max(0, clocks.start - again.clock) :, 0] |= np.uint64(Drive.DUMP)
                    again.play(Request(rows, offers))
            again.finish()
            if not (dumped := again._folder / icarus.VCD_NAME).exists():
                return False
            with replacing(vcd) as draft:
                shutil.copyfile(dumped, draft)
        return True
