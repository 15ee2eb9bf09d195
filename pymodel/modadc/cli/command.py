"""What every command shares.

A command is a module with `add_arguments(parser)` and `run(args) -> Result`. It imports NumPy and
the rest inside `run`, so that `--help` is quick.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from modadc.errors import InputError
from modadc.units import parse_quantity


@dataclass(frozen=True)
class Result:
    """`data` is what `--json` prints and `text` what people read. A failed check exits with 1."""

    data: dict[str, Any]
    text: str
    passed: bool = True


def quantity(unit: str = "") -> Callable[[str], float]:
    """An argparse type for a number with an SI suffix."""

    def parse(text: str) -> float:
        try:
            return parse_quantity(text, unit)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parse


def whole(text: str) -> int:
    """An argparse type for a count, such as `2048` or `10k`."""
    value = quantity()(text)
    if value < 0 or value != int(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of zero or more")
    return int(text) if text.isdecimal() else int(value)


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=whole, default=0, help="random seed (default: 0)")


def columns(table: list[list[str]]) -> list[str]:
    """A table as lines, with its first column to the left and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
        for name, *cells in table
    ]
