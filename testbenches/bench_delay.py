"""The delay line, which is full of zeros again after each reset."""

from functools import partial

import numpy as np

from modadc.decode.stream import Delay
from tools.bench import Record, stream_bench


def bench(samples):
    records = [
        Record({"data_i": data}, {"data_o": Delay(samples).process(data)})
        for data in np.random.default_rng(samples).integers(1, 256, (2, 3 * samples + 20))
    ]
    return stream_bench("modadc_delay", {"SAMPLES": samples, "BITS": 8}, records, latency=2)


CASES = {f"d{samples}": partial(bench, samples) for samples in (22, 0, 1)}
