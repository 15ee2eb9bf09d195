"""The options that describe the input's spectrum."""

import argparse
import math
from typing import TYPE_CHECKING

from modadc.cli.command import quantity
from modadc.errors import InputError
from modadc.limits import check_positive

if TYPE_CHECKING:
    from modadc.arrays import Floats
    from modadc.design.spec import Spec

_NAMES = ("input_filter", "input_floor", "input_spectrum", "training")


def add_arguments(parser: argparse.ArgumentParser, description: str) -> None:
    add = parser.add_argument_group("the input's spectrum", description).add_argument
    add("--input-filter", metavar="FAMILY:ORDER[:CORNER]",
        help="white noise through an analog low-pass filter, such as butterworth:4: butterworth, "
        "bessel, chebyshev, inverse-chebyshev, elliptic or rc (default corner: B)")  # fmt: skip
    add("--input-floor", type=quantity("dB"), metavar="DB",
        help="add a flat density beyond B, relative to that in the band, such as -40")  # fmt: skip
    add("--input-spectrum", metavar="FILE", help="a table of frequency_hz and psd, or psd_db")
    add("--training", metavar="FILE", help="a record of the input: WAV, CSV or .npy")
    add("--training-column", metavar="C", help="its column, if it has several")
    add("--training-rate", type=quantity("Hz"), metavar="FS",
        help="its sample rate (default: the file's, or else the design's)")  # fmt: skip


def given(args: argparse.Namespace) -> bool:
    if args.training is None and (args.training_column or args.training_rate is not None):
        raise InputError("--training-column and --training-rate go with --training")
    return any(getattr(args, name) is not None for name in _NAMES)


def load(args: argparse.Namespace, spec: "Spec") -> "Spec":
    """`spec` with the input that the options describe, or as it is without any."""
    from modadc.files.spectrum import read_spectrum

    if not given(args):
        return spec
    table = (
        None if args.input_spectrum is None else read_spectrum(args.input_spectrum, args.decimal)
    )
    record = None if args.training is None else _record(args, spec.sample_rate_hz)
    return spec.with_input(
        args.input_filter, floor_db=args.input_floor, spectrum=table, training=record
    )


def _record(args: argparse.Namespace, wanted_hz: float) -> "Floats":
    import numpy as np

    from modadc.codec.resample import resample
    from modadc.design.record import MOST_SAMPLES, check_record
    from modadc.files.series import SeriesFile

    file = SeriesFile(args.training, args.decimal)
    try:
        column = file.channel(args.training_column)
    except InputError as error:
        raise InputError(str(error).replace("--column", "--training-column")) from None
    rate_hz = (
        (file.sample_rate_hz or wanted_hz) if args.training_rate is None else args.training_rate
    )
    check_positive("--training-rate", rate_hz)
    if file.is_longer(int(MOST_SAMPLES * min(1, rate_hz / wanted_hz))):
        raise InputError(
            f"{args.training} has over {MOST_SAMPLES:,} samples, at its own rate or the design's; "
            "give a part of it, or check its rate"
        )
    parts = []
    for values, locked in file.blocks([column]):
        if not locked.all():
            raise InputError(f"{args.training} has rows that are not locked; cut them off")
        parts.append(values[:, 0])
    check_record(record := np.concatenate(parts))
    # A time column's rounding is no reason to resample.
    if math.isclose(rate_hz, wanted_hz, rel_tol=1e-5):
        return record
    return np.concatenate([np.zeros(0), *resample([record], rate_hz, wanted_hz)])
