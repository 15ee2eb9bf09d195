"""The paper's ideal low-pass filter, G."""

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from modadc.arrays import Floats
from modadc.errors import InputError


def lowpass(signal: ArrayLike, oversampling: float, snr_db: float = np.inf) -> Floats:
    """The ideal low-pass filter: remove all that lies beyond the band.

    A record counts as one period, so one that does not join up at its ends rings there. The
    smoother of a `Design` is the filter for such records, and for streams.

    Args:
        signal: One record, or one in each row.
        oversampling: L, from 1 up. The band ends at 1/L of the Nyquist frequency.
        snr_db: The SNR expected of the output, in dB. It sets the Wiener gain, which is 1 by
            default.

    Example:
        >>> import modadc, numpy as np
        >>> slow, fast = np.cos(np.pi * np.outer([0.1, 0.8], np.arange(100)))
        >>> np.allclose(modadc.lowpass(slow + fast, oversampling=3), slow)
        True
    """
    if not 1 <= oversampling < np.inf:
        raise InputError(f"oversampling is {oversampling:g}; give a finite number from 1 up")
    rows = np.asarray(signal, dtype=float)
    spectrum = scipy.fft.rfft(rows)
    spectrum[..., int(rows.shape[-1] / (2 * oversampling) + 0.5) + 1 :] = 0
    return (1 - 10 ** (-snr_db / 10)) * scipy.fft.irfft(spectrum, rows.shape[-1])
