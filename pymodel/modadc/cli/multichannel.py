"""What the commands need for K ideal modulo ADCs with a space-time decoder, and only for them."""

import argparse
import math
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING

from modadc.cli.command import Result, quantity
from modadc.errors import InputError

if TYPE_CHECKING:
    from modadc.arrays import Floats
    from modadc.design.model import Design
    from modadc.design.source import Source
    from modadc.files.series import SeriesFile
    from modadc.spacetime.design import SpaceTimeDesign

UNKNOWN_RATE = 1.0
"""The sample rate of a design whose record did not give one."""
_DESIGN_OPTIONS = {"command", "run", "json", "default_of", "output", "seed", "ideal", "modulus"}
_DESIGN_OPTIONS |= {"sample_rate", "taps", "block_error", "training", "autocovariance", "alpha"}
_DESIGN_OPTIONS |= {"headroom"}


def load_any_design(path: str | os.PathLike[str]) -> "Design | SpaceTimeDesign":
    from modadc.files.design import SPACETIME, load_design, read_envelope

    if read_envelope(path)["kind"] != SPACETIME:
        return load_design(path)
    from modadc.spacetime.file import load_spacetime

    return load_spacetime(path)


def channel_blocks(file: "SeriesFile", design: "SpaceTimeDesign") -> Iterator["Floats"]:
    """The file's samples or codes, one column a channel."""
    if len(columns := file.channels()) != design.channels:
        raise InputError(
            f"{file.path} has {len(columns)} column(s) of samples, and the design has "
            f"{design.channels} channel(s); give one column a channel"
        )
    return (values for values, _ in file.blocks(columns))


def add_design_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "one or more ideal converters, on a signal of known statistics",
        "Give no --bandwidth, but --training, with a column a channel, or --autocovariance. Give "
        "--modulus or --alpha, and the other is chosen.",
    )
    group.add_argument(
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
    """Whether the options of `modadc design` ask for a space-time design."""
    if args.training is not None and args.autocovariance is not None:
        raise InputError("--training and --autocovariance say the same thing; give one")
    trained = args.training is not None and args.bandwidth is None
    wanted = trained or args.autocovariance is not None
    if not wanted and (args.alpha is not None or args.headroom is not None):
        raise InputError(
            "--alpha and --headroom go with --training or --autocovariance, without --bandwidth"
        )
    return wanted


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
    from modadc.spacetime.design import design_spacetime
    from modadc.spacetime.file import save_spacetime
    from modadc.spacetime.start import COLD_START_RISK, RESTART_RISK, block_start

    for name, value in vars(args).items():
        if name not in _DESIGN_OPTIONS and value != args.default_of(name):
            option = name.replace("_", "-")
            raise InputError(f"--{option} does not go with --training or --autocovariance; drop it")
    if args.modulus is None and args.alpha is None:
        raise InputError("give --modulus to get the finest step, or --alpha to get the fewest bits")
    source, file_rate = _source(args)
    made = design_spacetime(
        source,
        args.modulus,
        args.alpha,
        taps=args.taps,
        block_error=args.block_error,
        headroom_bits=args.headroom or 0,
        sample_rate_hz=(file_rate or UNKNOWN_RATE)
        if args.sample_rate is None
        else args.sample_rate,
    )
    risk = block_start(made).failure_bound
    cold, restarts = risk <= COLD_START_RISK, risk <= RESTART_RISK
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
        f"input at most {made.block_error_bound:.2g} of blocks fail.\nIt {start}, "
        f"and {'restarts' if restarts else 'cannot restart'} after a loss of lock."
    )
    data |= {"cold_start": cold, "restarts": restarts, "ramp_samples": ramp_samples}
    return Result(data | {"output": args.output}, text)
