"""Codes to feed a decoder ahead of a record, to put it in the right state.

A chain can only start from rest. With these, every engine starts anywhere, with no way to load
its state.
"""

import numpy as np

from modadc.arrays import Floats, Ints, by_ring, side_by_side
from modadc.decode.linearize import to_counts, to_values
from modadc.design.model import FloatDesign
from modadc.design.ramp import ramp_gains

STILL = 8
"""How many codes show whether a record starts at rest."""


def _from_rest(design: FloatDesign, codes: Ints, rest: float) -> Floats:
    return (codes[:STILL] - rest + design.modulus / 2) % design.modulus - design.modulus / 2


def is_still(design: FloatDesign, codes: Ints) -> bool:
    """Whether the first codes change as little as those of a converter at rest."""
    spreads = (np.ptp(_from_rest(design, ring, ring[0])) for ring in by_ring(codes[:STILL]))
    return bool(max(spreads) < 3 + design.prediction_rms)


def is_at_rest(design: FloatDesign, codes: Ints) -> bool:
    """Whether the first codes are still, and at the design's own count at rest."""
    offset = np.abs(_from_rest(design, codes, design.rest_count).mean(axis=0)).max()
    return is_still(design, codes) and bool(offset <= max(1, design.modulus / 16))


def before_rest(design: FloatDesign, first_code: int | Ints) -> Ints:
    """Walk from the design's rest count to the chip's, which drift and process have moved.

    Taken as one step, the difference would overload the predictor. A pair has two first codes. Its
    second ring goes to the count nearest the first's, since what moves one moves both.
    """
    rest, modulus, gap, walks = round(design.rest_count), design.modulus, 0, []
    for code in np.atleast_1d(first_code).tolist():
        gap += (code - rest - gap + modulus // 2) % modulus - modulus // 2
        steps = abs(gap) + design.spec.taps if abs(gap) > 1 else 0  # or only quantisation
        walks.append((rest + np.sign(gap) * np.minimum(np.arange(1, steps), abs(gap))) % modulus)
    return together(design, walks)


def together(design: FloatDesign, leads: list[Ints]) -> Ints:
    """The lead-ins of all the rings. The shorter one waits at rest."""
    length, rest = max(map(len, leads)), round(design.rest_count) % design.modulus
    return side_by_side([np.append(np.full(length - len(lead), rest), lead) for lead in leads])


def before_counts(design: FloatDesign, counts: Ints) -> Ints:
    """Reach the state that a decoder would have just before `counts`.

    The process looks the same backwards, so the predictor can extend it into the past, where the
    gain ramp fades it out.
    """
    taps, mean = design.spec.taps, design.mean_value
    length = 3 * design.ramp_step + taps
    values = np.zeros(length + taps)
    known = to_values(design, counts[:taps])
    values[length : length + len(known)] = known - mean
    for n in range(length - 1, -1, -1):
        values[n] = design.predictor @ values[n + 1 : n + 1 + taps]
        if n >= length - taps:  # predict from what the decoder will really see
            values[n] = to_values(design, to_counts(design, values[n : n + 1] + mean))[0] - mean
    faded = (values[:length] + mean) * ramp_gains(design.ramp_step, length)
    return to_counts(design, faded) % design.modulus
