"""The walk from the design's rest code to the chip's: the model of `rtl/modadc_slew.v`."""

import numpy as np

from modadc.arrays import Flags, Ints


def slew(codes: Ints, limited: Flags, rest: int, modulus: int) -> Ints:
    """Where `limited`, move one count from the code before, the short way round.

    The second ring of a pair first walks with the first, so that both go the same way round.
    """
    if codes.ndim == 2:
        first, following = codes[:, 0], limited & (np.arange(len(codes)) <= modulus // 2)
        rings = first, np.where(following, first, codes[:, 1])
        return np.column_stack([slew(each, limited, rest, modulus) for each in rings])
    out, previous = np.array(codes, np.int64), rest % modulus
    for n in np.flatnonzero(limited):
        previous = out[n - 1] if n else previous
        gap = (out[n] - previous + modulus // 2) % modulus - modulus // 2
        out[n] = (previous + np.sign(gap)) % modulus
    return out
