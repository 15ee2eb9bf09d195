"""The options that say how to read another tool's f(V) table."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from modadc.cli.command import whole

if TYPE_CHECKING:
    from modadc.converters.curve import RateCurve


def add_decimal(group: "argparse._ActionsContainer") -> None:
    group.add_argument(
        "--decimal", choices=["point", "comma"], help="the decimal mark, if the file cannot tell"
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add all but `--table` and `--stages`, which the command has."""
    group = parser.add_argument_group(
        "tables from other tools", "A column is a name, or a number from 1."
    )
    group.add_argument("--voltage-column", metavar="C", help="the ring's input voltage or current")
    either = group.add_mutually_exclusive_group()
    either.add_argument("--rate-column", metavar="C", help="transitions a second, f")
    either.add_argument(
        "--frequency-column", metavar="C", help="the oscillation frequency at one node, f/2N"
    )
    group.add_argument(
        "--table-stages",
        type=whole,
        metavar="N",
        help="stages of the ring whose frequency the table holds (default: --stages)",
    )
    group.add_argument(
        "--where",
        type=_condition,
        action="append",
        default=[],
        metavar="C=VALUE",
        help="keep only the rows with this value; may be repeated",
    )
    group.add_argument("--voltage-unit", metavar="U", help="such as mV or uA (default: the file's)")
    group.add_argument("--rate-unit", metavar="U", help="such as MHz (default: as in the file)")
    add_decimal(group)


def load(args: argparse.Namespace) -> "RateCurve":
    from modadc.files.table import TableOptions, read_table

    options = TableOptions(
        voltage_column=args.voltage_column,
        rate_column=args.rate_column,
        frequency_column=args.frequency_column,
        stages=args.stages if args.table_stages is None else args.table_stages,
        where=tuple(args.where),
        voltage_unit=args.voltage_unit,
        rate_unit=args.rate_unit,
        decimal=args.decimal,
    )
    return read_table(table_path(args.table), options)


def table_path(name: str | Path) -> Path:
    """A file, or else the shipped table of the technology of that name."""
    if str(name) in ("generic", "sky130", "gf180") and not Path(name).is_file():
        from modadc.circuit.tech import shipped_table

        return shipped_table(str(name))
    return Path(name)


def _condition(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name.strip() and equals):
        raise argparse.ArgumentTypeError(f"{text!r} is not COLUMN=VALUE, such as corner=tt")
    return name.strip(), value.strip()
