"""Words, with the counter of turns, to phases: the model of `rtl/modadc_readout.v`."""

import numpy as np

from modadc.arrays import Bits, Flags, Ints
from modadc.converters.states import Readout
from modadc.fixed.state_decode import state_decode


def turns(phase: Ints, count: Ints, copy: Ints, stages: int) -> Ints:
    """Whichever of the count and its copy is further from its step."""
    early, late = phase < stages // 2, phase >= stages + stages // 2
    return np.where(early | late, copy + early, count)


def read_phases(readout: Readout, words: Bits) -> tuple[Ints, Flags]:
    """The phase of each word, modulo `readout.modulus`, and whether its stages are illegal."""
    stages, bits = readout.stages, readout.turn_bits
    phase, illegal = state_decode(words[:, :stages])
    if bits:
        count, copy = (words[:, stages:].reshape(-1, 2, bits) @ (1 << np.arange(bits))).T
        phase += 2 * stages * (turns(phase, count, copy, stages) % (1 << bits))
    return phase, illegal
