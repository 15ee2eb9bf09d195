"""The whole core: the short form of `modadc verify`, and the start-up loop closed through a ring.

They also cover the modules that only the core uses: axil, registers and coefficients.
"""

import tempfile
from functools import partial
from pathlib import Path

from modadc.files.design import save_design
from modadc.hdl.core import COEFFICIENT_FILE, Core
from tools.bench import Bench, Regression
from tools.designs import bench_design

SMALL = {"taps": 5, "smoother": 2, "hold": 4}


def regression(*converter, compact=False, settings=None, **decoder):
    return Regression(Core.of(bench_design(*converter, **SMALL | decoder), compact), settings or {})


def loop(drift_counts, *converter, **decoder):
    core = Core(bench_design(*converter, **decoder))
    with tempfile.TemporaryDirectory() as folder:
        save_design(path := Path(folder, "design.json"), core.design)
        files = {path.name: path.read_text(), COEFFICIENT_FILE: core.coefficient_file()}
    job = {"clocks_per_sample", "latency_clocks", "load_clocks"}
    return Bench(
        "modadc_decoder",
        core.parameters(),
        "loop",
        {name: getattr(core, name) for name in job} | {"drift_counts": drift_counts},
        files,
    )


CASES = {
    "verify-differential-counter": partial(regression, 16, 4.0, counter_bits=1),
    "verify-codes-compact-no-file": partial(
        regression,
        10,
        2.0,
        ideal=True,
        compact=True,
        taps=3,
        smoother=1,
        settings={"COEFFICIENT_FILE": "", "FIFO_DEPTH": 2, "RAMP": 0, "ENTRY_BITS": 64},
    ),
    "verify-wide-counter": partial(
        regression, 160, 5.0, counter_bits=4, options=("wide_counter",), smoother=1
    ),
    "loop-paper": partial(loop, 15.3),
    "loop-w4-linearized": partial(
        loop, -14.6, 34, 30.0, paths=4, taps=12, smoother=8, linearize=True
    ),
}
