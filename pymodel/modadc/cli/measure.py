"""`modadc measure`: SNDR, SNR, SFDR, THD and ENOB of a tone, and its spectrum."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from modadc import limits
from modadc.cli.command import Result, quantity, whole
from modadc.cli.series_options import add_series_arguments, sample_rate
from modadc.errors import CheckError, InputError, warn

if TYPE_CHECKING:
    from modadc.arrays import Floats
    from modadc.files.series import SeriesFile


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="a WAV, CSV, .npy or MATLAB file, such as decode writes")
    parser.add_argument("-o", "--output", help="draw the spectrum into a .png, .pdf or .svg")
    parser.add_argument(
        "--bandwidth", type=quantity("Hz"), metavar="B", help="measure from DC to B (default: FS/2)"
    )
    parser.add_argument("--design", metavar="D.json", help="take FS and B from this design")
    parser.add_argument(
        "--tone", type=quantity("Hz"), metavar="F", help="about where (default: the strongest)"
    )
    parser.add_argument(
        "--harmonics",
        type=whole,
        default=5,
        metavar="H",
        help="the highest order that counts as distortion (default: 5)",
    )
    parser.add_argument("--skip", type=whole, default=0, metavar="K", help="leave out K rows first")
    parser.add_argument("--samples", type=whole, metavar="K", help="then measure only K rows")
    add = add_series_arguments(parser, "the file's, or else the design's").add_argument
    add("--radix", type=int, choices=[2, 10, 16], help="of samples in text (default: as they look)")
    add("--signed", type=whole, metavar="BITS", help="the samples are two's complement words")


def run(args: argparse.Namespace) -> Result:
    from modadc.files.design import load_design
    from modadc.files.series import SeriesFile
    from modadc.metrics.tone import HARMONICS, measure_tone
    from modadc.report.figure import save_figure
    from modadc.report.spectrum import figures, frequency_text, spectrum_figure

    limits.check_range("--harmonics", args.harmonics, HARMONICS)
    if args.signed is not None:
        limits.check_range("--signed", args.signed, (2, 53))
    design = load_design(args.design) if args.design else None
    file = SeriesFile(args.file, args.decimal, args.time_column, args.radix)
    column = file.channel(args.column)
    rate_hz, bandwidth_hz = sample_rate(args, file), args.bandwidth
    if design:
        rate_hz = rate_hz or design.sample_rate_hz
        bandwidth_hz = design.bandwidth_hz if bandwidth_hz is None else bandwidth_hz
    if rate_hz is None and (bandwidth_hz is not None or args.tone is not None):
        raise InputError(f"{args.file} does not say its sample rate; give --sample-rate")
    first, values = _locked_values(args, file, column)
    if args.signed is not None:
        values = _signed(values, args.signed)
    tone = measure_tone(
        values,
        rate_hz or 1.0,
        bandwidth_hz,
        harmonics=args.harmonics,
        tone_hz=args.tone,
        first_row=first,
    )
    name = file.names[column]
    source = f"{args.file}, {name}" if name and len(file.names) > 1 else args.file
    lines = [
        f"{source}: a tone at {frequency_text(tone, tone.frequency_hz)}, of amplitude "
        f"{tone.amplitude:.5g}, in {tone.samples:,} samples",
        *(f"  {name:<5}{value:>12}" for name, value in figures(tone)),
    ]
    if args.output:
        save_figure(args.output, spectrum_figure(tone, Path(args.file).name))
    lines.append(f"Wrote {args.output}." if args.output else "Add -o FILE.png for the spectrum.")
    data = {**tone.summary(), "column": name, "first_row": first, "output": args.output}
    return Result(data, "\n".join(lines))


def _signed(words: "Floats", bits: int) -> "Floats":
    half = 2 ** (bits - 1)
    wrong = words[(words % 1 != 0) | (words < -half) | (words >= 2 * half)]
    if len(wrong):
        raise InputError(f"{wrong[0]:g} is no word of {bits} bits; check --signed and the column")
    return words - 2 * half * (words >= half)


def _locked_values(
    args: argparse.Namespace, file: "SeriesFile", column: int
) -> tuple[int, "Floats"]:
    """The longest locked stretch of the rows asked for, and the index of its first."""
    import numpy as np

    from modadc.files.sizes import MEASURED_SAMPLES
    from modadc.metrics.lock import LockedRuns

    stop = 2**62 if args.samples is None else args.skip + args.samples
    if stop - args.skip > MEASURED_SAMPLES and file.is_longer(args.skip + MEASURED_SAMPLES):
        raise InputError(
            f"{args.file} has over {MEASURED_SAMPLES:,} rows, the most that can be measured at "
            "once; choose a part with --skip and --samples"
        )
    parts, runs, rows = [], LockedRuns(), 0
    for values, locked in file.blocks([column]):
        wanted = slice(max(args.skip - rows, 0), stop - rows)
        rows += len(values)
        parts.append(values[wanted, 0].copy())
        runs.add(locked[wanted])
        if rows >= stop:
            break
    if not runs.rows or runs.rows < (args.samples or 0):
        raise InputError(f"{args.file} has {rows:,} rows; check --skip and --samples against that")
    if not runs.longest:
        raise CheckError(
            f"no row of {args.file} is locked, so there is nothing to measure; see the warnings "
            "of decode"
        )
    first = args.skip + runs.longest.start
    if runs.unlocked:
        warn(
            f"{args.file} has unlocked rows; only the longest locked stretch was measured, rows "
            f"{first:,} to {first + len(runs.longest) - 1:,}"
        )
    return first, np.concatenate(parts)[runs.longest.start : runs.longest.stop]
