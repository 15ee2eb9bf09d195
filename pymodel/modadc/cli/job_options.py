"""The options of every command that spreads its work over cores or a cluster."""

import argparse
from typing import TYPE_CHECKING

from modadc.cli.command import quantity, whole

if TYPE_CHECKING:
    from modadc.jobs import Jobs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("where it runs")
    group.add_argument("--jobs", type=whole, help="local processes (default: one a core)")
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    group.add_argument(
        "--time-limit",
        type=quantity("s"),
        default=600,
        metavar="SECONDS",
        help="stop if one point takes longer than this (default: 600)",
    )


def load(args: argparse.Namespace) -> "Jobs":
    from modadc.jobs import Jobs

    return Jobs(args.jobs, args.scheduler, args.time_limit)
