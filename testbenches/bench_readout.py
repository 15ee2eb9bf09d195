"""A ring's wires to codes, with and without a counter, on legal words and on junk.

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
    upper, code = np.divmod(codes, 2 * readout.stages << counter_bits)
    outputs = {"code_o": code, "illegal_o": illegal[1:] | illegal[:-1]}
    outputs |= {"upper_o": upper} if readout.turn_bits > counter_bits else {}
    return Record({"ring_i": packed}, outputs)


def bench(stages, counter_bits, acquire_bits):
    readout, rng = Readout(stages, counter_bits + acquire_bits), np.random.default_rng(stages)
    legal = readout.words(rng.integers(readout.modulus, size=150))
    noise = rng.integers(2, size=(150, readout.bits), dtype=np.uint8)
    junk_counter = np.hstack([legal[:, :stages], noise[:, stages:]])
    records = [record(readout, words, counter_bits) for words in (legal, junk_counter, noise[:40])]
    parameters = {"STAGES": stages, "COUNTER_BITS": counter_bits, "ACQUIRE_BITS": acquire_bits}
    latency = 6 + bool(readout.turn_bits)
    return stream_bench("modadc_readout", parameters, records, latency=latency, strobe="sample_i")


SIZES = [(17, 2, 0), (4, 0, 0), (4, 1, 3), (2, 5, 0), (5, 0, 8)]
CASES = {"n{}-c{}-k{}".format(*size): partial(bench, *size) for size in SIZES}
