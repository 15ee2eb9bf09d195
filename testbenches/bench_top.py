"""The whole core: its buses under back-pressure, and its start-up loop closed through the ring.

It also covers the modules that only the core uses: axil, registers and coefficients.
"""

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from modadc.files.design import save_design
from modadc.hdl.beats import TopModel
from modadc.hdl.core import COEFFICIENT_FILE, Core
from modadc.hdl.player import sample_values
from tools.bench import Bench
from tools.designs import bench_design, hard_codes


def timing(core):
    return {
        name: getattr(core, name) for name in ("clocks_per_sample", "latency_clocks", "load_clocks")
    }


def buses(design, compact=False, preloaded=True, **parameters):
    # With a range of ±σ the signal is sure to overflow.
    narrow = replace(design.fixed, signal_bits=design.fixed.signal_fraction + 1)
    design = replace(design, fixed=narrow)
    core = Core.of(design, compact)
    samples = hard_codes(design, 90)
    if core.ring:
        samples = core.readout.words(np.cumsum(np.append(0, samples)))
        samples[[-50, -40, -39]] = 0
    else:
        samples[[-50, -40, -39]] = design.modulus, design.modulus + 1, design.modulus
    fixed = design.fixed
    changed = replace(fixed, predictor=fixed.predictor // 2, smoother=fixed.smoother // 3)
    other = replace(core, design=replace(design, fixed=changed))
    job = {
        **timing(core),
        "preloaded": preloaded,
        "samples": sample_values(core, samples),
        "illegal_samples": 3,
        "entries": core.entries,
        "beats": np.transpose(TopModel(core).process(samples)).tolist(),
        "other_entries": other.entries,
        "other_beats": np.transpose(TopModel(other).process(samples)).tolist(),
    }
    parameters = core.parameters(ramp=False) | parameters
    if not preloaded:
        parameters["COEFFICIENT_FILE"] = ""
    return Bench(core.module, parameters, "buses", job, {COEFFICIENT_FILE: core.coefficient_file()})


def ring_parallel():
    return buses(bench_design(18, 4.0, taps=5, smoother=2, hold=4, fold_bits=3))


def codes_compact():
    design = bench_design(10, 2.0, ideal=True, taps=3, smoother=1, hold=2, fold_bits=3)
    return buses(design, compact=True, preloaded=False, FIFO_DEPTH=8, FIELD_BITS=64, ENTRY_BITS=64)


def differential_with_counter():
    return buses(bench_design(16, 4.0, taps=5, smoother=2, hold=4, fold_bits=3, counter_bits=1))


def loop(drift_counts, *converter, **decoder):
    core = Core(bench_design(*converter, **decoder))
    with tempfile.TemporaryDirectory() as folder:
        save_design(path := Path(folder, "design.json"), core.design)
        files = {path.name: path.read_text(), COEFFICIENT_FILE: core.coefficient_file()}
    return Bench(
        "modadc_decoder",
        core.parameters(),
        "loop",
        timing(core) | {"drift_counts": drift_counts},
        files,
    )


CASES = {
    "buses-ring-parallel": ring_parallel,
    "buses-codes-compact": codes_compact,
    "buses-differential-counter": differential_with_counter,
    "loop-paper": partial(loop, 15.3),
    "loop-w4-linearized": partial(
        loop, -14.6, 34, 30.0, paths=4, taps=12, smoother=8, linearize=True
    ),
}
