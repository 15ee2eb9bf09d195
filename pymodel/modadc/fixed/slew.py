"""The walk from the design's rest code to the chip's: the model of `rtl/modadc_slew.v`."""

import numpy as np

from modadc.arrays import Flags, Ints


def slew(codes: Ints, limited: Flags, rest: int, modulus: int) -> Ints:
    """Where `limited`, move one count from the code before, the short way round."""
    out, previous = np.array(codes, np.int64), rest % modulus
    for n in np.flatnonzero(limited):
        previous = out[n - 1] if n else previous
        gap = (out[n] - previous + modulus // 2) % modulus - modulus // 2
        out[n] = (previous + np.sign(gap)) % modulus
    return out
