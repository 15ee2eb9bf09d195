"""The report of `modadc corners`."""

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from modadc.arrays import Floats
from modadc.circuit import jitter
from modadc.design.model import Design
from modadc.report import page
from modadc.report.figure import COLOURS, new_figure
from modadc.report.page import Section, write_page
from modadc.studies.corners import STAGES, Outcome
from modadc.units import format_quantity

Row = Mapping[str, Any]

_COLUMNS: dict[str, tuple[str, Callable[[float], str]]] = {
    "transition_rate_hz": ("f", lambda hz: format_quantity(hz, "Hz", 3)),
    "alpha": ("α", "{:.4g}".format),
    "power_w": ("power", lambda watts: format_quantity(watts, "W", 3)),
    "dwell_rms": ("dwell", "{:.1%}".format),
    "jitter": ("jitter", "{:.2%}".format),
    "snr_before_db": ("SNR", "{:.1f} dB".format),
    "fitted_snr_before_db": ("fitted", "{:.1f} dB".format),
    "block_error_rate_before": ("failed", "{:.2%}".format),
    "snr_after_db": ("cal. SNR", "{:.1f} dB".format),
    "fitted_snr_after_db": ("fitted", "{:.1f} dB".format),
    "block_error_rate_after": ("cal. failed", "{:.2%}".format),
    "gain_trim": ("trim", "{:.2f}".format),
    "fitted_snr_trimmed_db": ("fitted", "{:.1f} dB".format),
    "block_error_rate_trimmed": ("failed", "{:.2%}".format),
    "walden_j": ("Walden", lambda joules: format_quantity(joules, "J", 3)),
    "schreier_db": ("Schreier", "{:.1f} dB".format),
}
_LEGEND = (
    "f, power, the rms spread of the dwell times and the jitter of one stage delay are at the "
    "bias. α is counts per σ. SNR is for a Gaussian input from rest, over the blocks that did not "
    "fail: as it comes, and with gain and offset fitted. It is given before calibration, after it "
    "(cal.), and with b multiplied by the trim that calibration asks for. The figures of merit are "
    "of the rings alone, with no driver, sampler or decoder, from the final SNDR of a sine of the "
    "same power."
)


def table(rows: Sequence[Row]) -> list[list[str]]:
    """The header, and a line of text cells for each case."""
    lines = [["case", *(title for title, _ in _COLUMNS.values())]]
    for row in rows:
        values = [(row.get(key, math.nan), show) for key, (_, show) in _COLUMNS.items()]
        lines.append([row["case"], *("–" if math.isnan(v) else show(v) for v, show in values)])
    return lines


def write_csv(path: Path, rows: Sequence[Row]) -> None:
    names = ["case", "corner", "temperature_c", "mismatch_seed", *_COLUMNS, "sndr_db", "fault"]
    names += ["snr_trimmed_db", "flicker", *(f"blocks_{stage}" for stage in STAGES)]
    page.write_csv(path, rows, names)


def _colours(outcomes: Sequence[Outcome]) -> tuple[list[str], dict[str, str]]:
    """Each case's group, which is its corner or mismatch, and each group's colour."""
    groups = [each.case.name.rpartition("_")[0] for each in outcomes]
    return groups, {g: COLOURS[n % len(COLOURS)] for n, g in enumerate(dict.fromkeys(groups))}


def spread_figure(design: Design, outcomes: Sequence[Outcome], sweep_v: Floats) -> Figure:
    figure, (rate, dwell) = new_figure(1, 2, (9.5, 4))
    groups, colours = _colours(outcomes)
    lines = {}
    for group, outcome in zip(groups, outcomes, strict=True):
        if chip := outcome.chip:
            style = {"color": colours[group], "linewidth": 1, "marker": ".", "markersize": 4}
            (lines[group],) = rate.plot(sweep_v, chip.sweep_hz / 1e9, **style)
            dwell.plot(chip.point.dwell, **style | {"linestyle": "none"})
    rate.axvline(design.bias_v, color="0.3", linestyle="--", linewidth=1)
    rate.set(xlabel="input (V); the dashed line is the bias", ylabel="f (transitions per ns)")
    rate.legend(lines.values(), lines.keys())
    dwell.locator_params(axis="x", integer=True)
    dwell.set(xlabel="state Q", ylabel="dwell time over the mean, at the bias")
    return figure


def designed_db(design: Design) -> float:
    """A pair's mismatch is an offset, which swamps the measured SNR but is not in the predicted."""
    return design.predicted_snr_db if design.spec.noise.pair_mismatch else design.snr_db


def score_figure(design: Design, rows: Sequence[Row]) -> Figure:
    figure, (snr, failed, trim) = new_figure(3, 1, (9.5, 6.5), sharex=True, height_ratios=[4, 3, 2])
    labels = "before calibration", "calibrated", "calibrated, and b trimmed"
    for name, marker, label, colour in zip(STAGES, "x+o", labels, COLOURS, strict=False):
        style = {"marker": marker, "linestyle": "none", "color": colour, "fillstyle": "none"}
        snr.plot([row.get(f"fitted_snr_{name}_db", np.nan) for row in rows], label=label, **style)
        failed.plot([row.get(f"block_error_rate_{name}", np.nan) for row in rows], **style)
    trim.plot([row.get("gain_trim", np.nan) for row in rows], **style)
    trim.set(ylabel="trim of b")
    snr.axhline(designed_db(design), color="0.3", linestyle="--", linewidth=1, label="as designed")
    snr.set(ylabel="SNR, with gain and\noffset fitted (dB)")
    snr.legend(ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    target = design.spec.block_error
    failed.axhline(target, color="0.3", linestyle="--", linewidth=1)
    failed.set_yscale("symlog", linthresh=max(target, 1e-4), linscale=0.5)
    failed.set(ylabel="block error rate", ylim=(-0.3 * max(target, 1e-4), 2))
    shown = range(0, len(rows), math.ceil(len(rows) / 50))
    trim.set_xticks(shown, [rows[index]["case"] for index in shown], rotation=90)
    return figure


def write_report(
    path: Path,
    design: Design,
    outcomes: Sequence[Outcome],
    rows: Sequence[Row],
    sweep_v: Floats,
    blind: bool,
) -> None:
    setting = (
        f"N = {design.stages}, B = {format_quantity(design.bandwidth_hz, 'Hz')}, "
        f"a = {design.bias_v:.4g} V, b = {design.gain_v:.4g} V, α = {design.alpha:.4g}. "
        "Each case's f(V), dwell times and jitter go into the ring model. Each chip is calibrated "
        f"from its codes for {'the live input' if blind else 'a slow sine'}. One whose α is above "
        "the design's overloads more often, until its b is trimmed."
    )
    sections = [
        Section("The ring", outcomes[0].case.ring.description + ", and its variants."),
        Section("f(V) and dwell times", figure=spread_figure(design, outcomes, sweep_v)),
        Section("One design on every chip", setting, score_figure(design, rows)),
        Section("Figures", f"{_LEGEND} Jitter is {jitter.SOURCE}.", table=table(rows)),
    ]
    if faults := [[each.case.name, each.fault] for each in outcomes if each.fault]:
        sections.append(Section("Faults", table=[["case", "fault"], *faults]))
    write_page(path, "modadc: corners and mismatch", sections)
