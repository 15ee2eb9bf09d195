"""`modadc compare`."""

import argparse
import dataclasses
from pathlib import Path

from modadc.cli.command import Result, add_seed, whole
from modadc.cli.summaries import aligned, assumptions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("design", type=Path, help="the design file")
    add("-o", "--output", type=Path, help="the plot (default: beside the design, as -compare.png)")
    add("--blocks", type=whole, default=1000, help="of 2,048 samples (default: 1,000)")
    add_seed(parser)


def run(args: argparse.Namespace) -> Result:
    from modadc.files.design import load_design
    from modadc.report.compare import word_length_figure
    from modadc.report.figure import save_figure
    from modadc.tune.compare import TOLERANCE_DB, compare, sweep_word_lengths

    design = load_design(args.design)
    result, sweep = compare(design, args.blocks, args.seed), sweep_word_lengths(design, args.seed)
    plot = args.output or args.design.with_name(f"{args.design.stem}-compare.png")
    save_figure(plot, word_length_figure(design, sweep))
    failed = f"of {result.blocks:,} blocks failed"
    lines = {
        "float": f"{result.float_snr_db:.3f} dB; {result.float_block_errors} {failed}",
        "fixed point": f"{result.fixed_snr_db:.3f} dB; {result.fixed_block_errors} {failed}",
        "unwrap mismatches": f"{result.unwrap_mismatches:,}",
        "assumes": assumptions(design.spec),
        "verdict": f"fixed point {'is' if result.passed else 'is NOT'} within {TOLERANCE_DB} dB "
        "of float, with as few block errors",
        "wrote": str(plot),
    }
    points = [{"extra_bits": bits, **dataclasses.asdict(each)} for bits, each in sweep.items()]
    data = dataclasses.asdict(result) | {"passed": result.passed, "sweep": points, "plot": plot}
    return Result(data, aligned(lines), result.passed)
