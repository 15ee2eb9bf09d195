"""The start-up controller on its own. bench_top.py closes its loop through the ring."""

from functools import partial

from modadc.design.ramp import ramp_levels
from modadc.hdl.bench import Bench


def bench(shift):
    step = 1 << shift
    gains = [0] * (step + 3) + ramp_levels(step).tolist() + [step**3] * (step + 8)
    return Bench("modadc_startup", {"RAMP_SHIFT": shift}, "startup", {"step": step, "gains": gains})


CASES = {f"step{1 << shift}": partial(bench, shift) for shift in (4, 7)}
