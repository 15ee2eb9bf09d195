"""Figures of a ring at transistor level."""

import numpy as np
from matplotlib.figure import Figure

from modadc.converters.curve import RateCurve
from modadc.report.figure import new_figure


def rate_figure(curve: RateCurve) -> Figure:
    """f(V) and its slope, whose peak is where the ring is most linear."""
    figure, (rate, slope) = new_figure(1, 2, (9, 3.6))
    voltage_v = np.linspace(*curve.span_v, 400)
    rate.plot(voltage_v, curve(voltage_v) / 1e9)
    rate.plot(curve.voltage_v, curve.rate_hz / 1e9, ".", label="ngspice")
    rate.set(xlabel="input (V)", ylabel="f (transitions per ns)")
    rate.legend()
    slope.plot(voltage_v, curve.slope(voltage_v) / 1e9)
    slope.set(xlabel="input (V)", ylabel="df/dV (transitions per ns per V)")
    return figure
