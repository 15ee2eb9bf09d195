"""`modadc corners`: one design over process corner, temperature and mismatch."""

import argparse
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from modadc import limits
from modadc.cli import job_options, ring_options
from modadc.cli.command import Result, add_seed, columns, quantity, whole
from modadc.errors import InputError, warn
from modadc.units import format_quantity

_DRAWS = (0, 10_000)
_DEFAULT_DRAWS = 8
_DESIGN_POINTS = 27
_BLIND_SAMPLES = 65_536


def _temperatures(text: str) -> list[float]:
    return [quantity("C")(word) for word in ring_options.names(text)]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # Before Python 3.14, argparse takes -40,27 for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    add = parser.add_argument
    add("design", type=Path, nargs="?", help="the design (default: one made for the nominal ring)")
    add("-o", "--output", type=Path, default=Path("out/corners"), help="default: out/corners")
    add("--plot", type=Path, metavar="F.png", help="also draw SNR and block errors to this file")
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
    add("--blind", action="store_true", help="calibrate from the live input, and not from a sine")
    add("--samples", type=whole, help=f"of that input (default: {_BLIND_SAMPLES:,})")
    add("--engine", choices=["float", "fixed"], default="float",
        help="the reference (the default) or the golden model")  # fmt: skip
    add_seed(parser)
    ring_options.add_arguments(parser, conditions=False)
    ring_options.add_sweep(parser, points=8)
    job_options.add_arguments(parser)


def _blind_samples(args: argparse.Namespace) -> int:
    from modadc.tune.calibrate.wide import LEAST_SAMPLES, MOST_SAMPLES

    if not args.blind:
        if args.samples is not None:
            raise InputError("--samples is the length of a blind capture; add --blind")
        return 0
    if args.design is None:
        raise InputError("--blind needs a design with upper counter bits; give its file")
    samples = _BLIND_SAMPLES if args.samples is None else args.samples
    limits.check_range("--samples", samples, (LEAST_SAMPLES, MOST_SAMPLES))
    return samples


def run(args: argparse.Namespace) -> Result:
    import numpy as np

    from modadc.circuit import jitter
    from modadc.circuit.tech import CORNERS
    from modadc.design.spec import Spec
    from modadc.files.design import load_design, save_design
    from modadc.files.table import write_table
    from modadc.report import corners as report
    from modadc.report.figure import save_figure
    from modadc.studies import corners

    if args.design and (args.bandwidth, args.backoff) != (None, None):
        raise InputError("the design has its own band and gain; drop --bandwidth and --backoff")
    built_in, folder = args.netlist is None, args.output
    draws = _DEFAULT_DRAWS * built_in if args.mismatch is None else args.mismatch
    limits.check_range("--mismatch", draws, _DRAWS)
    limits.check_range("--blocks", args.blocks, limits.BLOCKS)
    plan = corners.Plan(args.blocks, args.seed, args.engine, _blind_samples(args))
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
        outcomes = corners.sweep_corners(design, cases, sweep_v, plan, jobs)

    rows = [corners.summary(design, outcome) for outcome in outcomes]
    report.write_csv(folder / "corners.csv", rows)
    report.write_report(folder / "report.html", design, outcomes, rows, sweep_v, args.blind)
    if args.plot:
        save_figure(args.plot, report.score_figure(design, rows))
    for outcome, row in zip(outcomes, rows, strict=True):
        if chip := outcome.chip:
            write_table(folder / "tables" / f"{outcome.case.name}.csv", chip.curve)
            row |= {"dwell": chip.point.dwell, "sweep_hz": chip.sweep_hz}
        if outcome.fault:
            warn(f"{outcome.case.name}: {outcome.fault}")
    lines = [
        ring.description,
        f"Designed for {report.designed_db(design):.1f} dB in "
        f"{format_quantity(design.bandwidth_hz, 'Hz')}, at "
        f"a = {design.bias_v:.4g} V and α = {design.alpha:.4g}; {args.blocks:,} blocks a case",
        *columns(report.table(rows)),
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


def _findings(rows: Sequence[Mapping[str, Any]], target: float) -> list[str]:
    from modadc.metrics.intervals import rate_interval

    rates = [row["transition_rate_hz"] for row in rows if "transition_rate_hz" in row]
    if not rates:
        return []
    low, high = (format_quantity(end(rates), "Hz", 3) for end in (min, max))
    lines = [f"f at the bias spreads from {low} to {high}."]
    if trims := [row["gain_trim"] for row in rows if row.get("gain_trim", 1) < 1]:
        lines.append(
            f"To meet the block error target of {target:g}, {len(trims)} of {len(rows)} cases need "
            f"b trimmed, to as little as {min(trims):.2f} times its value."
        )
    done = [
        (row["blocks_trimmed"], row["block_error_rate_trimmed"])
        for row in rows
        if "gain_trim" in row
    ]
    if counted := [(round(blocks * rate), blocks) for blocks, rate in done]:
        errors, blocks = map(sum, zip(*counted, strict=True))
        over = sum(rate_interval(*each)[0] > target for each in counted)
        lines.append(
            f"After calibration and any trim, {errors:,} of {blocks:,} blocks fail, and {over} of "
            f"{len(counted)} cases are over the target by more than chance."
        )
    return lines
