"""The lock detector, with each limit at the least value that holds lock, and at one less."""

import bisect
from dataclasses import replace

import numpy as np

from modadc.fixed.lock import Lock
from modadc.hdl.core import flat, lock_entries, lock_parameters
from tools.bench import Record, stream_bench
from tools.designs import bench_design

SAMPLES = 40


def record(fixed, residuals, costs, overflow):
    inputs = {"residual_i": residuals, "cost_i": costs, "overflow_i": overflow}
    inputs["relock_i"] = np.zeros_like(overflow)
    locked = Lock(fixed).process(residuals, costs, overflow)
    return Record(inputs, {"locked_o": locked}, flat(lock_entries(fixed)))


def at_the_edge(fixed, limit, *inputs):
    def holds(value):
        return Lock(replace(fixed, **{limit: value})).process(*inputs).all()

    least = bisect.bisect_left(range(getattr(fixed, limit)), True, key=holds)
    return [record(replace(fixed, **{limit: value}), *inputs) for value in (least, least - 1)]


def bench():
    rng = np.random.default_rng(0)
    fixed = replace(bench_design().fixed, lock_limit=4095, tone_limit=1023)
    never, zeros = np.zeros(SAMPLES, bool), np.zeros(SAMPLES, np.int64)
    period_six = np.resize([2, 1, -1, -2, -1, 1], SAMPLES)
    records = []
    for _ in range(3):
        costs = rng.integers(2 * fixed.lock_allowance + 20, size=SAMPLES)
        records += at_the_edge(fixed, "lock_limit", zeros, costs, never)
        residuals = rng.integers(-20, 20, SAMPLES) + 10 * period_six
        for sign in (1, -1):
            records += at_the_edge(fixed, "tone_limit", sign * residuals, zeros, never)
    # The largest steps past the largest limits, and an overflow alone.
    records.append(record(replace(fixed, lock_allowance=0), zeros, zeros + 2047, never))
    records.append(record(fixed, np.where(period_six > 0, 127, -128), zeros, never))
    records += [record(fixed, zeros, zeros, np.arange(SAMPLES) == at) for at in (0, 18)]
    return stream_bench("modadc_lock", lock_parameters(fixed), records, latency=4)


CASES = {"limits": bench}
