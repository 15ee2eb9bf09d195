"""`modadc explore`: which converter to build, for a band and a technology."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from modadc import limits
from modadc.cli import input_options, job_options, noise_options, ring_options, table_options
from modadc.cli.command import Result, add_seed, columns, quantity, whole
from modadc.errors import InputError, warn
from modadc.units import format_quantity

if TYPE_CHECKING:
    from modadc.design.spec import Spec
    from modadc.jobs import Jobs
    from modadc.studies.explore.logic import LogicModel

_FILTER = "butterworth:4"
_SKEW_S, _SETUP_SKEW_S = 50e-12, 52e-12
_BIAS_SHARES = (11 / 18, 12 / 18, 13 / 18, 14 / 18, 15 / 18)  # of the supply
_POINTS = (5, 1000)
_DESIGNS = (50, 10_000_000)


def _yes_or_no(text: str) -> bool:
    if text not in ("no", "yes"):
        raise argparse.ArgumentTypeError(f"{text!r} is neither no nor yes")
    return text == "yes"


_AXES: dict[str, tuple[str, Callable[[str], Any], str | None, str]] = {
    "load_f": ("--loads", quantity("F"), "2f,10f,50f,250f", "all the capacitance on each stage"),
    "bias_v": (
        "--biases",
        quantity("V"),
        None,
        "a (default: five, from 61%% to 83%% of the supply)",
    ),
    "oversampling": ("--oversampling", quantity(), "2,3,4,6,10,16", "L"),
    "stages": ("--stages", whole, "7,15,31,63,127", "N"),
    "counter_bits": ("--counter-bits", whole, "0,1,2,3,4,5,6,7,8,9,10,11,12", "C"),
    "pair": ("--pair", _yes_or_no, "no,yes", "two rings"),
    "linearize": ("--linearize", _yes_or_no, "no,yes", "undo the curve of f"),
    "taps": ("--taps", whole, "1,2,4,8,16", "p"),
    "paths": ("--paths", whole, "1,2,4", "candidate sequences"),
    "smoother": ("--smoother", whole, "0,1,2,4,8", "k"),
}


def _each(parse: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    def values(text: str) -> list[Any]:
        if not (words := ring_options.names(text)):
            raise argparse.ArgumentTypeError("the list is empty; give one value or more")
        return sorted(set(map(parse, words)))

    return values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--tech", choices=["generic", "sky130", "gf180"], default="sky130", help="default: sky130")
    add("--bandwidth", type=quantity("Hz"), required=True, metavar="B", help="such as 1M or 20k")
    add("--min-snr", type=quantity("dB"), metavar="DB",
        help="choose the least power for this SNR (default: the best Schreier figure)")  # fmt: skip
    add("--decoder", choices=["on-chip", "off-chip"], default="on-chip",
        help="where that of the chosen design is; both are shown (default: on-chip)")  # fmt: skip
    add("-o", "--output", type=Path, default=Path("out/explore"), help="default: out/explore")
    add("--hold", action=argparse.BooleanOptionalAction, default=False,
        help="assume a sample-and-hold ahead of the ring, at no cost (default: none)")  # fmt: skip
    add("--link-energy", type=quantity("J"), metavar="J",
        help="for each bit that leaves the chip (default: 5p)")  # fmt: skip
    add("--liberty", metavar="FILE",
        help="fit the logic's cost to this cell library (default: a fit to sky130's)")  # fmt: skip
    add("--block-error", type=quantity(), default=1e-3, metavar="EPS", help="default: 1e-3")
    add("--blocks", type=whole, default=4000, help="for each confirmed design (default: 4,000)")
    add_seed(parser)
    add = parser.add_argument_group("the sweep", "Each axis is a list with commas.").add_argument
    for name, (flag, parse, default, meaning) in _AXES.items():
        meaning += f" (default: {default})" if default else ""
        bare: dict[str, Any] = {"nargs": "?", "const": [True]} if parse is _yes_or_no else {}
        add(
            flag, dest=name, type=_each(parse), default=default, metavar="X,…", help=meaning, **bare
        )
    add("--most-designs", type=whole, default=3000, metavar="K",
        help="try this many at most; a grid no larger is tried whole (default: 3,000)")  # fmt: skip
    add("--points", type=whole, default=9, help="of f(V), for each load (default: 9)")
    input_options.add_arguments(parser, f"The default is --input-filter {_FILTER}.")
    table_options.add_decimal(parser)
    noise_options.add_arguments(
        parser,
        "Jitter and flicker are the transistors' own, unless given. The default has a --skew of "
        "50ps and a --setup-skew of 52ps, and nothing else.",
    )
    job_options.add_arguments(parser)


def _checked_axes(args: argparse.Namespace) -> dict[str, list[Any]]:
    from modadc.circuit.ring import InverterRing
    from modadc.circuit.tech import technology
    from modadc.studies.explore.circuits import LEAST_STAGES

    supply_v, axes = technology(args.tech).supply_v, {name: getattr(args, name) for name in _AXES}
    axes["bias_v"] = axes["bias_v"] or [round(share * supply_v, 2) for share in _BIAS_SHARES]
    if not 0 < axes["bias_v"][0] <= axes["bias_v"][-1] < supply_v:
        raise InputError(f"give --biases between 0 and {args.tech}'s supply of {supply_v:g} V")
    ranges = {
        "stages": (LEAST_STAGES, limits.STAGES[1]),
        "counter_bits": limits.COUNTER_BITS,
        "taps": limits.TAPS,
        "paths": limits.RTL_PATHS,
        "smoother": limits.SMOOTHER,
    }
    for name, bounds in ranges.items():
        for value in axes[name]:
            limits.check_range(f"one of {_AXES[name][0]}", value, bounds)
    for stages in axes["stages"]:
        if stages % 2 == 0:
            raise InputError(f"a ring of {stages} inverters does not oscillate; give odd --stages")
    InverterRing(tech=args.tech, load_f=axes["load_f"][0])
    return axes


def _inputs(args: argparse.Namespace) -> tuple[dict[float, "Spec"], dict[float, float]]:
    """The specification and the share of aliases, at each oversampling."""
    from modadc.converters.noise import RingNoise
    from modadc.design.spec import Spec
    from modadc.files.series import SeriesFile
    from modadc.files.spectrum import read_spectrum
    from modadc.studies.explore.space import alias_share

    if args.dwell:
        raise InputError("--dwell is for one number of stages; give --mismatch and --asymmetry")
    if not input_options.given(args):
        args.input_filter = _FILTER
    unrated = args.training is not None and args.training_rate is None
    if unrated and not SeriesFile(args.training, args.decimal).sample_rate_hz:
        raise InputError(f"{args.training} does not state its sample rate; give --training-rate")
    noise = noise_options.load(args, RingNoise(skew_s=_SKEW_S, setup_skew_s=_SETUP_SKEW_S))
    table = args.input_spectrum and read_spectrum(args.input_spectrum, args.decimal)
    specs, aliases = {}, {}
    for ratio in args.oversampling:
        spec = Spec(
            args.bandwidth, ratio, block_error=args.block_error, noise=noise, no_hold=not args.hold
        )
        specs[ratio] = input_options.load(args, spec)
        aliases[ratio] = alias_share(spec, args.input_filter, table or None)
    return specs, aliases


def _logic(args: argparse.Namespace, jobs: "Jobs") -> "LogicModel":
    from modadc.hdl.cells.library import load_library
    from modadc.studies.explore.logic import LogicModel
    from modadc.studies.explore.synthesis import measure_cores

    if args.liberty is not None:
        return LogicModel.of(measure_cores(load_library(args.liberty), jobs))
    if args.tech != "sky130":
        warn(
            f"the logic and the areas are priced in sky130's cells at 1.8 V, and not in those of "
            f"{args.tech}; give --liberty to fit them to your library"
        )
    return LogicModel.shipped()


def _assumptions(args: argparse.Namespace, spec: "Spec", fields: list[str]) -> str:
    assert spec.spectrum
    own = " and ".join(name for name in fields if name != "flicker_exponent")
    noises = [f"the transistors' {own}"] * bool(own)
    noises += [noise_options.describe(spec.noise).split(": ")[-1]] * (not spec.noise.silent)
    return (
        f"The input is Gaussian, with the spectrum of {spec.spectrum.origin}, and is "
        f"{'' if args.hold else 'not '}held. The noise is {', '.join(noises) or 'left out'}."
    )


def run(args: argparse.Namespace) -> Result:
    from modadc.converters.noise import RingNoise
    from modadc.design.table_noise import FIELDS, unset
    from modadc.files.design import save_design
    from modadc.report import explore as report
    from modadc.report.page import write_csv
    from modadc.studies.explore import findings
    from modadc.studies.explore.circuits import measure_circuits
    from modadc.studies.explore.estimate import PLACES
    from modadc.studies.explore.space import LINK_J, Space
    from modadc.studies.explore.sweep import explore

    limits.check_range("--blocks", args.blocks, limits.BLOCKS)
    limits.check_range("--points", args.points, _POINTS)
    limits.check_range("--most-designs", args.most_designs, _DESIGNS)
    if (link_j := LINK_J if args.link_energy is None else args.link_energy) < 0:
        raise InputError(f"--link-energy is {link_j:g}; give zero or more")
    axes, (specs, aliases), folder = _checked_axes(args), _inputs(args), args.output
    fields = unset(RingNoise(), [name for name in FIELDS if getattr(args, name) is None])
    folder.mkdir(parents=True, exist_ok=True)
    with job_options.load(args) as jobs:
        logic = _logic(args, jobs)
        circuits = measure_circuits(args.tech, axes["load_f"], args.points, jobs)
        space = Space(axes, circuits, specs, aliases, fields, logic, link_j)
        aims = args.decoder.replace("-", " "), args.min_snr
        study = explore(space, *aims, args.most_designs, args.blocks, args.seed, jobs)

    chosen, rows = study.chosen, {}
    for group, found in study.confirmed.items():
        path = folder / f"{group.kind}-{group.place}.json".replace(" ", "-")
        save_design(path, found.design)
        rows[group] = findings.confirmed_row(study, found) | {"file": path}
    save_design(folder / "design.json", chosen.design)
    write_csv(folder / "points.csv", list(findings.point_rows(study)))
    title = f"Which converter for {format_quantity(args.bandwidth, 'Hz')} in {args.tech}?"
    assumptions = _assumptions(args, next(iter(specs.values())), fields)
    report.write_report(folder / "report.html", study, title, assumptions)
    if not study.settled:
        warn(f"the search stopped at {args.most_designs:,} designs; raise --most-designs")

    verdicts = {place: findings.verdict(study, place) for place in PLACES}
    best = ", ".join(f"{figure_db} ({name})" for name, figure_db in findings.SURVEY.items())
    lines = [
        findings.outcome(study),
        *columns(report.table(study)),
        *verdicts.values(),
        *filter(None, [findings.loop_costs(study)]),
        f"The best Schreier figures in B. Murmann's survey are {best}.",
        assumptions,
        findings.estimate_errors(study),
        f"Wrote {folder / 'design.json'}. For what is left out, see {folder / 'report.html'}",
    ]
    data = {
        "rule": findings.rule(study),
        "met": study.meets(chosen),
        "chosen": rows[chosen.group],
        "confirmed": list(rows.values()),
        "verdicts": verdicts,
        "modulo_savings": {place: findings.savings(study, place) for place in PLACES},
        "points": len(study.points),
        "settled": study.settled,
        "assumptions": assumptions,
        "link_energy_j": link_j,
        "library": logic.library,
        "logic_power_error": logic.sample_j.rms_error,
        "logic_area_error": logic.area_um2.rms_error,
        "design": folder / "design.json",
        "report": folder / "report.html",
    }
    return Result(data, "\n".join(lines), passed=study.meets(chosen))
