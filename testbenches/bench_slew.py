"""The slew limiter, from every code toward every other."""

from functools import partial

import numpy as np

from modadc.fixed.slew import slew
from tools.bench import Record, stream_bench


def bench(modulus):
    rng, records = np.random.default_rng(modulus), []
    pairs = np.indices((modulus, modulus)).T.ravel()
    for rest, codes, limited in (
        (modulus - 1, rng.integers(modulus, size=20).repeat(4), np.ones(80, bool)),
        (0, pairs, np.resize([False, True], len(pairs))),
    ):
        outputs = {"code_o": slew(codes, limited, rest, modulus)}
        records.append(Record({"code_i": codes, "slew_i": limited}, outputs, [rest]))
    return stream_bench("modadc_slew", {"MODULUS": modulus}, records, latency=1)


CASES = {f"m{modulus}": partial(bench, modulus) for modulus in (10, 7, 2)}
