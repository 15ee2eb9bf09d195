"""95% confidence intervals."""

import math

import numpy as np
import scipy.special

from modadc.arrays import Floats


def rate_interval(events: int, trials: int) -> tuple[float, float]:
    """Clopper and Pearson's exact interval for a share."""
    low = scipy.special.betaincinv(events, trials - events + 1, 0.025) if events else 0.0
    high = scipy.special.betaincinv(events + 1, trials - events, 0.975) if events < trials else 1.0
    return float(low), float(high)


def snr_db(distortion: float) -> float:
    """σ²/D for a unit σ."""
    return -10 * math.log10(distortion) if distortion > 0 else math.inf


def snr_interval(distortions: Floats) -> tuple[float, float]:
    """Student's interval for the SNR, from independent measurements of D."""
    if len(distortions) < 2:
        return math.nan, math.nan
    error = np.std(distortions, ddof=1) / math.sqrt(len(distortions))
    reach = scipy.special.stdtrit(len(distortions) - 1, 0.975) * error
    return snr_db(distortions.mean() + reach), snr_db(distortions.mean() - reach)
