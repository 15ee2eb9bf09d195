"""The counter beside the ring, state by state through a whole cycle and more."""

from functools import partial

import numpy as np

from modadc.converters.states import Readout
from tools.bench import Bench


def bench(counter_bits):
    readout = Readout(3, counter_bits)
    # The reset comes in the second half of turn 0.
    words = readout.words(np.arange(3, 2 * readout.modulus)).tolist()
    return Bench(
        "modadc_turn_counter", {"COUNTER_BITS": counter_bits}, "turn_counter", {"words": words}
    )


CASES = {f"c{bits}": partial(bench, bits) for bits in (1, 3)}
