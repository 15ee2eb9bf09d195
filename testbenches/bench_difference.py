"""The modular difference, with the largest steps each way."""

from functools import partial

import numpy as np

from modadc.fixed.difference import difference
from tools.bench import Record, stream_bench


def bench(modulus):
    rng = np.random.default_rng(modulus)
    records = []
    for _ in range(2):
        extremes = [0, modulus - 1, modulus - 1, 0, 0]
        phases = np.concatenate([rng.integers(modulus, size=150), extremes])
        illegal = rng.random(len(phases)) < 0.2
        records.append(
            Record(
                {"phase_i": phases, "illegal_i": illegal},
                {"code_o": difference(phases, modulus), "illegal_o": illegal[1:] | illegal[:-1]},
            )
        )
    return stream_bench("modadc_difference", {"MODULUS": modulus}, records, latency=1)


CASES = {f"m{modulus}": partial(bench, modulus) for modulus in (34, 2, 510)}
