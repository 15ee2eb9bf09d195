"""The sampler returns the word that was there at the strobe, and no other."""

from functools import partial

import numpy as np

from tools.bench import Record, stream_bench


def bench(stages, depth):
    rng = np.random.default_rng(stages)
    records = [
        Record({"ring_i": words}, {"word_o": words})
        for words in rng.integers(1 << stages, size=(2, 60))
    ]
    parameters = {"STAGES": stages, "SYNC_DEPTH": depth}
    return stream_bench("modadc_sampler", parameters, records, latency=depth, strobe="sample_i")


CASES = {"n17": partial(bench, 17, 2), "n3-deep": partial(bench, 3, 4)}
