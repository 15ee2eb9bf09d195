"""`modadc export`: a self-contained IP folder."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from modadc.cli.command import Result, add_seed, whole

if TYPE_CHECKING:
    from modadc.hdl.core import Core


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


def write_folder(args: argparse.Namespace, folder: Path) -> tuple["Core", list[str]]:
    from modadc import limits
    from modadc.codec.vectors import vectors
    from modadc.files.design import load_design
    from modadc.hdl.core import Core
    from modadc.hdl.export import export_files, write_files

    limits.check_range("samples", args.samples, (0, 1_000_000))
    core = Core.of(load_design(args.design), args.compact, args.spare_bits)
    files = export_files(core, vectors(core.design, args.samples, args.seed))
    return core, write_files(files, folder)


def run(args: argparse.Namespace) -> Result:
    from modadc.cli import multichannel
    from modadc.cli.summaries import aligned

    if multichannel.is_multichannel(args.design):
        return multichannel.export(args)
    core, files = write_folder(args, args.output)
    clock_hz = core.clocks_per_sample * core.design.sample_rate_hz
    data = {
        "output": args.output,
        "files": files,
        "parameters": core.parameters(),
        "clocks_per_sample": core.clocks_per_sample,
        "least_clock_hz": clock_hz,
        "latency_samples": core.design.latency,
        "latency_clocks": core.latency_clocks,
    }
    lines = {
        "wrote": f"{len(files)} files in {args.output}; the top level is rtl/modadc_core.v",
        "clock": f"{clock_hz / 1e6:.4g} MHz or more, {core.clocks_per_sample} for each sample",
        "latency": f"{core.design.latency} samples and {core.latency_clocks} clocks",
        "check it": "iverilog -o bench modadc_bench.v rtl/*.v && vvp bench   (in that folder)",
    }
    return Result(data, aligned(lines))
