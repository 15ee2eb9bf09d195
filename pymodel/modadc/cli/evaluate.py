"""`modadc evaluate`."""

import argparse
import contextlib
import dataclasses
from pathlib import Path

from modadc.cli import input_options, job_options, noise_options, table_options
from modadc.cli.command import Result, add_seed, quantity, whole
from modadc.cli.summaries import aligned, assumptions, describe_input


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("design", type=Path, help="the design file")
    add("--blocks", type=whole, default=10_000, help="of 2,048 samples (default: 10,000)")
    add("--signal", choices=["gaussian", "sine"], default="gaussian", help="(default: gaussian)")
    add("--engine", choices=["float", "fixed"], default="float", help="(default: float)")
    add("--table", type=Path, help="the chip's true f(V), where it is not the design's")
    add("--input-level", type=quantity("dB"), default=0.0, metavar="DB",
        help="how much louder the input is than the design's (default: 0)")  # fmt: skip
    add_seed(parser)
    input_options.add_arguments(
        parser, "the design's own by default; these describe another, whole"
    )
    noise_options.add_arguments(parser, "the design's own by default; the decoder does not change")
    table_options.add_arguments(parser)
    job_options.add_arguments(parser)


def run(args: argparse.Namespace) -> Result:
    from modadc.files.design import load_design
    from modadc.tune.evaluate import evaluate

    design = load_design(args.design)
    args.stages = design.stages
    curve = table_options.load(args) if args.table else None
    noise = noise_options.load(args, design.spec.noise)
    spec = input_options.load(args, dataclasses.replace(design.spec, noise=noise))
    source = spec.source if input_options.given(args) else None
    # Threads start faster than worker processes, so those are used only on request.
    workers = args.scheduler or args.jobs is not None or args.time_limit is not None
    with job_options.load(args) if workers else contextlib.nullcontext() as jobs:
        result = evaluate(
            design, args.blocks, args.signal, args.seed,
            engine=args.engine, curve=curve, noise=noise, jobs=jobs,
            source=source, level_db=args.input_level,
        )  # fmt: skip
    level = f"a level of {args.input_level:+g} dB; " if args.input_level else ""
    lines = {
        "SNR": "{:.2f} dB (95%: {:.2f} to {:.2f})".format(result.snr_db, *result.snr_interval_db)
        + f"; {result.fitted_snr_db:.2f} dB with gain and offset fitted",
        "block errors": f"{result.block_errors:,} of {result.blocks:,}"
        + " (95%: {:.2g} to {:.2g})".format(*result.block_error_interval)
        + f"; the design's target is {design.spec.block_error:g}",
        "false alarms": f"{result.false_alarms:,} blocks were right, though lock fell",
        "assumes": f"{assumptions(spec, args.signal)}; {level}start from rest; "
        "SNR over the right blocks",
    }
    if result.block_errors == result.blocks:
        lines["SNR"] = "none, since every block failed"
    settings = {"signal": args.signal, "engine": args.engine, "seed": args.seed}
    settings |= {"input_level_db": args.input_level, "input": describe_input(spec)}
    data = dataclasses.asdict(result) | settings | {"noise": dataclasses.asdict(noise)}
    return Result(data, aligned(lines))
