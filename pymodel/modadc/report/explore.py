"""The report of `modadc explore`."""

import math
from collections.abc import Callable
from pathlib import Path

from modadc.report.explore_figures import power_figure, sndr_figure, snr_figure
from modadc.report.page import Section, write_page
from modadc.studies.explore import findings
from modadc.studies.explore.circuits import CAPACITOR_F_PER_UM2
from modadc.studies.explore.confirm import Confirmed
from modadc.studies.explore.estimate import PLACES
from modadc.studies.explore.findings import watts
from modadc.studies.explore.search import GROUPS, grid_size
from modadc.studies.explore.sine import TONES
from modadc.studies.explore.sweep import Study
from modadc.units import format_quantity

_COLUMNS: dict[str, Callable[[Confirmed], str]] = {
    "SNR, dB": lambda found: f"{found.point.snr_db:.1f}",
    "estimated": lambda found: f"{found.estimate.snr_db:.1f}",
    "failed": lambda found: f"{found.trials.block_errors:,}/{found.trials.blocks:,}",
    "SNDR, dB": lambda found: _decibels(found.sine.sndr_db),
    "power": lambda found: watts(found.cost.power_w),
    "mm²": lambda found: f"{found.cost.area_um2 / 1e6:.3g}",
    "Schreier, dB": lambda found: _decibels(found.schreier_db),
    "bits out": lambda found: str(found.cost.bits),
}

_LEFT_OUT = [
    ("the input's filter, and what drives the ring's supply",
     "The ring, the counter and the shifters' first gates draw from the input. That power is "
     "counted, but not the loss in its driver."),
    ("the gain ramp, or a live start",
     "The modulo decoder needs one of them to start, and the wide counter needs neither. Leaving "
     "them out favours the modulo decoder."),
    ("calibration", "f(V) is taken to be known exactly, at the typical corner and 27 °C."),
    ("the clock's source and tree, wires and layout", "Areas are of cells, before placement."),
    ("timing",
     "The logic is taken to keep up at any rate, with no larger cells. Check the chosen design "
     "with synth --liberty."),
    ("the decoder's own power when it is off the chip", "Only the link to it is counted."),
    ("mismatch, the clock's jitter and the supply's noise", "They count only if they are given."),
    ("a filter that removes the noise beyond B, and decimation",
     "Only the error up to B counts, as for published converters. So a short smoother will do, "
     "and the signal comes out at the full sample rate."),
    ("better circuits",
     "The transistors have their default sizes. The level shifters switch with every transition, "
     "and fail at a low input; sense amplifiers that act once a sample would take less, and allow "
     "a wider swing. The logic is the core as it is, with its bus and its counters of events."),
]  # fmt: skip


def _decibels(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:.1f}"


def table(study: Study) -> list[list[str]]:
    """The confirmed designs."""
    rows = [
        [f"{group.kind}, {group.place}", *(cell(found) for cell in _COLUMNS.values())]
        for group, found in study.confirmed.items()
    ]
    return [["design", *_COLUMNS], *rows]


def _designs(study: Study) -> list[list[str]]:
    rows = [["design", "is", "b per σ", "sine's peak", "block error rate, 95%"]]
    for group, found in study.confirmed.items():
        low, high = found.trials.block_error_interval
        peak = "-" if math.isnan(found.sine.peak) else f"{found.sine.peak:.2g}σ"
        gain = format_quantity(found.point.gain_v, "V", 3)
        what = findings.describe(found.point.candidate)
        rows.append([str(group), what, gain, peak, f"{low:.1e} to {high:.1e}"])
    return rows


def _levels(study: Study) -> list[list[str]]:
    rows = [["SNR", *map(str, GROUPS)]]
    for level, best in findings.least_powers(study).items():
        costs = [point and point.costs[group.place] for group, point in best.items()]
        cells = [
            f"{watts(cost.power_w)}, {cost.area_um2 / 1e6:.2g} mm², {cost.bits} b" if cost else "-"
            for cost in costs
        ]
        rows.append([f"{level} dB", *cells])
    return rows


def _sweep(study: Study) -> list[list[str]]:
    rows = [["axis", "values"]]
    for name, values in study.space.axes.items():
        unit = {"load_f": "F", "bias_v": "V"}.get(name)
        shown = [format_quantity(value, unit) if unit else f"{value:g}" for value in values]
        if isinstance(values[0], bool):
            shown = [("no", "yes")[value] for value in values]
        rows.append([name, ", ".join(shown)])
    return rows


