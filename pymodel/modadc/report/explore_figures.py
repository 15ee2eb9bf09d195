"""The plots of `modadc explore`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from modadc.report.figure import COLOURS, new_figure
from modadc.studies.explore.estimate import PLACES, Cost, Power
from modadc.studies.explore.findings import SURVEY, watts
from modadc.studies.explore.search import GROUPS, KINDS, LEAST_SNR_DB, Group
from modadc.studies.explore.sweep import Study

_POWER = "the whole converter's power (W)"


def _colour(group: Group) -> str:
    return COLOURS[KINDS.index(group.kind)]


def _against(study: Study, axes: Any, amount: Callable[[Cost], float]) -> None:
    for group in GROUPS:
        on_chip, points = group.place == PLACES[0], study.sounded(group)
        style = {"color": _colour(group), "mfc": _colour(group) if on_chip else "white"}
        axes.plot(
            [amount(point.costs[group.place]) for point in points],
            [study.sines[point.candidate].sndr_db for point in points],
            "o", ms=5, label=str(group), **style,
        )  # fmt: skip
        if found := study.confirmed.get(group):
            style["color"] = "black" if on_chip else _colour(group)
            axes.plot(amount(found.cost), found.sine.sndr_db, "*", ms=15, zorder=4, **style)
    axes.set_xscale("log")


def sndr_figure(study: Study) -> Figure:
    figure, (power, area) = new_figure(1, 2, (9.6, 5), sharey=True, width_ratios=[3, 2])
    _against(study, power, lambda cost: cost.power_w)
    _against(study, area, lambda cost: cost.area_um2 / 1e6)
    span_w, bandwidth_hz = np.array(power.get_xlim()), study.space.bandwidth_hz
    for (name, figure_db), dashes in zip(SURVEY.items(), ("-", "--", "-.", ":"), strict=True):
        line_db = figure_db - 10 * np.log10(bandwidth_hz / span_w)
        power.plot(span_w, line_db, dashes, color="grey", lw=1, label=f"{name}: {figure_db} dB")
    power.set(xlim=span_w, xlabel=_POWER, ylabel="peak SNDR of a sine (dB)")
    area.set(xlabel="its area (mm²)")
    figure.legend(
        *power.get_legend_handles_labels(), loc="outside lower center", ncols=4, fontsize=8
    )
    return figure


def snr_figure(study: Study) -> Figure:
    figure, panels = new_figure(1, 2, (9.6, 4.4), sharex=True, sharey=True)
    for group in GROUPS:
        axes, colour = panels[PLACES.index(group.place)], _colour(group)
        own = [point for point in study.points if point.candidate.kind == group.kind]
        front = group.front(own)
        cloud, steps = (([*map(group.power_w, ps)], [p.snr_db for p in ps]) for ps in (own, front))
        axes.plot(*cloud, ".", ms=2.5, alpha=0.3, color=colour)
        axes.step(*steps, where="post", color=colour, label=group.kind)
        if found := study.confirmed.get(group):
            axes.plot(found.cost.power_w, found.point.snr_db, "k*", ms=14, mfc=colour, zorder=4)
        axes.set(xscale="log", xlabel=_POWER, title=f"decoder {group.place}")
    for axes in panels if study.min_snr_db is not None else ():
        axes.axhline(study.min_snr_db, color="black", lw=0.8, ls="--")
    panels[0].set_ylabel("SNR of the Gaussian input (dB)")
    panels[0].set_ylim(bottom=min(LEAST_SNR_DB, study.chosen.point.snr_db) - 5)
    panels[0].legend(loc="lower right")
    return figure


def power_figure(study: Study) -> Figure:
    figure, axes = new_figure(size=(9.6, 2.8))
    found = list(study.confirmed.values())[::-1]
    names = [f"{each.group}\nSNR {each.point.snr_db:.1f} dB" for each in found]
    parts_mw = 1e3 * np.array([each.cost.power for each in found])
    for n, part in enumerate(Power._fields):
        left = parts_mw[:, :n].sum(axis=1)
        bars = axes.barh(names, parts_mw[:, n], left=left, label=part, color=COLOURS[2 + n])
    axes.bar_label(bars, [watts(each.cost.power_w) for each in found], padding=4)
    axes.set(xlabel="power (mW)", xlim=(0, 1.12 * parts_mw.sum(axis=1).max()))
    axes.grid(False, axis="y")
    figure.legend(loc="outside right center")
    return figure
