"""Test vectors for a design's RTL."""

import numpy as np

from modadc.arrays import Bits, Ints
from modadc.codec.encoder import Encoder
from modadc.design.model import Design
from modadc.signals import Seed


def vectors(design: Design, samples: int, seed: Seed = 0) -> Bits | Ints:
    """State words, or the ideal converter's codes: the ramp, `samples` of signal, an overload.

    The last stretch is long enough for rows from before it to come out locked. It starts with an
    input far beyond the design's range, and for a ring it ends with wrong bits.
    """
    rng = np.random.default_rng(seed)
    good = 3 * design.ramp_step + samples + design.latency
    signal = design.spec.signal(rng, good + 64)
    signal[good:] *= 20
    encoder = Encoder(design, rng.integers(1 << 32).item(), ramp=True)
    if design.stages is None:
        return encoder.process(signal)
    words = encoder.words(signal)
    words[-16:] ^= rng.random((16, words.shape[1])) < 1 / words.shape[1]
    return words
