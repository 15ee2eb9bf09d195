"""Runs in which every step is plainly small, so that the nearest count is the right one.

These need no predictor, and so serve inputs that have none, such as squares and staircases.
"""

import numpy as np
import scipy.ndimage

from modadc.arrays import Flags, Floats
from modadc.decode.blind.track import Track

_LARGEST_STEP = 1 / 3
_STEEPEST_SLOPE, _STEADY = 0.48, 0.1  # a step may be larger as part of a steady slope
_SPAN = 13
_ROUGHEST = 0.15  # a few stray steps that add up to a whole fold are rougher than this
_MARGIN = 8
_LEAST_SPIKE = 0.05
_WIDEST_SPIKE = 5


def _strays(steps: Floats) -> Floats:
    """How far each step is from the slope around it."""
    return np.asarray(steps - scipy.ndimage.median_filter(steps, _SPAN, mode="mirror"))


def follow_slow(known: Floats, wrapped: Floats) -> Track:
    """The run that follows the `known` steps."""
    steps = np.append(known[-2 * _SPAN :], wrapped)
    strays = _strays(steps)
    rough = np.convolve(strays**2, np.ones(_SPAN))[: len(steps)] > _ROUGHEST
    large = np.abs(steps) > np.where(np.abs(strays) < _STEADY, _STEEPEST_SLOPE, _LARGEST_STEP)
    faults = (rough | large)[len(steps) - len(wrapped) :]
    lost = bool(faults.any())
    stop = int(faults.argmax()) + 1 if lost else len(wrapped)
    trusted = max(stop - _MARGIN, 0) if lost else stop
    return Track(wrapped[:stop], np.ones(stop), np.zeros(stop, bool), trusted, lost)


def spikes(path: Floats, resolution: float) -> Flags:
    """The few samples that leave a smooth path and come back: corrupt codes, most likely."""
    if len(path) < 3:
        return np.zeros(len(path), bool)
    strays, found = _strays(np.diff(path)), np.zeros(len(path), bool)
    sizes = np.abs(strays)
    blocks = np.resize(sizes, (len(sizes) // 32 + 1, 32))
    usual = np.repeat(scipy.ndimage.maximum_filter1d(np.sort(blocks)[:, 24], 3), 32)[: len(sizes)]
    places = np.flatnonzero(sizes > np.maximum(3.2 * usual, max(_LEAST_SPIKE, 1.5 * resolution)))
    parts = np.flatnonzero(np.diff(places, prepend=-np.inf, append=np.inf) > _WIDEST_SPIKE)
    for group in np.flatnonzero(np.diff(parts) > 1):
        start, stop = places[parts[group]], places[parts[group + 1] - 1] + 1
        returns = abs(strays[start:stop].sum()) < sizes[start:stop].max() / 2
        found[start + 1 : stop] = returns
    return found
