"""`modadc synth`: area and speed on an FPGA, or with power too in standard cells."""

import argparse
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from modadc.cli.command import Result, quantity
from modadc.cli.export import add_core_arguments, export_channels, export_core
from modadc.cli.multichannel import UNKNOWN_RATE, load_any_design
from modadc.cli.summaries import aligned
from modadc.cli.synth_cells import in_cells
from modadc.errors import InputError

if TYPE_CHECKING:
    from modadc.hdl.core import Core
    from modadc.hdl.synth import Device
    from modadc.spacetime.core import SpaceTimeCore

_DEVICE = "ecp5"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_core_arguments(parser)
    parser.add_argument(
        "--device",
        choices=["ecp5", "ecp5-8", "up5k"],
        default=_DEVICE,
        help="ECP5-45F in its slowest grade (the default) or its fastest, or iCE40 UP5K",
    )
    parser.add_argument(
        "--liberty",
        metavar="FILE",
        help="map to standard cells instead: a Liberty file, or a library's name under PDK_ROOT",
    )
    parser.add_argument(
        "--no-clock-gating", action="store_true", help="with --liberty, use no clock gates"
    )
    parser.add_argument(
        "--verify", action="store_true", help="also run the export's Verilog bench on the netlist"
    )
    parser.add_argument(
        "--time-limit",
        type=quantity("s"),
        default=3600.0,
        metavar="SECONDS",
        help="for each simulation of the netlist, and for mapping to cells (default: 3600)",
    )
    parser.add_argument(
        "--simulator",
        choices=["icarus", "verilator"],
        default="icarus",
        help="for --verify; Verilator is quicker for all but small cores (default: icarus)",
    )
    parser.add_argument(
        "-o", "--output", type=Path, help="a folder in which to keep the netlist and the logs"
    )


def run(args: argparse.Namespace) -> Result:
    if not 0 < args.time_limit <= 1e6:
        raise InputError(f"--time-limit is {args.time_limit:g} s; give over 0, and 1M at most")
    if args.liberty is None:
        if args.no_clock_gating:
            raise InputError("--no-clock-gating is for standard cells; add --liberty")
        return _on_fpga(args)
    if args.device != _DEVICE:
        raise InputError("--device names an FPGA and --liberty a cell library; give only one")
    return in_cells(args)


class _Job(NamedTuple):
    """What differs between the cores for one channel and for several."""

    core: "Core | SpaceTimeCore"
    write: Callable[[Path], object]
    synthesize: Callable[["Device", Path], None]
    bench: str
    data: dict[str, Any]
    lines: dict[str, str]


def _job(args: argparse.Namespace) -> _Job:
    from modadc.design.model import Design
    from modadc.hdl import synth
    from modadc.hdl.export import write_files

    design = load_any_design(args.design)
    if isinstance(design, Design):
        made = export_core(args, design)
        synthesize = partial(synth.synthesize, made.core)
        return _Job(made.core, made.write, synthesize, "modadc_bench", made.data, made.lines)
    from modadc.spacetime.core import TOP, SpaceTimeCore
    from modadc.spacetime.export import AXI_BENCH

    write, core = partial(write_files, export_channels(args, design)), SpaceTimeCore(design)
    return _Job(core, write, partial(synth.synthesize_top, TOP, core.ports()), AXI_BENCH, {}, {})


def _on_fpga(args: argparse.Namespace) -> Result:
    from modadc.hdl import synth
    from modadc.hdl.yosys import require_extra
    from modadc.progress import progress
    from modadc.tools import require

    device = synth.DEVICES[args.device]
    require_extra("yosys")
    require_extra(f"nextpnr-{device.family}")
    if args.verify:
        require("iverilog" if args.simulator == "icarus" else "verilator")
    job = _job(args)
    core = job.core

    with (
        tempfile.TemporaryDirectory(prefix="modadc-") as scratch,
        progress("synthesis", 2 + args.verify, "step") as bar,
    ):
        folder = args.output or Path(scratch)
        job.write(folder)
        job.synthesize(device, folder)
        bar.set_description("place and route", refresh=False)
        bar.update()
        placed = synth.place_and_route(device, folder, args.seed)
        if args.verify:
            bar.set_description("netlist simulation", refresh=False)
            bar.update()
            synth.check_netlist(device, folder, args.simulator, args.time_limit, job.bench)

    rate_hz, needed_hz = placed.fmax_hz / core.clocks_per_sample, core.design.sample_rate_hz
    fast_enough = rate_hz >= needed_hz
    data = {
        "device": args.device,
        "compact": core.compact,
        "hardwired": core.hardwired,
        **job.data,
        **placed.used,
        "available": placed.available,
        "fmax_hz": placed.fmax_hz,
        "clocks_per_sample": core.clocks_per_sample,
        "max_sample_rate_hz": rate_hz,
        "sample_rate_hz": needed_hz,
        "fast_enough": fast_enough,
        "netlist_verified": args.verify,
    }
    lines = {"device": f"{device.title}; {core.form} form", **job.lines}
    for name, used in placed.used.items():
        lines[synth.RESOURCE_TITLES[name]] = f"{used:,} of {placed.available[name]:,}"
    lines["Fmax"] = f"{placed.fmax_hz / 1e6:.1f} MHz; clocks a sample: {core.clocks_per_sample}"
    lines["rate"] = f"{rate_hz / 1e6:.4g}M samples/s"
    if needed_hz != UNKNOWN_RATE:
        verdict = "enough" if fast_enough else "TOO SLOW"
        lines["rate"] += f", {verdict} for the design's {needed_hz / 1e6:.4g}M"
    if args.verify:
        lines["netlist"] = "passes the vectors"
    return Result(data, aligned(lines), passed=fast_enough)
