"""The paper's ideal low-pass filter, G."""

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from modadc.arrays import Floats
from modadc.errors import InputError


def lowpass(signal: ArrayLike, oversampling: float, snr_db: float = np.inf) -> Floats:
    """Remove all beyond ±π/L from each row, and apply the Wiener gain for an output of `snr_db`.

    A row counts as one period. A record that does not join up at its ends rings there; the
    smoother of a `Design` is the filter for those, and for streams.
    """
    if not 1 <= oversampling < np.inf:
        raise InputError(f"oversampling is {oversampling:g}; give a finite number from 1 up")
    rows = np.asarray(signal, dtype=float)
    spectrum = scipy.fft.rfft(rows)
    spectrum[..., int(rows.shape[-1] / (2 * oversampling) + 0.5) + 1 :] = 0
    return (1 - 10 ** (-snr_db / 10)) * scipy.fft.irfft(spectrum, rows.shape[-1])
