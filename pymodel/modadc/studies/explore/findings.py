"""What a study found, in words and rows, for the report and the command alike."""

import math
from collections.abc import Iterator
from typing import Any

from modadc.studies.explore.confirm import Confirmed
from modadc.studies.explore.estimate import PLACES, Cost, Point
from modadc.studies.explore.logic import core_parts
from modadc.studies.explore.search import GROUPS, KINDS, LEVEL_DB, Group, cheapest, levels_db
from modadc.studies.explore.space import Candidate
from modadc.studies.explore.sweep import Study
from modadc.units import format_quantity

SURVEY = {
    "VCO-based, 130 nm": 161.7,
    "VCO-based, near 1 MHz": 172.1,
    "VCO-based, any band": 179.6,
    "any kind, near 1 MHz": 186.0,
}
"""The best Schreier figures of measured chips, in dB, from the ADC survey of B. Murmann."""

_LEAST_SAVING = 0.03
_OPEN_AXES = {
    "load_f": "load", "bias_v": "bias", "oversampling": "oversampling", "stages": "stages",
}  # fmt: skip


def watts(power_w: float) -> str:
    return format_quantity(power_w, "W", 3)


def _counted(number: int, thing: str) -> str:
    return f"{number or 'no'} {thing}{'s' * (number != 1)}"


def describe(candidate: Candidate) -> str:
    rings = "a pair of rings" if candidate.pair else "one ring"
    parts = [
        f"{rings} of {candidate.stages} stages with {format_quantity(candidate.load_f, 'F')} each",
        f"at {candidate.bias_v:g} V",
        _counted(candidate.counter_bits, "counter bit"),
        f"oversampling {candidate.oversampling:g}",
        _counted(candidate.taps, "predictor tap"),
        candidate.paths > 1 and f"{candidate.paths} paths",
        candidate.linearize and "the lineariser",
        _counted(2 * candidate.smoother + 1, "smoother tap"),
    ]
    return ", ".join(part for part in parts if isinstance(part, str))


def rule(study: Study) -> str:
    if study.min_snr_db is None:
        return f"the best Schreier figure, with the decoder {study.place}"
    return f"the least power for an SNR of {study.min_snr_db:g} dB, with the decoder {study.place}"


def _cost_row(cost: Cost) -> dict[str, float]:
    parts = {f"{name}_w": power_w for name, power_w in cost.power._asdict().items()}
    return {"power_w": cost.power_w, **parts, "area_um2": cost.area_um2, "output_bits": cost.bits}


def _point_row(point: Point, place: str) -> dict[str, Any]:
    candidate = point.candidate
    row = {"kind": candidate.kind, "decoder": place, **candidate._asdict()}
    row |= {"modulus": candidate.modulus, "gain_v": point.gain_v, "snr_db": point.snr_db}
    return row | _cost_row(point.costs[place])


def point_rows(study: Study) -> Iterator[dict[str, Any]]:
    """One for each point and each place of its decoder."""
    for group in GROUPS:
        front = {point.candidate for point in group.front(study.points)}
        own = [point for point in study.points if point.candidate.kind == group.kind]
        for point in sorted(own, key=group.power_w):
            sine = study.sines.get(point.candidate)
            sounded = sine and not math.isnan(sine.sndr_db)
            yield _point_row(point, group.place) | {
                "on_front": point.candidate in front,
                "sndr_db": sine.sndr_db if sine and sounded else None,
                "schreier_db": study.schreier_db(group, point) if sounded else None,
            }


def confirmed_row(study: Study, found: Confirmed) -> dict[str, Any]:
    trials, ratio = found.trials, found.design.spec.oversampling
    return _point_row(found.point, found.group.place) | {
        "estimated_snr_db": found.estimate.snr_db,
        "snr_without_aliases_db": trials.snr_db,
        "snr_interval_db": [study.space.with_aliases(end, ratio) for end in trials.snr_interval_db],
        "sndr_db": found.sine.sndr_db,
        "sine_peak_sigmas": found.sine.peak,
        "schreier_db": found.schreier_db,
        "blocks": trials.blocks,
        "block_errors": trials.block_errors,
        "block_error_rate": trials.block_error_rate,
        "block_error_interval": trials.block_error_interval,
        "meets_target": study.meets(found),
    }


def least_powers(study: Study) -> dict[int, dict[Group, Point | None]]:
    """Each group's cheapest point at each level of SNR."""
    fronts = {group: group.front(study.points) for group in GROUPS}
    return {
        level: {group: cheapest(front, level) for group, front in fronts.items()}
        for level in levels_db(study.points)
    }


