"""`design`, `encode`, `decode` and `export` for K ideal modulo ADCs with a space-time decoder."""

import argparse
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from modadc.cli.command import Result, quantity
from modadc.errors import InputError

if TYPE_CHECKING:
    from modadc.arrays import Floats
    from modadc.design.source import Source
    from modadc.files.series import SeriesFile

_UNKNOWN_RATE = 1.0
_DESIGN_OPTIONS = {
    *(
        "command",
        "run",
        "json",
        "default_of",
        "output",
        "seed",
        "ideal",
        "modulus",
        "sample_rate",
        "taps",
    ),
    *("block_error", "training", "autocovariance", "alpha", "headroom"),
}


def add_design_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "one or more ideal converters, on a signal of known statistics",
        "Give --training or --autocovariance, and --modulus or --alpha. The other is chosen.",
    )
    either = group.add_mutually_exclusive_group()
    either.add_argument("--training", metavar="FILE", help="a record, with a column a channel")
    either.add_argument(
        "--autocovariance",
        metavar="FILE",
        help="a row for each lag r from 0, holding the K×K matrix E[X(n)·X(n−r)ᵀ] row by row",
    )
    group.add_argument("--alpha", type=quantity(), help="counts per unit of the signal")
    group.add_argument(
        "--headroom", type=quantity(), metavar="BITS", help="extra backoff (default: 0)"
    )
    parser.set_defaults(default_of=parser.get_default)


def wants_design(args: argparse.Namespace) -> bool:
    wanted = args.training is not None or args.autocovariance is not None
    if not wanted and (args.alpha is not None or args.headroom is not None):
        raise InputError("--alpha and --headroom go with --training or --autocovariance")
    return wanted


def is_multichannel(design_path: str) -> bool:
    from modadc.files.design import read_envelope

    return bool(read_envelope(design_path)["kind"] == "spacetime")


def _source(args: argparse.Namespace) -> tuple["Source", float | None]:
    from modadc.design.source import Source
    from modadc.files.series import read_channels

    if args.training is not None:
        series = read_channels(args.training)
        return Source.from_samples(series.values), series.sample_rate_hz
    lags = read_channels(args.autocovariance).values
    channels = math.isqrt(lags.shape[1])
    if channels**2 != lags.shape[1]:
        raise InputError(
            f"{args.autocovariance} has {lags.shape[1]} columns; give K×K of them for K channels, "
            "and no column for the lag"
        )
    return Source.from_autocovariance(lags.reshape(-1, channels, channels)), None


def design(args: argparse.Namespace) -> Result:
    from pathlib import Path

    from modadc.spacetime.codec import COLD_START_RISK
    from modadc.spacetime.design import design_spacetime
    from modadc.spacetime.file import save_spacetime
    from modadc.spacetime.start import block_start

    for name, value in vars(args).items():
        if name not in _DESIGN_OPTIONS and value != args.default_of(name):
            option = name.replace("_", "-")
            raise InputError(f"--{option} does not go with --training or --autocovariance; drop it")
    if args.modulus is None and args.alpha is None:
        raise InputError("give --modulus to get the finest step, or --alpha to get the fewest bits")
    if Path(args.output).resolve() == Path(args.training or args.autocovariance).resolve():
        raise InputError(f"{args.output} is an input, and would be lost; choose another name")
    source, file_rate = _source(args)
    made = design_spacetime(
        source,
        args.modulus,
        args.alpha,
        taps=args.taps,
        block_error=args.block_error,
        headroom_bits=args.headroom or 0,
        sample_rate_hz=(file_rate or _UNKNOWN_RATE)
        if args.sample_rate is None
        else args.sample_rate,
    )
    cold = block_start(made).failure_bound <= COLD_START_RISK
    ramp_samples = made.fade_samples() - 1
    save_spacetime(args.output, made)
    names = "channels modulus alpha taps snr_db distortion rate_bits backoff_bits block_error_bound"
    data = {name: getattr(made, name) for name in names.split()}
    start = "can start cold" if cold else "needs `encode --ramp` and `decode --start rest`"
    text = (
        f"Wrote {args.output}: {made.channels} channel(s), modulus {made.modulus} "
        f"({math.log2(made.modulus):.2f} bits, {made.backoff_bits:.2f} of them backoff), "
        f"α = {made.alpha:.4g}.\n"
        f"SNR {made.snr_db:.1f} dB, rms error {math.sqrt(made.distortion):.3g}. On a Gaussian "
        f"input at most {made.block_error_bound:.2g} of blocks fail.\nIt {start}."
    )
    return Result(
        data | {"cold_start": cold, "ramp_samples": ramp_samples, "output": args.output}, text
    )


