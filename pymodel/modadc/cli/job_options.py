"""The options of every command that spreads its work over cores or a cluster."""

import argparse
from typing import TYPE_CHECKING

from modadc.cli.command import quantity, whole

if TYPE_CHECKING:
    from modadc.jobs import Jobs

_TIME_LIMIT_S = 600


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("where it runs")
    group.add_argument("--jobs", type=whole, help="local processes (default: one a core)")
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    group.add_argument(
        "--time-limit",
        type=quantity("s"),
        metavar="SECONDS",
        help=f"stop if one job takes longer than this (default: {_TIME_LIMIT_S})",
    )


def load(args: argparse.Namespace) -> "Jobs":
    from modadc.jobs import Jobs

    limit_s = _TIME_LIMIT_S if args.time_limit is None else args.time_limit
    return Jobs(args.jobs, args.scheduler, limit_s)
