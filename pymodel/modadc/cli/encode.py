"""`modadc encode`: a signal through the converter model."""

import argparse
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from modadc.cli.command import Result, add_seed, quantity
from modadc.cli.multichannel import UNKNOWN_RATE, channel_blocks, load_any_design
from modadc.cli.series_options import add_series_arguments, sample_rate
from modadc.cli.table_options import table_path
from modadc.errors import InputError
from modadc.units import format_quantity

if TYPE_CHECKING:
    from modadc.arrays import Floats
    from modadc.design.model import Design
    from modadc.files.rows import Write
    from modadc.files.series import SeriesFile
    from modadc.spacetime.design import SpaceTimeDesign


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("design", help="the design file")
    parser.add_argument("signal", help="a WAV, CSV, .npy or MATLAB file")
    parser.add_argument("-o", "--output", required=True, help="the codes: .csv, .tsv or .npy")
    parser.add_argument(
        "--scale",
        type=_scale,
        metavar="fit|rms|FACTOR",
        help="rms: remove the mean and make the rms 1 σ; fit: the same, but less if loud passages "
        "need it (default: fit for a WAV or a resampled signal, or rms if the design was trained; "
        "else 1)",
    )
    parser.add_argument(
        "--lowpass", action="store_true", help="first remove what is beyond the design's band"
    )
    parser.add_argument(
        "--ramp", action="store_true", help="fade in along the gain ramp, for decode --start rest"
    )
    parser.add_argument("--table", help="the chip's true f(V), where it is not the design's")
    add_seed(parser)
    add_series_arguments(parser, "the file's, or else the design's")


def run(args: argparse.Namespace) -> Result:
    from modadc.design.model import Design
    from modadc.files.rows import check_output, open_rows
    from modadc.files.series import SeriesFile

    check_output(args.output, wav=False)
    design = load_any_design(args.design)
    file = SeriesFile(args.signal, args.decimal, args.time_column)
    rate_hz = sample_rate(args, file) or design.sample_rate_hz
    with open_rows(args.output) as write:
        if isinstance(design, Design):
            done = _one_channel(args, design, file, rate_hz, write)
        else:
            done = _channels(args, design, file, rate_hz, write)
    text, faded = f"Wrote {args.output}: {done.text}", done.data["ramp_samples"]
    if args.ramp:
        text += f"\nThe first {faded:,} samples fade in; decode with --start rest."
    return Result({"output": args.output, **done.data}, text)


def _channels(
    args: argparse.Namespace, design: "SpaceTimeDesign", file: "SeriesFile", rate_hz: float,
    write: "Write",
) -> Result:  # fmt: skip
    """The signal is taken as it is, in the units and at the rate of the training record."""
    from modadc.spacetime.codec import SpaceTimeEncoder

    for name in ("scale", "lowpass", "table", "column"):
        if getattr(args, name):
            raise InputError(
                f"--{name} does not fit a multichannel design, which takes its signal as it is; "
                "leave it out"
            )
    wanted_hz = design.sample_rate_hz
    if wanted_hz != UNKNOWN_RATE and not math.isclose(rate_hz, wanted_hz, rel_tol=1e-3):
        raise InputError(
            f"{args.signal} is sampled at {rate_hz:g} Hz and the design at {wanted_hz:g} Hz; "
            "resample it, or design from a record at its rate"
        )
    encoder, samples = SpaceTimeEncoder(design, "rest" if args.ramp else "cold"), 0
    for block in channel_blocks(file, design):
        write(encoder.process(block))
        samples += len(block)
    data = {"samples": samples, "channels": design.channels, "ramp_samples": encoder.ramp_samples}
    return Result(data, f"{samples:,} samples of {design.channels} channel(s).")


