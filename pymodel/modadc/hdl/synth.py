"""Synthesize, place and route an exported core, and simulate its netlist."""

import importlib.util
import json
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from modadc.errors import CheckError, ToolError
from modadc.hdl import icarus
from modadc.hdl.core import Core
from modadc.hdl.dsp import absorb_registers
from modadc.hdl.export import Ports, ports
from modadc.hdl.templating import render
from modadc.hdl.verilator import build_bench
from modadc.hdl.yosys import error_lines, require_extra, run_tool, run_yosys

_MOST_LUT_ENTRIES = 256


class Device(NamedTuple):
    title: str
    family: str
    synthesis: str
    part: list[str]
    goal_mhz: int
    """What the placer aims for, which is more than it will reach."""
    resources: dict[str, str]
    """Our name for each of nextpnr's."""


RESOURCE_TITLES = {
    "logic_cells": "logic cells",
    "flip_flops": "flip-flops",
    "dsps": "DSPs",
    "ram_blocks": "RAM blocks",
    "lut_rams": "LUT RAMs",
}

# The static placer halves the wiring between the scattered DSPs, which speeds up routing too.
_ECP5 = ["--placer", "static", "--45k", "--package", "CABGA381", "--speed"]
_ECP5_RESOURCES = {
    "logic_cells": "TRELLIS_COMB",
    "flip_flops": "TRELLIS_FF",
    "dsps": "MULT18X18D",
    "ram_blocks": "DP16KD",
    "lut_rams": "TRELLIS_RAMW",
}
DEVICES = {
    "ecp5": Device("ECP5-45F, grade 6", "ecp5", "synth_ecp5", [*_ECP5, "6"], 150, _ECP5_RESOURCES),
    "ecp5-8": Device(
        "ECP5-45F, grade 8", "ecp5", "synth_ecp5", [*_ECP5, "8"], 180, _ECP5_RESOURCES
    ),
    "up5k": Device(
        "iCE40 UP5K",
        "ice40",
        "synth_ice40 -dsp",
        ["--up5k", "--package", "sg48"],
        40,
        {"logic_cells": "ICESTORM_LC", "dsps": "ICESTORM_DSP", "ram_blocks": "ICESTORM_RAM"},
    ),
}


@dataclass(frozen=True)
class Placed:
    fmax_hz: float
    used: dict[str, int]
    available: dict[str, int]


def _require_success(passed: bool, log: str) -> None:
    if not passed:
        raise ToolError(f"Yosys failed: {error_lines(log)}")


def synthesize(core: Core, device: Device, folder: Path) -> None:
    """In the folder of an export, leave `pins.json` for nextpnr and the core's `netlist.v`."""
    # The ECP5's block RAM is slow to read. The lineariser's tables allow for that and ask for it.
    # Other memories get it only when long tables make them large.
    large = core.design.linearize and (core.hardwired or len(core.entries) > _MOST_LUT_ENTRIES)
    synthesize_top("modadc_core", ports(core), device, folder, block_ram=large)


def synthesize_top(
    top: str, top_ports: Ports, device: Device, folder: Path, block_ram: bool = False
) -> None:
    """As `synthesize`, for any module of the folder."""
    command = device.synthesis + " -nobram" * (device.family == "ecp5" and not block_ram)
    pins, netlist = folder / "modadc_pins.v", folder / "pins.json"
    pins.write_text(render(pins.name, top=top, ports=top_ports))
    files = [pins, *sorted(folder.glob("rtl/*.v"))]
    commands = [f"{command} -top modadc_pins -json {netlist.name}"]
    _require_success(*run_yosys("modadc_pins", {}, files, commands, folder))

    design = json.loads(netlist.read_text())
    absorb_registers(design["modules"][top])
    netlist.write_text(json.dumps(design))

    # The netlist that is checked is the one that is placed. Single wires simulate much faster.
    log = folder / "yosys.log"
    synthesis_log = log.read_text(errors="replace")
    script = f"read_json {netlist.name}; select {top}; splitnets; opt_clean -purge"
    script += "; write_verilog -noattr -selected netlist.v"
    _require_success(*run_tool("yosys", ["-p", script], folder))
    log.write_text(synthesis_log)


def place_and_route(device: Device, folder: Path, seed: int = 0) -> Placed:
    arguments = [*device.part, "--json", "pins.json", "--report", "report.json"]
    arguments += ["--freq", str(device.goal_mhz), "--timing-allow-fail", "--seed", str(seed + 1)]
    passed, log = run_tool(f"nextpnr-{device.family}", arguments, folder)
    if not passed:
        for name, cell in device.resources.items():
            found = re.search(rf"{cell}:\s+(\d+)/\s*(\d+)", log)
            if found and int(found[1]) > int(found[2]):
                raise CheckError(
                    f"the core needs {found[1]} {RESOURCE_TITLES[name]} and the {device.title} "
                    f"has {found[2]}; try --compact, fewer taps or paths, or a larger device"
                )
        raise CheckError(f"nextpnr cannot fit the core in the {device.title}: {error_lines(log)}")
    report = json.loads((folder / "report.json").read_text())
    cells = {name: report["utilization"][cell] for name, cell in device.resources.items()}
    return Placed(
        fmax_hz=1e6 * min(clock["achieved"] for clock in report["fmax"].values()),
        used={name: cell["used"] for name, cell in cells.items()},
        available={name: cell["available"] for name, cell in cells.items()},
    )


def _cell_models(device: Device) -> str:
    """Yosys's, and ours where it has none."""
    spec = importlib.util.find_spec(require_extra("yosys"))
    assert spec and spec.origin
    share = Path(spec.origin).with_name("share") / device.family
    if device.family == "ice40":
        return "`define NO_ICE40_DEFAULT_ASSIGNMENTS\n" + (share / "cells_sim.v").read_text()
    theirs = "".join((share / name).read_text() for name in ("common_sim.vh", "ccu2c_sim.vh"))
    # Icarus 11 cannot parse a `$error` outside a process.
    theirs = re.sub(r"(?m)^\s*\$error\(.*", "", theirs)
    return "`define NO_INCLUDES\n" + theirs + render("ecp5_cells.v")


def check_netlist(
    device: Device,
    folder: Path,
    simulator: str = "icarus",
    time_limit_s: float | None = None,
    bench: str = "modadc_bench",
) -> None:
    """Run the export's bench on `netlist.v`."""
    (folder / "cells.v").write_text(_cell_models(device))
    run_bench(folder, simulator, time_limit_s, bench)


def run_bench(
    folder: Path, simulator: str, time_limit_s: float | None, bench: str = "modadc_bench"
) -> None:
    """The same, with the models of the cells already in `cells.v`."""
    files = [folder / name for name in ("cells.v", "netlist.v", f"{bench}.v")]
    if simulator == "verilator":
        command = [build_bench(bench, files, folder / "netlist_bench")]
    else:
        icarus.compile_design(bench, {}, files, folder, options=["-g2012"])
        command = [icarus.vvp(), "-n", "sim.vvp"]
    try:
        done = subprocess.run(
            command, cwd=folder, capture_output=True, text=True, check=False, timeout=time_limit_s
        )
    except subprocess.TimeoutExpired:
        raise ToolError(
            f"the netlist's simulation did not end within {time_limit_s:g} s; "
            "use --simulator verilator, fewer --samples, or a longer time limit"
        ) from None
    if done.returncode or "PASS" not in done.stdout:
        found = re.search(r"FAIL: (.*)", done.stdout)
        reason = found[1] if found else done.stdout + done.stderr
        raise CheckError(f"the netlist fails the vectors: {reason}")
