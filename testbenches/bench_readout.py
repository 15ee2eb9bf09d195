"""A ring's wires to codes, with and without a counter, whose moving half holds junk.

It also covers `turns`.
"""

from functools import partial

import numpy as np

from modadc.converters.states import Readout
from modadc.fixed.difference import difference
from modadc.fixed.readout import read_phases
from tools.bench import Record, stream_bench


def record(readout, words, counter_bits):
    phase, illegal = read_phases(readout, words)
    codes = difference(phase, readout.modulus)
    packed = [sum(int(bit) << place for place, bit in enumerate(word)) for word in words]
    outputs = {"code_o": codes, "illegal_o": illegal[1:] | illegal[:-1]}
    return Record({"ring_i": packed}, outputs)


def bench(stages, counter_bits):
    readout, rng = Readout(stages, counter_bits), np.random.default_rng(stages)
    legal = readout.words(rng.integers(readout.modulus, size=150))
    noise = rng.integers(2, size=(150, readout.bits), dtype=np.uint8)
    junk_counter = np.hstack([legal[:, :stages], noise[:, stages:]])
    records = [record(readout, words, counter_bits) for words in (legal, junk_counter, noise[:40])]
    parameters = {"STAGES": stages, "COUNTER_BITS": counter_bits}
    latency = 6 + bool(readout.turn_bits)
    return stream_bench("modadc_readout", parameters, records, latency=latency, strobe="sample_i")


CASES = {f"n{n}-c{c}": partial(bench, n, c) for n, c in ((17, 2), (4, 0), (4, 1), (2, 5))}
