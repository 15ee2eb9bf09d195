"""`modadc design`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from modadc.cli import input_options, multichannel, noise_options, table_options
from modadc.cli.command import Result, add_seed, quantity, whole
from modadc.cli.summaries import describe_design, ring_input
from modadc.errors import CheckError, InputError
from modadc.limits import check_positive

if TYPE_CHECKING:
    from modadc.converters.curve import RateCurve
    from modadc.design.model import Design
    from modadc.design.spec import Spec


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", type=Path, required=True, help="the design, as JSON")
    add = parser.add_argument_group(
        "converter", "give --table, or --ideal, or --mean-count and --count-rms"
    ).add_argument
    add("--table", type=Path, help="f(V): a table, a design, or generic, sky130 or gf180")
    add("--stages", type=whole, metavar="N", help="inverters in the ring: odd, 3 to 255")
    add("--differential", action="store_true",
        help="the stages are differential, so N may be even (a table may say so)")  # fmt: skip
    add("--counter-bits", type=whole, default=0, metavar="C",
        help="a counter of the ring's turns makes the modulus 2N·2^C (default: 0)")  # fmt: skip
    add("--acquire-bits", type=whole, default=0, metavar="K",
        help="K more bits, on only when needed: a live start, with no gain ramp")  # fmt: skip
    add("--wide-counter", action="store_true",
        help="a plain converter: so many counter bits that no count wraps")  # fmt: skip
    add("--pair", action="store_true", help="two rings, driven by a + b·x and a − b·x")
    add("--no-hold", action="store_true", help="no sample-and-hold: the input moves in a period")
    add(
        "--bias", type=ring_input, metavar="V", help="fix the bias a, in V or A (default: the best)"
    )
    add("--ideal", action="store_true", help="an ideal modulo ADC")
    add("--modulus", type=whole, metavar="M", help="levels of the ideal ADC")
    add(
        "--mean-count",
        type=quantity(),
        metavar="C",
        help="transitions a sample, on existing hardware",
    )
    add("--count-rms", type=quantity(), metavar="S", help="their rms about that mean")

    add = parser.add_argument_group("signal and decoder").add_argument
    add("--bandwidth", type=quantity("Hz"), metavar="B", help="the input's highest frequency")
    add("--oversampling", type=quantity(), metavar="L", help="over the Nyquist rate (default: 3)")
    add("--sample-rate", type=quantity("Hz"), metavar="FS", help="in place of --oversampling")
    add("--taps", type=whole, default=25, metavar="P", help="predictor taps (default: 25)")
    add("--smoother", type=whole, default=22, metavar="K", help="2K+1 smoother taps (default: 22)")
    add("--paths", type=whole, default=1, metavar="W", help="unwrap hypotheses kept (default: 1)")
    add("--linearize", action="store_true", help="predict and smooth through the inverse of f")

    add = parser.add_argument_group("target").add_argument
    add("--block-error", type=quantity(), default=1e-3, metavar="E",
        help="share of 2,048-sample blocks that may fail (default: 1e-3)")  # fmt: skip
    add("--backoff", type=quantity(), metavar="BITS",
        help="set the gain by the paper's δ (it uses 1.6717), with no Monte Carlo")  # fmt: skip
    add("--min-snr", type=quantity("dB"), metavar="DB", help="fail if the SNR is lower")
    add("--blocks", type=whole, help="length of the Monte Carlo runs (default: up to 20,000)")
    add_seed(parser)
    input_options.add_arguments(parser, "by default flat up to B with nothing beyond: a brick wall")
    noise_options.add_arguments(parser, "the gain and the filters allow for it", table=True)
    table_options.add_arguments(parser)
    multichannel.add_design_arguments(parser)


def _check_options(
    args: argparse.Namespace, mode: str, needs: list[str], refuses: list[str]
) -> None:
    for name in [*needs, "bandwidth"]:
        if getattr(args, name) is None:
            raise InputError(f"a design {mode} needs --{name.replace('_', '-')}")
    for name in refuses:
        if getattr(args, name) is not None:
            raise InputError(f"a design {mode} has no use for --{name.replace('_', '-')}; drop it")


def _spec(args: argparse.Namespace) -> "Spec":
    from modadc.converters.noise import RingNoise
    from modadc.design.spec import Spec

    check_positive("bandwidth", args.bandwidth)
    oversampling = 3.0 if args.oversampling is None else args.oversampling
    if args.sample_rate is not None:
        if args.oversampling is not None:
            raise InputError("--sample-rate and --oversampling set the same thing; give one")
        oversampling = args.sample_rate / (2 * args.bandwidth)
    names = ["taps", "smoother", "block_error", "paths", "linearize", "backoff"]
    names += ["differential", "counter_bits", "acquire_bits", "pair", "no_hold", "wide_counter"]
    noise = noise_options.load(args, RingNoise())
    spec = Spec(args.bandwidth, oversampling, noise=noise, **{n: getattr(args, n) for n in names})
    return input_options.load(args, spec)


def _curve(args: argparse.Namespace) -> "RateCurve":
    from modadc.design.table_noise import as_table
    from modadc.files.design import load_design

    if args.table.suffix.lower() != ".json":
        return table_options.load(args)
    if (curve := as_table(load_design(args.table))) is None:
        raise InputError(f"the design {args.table} holds no f(V); give a table")
    return curve


def _design(args: argparse.Namespace) -> "Design":
    counts = ["mean_count", "count_rms"]
    if args.ideal:
        _check_options(args, "with --ideal", ["modulus"], ["table", "stages", "bias", *counts])
    elif args.table is not None:
        _check_options(args, "from a table", ["stages"], ["modulus", *counts])
    elif args.mean_count is not None or args.count_rms is not None:
        needs = ["stages", "sample_rate", *counts]
        _check_options(args, "for existing hardware", needs, ["modulus", "bias", "backoff"])
    else:
        raise InputError("name the converter: --table, --ideal, or --mean-count and --count-rms")
    if args.table_noise and args.table is None:
        raise InputError("--table-noise needs --table; give --jitter and --flicker instead")
    spec = _spec(args)

    from modadc.design.table_quality import check_table
    from modadc.tune import search

    if args.ideal:
        return search.design_ideal(args.modulus, spec, args.seed, blocks=args.blocks)
    if args.table is None:
        return search.design_existing(
            args.stages, spec, args.mean_count, args.count_rms, args.seed, blocks=args.blocks
        )
    curve = _curve(args)
    noise = noise_options.from_table(args, curve)
    design = search.design_ring(
        curve, args.stages, spec, args.seed, blocks=args.blocks, bias_v=args.bias, table_noise=noise
    )
    check_table(design)
    return design


def run(args: argparse.Namespace) -> Result:
    if multichannel.wants_design(args):
        return multichannel.design(args)
    design = _design(args)
    if args.min_snr is not None and design.snr_db < args.min_snr:
        raise CheckError(
            f"the target cannot be met: the best design gives {design.snr_db:.1f} dB, not "
            f"{args.min_snr:g}. Try more --stages, --paths or --oversampling, or --linearize"
        )

    from modadc.files.design import save_design

    save_design(args.output, design)
    return describe_design(design, args.output)
