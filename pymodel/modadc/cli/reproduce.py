"""`modadc reproduce`: the paper's experiments, as a report with its data."""

import argparse
import dataclasses
import tempfile
import textwrap
from pathlib import Path

from modadc.cli import job_options, table_options
from modadc.cli.command import Result, add_seed, whole
from modadc.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", type=Path, required=True, help="the folder to write")
    parser.add_argument(
        "--table",
        default="sky130",
        help="f(V) table: a file, or generic, sky130 (the default) or gf180",
    )
    parser.add_argument(
        "--quick", action="store_true", help="fewer points and trials, and no search for the gain"
    )
    parser.add_argument(
        "--trials", type=whole, help="blocks a point (default: 1,000, or 100 with --quick)"
    )
    add_seed(parser)
    table_options.add_arguments(parser)
    job_options.add_arguments(parser)
    parser.set_defaults(stages=None)


def _check_folder(folder: Path, table: Path, marker: str) -> None:
    """Find out now, and not minutes later, that the report cannot or should not go there."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder to write")
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()
    if table.is_file() and table.resolve().parent == folder.resolve():
        raise InputError(f"{folder} holds {table.name}, which could be lost; name another folder")
    if (folder / "report.html").exists() and not (folder / marker).exists():
        raise InputError(f"{folder} holds a report of another kind; name another folder")


def run(args: argparse.Namespace) -> Result:
    from modadc.report.paper import PAGE, write_report
    from modadc.studies.paper.claims import claims
    from modadc.studies.paper.experiments import QUICK, Plan, run_experiments

    plan = QUICK if args.quick else Plan()
    if args.trials is not None:
        plan = dataclasses.replace(plan, trials=args.trials)
    table = table_options.load(args)
    _check_folder(args.output, Path(args.table), "claims.csv")
    with job_options.load(args) as jobs:
        results = run_experiments(table, plan, args.seed, jobs)
    found = claims(results)
    files = write_report(args.output, results, found)
    lines = [
        f"{claim['verdict']:8} {claim['paper']}\n"
        + textwrap.fill(claim["measured"], 100, initial_indent=" " * 11, subsequent_indent=" " * 11)
        for claim in found
    ]
    data = {"report": args.output / PAGE, "files": files, "trials": plan.trials, "claims": found}
    return Result(data, "\n".join([*lines, f"Wrote {args.output / PAGE}, with figures and data."]))
