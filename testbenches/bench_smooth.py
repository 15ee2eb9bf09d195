"""The smoother in both forms: an impulse, noise that sometimes saturates, and the widest sums."""

from dataclasses import replace
from functools import partial

import numpy as np

from modadc.fixed.smooth import Smooth
from modadc.hdl.core import flat, smooth_entries, smooth_parameters
from modadc.hdl.timing import smooth_latency
from tools.bench import Record, stream_bench
from tools.designs import bench_design


def record(fixed, values):
    signal, saturated = Smooth(fixed).process(values)
    outputs = {"signal_o": signal, "saturated_o": saturated}
    return Record({"value_i": values}, outputs, flat(smooth_entries(fixed)))


def bench(compact, half):
    fixed = bench_design(smoother=half).fixed
    taps, rail = len(fixed.smoother), 1 << (fixed.value_bits - 1)
    impulse = np.append(100, np.zeros(taps, np.int64))
    noise = np.random.default_rng(half).integers(-rail, rail, 80)
    widest = replace(fixed, smoother=np.full(taps, -(1 << (fixed.smoother_bits - 1))))
    records = [
        record(fixed, np.concatenate([impulse, noise])),
        record(widest, np.repeat([-rail, rail - 1], taps + 1)),
    ]
    return stream_bench(
        "modadc_smooth",
        {"COMPACT": int(compact), **smooth_parameters(fixed)},
        records,
        clocks_per_sample=taps + 4 if compact else 1,
        latency=smooth_latency(fixed, compact),
    )


CASES = {
    f"k{half}-{form}": partial(bench, form == "compact", half)
    for half in (2, 22, 0)
    for form in ("parallel", "compact")
}
