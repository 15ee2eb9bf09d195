"""`modadc synth`: area and speed after place and route."""

import argparse
import tempfile
from pathlib import Path

from modadc.cli.command import Result
from modadc.cli.export import add_core_arguments, core_files
from modadc.cli.summaries import aligned


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_core_arguments(parser)
    parser.add_argument(
        "--device",
        choices=["ecp5", "ecp5-8", "up5k"],
        default="ecp5",
        help="ECP5-45F in its slowest grade (the default) or its fastest, or iCE40 UP5K",
    )
    parser.add_argument(
        "--verify", action="store_true", help="also run the export's vectors on the netlist"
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
    from modadc.files.design import load_design
    from modadc.hdl import synth
    from modadc.hdl.export import write_files
    from modadc.hdl.yosys import require_extra
    from modadc.progress import progress
    from modadc.tools import require

    device = synth.DEVICES[args.device]
    require_extra("yosys")
    require_extra(f"nextpnr-{device.family}")
    if args.verify:
        require("iverilog" if args.simulator == "icarus" else "verilator")
    core, files = core_files(args, load_design(args.design))

    with (
        tempfile.TemporaryDirectory(prefix="modadc-") as scratch,
        progress("synthesis", 2 + args.verify, "step") as bar,
    ):
        folder = args.output or Path(scratch)
        write_files(files, folder)
        synth.synthesize(core, device, folder)
        bar.set_description("place and route", refresh=False)
        bar.update()
        placed = synth.place_and_route(device, folder, args.seed)
        if args.verify:
            bar.set_description("netlist simulation", refresh=False)
            bar.update()
            synth.check_netlist(device, folder, args.simulator)

    rate_hz, needed_hz = placed.fmax_hz / core.clocks_per_sample, core.design.sample_rate_hz
    fast_enough = rate_hz >= needed_hz
    data = {
        "device": args.device,
        "compact": core.compact,
        **placed.used,
        "available": placed.available,
        "fmax_hz": placed.fmax_hz,
        "clocks_per_sample": core.clocks_per_sample,
        "max_sample_rate_hz": rate_hz,
        "sample_rate_hz": needed_hz,
        "fast_enough": fast_enough,
        "netlist_verified": args.verify,
    }
    lines = {"device": f"{device.title}; {'compact' if core.compact else 'parallel'} form"}
    for name, used in placed.used.items():
        lines[synth.RESOURCE_TITLES[name]] = f"{used:,} of {placed.available[name]:,}"
    lines["Fmax"] = f"{placed.fmax_hz / 1e6:.1f} MHz; clocks a sample: {core.clocks_per_sample}"
    lines["rate"] = (
        f"{rate_hz / 1e6:.4g}M samples/s, {'enough' if fast_enough else 'TOO SLOW'} "
        f"for the design's {needed_hz / 1e6:.4g}M"
    )
    if args.verify:
        lines["netlist"] = "passes the vectors"
    return Result(data, aligned(lines), passed=fast_enough)
