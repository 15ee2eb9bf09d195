"""`modadc decode`: a capture to counts and a signal."""

import argparse
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from modadc.cli import capture_options, multichannel
from modadc.cli.command import Result
from modadc.errors import InputError, warn
from modadc.units import format_quantity

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from modadc.codec.decoder import Decoder
    from modadc.files.capture import Capture


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("design", help="the design file")
    parser.add_argument("capture", help="codes or state words: CSV, .npy, VCD, raw or $readmem")
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        help="count, signal and locked in .csv, .tsv or .npy, or the signal alone in .wav",
    )
    parser.add_argument(
        "--engine",
        choices=["float", "fixed", "rtl"],
        default="float",
        help="the float reference (the default), the golden model or the Verilog",
    )
    parser.add_argument(
        "--simulator",
        choices=["icarus", "verilator"],
        help="for --engine rtl (default: icarus; verilator is for long captures)",
    )
    parser.add_argument(
        "--start",
        choices=["cold", "rest"],
        default="cold",
        help="cold: nothing is known (the default); rest: the input was zero before the capture",
    )
    capture_options.add_arguments(parser)


def run(args: argparse.Namespace) -> Result:
    from modadc.files.capture import CaptureOptions
    from modadc.files.rows import check_output

    check_output(args.output, args.capture, args.design)
    if args.simulator and args.engine != "rtl":
        raise InputError("--simulator goes with --engine rtl; add that, or leave it out")
    if not multichannel.is_multichannel(args.design):
        return _decode(args)
    if capture_options.options(args) != CaptureOptions():
        raise InputError(
            "a multichannel capture is plain CSV or .npy, one column of codes a channel; leave "
            "out the options for reading and sampling it"
        )
    return multichannel.decode(
        args.design,
        args.capture,
        args.output,
        args.engine,
        args.start,
        simulator=args.simulator or "icarus",
    )


def _decode(args: argparse.Namespace) -> Result:
    from modadc.codec.bit_order import OrderWatch
    from modadc.codec.decoder import Decoder
    from modadc.files.design import load_design
    from modadc.files.rows import in_background, open_rows

    design = load_design(args.design)
    capture = capture_options.load(args, design)
    decoder = Decoder(design, args.engine, args.start, args.simulator or "icarus")
    order = OrderWatch(design, args.start)
    with open_rows(args.output, design.sample_rate_hz) as direct, in_background(direct) as write:
        for rows in _rows(capture, decoder):
            write(rows)
            if capture.notation and capture.notation.holds == "words":
                order.add(rows)

    read, decoded = capture.summary(), decoder.summary()
    if read["holds"] == "words" and (evidence := order.evidence()):
        other = "lsb-first" if read["bit_order"] == "msb-first" else "msb-first"
        warn(f"the bit order looks reversed: {evidence}; try --bit-order {other}")
    data = {
        **decoded,
        "output": args.output,
        "engine": args.engine,
        "start": args.start,
        "sample_rate_hz": design.sample_rate_hz,
        "bandwidth_hz": design.bandwidth_hz,
        "capture": read,
    }
    return Result(data, _text(args.capture, data), passed=decoded["locked_samples"] > 0)


def _rows(capture: "Capture", decoder: "Decoder") -> Iterator["NDArray[Any]"]:
    for codes in capture:
        yield decoder.process(codes)
    yield decoder.flush()


def _text(path: str, data: dict[str, Any]) -> str:
    read = data["capture"]
    held = read["holds"]
    if held == "words":
        side = "left" if read["bit_order"] == "msb-first" else "right"
        held = f"state words, stage 1 on the {side}"
    sampling = f", sampled {read['sampling']}" if read["sampling"] else ""
    locked = "all" if data["locked_samples"] == data["samples"] else f"{data['locked_samples']:,}"
    return (
        f"Read {path}: {read['samples']:,} {held}{sampling}.\n"
        f"Wrote {data['output']}: {data['samples']:,} rows at "
        f"{format_quantity(data['sample_rate_hz'], 'Hz', 6)}, {locked} locked."
    )
