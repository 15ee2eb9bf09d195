"""Figures of a ring at transistor level."""

import numpy as np
from matplotlib.figure import Figure

from modadc.converters.curve import RateCurve
from modadc.report.figure import new_figure


def rate_figure(curve: RateCurve) -> Figure:
    """f(V) and its slope, whose peak is where the ring is most linear."""
    figure, (rate, slope) = new_figure(1, 2, (9, 3.6))
    unit, scale, name = ("µA", 1e6, "I") if curve.unit == "A" else ("V", 1, "V")
    voltage_v = np.linspace(*curve.span_v, 400)
    rate.plot(voltage_v * scale, curve(voltage_v) / 1e9)
    rate.plot(curve.voltage_v * scale, curve.rate_hz / 1e9, ".", label="ngspice")
    rate.set(xlabel=f"input ({unit})", ylabel="f (transitions per ns)")
    rate.legend()
    slope.plot(voltage_v * scale, curve.slope(voltage_v) / scale / 1e9)
    slope.set(xlabel=f"input ({unit})", ylabel=f"df/d{name} (transitions per ns per {unit})")
    return figure
