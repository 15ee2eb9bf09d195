"""The options that describe a ring's noise."""

import argparse
import dataclasses
from typing import TYPE_CHECKING

from modadc.cli.command import quantity

if TYPE_CHECKING:
    from modadc.converters.noise import RingNoise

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
}


def add_arguments(parser: argparse.ArgumentParser, description: str) -> None:
    group = parser.add_argument_group("ring noise", description)
    for name, (flag, unit, meaning) in _OPTIONS.items():
        group.add_argument(flag, dest=name, type=quantity(unit), metavar="X", help=meaning)
    group.add_argument(
        "--dwell",
        type=lambda text: tuple(quantity("s")(time) for time in text.split(",")),
        metavar="T0,T1,…",
        help="measured dwell times of the 2N states, on any scale",
    )


def load(args: argparse.Namespace, base: "RingNoise") -> "RingNoise":
    """`base`, changed by the options that were given."""
    given = {name: getattr(args, name) for name in [*_OPTIONS, "dwell"]}
    return dataclasses.replace(base, **{k: v for k, v in given.items() if v is not None})
