"""Fit a few steady tones to a path by least squares."""

import numpy as np
import scipy.fft

from modadc.arrays import Floats

_FAINT = 0.02  # amplitude, in folds
_LINE_NATS = 16.0
_FEW, _NOISIEST = 4, 0.125


def _columns(time: Floats, frequencies: Floats) -> Floats:
    angles = np.outer(time, frequencies)
    return np.column_stack([np.cos(angles), np.sin(angles), np.ones(len(time))])


def _solve(columns: Floats, values: Floats) -> Floats:
    return np.asarray(np.linalg.lstsq(columns.T @ columns, columns.T @ values)[0])


def fit_tones(path: Floats, most: int) -> tuple[Floats, Floats, bool]:
    """The path less its mean and largest tones, their frequencies, and whether no line is left."""
    size = len(path)
    time = np.arange(size, dtype=np.float64) - size / 2
    frequencies, left = np.empty(0), path - path.mean()
    grid = scipy.fft.next_fast_len(8 * size)
    while True:
        heights = np.abs(scipy.fft.rfft(left, grid)) * 2 / size
        clean = bool(heights.max() < max(_FAINT, 2 * left.std() * np.sqrt(_LINE_NATS / size)))
        if clean or len(frequencies) == most:
            return left, frequencies, clean
        frequencies = np.append(frequencies, 2 * np.pi * heights.argmax() / grid)
        for _ in range(3):  # Gauss-Newton steps on all the frequencies
            columns = _columns(time, frequencies)
            cos, sin = np.split(columns[:, :-1], 2, axis=1)
            a, b = np.split(_solve(columns, path)[:-1], 2)
            slopes = (b * cos - a * sin) * time[:, None] / size
            moves = _solve(np.hstack([slopes, columns]), path)[: len(frequencies)]
            frequencies = frequencies + np.clip(moves, -1, 1) / size
        columns = _columns(time, frequencies)
        left = path - columns @ _solve(columns, path)


def few_tones(path: Floats, clear_of: tuple[int, ...] = ()) -> bool:
    """Whether the path is the nearest one to a few tones, in weak noise with no lines.

    A tone rounded onto the wrong folds is not: it has a sawtooth's many harmonics, or a jump.
    Over the path, each tone must also gain two cycles on any harmonic of the periods `clear_of`,
    since nearer ones can together mimic that harmonic.
    """
    left, frequencies, clean = fit_tones(path, _FEW)
    for period in clear_of:
        harmonics = frequencies * period / (2 * np.pi)
        clean &= bool((np.abs(harmonics - np.rint(harmonics)) * len(path) > 2 * period).all())
    return bool(clean and left.std() < _NOISIEST and np.abs(left).max() < 0.5)
