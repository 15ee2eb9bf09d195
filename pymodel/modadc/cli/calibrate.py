"""`modadc calibrate`."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from modadc import limits
from modadc.cli import capture_options
from modadc.cli.command import Result, add_seed, quantity, whole
from modadc.cli.summaries import describe_design, ring_input
from modadc.errors import CheckError, InputError, warn
from modadc.units import format_quantity

if TYPE_CHECKING:
    from modadc.arrays import Ints
    from modadc.design.model import Design
    from modadc.tune.calibrate.blind import BlindFit
    from modadc.tune.calibrate.sine import SineFit

_GAIN_FROM = {
    "given": "The input's rms is as given",
    "design": "The chip's gain is taken to be the design's, so the input's rms is {:.3g}σ",
    "capture": "The input's rms is taken to be 1σ",
}
_SNR_BLOCKS = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("design", type=Path, help="the design file, which is left as it is")
    add("capture", type=Path, help="codes or state words: of a slow sine of 5σ, or see --blind")
    add("-o", "--output", type=Path, required=True, help="the calibrated design")
    add("--blind", action="store_true",
        help="the capture is of the live input, with the upper counter bits on")  # fmt: skip
    level = parser.add_mutually_exclusive_group().add_argument
    level("--amplitude", type=quantity(), metavar="SIGMAS", help="the sine's peak, in units of σ")
    level("--amplitude-v", type=ring_input, metavar="V", help="its peak at the ring, in V or A")
    level("--rms", type=quantity(), metavar="SIGMAS", help="the live input's rms, in units of σ")
    level("--rms-v", type=ring_input, metavar="V", help="its rms at the ring, in V or A")
    add("--trimmed-output", type=Path, metavar="T.json",
        help="also write the design for the b that meets the block error target")  # fmt: skip
    add("--table-output", type=Path, metavar="T.csv", help="also write f(V), to design anew from")
    add("--plot", type=Path, metavar="F.png", help="draw the old curve and the new")
    add("--blocks", type=whole, help="length of the Monte Carlo check (default: up to 20,000)")
    add_seed(parser)
    add = parser.add_argument_group("following a drift, with no restart").add_argument
    add("--tables-only", action="store_true",
        help="change only the lineariser's tables, and keep the output from jumping")  # fmt: skip
    add(
        "--spare-bits",
        type=whole,
        metavar="S",
        help="those the core was exported with (default: 0)",
    )
    add("--most-step", type=quantity(), metavar="SIGMAS",
        help="let the output jump this far, to mend its gain and offset (default: 0)")  # fmt: skip
    capture_options.add_arguments(parser)


def _check_options(args: argparse.Namespace, design: "Design") -> None:
    if args.blocks is not None:
        limits.check_range("blocks", args.blocks, limits.BLOCKS)
    if not args.tables_only:
        if (args.spare_bits, args.most_step) != (None, None):
            raise InputError("--spare-bits and --most-step go with --tables-only; add it")
    elif args.trimmed_output:
        raise InputError(
            "a trim of b needs new filters too; drop --tables-only or --trimmed-output"
        )
    elif not (design.linearize and design.spec.starts_itself):
        raise InputError(
            "--tables-only needs a lineariser, and upper counter bits to say which counts it is "
            "given; design with --linearize, and --acquire-bits or --wide-counter"
        )


def _codes(args: argparse.Namespace, design: "Design") -> "Ints":
    import numpy as np

    from modadc.tune.calibrate.wide import MOST_SAMPLES

    blocks, samples = [np.zeros((0, 2) if design.spec.pair else 0, np.int64)], 0
    for block in capture_options.load(args, design):
        blocks.append(block)
        if (samples := samples + len(block)) >= MOST_SAMPLES:
            break
    return np.concatenate(blocks)


def _describe_fit(design: "Design", fit: "SineFit | BlindFit") -> Result:
    from modadc.tune.calibrate.sine import SineFit

    change = fit.front_end.alpha / design.alpha
    if isinstance(fit, SineFit):
        tone_hz, left = fit.cycles_per_sample * design.sample_rate_hz, float(fit.residual.std())
        return Result(
            {"tone_hz": tone_hz, "residual_rms": left, "gain_ratio": change},
            f"A sine of {tone_hz:.6g} Hz fits, leaving {left:.2f} counts rms. "
            f"The chip's gain is {change:.4f} times the design's.",
        )
    found = "tell the curve" if fit.reshaped else "show the design's own curve, which is kept"
    offset = "" if design.spec.pair else ", with no DC"
    lines = [
        f"{len(fit.counts):,} samples {found}; the fit's uncertainty costs about "
        f"{fit.loss_db:.2f} dB.",
        f"{_GAIN_FROM[fit.gain_from].format(fit.rms)}{offset}: a live input cannot show that. "
        f"The chip's gain is then {change:.4f} times the design's.",
    ]
    if not design.linearize:
        lines.append(
            "This design has no lineariser, so the curve serves only to set its offset and its "
            "filters. To undo the curve too, design from the new file with --table and --linearize."
        )
    data = {"samples": len(fit.counts), "input_rms": fit.rms, "gain_from": fit.gain_from}
    data |= {"fit_loss_db": fit.loss_db, "reshaped": fit.reshaped, "gain_ratio": change}
    return Result(data, "\n".join(lines))


def _failures(design: "Design") -> str:
    return f"{design.block_errors:,} of {design.blocks:,} blocks failed"


def _refitted(
    args: argparse.Namespace, design: "Design", fit: "SineFit | BlindFit"
) -> tuple["Design", "Design | None", Result]:
    """The calibrated design, and the one for the trimmed b."""
    from modadc.tune.calibrate import refit
    from modadc.tune.calibrate.trim import find_trim

    calibrated, target = refit(design, fit), design.spec.block_error
    new, factor, trimmed = find_trim(design, calibrated, args.seed, args.blocks)
    loss_db = getattr(fit, "loss_db", 0.0)  # the trials take the fitted curve for the true one
    new = replace(new, snr_db=new.snr_db - loss_db)
    data = {"gain_trim": factor, "trimmed_gain_v": None, "trimmed_snr_db": None}
    if factor is None or trimmed is None or design.curve is None:
        text = f"No trim of b meets the block error target of {target:g}: this chip is too noisy."
        warn(f"at this gain {_failures(new)}, and no lower gain meets the target of {target:g}")
        return new, None, Result(data, text)
    trimmed = replace(trimmed, snr_db=trimmed.snr_db - loss_db)
    data |= {"trimmed_gain_v": trimmed.gain_v, "trimmed_snr_db": trimmed.snr_db}
    if factor == 1:
        text = f"The block error target of {target:g} is met with b as it is."
        return new, trimmed, Result(data, text)
    gain = format_quantity(trimmed.front_end.gain, design.curve.unit)
    where = f"is in {args.trimmed_output}" if args.trimmed_output else "comes with --trimmed-output"
    text = (
        f"To meet the block error target of {target:g}, trim b to {factor:.3f} times its value, "
        f"{gain}. That gives {trimmed.snr_db:.2f} dB, and {_failures(trimmed)}. Its design {where}."
    )
    if new.block_errors > target * new.blocks:
        warn(f"at this gain {_failures(new)}, above the target of {target:g}; trim b to {gain}")
    return new, trimmed, Result(data, text)


def _retabled(
    args: argparse.Namespace, design: "Design", fit: "SineFit | BlindFit"
) -> tuple["Design", None, Result]:
    from modadc.tune.calibrate.tables import BLOCKS, swap_tables
    from modadc.tune.evaluate import evaluate

    room = args.spare_bits or 0, args.most_step or 0
    new, gain, offset = swap_tables(design, fit.front_end, *room, args.seed, args.blocks or BLOCKS)
    result = evaluate(new, _SNR_BLOCKS, seed=args.seed, engine="fixed", curve=fit.front_end.curve)
    new = replace(new, snr_db=result.fitted_snr_db - getattr(fit, "loss_db", 0.0))
    offset *= not design.spec.pair  # it is common to the rings
    text = (
        f"Only the tables change. The output keeps a gain of {gain:.4f} and an offset of "
        f"{offset:.3g}σ, and the SNR below is with those fitted."
    )
    return new, None, Result({"output_gain": gain, "output_offset": offset}, text)


def run(args: argparse.Namespace) -> Result:
    from modadc.files.design import load_design, save_design
    from modadc.files.table import write_table
    from modadc.tune.calibrate import fit_chip

    design = load_design(args.design)
    _check_options(args, design)
    amplitude, rms = (
        sigmas if volts is None else volts / abs(design.front_end.gain)
        for sigmas, volts in ((args.amplitude, args.amplitude_v), (args.rms, args.rms_v))
    )
    fit = fit_chip(design, _codes(args, design), amplitude, args.blind, rms)
    new, trimmed, verdict = (_retabled if args.tables_only else _refitted)(args, design, fit)
    if args.trimmed_output and trimmed is None:
        raise CheckError(f"the target cannot be met. {verdict.text} Drop --trimmed-output")
    if args.plot:
        from modadc.report.calibrate import calibration_figure
        from modadc.report.figure import save_figure

        save_figure(args.plot, calibration_figure(design, new))
    if args.table_output and fit.front_end.curve:
        write_table(args.table_output, fit.front_end.curve)
    if args.trimmed_output and trimmed:
        save_design(args.trimmed_output, trimmed)
    save_design(args.output, new)

    parts = _describe_fit(design, fit), describe_design(new, args.output), verdict
    data = {key: value for part in parts for key, value in part.data.items()}
    return Result(data, "\n".join(part.text for part in parts))
