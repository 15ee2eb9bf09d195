"""The live start in a closed loop, where the upper counter bits are junk unless they are powered.

It also covers `beyond`.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from modadc.codec.encoder import Encoder
from modadc.hdl.beats import TopModel, User
from modadc.hdl.core import COEFFICIENT_FILE, Core
from modadc.hdl.player import sample_values
from tools.bench import Bench
from tools.designs import bench_design

SMALL = {"taps": 8, "smoother": 2, "hold": 12}


def bench(compact, *converter, **decoder):
    design = bench_design(*converter, **(SMALL | decoder))
    core, spec = Core(design, compact), design.spec
    # DC from the first sample, a burst of noise, a leap across the counter, and a lone spike.
    rng = np.random.default_rng(2)
    signal = 0.7 * spec.signal(rng, 330) + 0.4
    signal[100:115] += 2 * design.modulus / design.alpha * rng.standard_normal(15)
    counts = Encoder(design).counts(signal)
    counts[140:143] = design.fixed.offset + np.array([1, -1, 1]) * (design.code_modulus // 2 - 2)
    counts[250] += design.modulus // 2
    words = design.readout.words(np.cumsum(np.append(0, counts)))
    model = TopModel(core)
    beats, held = model.process(words), TopModel(replace(core, keep_wide=True)).process(words)

    locked, wide = beats.flag(User.LOCKED), beats.flag(User.WIDE)
    assert (beats.count + design.fixed.offset == counts[: len(locked)])[locked].all()
    assert np.count_nonzero(np.diff(wide)) >= 4 and (locked & wide).any() and (locked & ~wide).any()
    upper = ((1 << spec.acquire_bits) - 1) << design.stages + spec.counter_bits
    job = {
        "clocks_per_sample": core.clocks_per_sample,
        "latency_clocks": core.latency_clocks,
        "load_clocks": core.load_clocks,
        "samples": sample_values(core, words),
        "upper_wires": upper | upper << design.readout.turn_bits,
        "beats": np.transpose(beats).tolist(),
        "held_beats": np.transpose(held).tolist(),
        "losses": int(np.sum(np.diff((locked | model.disputed).astype(int)) < 0)),
    }
    files = {COEFFICIENT_FILE: core.coefficient_file()}
    return Bench("modadc_decoder", core.parameters(), "live", job, files)


CASES = {
    # The fewest clocks a sample, and so the least time for the counter to wake.
    "fastest": partial(bench, False, 34, 3.0, taps=2, acquire_bits=3),
    "differential-counter-compact": partial(bench, True, 32, 12.0, counter_bits=2, acquire_bits=5),
    "w3-linearized": partial(
        bench, False, 18, 6.0, paths=3, delay=5, linearize=True, acquire_bits=6
    ),
}
