"""The options that describe a ring, for every command that simulates one."""

import argparse
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

from modadc import limits
from modadc.cli import job_options
from modadc.cli.command import quantity, whole
from modadc.errors import InputError

if TYPE_CHECKING:
    from modadc.arrays import Floats
    from modadc.circuit.ring import Ring
    from modadc.jobs import Jobs

# Each option's name in `args`, and the field of the ring that it sets.
_BUILT_IN = {
    "tech": "tech", "load": "load_f", "wn": "wn_m", "wp": "wp_m", "length": "length_m",
    "diffusion": "diffusion_m", "readout": "readout",
}  # fmt: skip
_NETLIST = {
    "nodes": "nodes", "complements": "complements", "supply": "supply", "control": "control",
    "vdd": "vdd_v", "subckt": "subckt", "osdi": "osdi",
}  # fmt: skip
_BOTH = {
    "corner": "corner", "temp": "temperature_c", "source_resistance": "source_ohm",
    "mismatch_seed": "mismatch_seed",
}  # fmt: skip


def names(text: str) -> tuple[str, ...]:
    """An argparse type for a list with commas or spaces."""
    return tuple(text.replace(",", " ").split())


def add_arguments(
    parser: argparse.ArgumentParser,
    stages: int = 17,
    tech: str = "generic",
    conditions: bool = True,
) -> None:
    """`stages` and `tech` are the defaults. A command that sweeps the conditions omits them."""
    parser.set_defaults(default_stages=stages, default_tech=tech)
    add = parser.add_argument_group("a ring of inverters").add_argument
    size: dict[str, Any] = {"type": quantity("m"), "metavar": "M"}
    add("--tech", choices=["generic", "sky130", "gf180"], help=f"process (default: {tech})")
    add("--stages", type=whole, metavar="N", help=f"an odd number (default: {stages})")
    add("--wn", **size, help="NMOS width (default: 1u)")
    add("--wp", **size, help="PMOS width (default: 2u)")
    add("--length", **size, help="gate length (default: the process's shortest)")
    add("--diffusion", **size, help="length of source and drain (default: the process's)")
    add("--load", type=quantity("F"), metavar="F", help="capacitance on each stage (default: 0)")
    add(
        "--readout",
        action="store_true",
        default=None,
        help="read each stage through a transistor-level level shifter and flip-flop",
    )
    add = parser.add_argument_group("a ring of your own").add_argument
    add("--netlist", metavar="FILE", help="SPICE netlist with the devices and their models")
    add("--subckt", metavar="NAME", help="the ring is this subcircuit, not the top level")
    listed: dict[str, Any] = {"type": names, "metavar": "N1,N2,…"}
    add("--nodes", **listed, help="the stages' outputs, in ring order (default: found)")
    add("--complements", **listed, help="their other halves, in a differential ring")
    add("--supply", metavar="NODE", help="the supply node, which the input drives (default: found)")
    add("--control", metavar="NAME", help="sweep this node or source instead, and hold the supply")
    add("--osdi", action="append", metavar="FILE", help="load this compiled Verilog-A model")
    add("--vdd", type=quantity("V"), help="with --control, the supply (default: the netlist's)")
    add = parser.add_argument_group("either ring").add_argument
    add("--source-resistance", type=quantity("ohm"), metavar="R", help="in series with the supply")
    if conditions:
        add(
            "--corner", type=str.lower, help="tt, ff, ss, fs, sf or a section of the netlist's .lib"
        )
        add("--temp", type=quantity("C"), metavar="T", help="in °C (default: 27, or the netlist's)")
        add("--mismatch-seed", type=whole, metavar="S", help="draw device mismatch with this seed")


def load(
    args: argparse.Namespace,
    stages: int | None = None,
    jobs: "Jobs | None" = None,
) -> "Ring":
    """`stages` is the default for a built-in ring, in place of the parser's.

    A netlist's ring is located, on `jobs` if they are given.
    """
    from modadc.circuit.ring import InverterRing, NetlistRing
    from modadc.circuit.simulator import Simulator

    def given(options: dict[str, str]) -> dict[str, Any]:
        values = {field: getattr(args, name, None) for name, field in options.items()}
        return {field: value for field, value in values.items() if value is not None}

    for name in _NETLIST if args.netlist is None else _BUILT_IN:
        if getattr(args, name) is not None:
            relation = "needs" if args.netlist is None else "is for a built-in ring, not for"
            raise InputError(f"--{name} {relation} --netlist")
    if args.netlist is None:
        count = (stages or args.default_stages) if args.stages is None else args.stages
        return InverterRing(count, **{"tech": args.default_tech, **given(_BUILT_IN | _BOTH)})
    fields = given(_NETLIST | _BOTH)
    fields["osdi"] = tuple(args.osdi or ())
    ring = NetlistRing(args.netlist, taps=args.stages, **fields)
    _check_sweep(args, args.vmin, args.vmax)
    ends = [float(end) for end in (args.vmin, args.vmax) if end is not None]
    with nullcontext(jobs) if jobs else job_options.load(args) as workers:
        ring = ring.located(Simulator(workers), ends)
    return ring


class _Level(float):
    """An end of the sweep, with its unit if one was written."""

    unit = ""


def _level(text: str) -> _Level:
    unit = "A" if text.rstrip().endswith(("A", "ua", "ma", "na")) else "V"
    level = _Level(quantity(unit)(text))
    level.unit = unit if unit == "A" or text.rstrip().upper().endswith("V") else ""
    return level


def add_sweep(parser: argparse.ArgumentParser, points: int = 14) -> None:
    group = "the sweep of the input, in volts, or in amperes if it is a current"
    add = parser.add_argument_group(group).add_argument
    add("--vmin", type=_level, metavar="V", help="lowest (default: from the process or netlist)")
    add("--vmax", type=_level, metavar="V", help="highest (default: likewise)")
    add("--points", type=whole, default=points, metavar="K", help=f"levels (default: {points})")


def _check_sweep(args: argparse.Namespace, low: float | None, high: float | None) -> None:
    if low is not None and high is not None and not low < high:
        raise InputError(f"the sweep is from {low:g} to {high:g}; put --vmin below --vmax")
    limits.check_range("--points", args.points, limits.TABLE_POINTS)


def load_sweep(
    args: argparse.Namespace, ring: "Ring", span_v: tuple[float, float] | None = None
) -> "Floats":
    """The inputs of the sweep. `span_v` is the default range, in place of the ring's."""
    import numpy as np

    for end in (args.vmin, args.vmax):
        if getattr(end, "unit", "") not in ("", ring.unit):
            wanted = "a current, in A" if ring.unit == "A" else "a voltage, in V"
            raise InputError(f"the ring's input is {wanted}; give --vmin and --vmax so")
    low, high = span_v or ring.default_sweep(args.points) or (None, None)
    low, high = low if args.vmin is None else args.vmin, high if args.vmax is None else args.vmax
    if low is None or high is None:
        raise InputError("the netlist gives the input no level; give --vmin and --vmax")
    _check_sweep(args, low, high)
    return np.linspace(low, high, args.points)
