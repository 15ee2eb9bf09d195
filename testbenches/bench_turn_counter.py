"""The counter beside the ring, state by state through a whole cycle and more."""

from functools import partial

import numpy as np

from modadc.converters.states import Readout
from tools.bench import Bench


def bench(counter_bits, acquire_bits):
    readout = Readout(3, counter_bits + acquire_bits)
    # The reset comes in the second half of turn 0.
    words = readout.words(np.arange(3, 2 * readout.modulus)).tolist()
    parameters = {"COUNTER_BITS": counter_bits, "ACQUIRE_BITS": acquire_bits}
    return Bench("modadc_turn_counter", parameters, "turn_counter", {"words": words})


CASES = {f"c{c}-k{k}": partial(bench, c, k) for c, k in ((1, 0), (2, 2), (0, 3))}
