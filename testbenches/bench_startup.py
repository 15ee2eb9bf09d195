"""The start-up controller on its own. bench_top.py closes its loop through the ring."""

from functools import partial

from modadc.design.ramp import ramp_levels
from tools.bench import Bench


def bench(shift, walk):
    step = 1 << shift
    gains = [0] * (step + walk + 3) + ramp_levels(step).tolist() + [step**3] * (step + 8)
    return Bench(
        "modadc_startup",
        {"RAMP_SHIFT": shift, "WALK": walk},
        "startup",
        {"step": step, "walk": walk, "gains": gains},
    )


CASES = {"long-walk": partial(bench, 4, 21), "long-ramp": partial(bench, 6, 10)}
