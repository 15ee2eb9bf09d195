"""What calibration changed."""

import numpy as np
from matplotlib.figure import Figure

from modadc.design.front_end import HEADROOM
from modadc.design.model import Design
from modadc.report.figure import new_figure


def calibration_figure(before: Design, after: Design) -> Figure:
    figure, (curves, change) = new_figure(1, 2, (9, 3.5), sharex=True)
    x = np.linspace(-HEADROOM, HEADROOM, 401)
    old, new = (each.front_end.transfer(x) - each.rest_count for each in (before, after))
    curves.plot(x, old, label="design")
    curves.plot(x, new, label="chip")
    curves.set(xlabel="input (σ)", ylabel="count, less that at rest")
    curves.legend()
    change.plot(x, new - old * after.alpha / before.alpha)
    change.set(xlabel="input (σ)", ylabel="difference in shape (counts)")
    return figure