def savings(study: Study, place: str) -> dict[int, float]:
    """The share of the wide counter's power that the modulo decoder saves, at each level.

    It is 1 where only the modulo decoder gets there, and −∞ where only the rival does.
    """
    shares = {}
    for level, best in least_powers(study).items():
        ours, theirs = (best[Group(kind, place)] for kind in KINDS)
        if ours and theirs:
            shares[level] = 1 - ours.costs[place].power_w / theirs.costs[place].power_w
        elif ours or theirs:
            shares[level] = 1.0 if ours else -math.inf
    return shares


def _span(values: list[float], form: str) -> str:
    return " to ".join(dict.fromkeys(format(end(values), form) for end in (min, max)))


def _levels(levels: list[int]) -> str:
    if len(levels) > 2 and levels[-1] - levels[0] == LEVEL_DB * (len(levels) - 1):
        return f"{levels[0]} to {levels[-1]} dB"
    return f"{', '.join(map(str, levels))} dB"


def verdict(study: Study, place: str) -> str:
    """Which kind takes less power for the same SNR, and where."""
    shares = savings(study, place)
    # On the chip nearly all that differs is the logic, which is known only as well as its model.
    doubt = max(_LEAST_SAVING, study.space.logic.sample_j.rms_error * (place == PLACES[0]))
    pays = {level: share for level, share in shares.items() if doubt < share < 1}
    loses = {level: -share for level, share in shares.items() if -math.inf < share < -doubt}
    level = [level for level, share in shares.items() if abs(share) <= doubt]
    clauses = []
    if loses:
        clauses.append(
            f"the wide counter wins at {_levels([*loses])}, where the modulo decoder takes "
            f"{_span([*loses.values()], '.0%')} more power"
        )
    if pays:
        clauses.append(
            f"the modulo decoder pays at {_levels([*pays])}, where it saves "
            f"{_span([*pays.values()], '.0%')} of the power"
        )
    if level:
        clauses.append(f"the two are within {doubt:.0%} at {_levels(level)}")
    for name, mark in (("modulo decoder", 1), ("wide counter", -math.inf)):
        if only := [level for level, share in shares.items() if share == mark]:
            clauses.append(f"only the {name} reaches {_levels(only)}")
    if clauses and not pays and 1 not in shares.values():
        clauses.append("the modulo decoder pays nowhere")
    return f"With the decoder {place}, {'; '.join(clauses) or 'the SNRs are too low to compare'}."


def _at_ends(study: Study, candidate: Candidate) -> str:
    ends = [
        word
        for name, word in _OPEN_AXES.items()
        if len(values := study.space.axes[name]) > 2
        and getattr(candidate, name) in (values[0], values[-1])
    ]
    return f" It is at an end of the sweep in {', '.join(ends)}." * bool(ends)


def outcome(study: Study) -> str:
    found = study.chosen
    winner = "The modulo decoder" if found.point.candidate.taps else "The wide counter"
    if study.meets(found):
        opening = f"{winner} wins, for {rule(study)}"
    elif found.reliable:
        opening = f"The target of {study.min_snr_db:g} dB cannot be met. The best that was found is"
    else:
        opening = "The target of block errors cannot be met. The best that was found is"
    return (
        f"{opening}: {describe(found.point.candidate)}. It gives an SNR of "
        f"{found.point.snr_db:.1f} dB for {watts(found.cost.power_w)} and "
        f"{found.cost.area_um2 / 1e6:.3g} mm², and {found.trials.block_errors:,} of "
        f"{found.trials.blocks:,} blocks failed.{_at_ends(study, found.point.candidate)}"
    )


def loop_costs(study: Study) -> str:
    """What the modulo decoder's loop of several clocks does to the comparison on the chip."""
    found = study.confirmed.get(Group(KINDS[0], PLACES[0]))
    if not found or (clocks := (parts := core_parts(found.design))["clocks"]) == 1:
        return ""
    idle = {"clocks": clocks - 1, "lane_clocks": parts["lanes"] * (clocks - 1)}
    idle_w = study.space.logic.sample_j(idle) * found.design.sample_rate_hz
    return (
        f"On the chip the modulo decoder's loop takes {clocks} clocks a sample, and "
        f"{watts(idle_w)} of its {watts(found.cost.power_w)} is the fixed part of the core, "
        "running on those after the first."
    )


def estimate_errors(study: Study) -> str:
    errors = [each.estimate.snr_db - each.point.snr_db for each in study.confirmed.values()]
    logic = study.space.logic
    return (
        f"Second-order statistics less Monte Carlo is {_span(errors, '+.1f')} dB of SNR, over the "
        f"{len(errors)} confirmed designs. The logic's cost is a model, whose error on cores held "
        f"out of its fit is {logic.sample_j.rms_error:.0%} rms in power and "
        f"{logic.area_um2.rms_error:.0%} in area, and at worst {logic.sample_j.worst_error:.0%} "
        f"and {logic.area_um2.worst_error:.0%}."
    )
