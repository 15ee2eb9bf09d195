"""With no hold, a count is the mean of f over a period. This filter gives f at its middle.

It acts on the counts, ahead of the lineariser's table. So it takes off the term in the square of
the input's slope too, which is what the mean of a curved f adds, and needs no multiplier.
"""

from functools import lru_cache

import numpy as np
import scipy.fft

from modadc.arrays import Floats
from modadc.converters.aperture import REACH, at_nodes, period_mean
from modadc.converters.transfer import Transfer
from modadc.design.spec import Spec

TAPS = np.array([1, -9, 144, -9, 1])
"""Close to (ω/2)/sin(ω/2) up to a third of the sample rate, with `FRACTION` fractional bits."""
FRACTION = 7
AHEAD = len(TAPS) // 2
FILTER: Floats = TAPS / 2.0**FRACTION

_SAMPLES = 1 << 14


@lru_cache(maxsize=8)
def _nodes(spec: Spec) -> Floats:
    return at_nodes(np.clip(spec.signal(0, _SAMPLES + 2 * REACH), -5, 5))


def slope_error(
    transfer: Transfer, spec: Spec, lags: int, undone: bool, pair: bool = False
) -> Floats:
    """The autocovariance of what the input's slope adds to its linearised value, in σ².

    That is with or without the filter, and for one ring or half the difference of a pair. The term
    is a product of Gaussians and a curve, so it is measured on a seeded record.
    """
    taps = FILTER if undone else np.ones(1)

    def error(nodes: Floats) -> Floats:
        counts, x = (np.convolve(period_mean(v), taps, "valid") for v in (transfer(nodes), nodes))
        return (counts - transfer(x)) / transfer.slope(x)

    nodes = _nodes(Spec(1.0, spec.oversampling, source=spec.source))  # the input alone
    errors = (error(nodes) - error(-nodes)) / 2 if pair else error(nodes)
    power = np.abs(scipy.fft.rfft(errors, 2 * _SAMPLES)) ** 2 / len(errors)
    return np.append(scipy.fft.irfft(power)[:_SAMPLES], np.zeros(lags))[:lags]
