"""Phases to codes: the model of `rtl/modadc_difference.v`."""

import numpy as np

from modadc.arrays import Ints


def difference(phases: Ints, modulus: int) -> Ints:
    """Yₙ = (Qₙ − Qₙ₋₁) mod M, for phases from 0 to M − 1. K phases give K − 1 codes."""
    phases = np.asarray(phases, np.int64)
    step = phases[1:] - phases[:-1]
    # The sign as a mask: several times faster than a remainder.
    step += (step >> 63) & modulus
    return step
