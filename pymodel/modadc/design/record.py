"""A training record of one channel: its faults, its spectrum, and the part that is held out."""

from typing import NamedTuple

import numpy as np

from modadc.arrays import Floats, Ints
from modadc.design.bounds import BLOCK
from modadc.design.spectrum import Spectrum, step_edges
from modadc.errors import InputError

LEAST_SAMPLES = 4 * BLOCK
MOST_SAMPLES = 1 << 25


class Split(NamedTuple):
    """Where the blocks of each part start."""

    fitted: Ints
    held_out: Ints


def split(samples: int) -> Split:
    """Every third stretch is held out, so that both parts span the record."""
    blocks = np.arange(-(-samples // BLOCK))
    held = blocks // max(1, len(blocks) // 9) % 3 == 2
    starts = np.minimum(blocks * BLOCK, samples - BLOCK)
    return Split(starts[~held], starts[held])


def check_record(record: Floats) -> None:
    """Before any resampling, which would hide the clipping."""
    levels, counts = np.unique(record, return_counts=True)
    if len(levels) < 2 or np.ptp(levels) < 1e-12 * np.abs(levels).max():
        raise InputError("the training record is constant; give a record of the real input")
    for end in (levels, counts), (levels[::-1], counts[::-1]):
        level, (at_rail, *inside) = end[0][0], end[1][:-1][:4]
        if at_rail >= max(8, 1e-4 * len(record)) and at_rail > 4 * max(inside, default=0):
            raise InputError(
                f"the training record is clipped: {at_rail:,} samples lie at {level:g}, and their "
                "corners would pass for power beyond the band; record it again with less gain"
            )


def normalized(record: Floats) -> Floats:
    if len(record) < LEAST_SAMPLES:
        raise InputError(
            f"the training record is too short: it has {len(record):,} samples at the design's "
            f"rate, and a part must be held out; give {LEAST_SAMPLES:,} or more"
        )
    check_record(record)
    centred = record / np.abs(record).max()
    centred -= centred.mean()
    return centred / centred.std()


def spectrum_of(record: Floats, oversampling: float) -> Spectrum:
    """Welch's estimate from the part that is not held out. The window leaks under −140 dB."""
    starts, window = split(len(record)).fitted, np.kaiser(BLOCK, 19)
    followed = starts[:-1][np.diff(starts) == BLOCK]
    starts = np.append(starts, followed[:, None] + np.arange(1, 8) * BLOCK // 8)
    power = np.zeros(BLOCK + 1)
    for part in np.array_split(starts, len(starts) // 256 + 1):
        segments = record[part[:, None] + np.arange(BLOCK)] * window
        power += np.sum(np.abs(np.fft.rfft(segments, 2 * BLOCK)) ** 2, axis=0)
    bins = np.linspace(0, 1, BLOCK + 1)
    fine = Spectrum.of_powers(bins, power[:-1] + power[1:], "")
    edges = step_edges(oversampling)
    return Spectrum.of_powers(edges, fine.powers(edges), "a training record", np.abs(record).max())
