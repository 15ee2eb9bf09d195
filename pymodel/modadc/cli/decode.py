"""`modadc decode`: a capture to counts and a signal."""

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from modadc.cli import capture_options
from modadc.cli.command import Result
from modadc.cli.diagnosis import SAMPLES, explain
from modadc.cli.multichannel import UNKNOWN_RATE, channel_blocks, load_any_design
from modadc.errors import InputError, warn
from modadc.units import format_quantity

if TYPE_CHECKING:
    from modadc.arrays import Ints
    from modadc.codec.decoder import Decoder
    from modadc.design.model import Design
    from modadc.spacetime.codec import SpaceTimeDecoder
    from modadc.spacetime.design import SpaceTimeDesign


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("design", help="the design file")
    parser.add_argument(
        "capture", help="codes or state words: CSV, .npy, MATLAB, WAV, VCD, FST, raw or $readmem"
    )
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
    parser.add_argument(
        "--keep-wide",
        action="store_true",
        help="with a live start, read the upper counter bits of every code",
    )
    capture_options.add_arguments(parser)


def run(args: argparse.Namespace) -> Result:
    from modadc.design.model import Design
    from modadc.files.rows import check_output

    check_output(args.output)
    if args.simulator and args.engine != "rtl":
        raise InputError("--simulator goes with --engine rtl; add that, or leave it out")
    design = load_any_design(args.design)
    return _one_channel(args, design) if isinstance(design, Design) else _channels(args, design)


def _decode(
    args: argparse.Namespace,
    decoder: "Decoder | SpaceTimeDecoder",
    blocks: Iterable[tuple[Any, ...]],
    rate_hz: float | None,
    before_writing: Callable[[Any], None],
) -> Result:
    from modadc.files.rows import in_background, open_rows

    with open_rows(args.output, rate_hz) as direct, in_background(direct) as write:
        for arguments in blocks:
            before_writing(rows := decoder.process(*arguments))
            write(rows)
        before_writing(rows := decoder.flush())
        write(rows)
    summary = decoder.summary()
    samples, locked = summary["samples"], summary["locked_samples"]
    rate = f" at {format_quantity(rate_hz, 'Hz', 6)}" if rate_hz else ""
    share = "all" if locked == samples else f"{locked:,}"
    wide = f", {summary.get('wide_samples'):,} wide" if "wide_samples" in summary else ""
    settings = {"engine": args.engine, "start": args.start, "sample_rate_hz": rate_hz}
    text = f"Wrote {args.output}: {samples:,} rows{rate}, {share} locked{wide}."
    return Result({**summary, "output": args.output, **settings}, text, passed=locked > 0)


def _one_channel(args: argparse.Namespace, design: "Design") -> Result:
    import numpy as np

    from modadc.arrays import by_ring
    from modadc.codec.bit_order import OrderWatch
    from modadc.codec.decoder import Decoder

    capture = capture_options.load(args, design)
    decoder = Decoder(
        design, args.engine, args.start, args.simulator or "icarus", keep_wide=args.keep_wide
    )
    order, evidence = OrderWatch(design, args.start), None
    # Reversed, a word with a counter is illegal, which the reader has told of.
    reversible = design.readout is not None and not design.readout.turn_bits
    reversible &= not design.spec.pair
    head: list[Ints] = []

    def watch(rows: Any) -> None:
        if sum(map(len, head)) < SAMPLES:
            head.append(by_ring(rows["count"])[0] % design.modulus)
        if reversible and capture.notation and capture.notation.holds == "words":
            order.add(rows)

    blocks = ((codes, capture.illegal) for codes in capture)
    done = _decode(args, decoder, blocks, design.sample_rate_hz, watch)
    read = capture.summary()
    if (held := read["holds"]) == "words":
        left = read["bit_order"] == "msb-first"
        held = f"state words, stage 1 on the {'left' if left else 'right'}"
        if reversible and (evidence := order.evidence()):
            other = "lsb-first" if left else "msb-first"
            warn(f"the bit order looks reversed: {evidence}; try --bit-order {other}")
    sampling = f", sampled {read['sampling']}" if read["sampling"] else ""
    text = f"Read {args.capture}: {read['samples']:,} {held}{sampling}.\n{done.text}"
    data = done.data | {"bandwidth_hz": design.bandwidth_hz, "capture": read}
    unlocked = done.data["locked_samples"] < done.data["samples"] / 2
    if unlocked and not evidence and not design.spec.wide_counter:
        data["diagnosis"], why = explain(
            design, args.design, np.concatenate(head), Path(args.output)
        )
        text += f"\n{why}"
    return Result(data, text, done.passed)


def _channels(args: argparse.Namespace, design: "SpaceTimeDesign") -> Result:
    from modadc.files.capture import CaptureOptions
    from modadc.files.series import SeriesFile
    from modadc.files.wav import FULL_SCALE
    from modadc.spacetime.codec import SpaceTimeDecoder

    if capture_options.options(args) != CaptureOptions() or args.keep_wide:
        raise InputError(
            "a multichannel capture is plain CSV or .npy, one column of codes a channel; leave "
            "out the options for reading and sampling it"
        )
    blocks = zip(channel_blocks(SeriesFile(args.capture), design))
    decoder = SpaceTimeDecoder(
        design, args.engine, args.start, simulator=args.simulator or "icarus"
    )

    def scale(rows: Any) -> None:
        # The WAV writer expects units of σ, and this signal is in those of the training record.
        if args.output.lower().endswith(".wav"):
            rows["signal"] *= FULL_SCALE

    rate_hz = None if design.sample_rate_hz == UNKNOWN_RATE else design.sample_rate_hz
    done = _decode(args, decoder, blocks, rate_hz, scale)
    text = f"Read {args.capture}: codes of {design.channels} channel(s).\n{done.text}"
    return Result(done.data, text, done.passed)
