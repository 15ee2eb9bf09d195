"""`modadc verify`: the regression, on anyone's implementation of the exported core."""

import argparse
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from modadc import limits, tools
from modadc.cli.command import Result, add_seed, quantity, whole
from modadc.cli.export import add_reductions
from modadc.cli.multichannel import load_any_design
from modadc.cli.summaries import aligned
from modadc.errors import InputError
from modadc.resources import cores

if TYPE_CHECKING:
    from modadc.design.model import Design
    from modadc.hdl.core import Core
    from modadc.hdl.implementation import Implementation
    from modadc.spacetime.core import SpaceTimeCore
    from modadc.spacetime.design import SpaceTimeDesign
    from modadc.studies.verify.reductions import Reductions
    from modadc.studies.verify.run import Verdict

_SHOWN_HOLES = 3


def _tie(text: str) -> tuple[str, int]:
    name, _, level = text.partition("=")
    if level not in ("0", "1"):
        raise argparse.ArgumentTypeError(f"{text!r} is not PORT=0 or PORT=1")
    return name, int(level)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("design", type=Path, help="the design that the core was exported from")
    add(
        "-o", "--output", type=Path, default=Path("out/verify"), help="folder (default: out/verify)"
    )

    add = parser.add_argument_group("the implementation").add_argument
    add(
        "--rtl",
        type=Path,
        nargs="+",
        action="extend",
        metavar="PATH",
        help="files or folders of Verilog or SystemVerilog, or a netlist and its cell models "
        "(default: modadc's own Verilog)",
    )
    add(
        "--top",
        metavar="NAME",
        help="the core's module (default: modadc_core, or modadc_spacetime_axi)",
    )
    add("-I", "--include", type=Path, action="append", metavar="DIR", help="search it for `include")
    add("-D", "--define", action="append", metavar="NAME[=VALUE]", help="define a macro")
    add(
        "--tie",
        type=_tie,
        action="append",
        metavar="PORT=LEVEL",
        help="hold an extra port at 0 or 1",
    )
    add("--compact", action="store_true", help="with no --rtl, check the compact form")
    add(
        "--clocks-per-sample",
        type=whole,
        default=0,
        metavar="N",
        help="fail if the core needs more than this (default: find what it needs)",
    )

    add_reductions(parser.add_argument_group("what the core gives up, as `export` was told"))

    group = parser.add_argument_group("the run")
    add = group.add_argument
    add("--simulator", choices=["icarus", "verilator"], default="icarus", help="(default: icarus)")
    lengths = group.add_mutually_exclusive_group()
    lengths.add_argument(
        "--length", type=quantity(), default=1, help="times the default stimulus (default: 1)"
    )
    lengths.add_argument(
        "--short", action="store_true", help="a quick check, which leaves holes in the coverage"
    )
    add("--only", nargs="+", default=[], metavar="TEST", help="run just these, after the probe")
    add("--unknowns", action="store_true", help="also put X and Z on ring_i; not for a netlist")
    add(
        "--timeout",
        type=quantity("s"),
        default=30,
        metavar="SECONDS",
        help="call it a hang if no clock passes for this long (default: 30)",
    )
    add("--jobs", type=whole, help="simulators at once (default: one a core)")
    add_seed(parser)


def _implementation(args: argparse.Namespace, top: str) -> "Implementation | None":
    from modadc.hdl.implementation import Implementation

    if not args.rtl:
        for option in ("top", "include", "define", "tie"):
            if getattr(args, option):
                raise InputError(f"--{option} is for your own sources; name them with --rtl")
        return None
    top = top if args.top is None else args.top
    return Implementation.gather(
        args.rtl, top, args.include or (), args.define or (), dict(args.tie or ())
    )


def _core(
    args: argparse.Namespace, design: "Design | SpaceTimeDesign", declared: "Reductions"
) -> tuple["Core | SpaceTimeCore", str]:
    """The core to check, and the name that an export gives its module."""
    from modadc.design.model import Design
    from modadc.hdl.core import Core
    from modadc.spacetime.core import TOP, SpaceTimeCore

    if not isinstance(design, Design):
        if given := declared.options + ["--compact"] * args.compact:
            raise InputError(f"the space-time decoder has only one form; drop {given[0]}")
        return SpaceTimeCore(design), TOP
    replace(Core.of(design), hardwired=True, **asdict(declared))  # it refuses what `export` would
    if not args.rtl and (wired := replace(declared, event_bits=32).options):
        raise InputError(f"{wired[0]} is for a hardwired export; name its sources with --rtl")
    return replace(Core.of(design, args.compact), event_bits=args.event_bits), "modadc_core"


