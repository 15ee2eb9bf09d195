"""A record's last counts have no later ones to confirm them, nor its first any earlier ones."""

import numpy as np

from modadc.arrays import Ints
from modadc.decode.paths import Paths
from modadc.design.lock import LEAST_RESIDUAL
from modadc.design.model import FloatDesign

END = 24
"""How many counts at an end are looked at again."""

_DOUBT_NATS = 4.6  # a rival with one chance in a hundred
_PATHS = 64


def reconsider_end(design: FloatDesign, counts: Ints) -> tuple[Ints, int]:
    """The counts with their end decoded again by many paths, and how many last ones are in doubt.

    The process looks the same backwards, so this serves for the start of a record too.
    """
    if len(counts) < END + design.spec.taps:
        return counts, 0
    nat = 2 * max(design.prediction_rms / design.modulus, LEAST_RESIDUAL) ** 2
    paths = Paths.of(design, paths=max(_PATHS, design.paths), delay=END, prune_cost=20 * nat)
    paths.resume(counts[:-END])
    costs = paths.process(counts[-END:] % design.modulus).cost
    end, doubtful = paths.pending(_DOUBT_NATS * nat)
    # A fault this near the end has no time to trip the lock detector, so half its limit will do.
    if np.cumsum(costs[::-1] - design.lock.allowance).max() > design.lock.limit / 2:
        doubtful = END
    return np.append(counts[:-END], end), doubtful


def doubtful_end(design: FloatDesign, counts: Ints) -> int:
    """How many of the last counts are in doubt, or differ from a more careful decoder's."""
    careful, doubtful = reconsider_end(design, counts)
    return max(doubtful, int(np.logical_or.accumulate(careful != counts).sum()))
