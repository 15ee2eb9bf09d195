"""The gain ramp that takes a converter from rest to full gain without an overload."""

import numpy as np

from modadc.arrays import Floats, Ints
from modadc.design.filters import Process

_LONGEST_STEP = 1 << 14


def ramp_levels(step: int) -> Ints:
    """The 3·step gains of the ramp, where step³ is full gain.

    Three accumulators in cascade sum a jerk of +1, −2 and +1, each for `step` samples. The result
    is a cubic spline, smooth enough not to spread the input beyond its band.
    """
    return np.repeat([1, -2, 1], step).cumsum().cumsum().cumsum()


def ramp_gains(step: int, samples: int, first: int = 0) -> Floats:
    """The gain, from 0 to 1, for `samples` samples from number `first` on."""
    gains = np.ones(samples)
    if first < 3 * step:
        rising = ramp_levels(step)[first : first + samples] / step**3
        gains[: len(rising)] = rising
    return gains


def shortest_step(process: Process, response: Floats, excess: float) -> int:
    """The least power of two at which the ramp raises a filter's power by `excess` at most."""
    taps = response[::-1]
    root = process.alpha * process.signal(len(taps))
    allowed = np.sum((root @ taps) ** 2) + excess * np.sum((process.root(len(taps)) @ taps) ** 2)
    step = 16
    while step < _LONGEST_STEP:
        gains = np.append(np.zeros(len(taps)), ramp_gains(step, 3 * step + len(taps)))
        windows = np.lib.stride_tricks.sliding_window_view(gains, len(taps))[:: step // 16]
        if np.sum(((windows * taps) @ root.T) ** 2, axis=1).max() <= allowed:
            break
        step *= 2
    return step