def _one_channel(
    args: argparse.Namespace, design: "Design", file: "SeriesFile", rate_hz: float, write: "Write"
) -> Result:
    """The signal is resampled and scaled to fit the design."""
    from modadc.codec.encoder import Encoder
    from modadc.codec.resample import resample
    from modadc.codec.stimulus import BandWatch, OverloadWatch, measure_levels
    from modadc.files.table import TableOptions, read_table

    options = TableOptions(stages=design.stages)
    curve = read_table(table_path(args.table), options) if args.table else None
    encoder = Encoder(design, args.seed, args.ramp, curve=curve)
    column = file.channel(args.column)
    # A time column's rounding is no reason to resample.
    resampled = not math.isclose(rate_hz, design.sample_rate_hz, rel_tol=1e-5)
    band = BandWatch(design, rate_hz)

    def signal(watched: bool = False) -> Iterator["Floats"]:
        blocks: Iterator[Floats] = (values[:, 0] for values, _ in file.blocks([column]))
        blocks = band.watch(blocks) if watched else blocks
        if not (resampled or args.lowpass):
            return blocks
        stop_hz = design.bandwidth_hz if args.lowpass else None
        return resample(blocks, rate_hz, design.sample_rate_hz if resampled else rate_hz, stop_hz)

    levels = measure_levels(signal(watched=True))
    # A design from a training record has already allowed for the loud passages.
    trained = design.spec.spectrum and design.spec.spectrum.peak
    rule = args.scale or (("rms" if trained else "fit") if resampled or file.is_wav else 1.0)
    offset, scale = (levels.mean, levels.scale(rule)) if isinstance(rule, str) else (0.0, rule)
    if not args.lowpass:
        band.warn()

    watches = [OverloadWatch(design, args.ramp) for _ in range(1 + design.spec.pair)]
    for block, ahead in _with_ahead(((x - offset) * scale for x in signal()), encoder.lookahead):
        counts = encoder.counts(block, ahead)
        for watch, ring in zip(watches, counts.reshape(len(block), -1).T, strict=True):
            watch.add(ring)
        write(counts % design.code_modulus)
    lowest, highest = sorted((level - offset) * scale for level in (levels.lowest, levels.highest))
    if design.spec.pair:
        lowest, highest = min(lowest, -highest), max(highest, -lowest)
    overload = min(watches, key=lambda watch: math.inf if watch.first is None else watch.first)
    overload.warn(lowest, highest)

    data = {
        "samples": levels.samples,
        "sample_rate_hz": design.sample_rate_hz,
        "signal_rate_hz": rate_hz,
        "offset": offset,
        "scale": scale,
        "rms": levels.rms * abs(scale),
        "peak": max(-lowest, highest),
        "out_of_band": band.share,
        "first_overload": overload.first,
        "ramp_samples": 3 * design.ramp_step if args.ramp else 0,
    }
    steps = [f"resampled from {format_quantity(rate_hz, 'Hz')}"] if resampled else []
    steps += [f"scaled by {scale:.5g}"] if scale != 1 else ["taken in units of σ"]
    codes = "pairs of codes" if design.spec.pair else "codes"
    text = (
        f"{levels.samples:,} {codes} at {format_quantity(design.sample_rate_hz, 'Hz')}.\n"
        f"The signal was {' and '.join(steps)}: rms {data['rms']:.3g} σ, peak {data['peak']:.3g} σ."
    )
    return Result(data, text)


def _with_ahead(blocks: Iterator["Floats"], ahead: int) -> Iterator[tuple["Floats", "Floats"]]:
    """The stream in chunks, each with the `ahead` samples that follow it, but for the last."""
    import numpy as np

    held = np.empty(0)
    for block in blocks:
        held = np.append(held, block)
        if (ready := len(held) - ahead) > 0:
            yield held[:ready], held[ready:]
            held = held[ready:]
    if len(held):
        yield held, held[:0]


def _scale(text: str) -> str | float:
    if text in ("fit", "rms"):
        return text
    if not (factor := quantity()(text)):
        raise argparse.ArgumentTypeError("give fit, rms or a factor other than zero")
    return factor
