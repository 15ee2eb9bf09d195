"""The state decoder on legal words, words with a wrong bit, and noise."""

from functools import partial

import numpy as np

from modadc.converters.states import words_from_phases
from modadc.fixed.state_decode import state_decode
from tools.bench import Record, stream_bench


def record(words):
    phase, illegal = state_decode(words)
    packed = [sum(int(bit) << stage for stage, bit in enumerate(word)) for word in words]
    return Record({"word_i": packed}, {"phase_o": phase, "illegal_o": illegal})


def bench(stages):
    rng = np.random.default_rng(stages)
    legal = words_from_phases(np.arange(2 * stages), stages)
    flips = np.eye(stages, dtype=np.uint8)[rng.integers(stages, size=300)]
    one_wrong = rng.choice(legal, 300) ^ flips
    noise = rng.integers(2, size=(100, stages), dtype=np.uint8)
    stuck = np.repeat([[0], [1]], stages, axis=1).astype(np.uint8)
    records = [record(words) for words in (legal, one_wrong, np.vstack([noise, stuck]))]
    return stream_bench("modadc_state_decode", {"STAGES": stages}, records, latency=3)


CASES = {f"n{stages}": partial(bench, stages) for stages in (17, 3, 5, 255, 2, 4, 16)}
