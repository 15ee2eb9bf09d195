"""The figures of `modadc reproduce`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from modadc.design import bounds
from modadc.report.circuit import ring_figure
from modadc.report.figure import COLOURS, new_figure
from modadc.studies.paper import snr
from modadc.studies.paper.experiments import BANDWIDTHS_HZ, STATE_STAGES
from modadc.studies.paper.snr import Row, select
from modadc.units import format_quantity

_BLACK, _GREY = COLOURS[6], COLOURS[7]


def _column(rows: list[Row], name: str) -> Any:
    return np.array([row[name] for row in rows], dtype=float)


def states_figure(rows: list[Row]) -> Figure:
    levels = np.transpose([_column(rows, f"node_{k + 1}") for k in range(STATE_STAGES)])
    time_s = None if rows[0]["time_s"] is None else _column(rows, "time_s")
    return ring_figure(time_s, levels, _column(rows, "phase"))


def _panels(figure: Figure, panels: Any) -> Iterator[tuple[Any, float]]:
    """Each bandwidth's axes, to draw in; then the labels and one legend."""
    for axes, bandwidth_hz in zip(panels.flat, BANDWIDTHS_HZ, strict=True):
        axes.set_title(f"B = {format_quantity(bandwidth_hz, 'Hz')}")
        yield axes, bandwidth_hz
    for axes in panels[:, 0]:
        axes.set_ylabel("SNR, dB")
    for axes in panels[-1]:
        axes.set_xlabel("R − δ, bits a sample")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)


def _line(axes: Any, rows: list[Row], label: str, style: str, colour: str) -> None:
    rate, level = _column(rows, "rate_less_delta_bits"), _column(rows, "snr_db")
    axes.plot(rate, level, style, label=label, color=colour, markersize=5)


def snr_figure(rows: list[Row]) -> Figure:
    figure, panels = new_figure(2, 2, (9, 7.5), sharex=True, sharey=True)
    for axes, band in _panels(figure, panels):
        _line(axes, select(rows, snr.IDEAL), "ideal modulo ADC", "-", _BLACK)
        _line(axes, select(rows, snr.RING, band), "ring, Gaussian input", "o-", COLOURS[0])
        _line(axes, select(rows, snr.RING, band, "sine"), "ring, sine input", "x:", COLOURS[1])
        _line(axes, select(rows, snr.SIGMA_DELTA), "first-order ΣΔ", "--", COLOURS[2])
        _line(axes, select(rows, snr.UNIFORM), "uniform ADC", ":", _GREY)
    return figure


def decoders_figure(rows: list[Row]) -> Figure:
    figure, panels = new_figure(2, 2, (9, 7.5), sharex=True, sharey=True)
    longest = max(row["modulus"] for row in rows if row["curve"] == snr.RING)
    sigma_delta = [row for row in select(rows, snr.SIGMA_DELTA) if row["modulus"] <= longest]
    limit = [
        row | {"snr_db": bounds.flat_snr_limit_db(row["rate_bits"], snr.OVERSAMPLING)}
        for row in sigma_delta
    ]
    styles = {snr.PATHS: ("s-", 1), snr.LINEARISED: ("^-", 4), snr.BOTH: ("D-", 3)}
    for axes, band in _panels(figure, panels):
        _line(axes, limit, "rate-distortion limit", "-", _GREY)
        _line(axes, select(rows, snr.RING, band), "the paper's decoder", "o-", COLOURS[0])
        for name, (style, colour) in styles.items():
            if points := select(rows, name, band):
                _line(axes, points, name, style, COLOURS[colour])
        _line(axes, sigma_delta, "first-order ΣΔ", "--", COLOURS[2])
    return figure


def spacetime_figure(rows: list[Row]) -> Figure:
    figure, axes = new_figure(size=(7, 4.2))
    distortion = _column(rows, "distortion_db")
    axes.plot(distortion, _column(rows, "naive_bits"), ":", color=_GREY, label="plain ADC")
    forcing = _column(rows, "forcing_bits")
    axes.plot(distortion, forcing, color=COLOURS[0], label="matrix predictor, integer forcing")
    simulated = _column(rows, "simulated_distortion_db")
    axes.plot(simulated, forcing, "o", color=COLOURS[0], label="its simulated distortion")
    lower = _column(rows, "shannon_lower_bits")
    axes.plot(distortion, lower, "--", color=_BLACK, label="Shannon's lower bound")
    axes.set(xlabel="distortion D, dB", ylabel="R − δ, bits a sample and channel")
    axes.legend()
    return figure
