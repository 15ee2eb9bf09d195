"""`modadc calibrate`."""

import argparse
from pathlib import Path

from modadc import limits
from modadc.cli import capture_options
from modadc.cli.command import Result, add_seed, quantity, whole
from modadc.cli.summaries import describe_design, ring_input


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("design", type=Path, help="the design file, which is left as it is")
    add("capture", type=Path, help="codes or state words of a slow sine about the bias, of 5σ")
    add("-o", "--output", type=Path, required=True, help="the calibrated design")
    peak = parser.add_mutually_exclusive_group().add_argument
    peak("--amplitude", type=quantity(), metavar="SIGMAS", help="the sine's peak, in units of σ")
    peak("--amplitude-v", type=ring_input, metavar="V", help="its peak at the ring, in V or A")
    add("--table-output", type=Path, metavar="T.csv", help="also write f(V), to design anew from")
    add("--plot", type=Path, metavar="F.png", help="draw the old curve and the new")
    add("--blocks", type=whole, help="length of the Monte Carlo check (default: up to 20,000)")
    add_seed(parser)
    capture_options.add_arguments(parser)


def run(args: argparse.Namespace) -> Result:
    import numpy as np

    from modadc.files.design import load_design, save_design
    from modadc.files.table import write_table
    from modadc.tune.calibrate import MOST_SAMPLES, redesign, refit
    from modadc.tune.search import measure_design

    if args.blocks is not None:
        limits.check_range("blocks", args.blocks, limits.BLOCKS)
    design, amplitude = load_design(args.design), args.amplitude
    if args.amplitude_v is not None and design.gain_v:
        amplitude = args.amplitude_v / abs(design.gain_v)
    codes = np.zeros(0, np.int64)
    for block in capture_options.load(args, design):
        if len(codes := np.append(codes, block)) >= MOST_SAMPLES:
            break
    front_end, fit = refit(design, codes, amplitude)
    calibrated = measure_design(redesign(design, front_end), args.seed, blocks=args.blocks)
    if args.plot:
        from modadc.report.calibrate import calibration_figure
        from modadc.report.figure import save_figure

        save_figure(args.plot, calibration_figure(design, calibrated))
    if args.table_output and calibrated.curve:
        write_table(args.table_output, calibrated.curve)
    save_design(args.output, calibrated)

    result = describe_design(calibrated, args.output)
    tone_hz, change = fit.cycles_per_sample * design.sample_rate_hz, calibrated.alpha / design.alpha
    text = (
        f"A sine of {tone_hz:.6g} Hz fits, leaving {fit.residual_rms:.2f} counts rms. "
        f"The chip's gain is {change:.4f} times the design's.\n{result.text}"
    )
    extra = {"tone_hz": tone_hz, "residual_rms": fit.residual_rms, "gain_ratio": change}
    return Result(result.data | extra, text)
