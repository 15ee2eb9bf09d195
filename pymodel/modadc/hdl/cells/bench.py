"""Play an export's vectors through its netlist, as `modadc_bench.v` does, and count the toggles."""

import time
from pathlib import Path

from modadc.errors import CheckError, ToolError
from modadc.hdl.cells.simulator import Simulator, Toggles
from modadc.hdl.core import Core
from modadc.hdl.registers import ENTRY_BYTES, FIRST_ENTRY, REGISTERS
from modadc.progress import progress


def _words(path: Path) -> list[int]:
    return [int(word, 16) for word in path.read_text().split()]


def _failure(reason: str) -> CheckError:
    return CheckError(f"the netlist fails the vectors: {reason}")


def _write(chip: Simulator, core: Core, address: int, data: int) -> None:
    request = {
        "awaddr": address,
        "wdata": data,
        "wstrb": 15,
        "awvalid": 1,
        "wvalid": 1,
        "bready": 1,
    }
    chip.clock({f"s_axil_{name}": value for name, value in request.items()})
    for _ in range(core.load_clocks):
        if chip.output("s_axil_awready"):
            chip.clock({"s_axil_awvalid": 0, "s_axil_wvalid": 0})
        else:
            chip.clock({})
        if chip.output("s_axil_bvalid") and not chip.output("s_axil_bresp"):
            return
    raise _failure(f"the write to {address:#x} was not taken")


def _start(chip: Simulator, core: Core) -> None:
    for _ in range(4):
        chip.clock({"rst_i": 1, "sample_i": 0, "m_axis_tready": 1})
    chip.clock({"rst_i": 0})
    for index, entry in enumerate(core.entries):
        for word in 0, 1:
            address = FIRST_ENTRY + ENTRY_BYTES * index + 4 * word
            _write(chip, core, address, entry >> 32 * word & 0xFFFFFFFF)
    # The vectors hold their own ramp, so the core's is turned off.
    _write(chip, core, REGISTERS["CONTROL"].address, 0)
    _write(chip, core, REGISTERS["COMMAND"].address, 1)
    for _ in range(core.load_clocks):
        chip.clock({})


def play(
    chip: Simulator, core: Core, folder: Path, counted: range, time_limit_s: float | None = None
) -> Toggles:
    """The toggles during the `counted` samples. Any row that is not the model's is an error."""
    stimulus, expected = _words(folder / "stimulus.hex"), _words(folder / "expected.hex")
    rows, began = 0, time.monotonic()

    def clock(inputs: dict[str, int]) -> None:
        nonlocal rows
        chip.clock(inputs)
        if chip.output("m_axis_tvalid"):
            beat = chip.output("m_axis_tuser") << core.data_bits | chip.output("m_axis_tdata")
            if rows < len(expected) and beat != expected[rows]:
                raise _failure(
                    f"row {rows}: {{tuser, tdata}} is {beat:#x}, not {expected[rows]:#x}"
                )
            rows += 1

    _start(chip, core)
    with progress("netlist simulation", len(stimulus), "sample") as bar:
        for sample, word in enumerate(stimulus):
            if sample in (counted.start, counted.stop):
                toggles = chip.take_toggles()
            clock({"ring_i": word, "sample_i": 1})
            for _ in range(core.clocks_per_sample - 1):
                clock({"sample_i": 0})
            if time_limit_s is not None and time.monotonic() - began > time_limit_s:
                raise ToolError(
                    f"the netlist's simulation did not end within {time_limit_s:g} s; "
                    "use fewer --samples, or a longer --time-limit"
                )
            bar.update()
    for _ in range(core.latency_clocks + 4):
        clock({"sample_i": 0})
    if rows != len(expected):
        raise _failure(f"{rows} rows came out, not {len(expected)}")
    return toggles
