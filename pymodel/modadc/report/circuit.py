"""Figures of a ring at transistor level."""

import numpy as np
from matplotlib.figure import Figure

from modadc.arrays import Floats, Ints
from modadc.converters.curve import RateCurve
from modadc.report.figure import COLOURS, new_figure

_SHOWN_NODES = 9


def rate_figure(curve: RateCurve) -> Figure:
    """f(V) and its slope, whose peak is where the ring is most linear; below, any noise."""
    rows = 2 if curve.noise else 1
    figure, axes = new_figure(rows, 2, (9, 3.6 * rows))
    rate, slope, *below = axes.flat
    unit, scale, name = ("µA", 1e6, "I") if curve.unit == "A" else ("V", 1, "V")
    voltage_v = np.linspace(*curve.span_v, 400)
    rate.plot(voltage_v * scale, curve(voltage_v) / 1e9)
    rate.plot(curve.voltage_v * scale, curve.rate_hz / 1e9, ".", label="the table's points")
    rate.set(xlabel=f"input ({unit})", ylabel="f (transitions per ns)")
    rate.legend()
    slope.plot(voltage_v * scale, curve.slope(voltage_v) / scale / 1e9)
    slope.set(xlabel=f"input ({unit})", ylabel=f"df/d{name} (transitions per ns per {unit})")
    if noise := curve.noise:
        shown = {
            "jitter (share of a stage delay)": noise.jitter_at,
            f"δf/f at 1 kHz (per √Hz), exponent {noise.exponent:.2f}": noise.flicker_at,
        }
        for each, title, (label, at) in zip(
            below, ("Jitter", "Flicker"), shown.items(), strict=True
        ):
            each.plot(voltage_v * scale, at(voltage_v))
            each.plot(noise.voltage_v * scale, at(noise.voltage_v), ".")
            each.set(xlabel=f"input ({unit})", ylabel=label, title=title)
            each.set_yscale("log" if at(voltage_v).all() else "linear")
    return figure


def ring_figure(time_s: Floats | None, node_v: Floats, phases: Ints) -> Figure:
    """The nodes above the phase Q. With no times, each row is one transition of an ideal ring."""
    figure, (nodes, phase) = new_figure(2, 1, (9, 5), sharex=True, height_ratios=[2, 1])
    time = np.arange(len(phases)) if time_s is None else time_s * 1e9
    shown, pitch = node_v.T[:_SHOWN_NODES], 1.25 * np.abs(node_v).max()
    style = "steps-post" if time_s is None else "default"
    for stage, voltage in enumerate(shown):
        nodes.plot(time, voltage - stage * pitch, color=COLOURS[0], linewidth=1, drawstyle=style)
    nodes.set_yticks(pitch * (0.4 - np.arange(len(shown))), [str(i + 1) for i in range(len(shown))])
    nodes.set(ylabel="voltage of stage")
    phase.step(time, phases, where="post", color=COLOURS[1])
    phase.locator_params(axis="y", integer=True)
    phase.set(xlabel="transitions" if time_s is None else "time (ns)", ylabel="phase Q")
    return figure