def _blocks(file: "SeriesFile", columns: list[int], channels: int) -> Iterator["Floats"]:
    if len(columns) != channels:
        raise InputError(
            f"{file.path} has {len(columns)} column(s) of samples, and the design has {channels} "
            "channel(s); give one column a channel"
        )
    return (values for values, _ in file.blocks(columns))


def encode(design_path: str, signal: str, output: str, ramp: bool = False) -> Result:
    """The signal is taken as it is, in the units and at the rate of the training record."""
    from modadc.files.rows import open_rows
    from modadc.files.series import SeriesFile
    from modadc.spacetime.codec import SpaceTimeEncoder
    from modadc.spacetime.file import load_spacetime

    made, file = load_spacetime(design_path), SeriesFile(signal)
    rate = file.sample_rate_hz or made.sample_rate_hz
    if made.sample_rate_hz != _UNKNOWN_RATE and not math.isclose(
        rate, made.sample_rate_hz, rel_tol=1e-3
    ):
        raise InputError(
            f"{signal} is sampled at {rate:g} Hz and the design at {made.sample_rate_hz:g} Hz; "
            "resample it, or design from a record at its rate"
        )
    encoder, samples = SpaceTimeEncoder(made, "rest" if ramp else "cold"), 0
    with open_rows(output) as write:
        for values in _blocks(file, file.channels(), made.channels):
            write(encoder.process(values))
            samples += len(values)
    data = {"samples": samples, "channels": made.channels, "ramp_samples": encoder.ramp_samples}
    faded = f" The first {encoder.ramp_samples} fade in; decode with --start rest." if ramp else ""
    text = f"Wrote {output}: {samples:,} samples of {made.channels} channel(s).{faded}"
    return Result(data | {"output": output}, text)


def decode(
    design_path: str, capture: str, output: str, engine: str, start: str, simulator: str = "icarus"
) -> Result:
    from modadc.files.rows import open_rows
    from modadc.files.series import SeriesFile
    from modadc.files.wav import FULL_SCALE
    from modadc.spacetime.codec import SpaceTimeDecoder
    from modadc.spacetime.file import load_spacetime

    made, file = load_spacetime(design_path), SeriesFile(capture)
    decoder = SpaceTimeDecoder(made, engine, start, simulator=simulator)
    rate = None if made.sample_rate_hz == _UNKNOWN_RATE else made.sample_rate_hz

    def scaled(rows: Any) -> Any:
        # The WAV writer expects units of σ, and this signal is in those of the training record.
        if str(output).lower().endswith(".wav"):
            rows["signal"] *= FULL_SCALE
        return rows

    with open_rows(output, rate) as write:
        for codes in _blocks(file, file.channels(), made.channels):
            write(scaled(decoder.process(codes)))
        write(scaled(decoder.flush()))
    data = decoder.summary()
    text = (
        f"Wrote {output}: {data['samples']:,} samples of {made.channels} channel(s), "
        f"{data['locked_samples']:,} of them locked."
    )
    return Result(data | {"output": output}, text, passed=data["locked_samples"] > 0)


def export(args: argparse.Namespace) -> Result:
    from modadc import limits
    from modadc.hdl.export import write_files
    from modadc.spacetime.export import export_files
    from modadc.spacetime.file import load_spacetime

    if args.compact:
        raise InputError("the space-time decoder has no compact form; drop --compact")
    limits.check_range("samples", args.samples, (0, 1_000_000))
    texts = export_files(load_spacetime(args.design), args.samples, args.seed)
    files = write_files(texts, args.output)
    text = (
        f"Wrote {len(files)} files in {args.output}; its README.md says how to check and use them."
    )
    return Result({"output": args.output, "files": files}, text)
