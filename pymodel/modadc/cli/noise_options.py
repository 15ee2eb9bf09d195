"""The options that describe a ring's noise."""

import argparse
import dataclasses
from typing import TYPE_CHECKING

from modadc.cli.command import quantity
from modadc.units import format_quantity

if TYPE_CHECKING:
    from modadc.converters.curve import RateCurve
    from modadc.converters.noise import RingNoise
    from modadc.design.model import Design

_OPTIONS = {
    "jitter": ("--jitter", "", "rms error of each transition, as a share of the stage delay"),
    "clock_jitter_s": ("--clock-jitter", "s", "rms error of each sampling instant, such as 2ps"),
    "mismatch": ("--mismatch", "", "rms spread of the states' dwell times, as a share"),
    "asymmetry": ("--asymmetry", "", "rise against fall: dwell times alternate as 1 ± this"),
    "bit_error_rate": ("--bit-errors", "", "chance that a state bit is sampled wrongly"),
    "drift": ("--drift", "", "rms of a slow change in f, as a share of f"),
    "drift_period_s": ("--drift-period", "s", "period of that change (default: 1 s)"),
    "pair_mismatch": ("--pair-mismatch", "", "rms difference in f within a pair, as a share of f"),
    "supply_noise_v": ("--supply-noise", "V", "rms of the supply's noise, referred to the input"),
    "flicker": ("--flicker", "", "density of δf/f at 1 kHz, per √Hz"),
    "flicker_exponent": ("--flicker-exponent", "", "its power goes as 1/F to this (default: 1)"),
    "skew_s": ("--skew", "s", "peak-to-peak spread of the sampled bits' delays, such as 25ps"),
    "setup_skew_s": ("--setup-skew", "s", "a flip-flop's setup time falling, less that rising"),
}
_QUALIFIES = {"drift_period_s": "drift", "flicker_exponent": "flicker"}


def add_arguments(parser: argparse.ArgumentParser, description: str, table: bool = False) -> None:
    group = parser.add_argument_group("ring noise", description)
    for name, (flag, unit, meaning) in _OPTIONS.items():
        group.add_argument(flag, dest=name, type=quantity(unit), metavar="X", help=meaning)
    group.add_argument(
        "--dwell",
        type=lambda text: tuple(quantity("s")(time) for time in text.split(",")),
        metavar="T0,T1,…",
        help="measured dwell times of the 2N states, on any scale",
    )
    if table:
        group.add_argument(
            "--table-noise",
            action=argparse.BooleanOptionalAction,
            help="take jitter and flicker from the table (default: if it has those columns; "
            "generic, sky130 and gf180 give theirs only on request)",
        )


def load(args: argparse.Namespace, base: "RingNoise") -> "RingNoise":
    """`base`, changed by the options that were given."""
    given = {name: getattr(args, name) for name in [*_OPTIONS, "dwell"]}
    return dataclasses.replace(base, **{k: v for k, v in given.items() if v is not None})


def from_table(args: argparse.Namespace, curve: "RateCurve") -> list[str]:
    """The `table_noise` of `design_ring`. An option wins over the table, even if it is zero."""
    from modadc.design.table_noise import FIELDS

    wanted = curve.noise is not None if args.table_noise is None else args.table_noise
    return [name for name in FIELDS if wanted and getattr(args, name) is None]


def describe(noise: "RingNoise") -> str:
    """Each impairment, by the name of its option."""
    if noise.silent:
        return "no ring noise"
    parts = []
    for name, (flag, unit, _) in _OPTIONS.items():
        value = getattr(noise, name)
        if value != getattr(type(noise), name) and getattr(noise, _QUALIFIES.get(name, name)):
            shown = format_quantity(value, unit, 3) if unit else f"{value:.3g}"
            parts.append(f"{flag[2:].replace('-', ' ')} {shown}")
    return "with ring noise: " + ", ".join(parts + ["measured dwell times"] * bool(noise.dwell))


def describe_skew(design: "Design") -> tuple[dict[str, float], dict[str, str]]:
    """A ring's budget of skew, as JSON and as a line of a summary."""
    from modadc.design.skew import skew_budget

    if not design.stages:
        return {}, {}
    budget_s, noise = skew_budget(design), design.spec.noise
    text = f"at most {format_quantity(budget_s, 's', 3)} peak to peak between the sampled bits"
    if noise.setup_skew_s:
        text += f", with setup times {format_quantity(noise.setup_skew_s, 's', 3)} apart"
    elif noise.skew_s:
        text += ", with equal setup times; see --setup-skew"
    else:
        text += "; none was allowed for, so design a real chip with --skew and --setup-skew"
    return {"skew_budget_s": budget_s}, {"skew": text}