def _sources(study: Study) -> list[list[str]]:
    space, logic = study.space, study.space.logic
    lowest_v = sorted({circuit.curve.span_v[0] for circuit in space.circuits.values()})
    lowest = " or ".join(f"{voltage_v:.3g} V" for voltage_v in lowest_v)
    areas = ", ".join(f"{price:,.1f} µm² × {term}" for term, price in logic.area_um2.prices.items())
    energies = ", ".join(
        f"{format_quantity(price, 'J', 3)} × {term}"
        for term, price in logic.sample_j.prices.items()
    )
    return [
        ["cost", "from"],
        ["ring", "ngspice, at each load and voltage, averaged over the input. The load stands for "
         "all that is on a stage, its shifter's input too."],
        ["shifters", "ngspice: a level shifter and an open latch on each wire. The input stays "
         f"where they follow the ring, which is from {lowest} up."],
        ["counter", "ngspice, for 1, 2 and 4 bits at one voltage. It is scaled by V², and each "
         "further bit adds half as much as the last."],
        ["logic", f"A fit to {len(logic.sample_j.errors)} hardwired cores synthesised in "
         f"{logic.library}, with glitches. The area is the sum of {areas}. The energy of a sample "
         f"is the sum of {energies}. The wide counter has the same bus, checks, readout, "
         "lineariser and smoother, and no predictor or wait for lock. Off the chip, only the "
         "readout remains; it is priced by the same terms, and was not synthesised alone."],
        ["link", f"An assumption: {format_quantity(space.link_j, 'J')} for each bit of the codes "
         "that leave the chip. With the decoder on the chip, its signal is taken to stay there."],
        ["analog area", "The library's inverter for each stage, five for each shifter, a flip-flop "
         f"and five for each counter bit, and {format_quantity(CAPACITOR_F_PER_UM2, 'F')} of load "
         "to the µm²."],
    ]  # fmt: skip


def write_report(path: Path, study: Study, title: str, assumptions: str) -> None:
    space = study.space
    low, high = (format_quantity(tone * space.bandwidth_hz, "Hz", 3) for tone in TONES)
    left_out = [("the sample-and-hold", "Both kinds need it.")]
    left_out = _LEFT_OUT + left_out * (not study.chosen.design.spec.no_hold)
    sections = [
        Section(
            "The answer",
            f"{findings.outcome(study)} {findings.loop_costs(study)}",
            table=table(study),
        ),
        Section(
            "The confirmed designs",
            f"{assumptions} Each design is the choice of its kind and place by the same rule. Its "
            "golden model was measured on trials that did not tune it, with hardwired taps if it "
            "is on the chip. The SNR is the input's power up to B over the error's, in the blocks "
            "that did not fail, and aliases count as error.",
            power_figure(study),
            _designs(study),
        ),
        Section(
            "Does the modulo decoder pay?",
            "The rival is the same ring with a counter so wide that no count wraps, and so with no "
            "predictor. It was swept over the same axes, and chooses its own gain. "
            + " ".join(findings.verdict(study, place) for place in PLACES)
            + " Each dot is a converter, each line the most SNR for its power, and each star a "
            "confirmed design. The table has the least power that reaches each SNR, with its area "
            "and the bits a sample that come out.",
            snr_figure(study),
            _levels(study),
        ),
        Section(
            "SNDR against power and area",
            "Schreier's figure is SNDR + 10·log₁₀(B/P), for a sine at its best level. So these "
            f"points of the fronts were simulated with sines at {low} and {high}, and the worse "
            "counts. The peak is at most 5σ, and must keep every count right and the decoder "
            "locked. Such a sine has 11 dB more power than the Gaussian input, whose SNR is that "
            "much lower where noise sets both; a sine also has no aliases, and meets more of the "
            "curve of f. The grey lines are the best figures in the ADC survey of B. Murmann. "
            "Those are measured chips, and these are simulations that leave things out.",
            sndr_figure(study),
        ),
        Section(
            "Where the costs come from", findings.estimate_errors(study), table=_sources(study)
        ),
        Section("What is left out", table=[("left out", "note"), *left_out]),
        Section(
            "The sweep",
            f"The axes make {grid_size(space.axes):,} converters, and points.csv has the "
            f"{len(study.points):,} that were tried and can be built. "
            + (
                "No one step improves the leading ones. Unless the grid was small enough to be "
                "tried whole, better may lie further off."
                if study.settled
                else "The search stopped at --most-designs, and more might improve the fronts."
            ),
            table=_sweep(study),
        ),
    ]
    write_page(path, title, sections)
