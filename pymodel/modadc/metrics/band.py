"""The part of a record that lies up to B."""

import numpy as np
import scipy.fft

from modadc.arrays import Floats


def in_band(rows: Floats, oversampling: float) -> Floats:
    """For each row, coordinates whose squares sum to its energy up to 1/L of Nyquist's frequency.

    The ends are tapered, more for a narrower band, so that what lies beyond does not leak in.
    """
    samples = rows.shape[-1]
    from_end = (np.minimum(np.arange(samples), np.arange(samples)[::-1]) + 0.5) / samples
    window = np.sin(np.pi / 2 * np.minimum(from_end / min(oversampling / 24, 0.5), 1)) ** 2
    edge = samples / (2 * oversampling)
    weights = np.diff(np.clip(np.arange(int(edge + 0.5) + 2) - 0.5, 0, edge))
    spectrum = scipy.fft.rfft(rows * window)[..., : len(weights)]
    return (spectrum * np.sqrt(2 * weights[: spectrum.shape[-1]] / (window @ window))).view(float)
