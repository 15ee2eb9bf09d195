"""`modadc corners`: one design over process corner, temperature and mismatch."""

import argparse
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from modadc import limits
from modadc.cli import job_options, ring_options
from modadc.cli.command import Result, add_seed, quantity, whole
from modadc.errors import InputError, warn
from modadc.units import format_quantity

_DRAWS = (0, 10_000)
_DEFAULT_DRAWS = 8
_DESIGN_POINTS = 27


def _temperatures(text: str) -> list[float]:
    return [quantity("C")(word) for word in ring_options.names(text)]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # Before Python 3.14, argparse takes -40,27 for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    add = parser.add_argument
    add("design", type=Path, nargs="?", help="the design (default: one made for the nominal ring)")
    add("-o", "--output", type=Path, default=Path("out/corners"), help="default: out/corners")
    add("--bandwidth", type=quantity("Hz"), metavar="B", help="with no design (default: 1M)")
    add("--backoff", type=quantity(), metavar="BITS",
        help="with no design, its δ (default: the least that meets 1e-3, nominally)")  # fmt: skip
    add("--corners", type=ring_options.names, metavar="C1,C2,…",
        help="default: tt,ff,ss,fs,sf; for a netlist, only the one that it names")  # fmt: skip
    add("--temps", type=_temperatures, default="-40,27,125", metavar="T1,T2,…",
        help="in °C (default: -40,27,125)")  # fmt: skip
    add("--mismatch", type=whole, metavar="K",
        help=f"draws of mismatch (default: {_DEFAULT_DRAWS}; for a netlist, 0)")  # fmt: skip
    add("--blocks", type=whole, default=2000, help="of 2,048 samples, for each (default: 2,000)")
    add_seed(parser)
    ring_options.add_arguments(parser, conditions=False)
    ring_options.add_sweep(parser, points=8)
    job_options.add_arguments(parser)


def run(args: argparse.Namespace) -> Result:
    import numpy as np

    from modadc.circuit import jitter
    from modadc.circuit.tech import CORNERS
    from modadc.design.spec import Spec
    from modadc.files.design import load_design, save_design
    from modadc.files.table import write_table
    from modadc.report import corners as report
    from modadc.studies import corners

    if args.design and (args.bandwidth, args.backoff) != (None, None):
        raise InputError("the design has its own band and gain; drop --bandwidth and --backoff")
    built_in, folder = args.netlist is None, args.output
    draws = _DEFAULT_DRAWS * built_in if args.mismatch is None else args.mismatch
    limits.check_range("--mismatch", draws, _DRAWS)
    limits.check_range("--blocks", args.blocks, limits.BLOCKS)
    spec = Spec(1e6 if args.bandwidth is None else args.bandwidth, backoff=args.backoff)
    design = load_design(args.design) if args.design else None
    ring = ring_options.load(args, design.stages if design else None)
    span_v = design.curve.span_v if design and design.curve else None
    sweep_v = ring_options.load_sweep(args, ring, span_v)
    names = [name.lower() for name in args.corners or CORNERS * built_in]
    cases = corners.make_cases(ring, names, args.temps, draws, args.seed)
    folder.mkdir(parents=True, exist_ok=True)
    with job_options.load(args) as jobs:
        if design is None:
            voltage_v = np.linspace(sweep_v[0], sweep_v[-1], max(_DESIGN_POINTS, len(sweep_v)))
            design = corners.nominal_design(ring, voltage_v, spec, args.seed, jobs)
            save_design(folder / "design.json", design)
        outcomes = corners.sweep_corners(design, cases, sweep_v, args.blocks, args.seed, jobs)

    rows = [corners.summary(design, outcome) for outcome in outcomes]
    report.write_csv(folder / "corners.csv", rows)
    report.write_report(folder / "report.html", design, outcomes, rows, sweep_v)
    for outcome, row in zip(outcomes, rows, strict=True):
        if chip := outcome.chip:
            write_table(folder / "tables" / f"{outcome.case.name}.csv", chip.curve)
            row |= {"dwell": chip.point.dwell, "sweep_hz": chip.sweep_hz}
        if outcome.fault:
            warn(f"{outcome.case.name}: {outcome.fault}")
    lines = [
        ring.description,
        f"Designed for {design.snr_db:.1f} dB in {format_quantity(design.bandwidth_hz, 'Hz')}, at "
        f"a = {design.bias_v:.4g} V and α = {design.alpha:.4g}; {args.blocks:,} blocks a case",
        *_columns(report.table(rows)),
        *_findings(rows, design.spec.block_error),
        f"Jitter is {jitter.SOURCE}.",
        f"The figures of merit are of the ring alone. See {folder / 'report.html'}",
    ]
    data = {
        "cases": rows,
        "sweep_v": sweep_v,
        "blocks": args.blocks,
        "design_snr_db": design.snr_db,
    }
    data |= {"jitter_source": jitter.SOURCE, "report": folder / "report.html"}
    return Result(data, "\n".join(lines), passed=not any(each.fault for each in outcomes))


def _columns(table: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
        for name, *cells in table
    ]


def _findings(rows: Sequence[Mapping[str, Any]], target: float) -> list[str]:
    rates = [row["transition_rate_hz"] for row in rows if "transition_rate_hz" in row]
    if not rates:
        return []
    low, high = (format_quantity(end(rates), "Hz", 3) for end in (min, max))
    lines = [f"f at the bias spreads from {low} to {high}."]
    if over := sum(row.get("block_error_rate_after", 0) > target for row in rows):
        lines.append(
            f"After calibration, {over} of {len(rows)} cases measure over the block error target "
            f"of {target:g}; a design with more --backoff has more room."
        )
    return lines
