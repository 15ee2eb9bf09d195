"""The options that describe a ring, for every command that simulates one."""

import argparse
from typing import TYPE_CHECKING, Any

from modadc import limits
from modadc.cli.command import quantity, whole
from modadc.errors import InputError

if TYPE_CHECKING:
    from modadc.arrays import Floats
    from modadc.circuit.ring import Ring

# Each option's name in `args`, and the field of the ring that it sets.
_BUILT_IN = {
    "tech": "tech", "load": "load_f", "wn": "wn_m", "wp": "wp_m", "length": "length_m",
    "diffusion": "diffusion_m", "readout": "readout",
}  # fmt: skip
_NETLIST = {"nodes": "nodes", "supply": "supply", "control": "control", "vdd": "vdd_v"}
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
    add("--nodes", type=names, metavar="N1,N2,…", help="the stages' outputs, in ring order")
    add("--supply", metavar="NODE", help="the supply node, which the input drives (default: vdd)")
    add("--control", metavar="NODE", help="drive this node instead, and hold the supply")
    add("--vdd", type=quantity("V"), help="with --control, the supply (default: the netlist's)")
    add = parser.add_argument_group("either ring").add_argument
    add("--source-resistance", type=quantity("ohm"), metavar="R", help="in series with the supply")
    if conditions:
        add(
            "--corner", type=str.lower, help="tt, ff, ss, fs, sf or a section of the netlist's .lib"
        )
        add("--temp", type=quantity("C"), metavar="T", help="in °C (default: 27, or the netlist's)")
        add("--mismatch-seed", type=whole, metavar="S", help="draw device mismatch with this seed")


def load(args: argparse.Namespace, stages: int | None = None) -> "Ring":
    """`stages` is the default for a built-in ring, in place of the parser's."""
    from modadc.circuit.ring import InverterRing, NetlistRing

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
    if not args.nodes:
        raise InputError("--netlist needs --nodes: the stages' outputs in ring order, as n1,n2,n3")
    if args.stages not in (None, len(args.nodes)):
        raise InputError(f"--stages is {args.stages} but --nodes names {len(args.nodes)}; drop one")
    return NetlistRing(args.netlist, **given(_NETLIST | _BOTH))


def add_sweep(parser: argparse.ArgumentParser, points: int = 14) -> None:
    add = parser.add_argument_group("the sweep of the input").add_argument
    add("--vmin", type=quantity("V"), metavar="V", help="lowest voltage (default: the process's)")
    add("--vmax", type=quantity("V"), metavar="V", help="highest voltage (default: its supply)")
    add("--points", type=whole, default=points, metavar="K", help=f"voltages (default: {points})")


def load_sweep(
    args: argparse.Namespace, ring: "Ring", span_v: tuple[float, float] | None = None
) -> "Floats":
    """The voltages of the sweep. `span_v` is the default range, in place of the ring's."""
    import numpy as np

    low, high = span_v or ring.sweep_v or (None, None)
    low, high = low if args.vmin is None else args.vmin, high if args.vmax is None else args.vmax
    if low is None or high is None:
        raise InputError("a netlist needs --vmin and --vmax, the range of its input")
    if not low < high:
        raise InputError(f"the sweep is from {low:g} to {high:g} V; put --vmin below --vmax")
    limits.check_range("--points", args.points, limits.TABLE_POINTS)
    return np.linspace(low, high, args.points)
