"""The options that say how to read a signal."""

import argparse
import math
from typing import TYPE_CHECKING

from modadc import limits
from modadc.cli.capture_options import add_text_arguments
from modadc.cli.command import quantity
from modadc.errors import warn
from modadc.units import format_quantity

if TYPE_CHECKING:
    from modadc.files.series import SeriesFile


def add_series_arguments(
    parser: argparse.ArgumentParser, default_rate: str
) -> "argparse._ArgumentGroup":
    group = parser.add_argument_group("reading the signal")
    group.add_argument(
        "--column",
        metavar="C",
        help="a name, or a number from 1 (default: 'signal', or the only one)",
    )
    group.add_argument(
        "--sample-rate", type=quantity("Hz"), metavar="FS", help=f"default: {default_rate}"
    )
    group.add_argument(
        "--resample",
        action="store_true",
        help="interpolate uneven time steps, at --sample-rate or else at their mean rate",
    )
    add_text_arguments(group)
    return group


def sample_rate(args: argparse.Namespace, file: "SeriesFile") -> float | None:
    """The rate that the user gives, or else the file's. --resample makes the file keep to it."""
    if args.column:
        file.channel(args.column)  # It may have times of its own.
    if args.sample_rate is not None:
        limits.check_positive("--sample-rate", args.sample_rate)
    if args.resample:
        return file.resample(args.sample_rate)
    if args.sample_rate is None:
        return file.sample_rate_hz
    own = file.sample_rate_hz
    if own and not math.isclose(own, args.sample_rate, rel_tol=1e-3):
        warn(
            f"{file.path} says that it is sampled at {format_quantity(own, 'Hz')}; "
            f"{format_quantity(args.sample_rate, 'Hz')} is used, as given"
        )
    return float(args.sample_rate)
