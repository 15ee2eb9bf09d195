"""The moving input that ngspice gets when there is no hold, and what each model makes of it."""

import numpy as np
import scipy.signal

from modadc.arrays import Floats, side_by_side
from modadc.converters.aperture import REACH, at_nodes, period_mean
from modadc.converters.transfer import Transfer
from modadc.design.model import Design

_POINTS = 32
"""Straight lines in a sample period. They add 2/32² to the droop."""


def moving(signal: Floats) -> Floats:
    """A row for each sample: the band-limited input from the start of its period to the end.

    It shares no code with the ring model's interpolation, which it is there to check.
    """
    padded = np.pad(signal, REACH, "reflect", reflect_type="odd")
    fine = scipy.signal.resample_poly(padded, _POINTS, 1, window=("kaiser", 12))
    middles = _POINTS * (REACH + np.arange(len(signal)))
    return np.asarray(fine[middles[:, None] + np.arange(_POINTS + 1) - _POINTS // 2])


def advances(transfer: Transfer, signal: Floats) -> dict[str, Floats]:
    """The transitions that each model expects in each period.

    "no hold" is the integral of f. "droop alone" is f of the input's mean, and so lacks the term in
    the slope's square. "held" is f of the sample.
    """
    nodes = at_nodes(np.pad(signal, REACH, "reflect", reflect_type="odd"))
    return {
        "no hold": period_mean(transfer(nodes)),
        "droop alone": transfer(period_mean(nodes)),
        "held": transfer(signal),
    }


def expected(design: Design, signal: Floats, model: str | None = None) -> Floats:
    """One of `advances` for each of a design's rings; by default that of its own model."""
    model = model or ("no hold" if design.spec.no_hold else "held")
    inputs = [signal, -signal][: design.spec.rings]
    return side_by_side([advances(design.front_end.transfer, x)[model] for x in inputs])
