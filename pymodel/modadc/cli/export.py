"""`modadc export`: a self-contained IP folder."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from modadc import limits
from modadc.cli.command import Result, add_seed, quantity, whole
from modadc.cli.multichannel import load_any_design
from modadc.cli.noise_options import describe_skew
from modadc.cli.summaries import aligned, assumptions
from modadc.errors import InputError, warn

if TYPE_CHECKING:
    from modadc.design.model import Design
    from modadc.hdl.core import Core
    from modadc.spacetime.design import SpaceTimeDesign

_SAMPLES = (0, 1_000_000)
_BLOCKS = 2000
_DESIGN_FILE = "design.json"


def add_reductions(group: argparse._ArgumentGroup) -> None:
    """The options that change what is seen at the ports, which `verify` must be given too."""
    group.add_argument(
        "--decimate", type=whole, default=1, metavar="R", help="only one row in R comes out"
    )
    group.add_argument("--no-count", action="store_true", help="the rows hold zeros for counts")
    group.add_argument(
        "--event-bits",
        type=whole,
        default=32,
        metavar="BITS",
        help="the width of the counters of rows and faults (default: 32)",
    )


def add_core_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("design", type=Path, help="the design file")
    parser.add_argument(
        "--compact", action="store_true", help="share multipliers, at more clocks a sample"
    )
    parser.add_argument(
        "--samples",
        type=whole,
        default=256,
        help="samples of signal in the vectors, between the ramp and the overload (default: 256)",
    )
    parser.add_argument(
        "--spare-bits",
        type=whole,
        default=0,
        help="make coefficients this much wider than they need be, for later designs (default: 0)",
    )
    add_seed(parser)
    group = parser.add_argument_group("a core for silicon")
    group.add_argument(
        "--hardwired", action="store_true", help="make the taps constants, in few signed digits"
    )
    group.add_argument(
        "--tap-loss",
        type=quantity("dB"),
        metavar="DB",
        help="the SNR that may be spent on cheaper taps (default: 0.15)",
    )
    group.add_argument(
        "--blocks",
        type=whole,
        help=f"on which to measure the new taps against the old; 0 for none (default: {_BLOCKS})",
    )
    add_reductions(group)
    group.add_argument(
        "--lock-wait",
        type=whole,
        metavar="SAMPLES",
        help="hold rows only this long for the lock detector, so that wrong ones may be locked",
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_core_arguments(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, help="the folder to write")


class Exported(NamedTuple):
    core: "Core"
    files: dict[str, str]
    """The text of each, by its path in the folder."""
    data: dict[str, Any]
    lines: dict[str, str]

    def write(self, folder: Path) -> list[str]:
        from modadc.files.atomic import spare_inputs
        from modadc.files.design import save_design
        from modadc.hdl.export import write_files

        if not self.core.hardwired:
            write_files(self.files, folder)
            return list(self.files)
        spare_inputs(folder / _DESIGN_FILE)
        write_files(self.files, folder)
        save_design(folder / _DESIGN_FILE, self.core.design)
        return [*self.files, _DESIGN_FILE]


def silicon_options(args: argparse.Namespace) -> list[str]:
    """Those that were given, of the ones that only a hardwired core takes."""
    given = {
        "--tap-loss": args.tap_loss is not None,
        "--blocks": args.blocks is not None,
        "--lock-wait": args.lock_wait is not None,
        "--decimate": args.decimate != 1,
        "--no-count": args.no_count,
    }
    return [option for option, present in given.items() if present]


def _hardwired(
    args: argparse.Namespace, design: "Design"
) -> tuple["Design", dict[str, Any], dict[str, str]]:
    """The design with cheap taps, and how it compares with the one that was given."""
    from modadc.design import hardwired
    from modadc.design.digits import digit_counts
    from modadc.studies.silicon import measured

    loss_db = hardwired.TAP_LOSS_DB if args.tap_loss is None else args.tap_loss
    wired = hardwired.hardwire(design, loss_db, args.lock_wait)
    if missing := design.fixed.hold - wired.fixed.hold:
        warn(
            "with a shorter --lock-wait, `locked` can fall after wrong rows have come out; the "
            f"receiver must drop the last {missing} samples before it does"
        )
    if args.decimate > 1 and design.spec.spectrum:
        warn(
            "this input has power beyond the band, which --decimate folds into it; the SNR that is "
            "given is that of the rows before they are dropped"
        )
    digits, were = (
        int(digit_counts(fixed.predictor).sum())
        + int(digit_counts(fixed.smoother[design.spec.smoother :]).sum())
        for fixed in (wired.fixed, design.fixed)
    )
    data: dict[str, Any] = {"signed_digits": digits, "programmable_signed_digits": were}
    lines = {"taps": f"{digits} signed digits, where the programmable core's have {were}"}
    if blocks := _BLOCKS if args.blocks is None else args.blocks:
        (wired, ours), (_, theirs) = (measured(each, blocks, args.seed) for each in (wired, design))
        data["blocks"] = blocks
        for prefix, title, result in ("", "SNR", ours), ("programmable_", "programmable", theirs):
            data |= {f"{prefix}snr_db": result.snr_db, f"{prefix}block_errors": result.block_errors}
            lines[title] = (
                f"{result.snr_db:.2f} dB; {result.block_errors:,} of {blocks:,} blocks failed"
            )
        lines["assumes"] = assumptions(design.spec)
        if ours.block_error_interval[0] > max(design.spec.block_error, theirs.block_error_rate):
            warn("the hardwired taps miss the block error target; design with a larger --backoff")
    return wired, data, lines


def export_core(args: argparse.Namespace, design: "Design") -> Exported:
    """The core that the options ask for."""
    from dataclasses import replace

    from modadc.codec.vectors import vectors
    from modadc.hdl.core import Core
    from modadc.hdl.export import export_files

    limits.check_range("samples", args.samples, _SAMPLES)
    if not args.hardwired and (given := silicon_options(args)):
        raise InputError(f"{given[0]} is for a core with constant taps; add --hardwired")
    core = replace(
        Core.of(design, args.compact, args.spare_bits),
        hardwired=args.hardwired,
        decimate=args.decimate,
        counts=not args.no_count,
        event_bits=args.event_bits,
    )
    design, data, lines = _hardwired(args, design) if args.hardwired else (design, {}, {})
    core = replace(core, design=design)
    return Exported(core, export_files(core, vectors(design, args.samples, args.seed)), data, lines)


def export_channels(args: argparse.Namespace, design: "SpaceTimeDesign") -> dict[str, str]:
    """The files of the core for several channels."""
    from modadc.spacetime.export import export_files

    if args.compact:
        raise InputError("the space-time decoder has no compact form; drop --compact")
    if args.hardwired or args.event_bits != 32 or silicon_options(args):
        raise InputError("the space-time decoder has no hardwired form; drop its options")
    if args.spare_bits:
        warn("--spare-bits has no effect on a space-time decoder")
    limits.check_range("samples", args.samples, _SAMPLES)
    return export_files(design, args.samples, args.seed)


def _figures(core: "Core") -> tuple[dict[str, Any], dict[str, str]]:
    clock_hz = core.clocks_per_sample * core.design.sample_rate_hz
    budget, skew = describe_skew(core.design)
    data = {
        **budget,
        "parameters": core.parameters(),
        "clocks_per_sample": core.clocks_per_sample,
        "least_clock_hz": clock_hz,
        "latency_samples": core.design.latency,
        "latency_clocks": core.latency_clocks,
    }
    return data, {
        "clock": f"{clock_hz / 1e6:.4g} MHz or more, {core.clocks_per_sample} for each sample",
        "latency": f"{core.design.latency} samples and {core.latency_clocks} clocks",
        **skew,
    }


def run(args: argparse.Namespace) -> Result:
    from modadc.design.model import Design
    from modadc.hdl.export import write_files

    design = load_any_design(args.design)
    if isinstance(design, Design):
        exported = export_core(args, design)
        top, (data, lines) = "modadc_core", _figures(exported.core)
        data, lines = data | exported.data, lines | exported.lines
        files = exported.write(args.output)
    else:
        texts = export_channels(args, design)
        write_files(texts, args.output)
        files = list(texts)
        top, data = "modadc_spacetime_core", {}
        lines = {"on buses": "rtl/modadc_spacetime_axi.v; its bench is modadc_axi_bench.v"}
    lines = {
        "wrote": f"{len(files)} files in {args.output}; the top level is rtl/{top}.v",
        **lines,
        "check it": "iverilog -o bench modadc_bench.v rtl/*.v && vvp bench   (in that folder)",
    }
    return Result({"output": args.output, "files": files, **data}, aligned(lines))