def _summary(verdict: "Verdict") -> tuple[dict[str, Any], dict[str, str]]:
    holes, first = verdict.holes, verdict.first_failure
    lines = {f"{each.mark:<7} {each.name}": each.finding for each in verdict.outcomes}
    if verdict.facts.fifo_rows:
        lines["the core"] = verdict.facts.description
    shown = "; ".join(holes[:_SHOWN_HOLES] + ["…"] * (len(holes) > _SHOWN_HOLES))
    lines["coverage"] = f"{verdict.bins - len(holes)} of {verdict.bins} bins"
    lines["coverage"] += f"; not reached: {shown}" if holes and not first else ""
    if verdict.waves:
        lines["waveform"] = str(verdict.waves)
    tests = [
        {
            "name": each.name,
            "result": each.mark.lower(),
            "clocks": each.clocks,
            "samples": each.samples,
        }
        | ({"message": each.finding} if each.failure else {})
        for each in verdict.outcomes
    ]
    failure = None
    if first and (found := first.failure):
        place = {"sample": found.sample, "clock": found.clock, "signal": found.signal}
        failure = {"test": first.name, **place, "message": first.finding}
    facts = ("clocks_per_sample", "latency_clocks", "fifo_rows")
    data = {"passed": verdict.passed, "failure": failure, "tests": tests, "waveform": verdict.waves}
    data |= {name: getattr(verdict.facts, name) for name in facts}
    data["reductions"] = asdict(verdict.facts.reductions)
    return data | {"coverage": verdict.coverage, "holes": holes}, lines


def run(args: argparse.Namespace) -> Result:
    jobs = cores() if args.jobs is None else args.jobs
    for name, value, bounds in (
        ("--length", args.length, (0.01, 1e4)),
        ("--timeout", args.timeout, (0.1, 1e5)),
    ):
        if not bounds[0] <= value <= bounds[1]:
            raise InputError(
                f"{name} is {value:g}; give a number from {bounds[0]:g} to {bounds[1]:g}"
            )
    limits.check_range("--jobs", jobs, (1, 1024))
    limits.check_range("--clocks-per-sample", args.clocks_per_sample, (0, 10_000))
    if args.output.exists() and not args.output.is_dir():
        raise InputError(f"{args.output} is a file; name a folder to write")
    tools.require("iverilog" if args.simulator == "icarus" else "verilator")

    from modadc.report.verify import write_junit, write_report
    from modadc.studies.verify.reductions import Reductions
    from modadc.studies.verify.run import SHORT, Options, verify

    declared = Reductions(args.decimate, not args.no_count, args.event_bits)
    core, top = _core(args, load_any_design(args.design), declared)
    length = SHORT if args.short else args.length
    options = Options(
        args.simulator,
        args.seed,
        length,
        args.unknowns,
        args.clocks_per_sample,
        args.timeout,
        jobs,
        only=args.only,
        reductions=declared,
    )
    report, junit, waves = (
        args.output / name for name in ("report.html", "results.xml", "waves.vcd")
    )
    verdict = verify(core, _implementation(args, top), options, waves)
    if not verdict.waves:
        waves.unlink(missing_ok=True)  # an earlier run's would mislead
    setting = {
        "design": str(args.design),
        "sources": ", ".join(map(str, args.rtl or ["modadc's own Verilog"])),
        **{name: str(getattr(options, name)) for name in ("simulator", "seed", "length")},
        "declared reductions": " ".join(options.reductions.options) or "none",
    }
    write_junit(junit, verdict, setting)
    write_report(report, verdict, setting)

    data, lines = _summary(verdict)
    first = verdict.first_failure
    end = f"FAIL in {first.name}, at {first.finding}\nsee" if first else "PASS: see"
    text = f"{aligned(lines)}\n{end} {report}"
    return Result(data | {"report": report, "junit": junit}, text, verdict.passed)
