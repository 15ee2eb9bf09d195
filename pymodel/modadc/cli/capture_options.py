"""The options that say how to read a capture."""

import argparse
from typing import TYPE_CHECKING

from modadc.cli.command import quantity, whole
from modadc.cli.table_options import add_decimal

if TYPE_CHECKING:
    from modadc.design.model import Design
    from modadc.files.capture import Capture, CaptureOptions


def add_text_arguments(group: "argparse._ActionsContainer") -> None:
    """The options of any series in a text file."""
    group.add_argument(
        "--time-column",
        metavar="C",
        help="the column to check for gaps, or 'none' (default: one named time or index)",
    )
    add_decimal(group)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add all but the positional `capture`, which the command has."""
    group = parser.add_argument_group(
        "reading the capture", "What is not given is found from the file, or asked for."
    )
    group.add_argument(
        "--format",
        choices=["csv", "npy", "mat", "wav", "vcd", "fst", "raw", "readmemb", "readmemh"],
    )
    group.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="C[,C…]",
        help="the column or bus; or the wires or nodes, stage 1 first ('D*' for D0, D1, …); "
        "for a pair, one ring's and then the other's",
    )
    group.add_argument(
        "--holds",
        choices=["codes", "words", "phases"],
        help="codes Y, the ring's state words, or its phases Q",
    )
    group.add_argument("--radix", type=int, choices=[2, 10, 16])
    group.add_argument(
        "--bit-order",
        choices=["msb-first", "lsb-first"],
        help="whether stage 1 is the leftmost bit or first wire (the default), or the last",
    )
    group.add_argument(
        "--every", type=whole, default=1, metavar="K", help="keep every Kth word, or add K codes"
    )
    add_text_arguments(group)

    group = parser.add_argument_group(
        "sampling a VCD or FST, a raw file or a logic analyser's rows"
    )
    group.add_argument("--clock", metavar="C", help="sample just before this signal's edges")
    group.add_argument("--edge", choices=["rising", "falling"], default="rising")
    group.add_argument("--valid", metavar="C", help="keep only the samples where this is high")
    group.add_argument("--period", type=quantity("s"), metavar="T", help="sample every T seconds")
    group.add_argument(
        "--from-time",
        type=quantity("s"),
        metavar="T",
        help="leave out what is earlier; with --period, the first sampling instant",
    )
    group.add_argument("--to-time", type=quantity("s"), metavar="T", help="leave out what is later")
    group.add_argument(
        "--threshold", type=quantity("V"), metavar="V", help="the voltage between 0 and 1"
    )


def load(args: argparse.Namespace, design: "Design | None" = None) -> "Capture":
    """With no design, codes are any real numbers, and `args.modulus` is needed.

    `args.stages` and `args.sample_rate` are then used too, where the command has them.
    """
    from modadc.files.capture import Capture, PairCapture

    if design is None:
        stages, rate_hz = getattr(args, "stages", None), getattr(args, "sample_rate", None)
        return Capture(args.capture, args.modulus, stages, rate_hz, options(args), real=True)
    converter = design.code_modulus, design.stages, design.sample_rate_hz
    turn_bits = design.readout.turn_bits if design.readout else 0
    kind = PairCapture if design.spec.pair else Capture
    return kind(args.capture, *converter, options(args), turn_bits=turn_bits)


def options(args: argparse.Namespace) -> "CaptureOptions":
    from modadc.files.capture import CaptureOptions

    return CaptureOptions(
        format=args.format,
        columns=tuple(name.strip() for names in args.column for name in names.split(",")),
        holds=args.holds,
        radix=args.radix,
        bit_order=args.bit_order,
        clock=args.clock,
        edge=args.edge,
        valid=args.valid,
        period_s=args.period,
        from_s=args.from_time,
        to_s=args.to_time,
        threshold_v=args.threshold,
        every=args.every,
        time_column=args.time_column,
        decimal=args.decimal,
    )
