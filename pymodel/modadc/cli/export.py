"""`modadc export`: a self-contained IP folder."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from modadc import limits
from modadc.cli.command import Result, add_seed, whole
from modadc.cli.multichannel import load_any_design
from modadc.cli.summaries import aligned
from modadc.errors import InputError, warn

if TYPE_CHECKING:
    from modadc.design.model import Design
    from modadc.hdl.core import Core

_SAMPLES = (0, 1_000_000)


def add_core_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("design", type=Path, help="the design file")
    parser.add_argument(
        "--compact", action="store_true", help="share multipliers, at more clocks a sample"
    )
    parser.add_argument(
        "--samples",
        type=whole,
        default=256,
        help="samples of signal in the vectors, between the ramp and the overload (default: 256)",
    )
    parser.add_argument(
        "--spare-bits",
        type=whole,
        default=0,
        help="make coefficients this much wider than they need be, for later designs (default: 0)",
    )
    add_seed(parser)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_core_arguments(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, help="the folder to write")


def core_files(args: argparse.Namespace, design: "Design") -> tuple["Core", dict[str, str]]:
    """The core that the options ask for, and the text of each file of its folder."""
    from modadc.codec.vectors import vectors
    from modadc.hdl.core import Core
    from modadc.hdl.export import export_files

    limits.check_range("samples", args.samples, _SAMPLES)
    core = Core.of(design, args.compact, args.spare_bits)
    return core, export_files(core, vectors(design, args.samples, args.seed))


def _figures(core: "Core") -> tuple[dict[str, Any], dict[str, str]]:
    clock_hz = core.clocks_per_sample * core.design.sample_rate_hz
    data = {
        "parameters": core.parameters(),
        "clocks_per_sample": core.clocks_per_sample,
        "least_clock_hz": clock_hz,
        "latency_samples": core.design.latency,
        "latency_clocks": core.latency_clocks,
    }
    return data, {
        "clock": f"{clock_hz / 1e6:.4g} MHz or more, {core.clocks_per_sample} for each sample",
        "latency": f"{core.design.latency} samples and {core.latency_clocks} clocks",
    }


def run(args: argparse.Namespace) -> Result:
    from modadc.design.model import Design
    from modadc.hdl.export import write_files

    design = load_any_design(args.design)
    if isinstance(design, Design):
        core, files = core_files(args, design)
        top, (data, lines) = "modadc_core", _figures(core)
    else:
        from modadc.spacetime.export import export_files

        if args.compact:
            raise InputError("the space-time decoder has no compact form; drop --compact")
        if args.spare_bits:
            warn("--spare-bits has no effect on a space-time decoder")
        limits.check_range("samples", args.samples, _SAMPLES)
        files = export_files(design, args.samples, args.seed)
        top, data, lines = "modadc_spacetime_core", {}, {}
    write_files(files, args.output)
    lines = {
        "wrote": f"{len(files)} files in {args.output}; the top level is rtl/{top}.v",
        **lines,
        "check it": "iverilog -o bench modadc_bench.v rtl/*.v && vvp bench   (in that folder)",
    }
    return Result({"output": args.output, "files": list(files), **data}, aligned(lines))
