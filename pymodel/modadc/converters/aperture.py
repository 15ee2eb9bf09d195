"""The input within a sample period, which a ring with no sample-and-hold integrates.

Sample n is the input at the middle of period n. Between samples the input is taken to hold nothing
above half the sample rate, so what a real input has there is not modelled.
"""

import numpy as np
from scipy import linalg

from modadc.arrays import Floats
from modadc.errors import warn

REACH = 24
"""How many samples on each side the interpolation uses."""
NODES: Floats = np.sqrt(0.15) * np.array([-1.0, 0.0, 1.0])
"""The instants of a three-point Gauss-Legendre rule, in periods from the middle."""
WEIGHTS: Floats = np.array([5, 8, 5]) / 18

_BETA = 13.0  # of Kaiser's window: errors stay near 1e-6 up to 0.4 of the sample rate
_FLOORS = np.logspace(-10, 2, 25)


def _kernels() -> Floats:
    distance = np.arange(-REACH, REACH + 1) - NODES[:, None]
    kernels = np.sinc(distance) * np.i0(_BETA * np.sqrt(1 - (distance / (REACH + 0.5)) ** 2))
    return np.asarray(kernels / kernels.sum(axis=1, keepdims=True))


KERNELS = _kernels()
"""One row a node: the weights of samples n − REACH to n + REACH."""
DROOP: Floats = WEIGHTS @ KERNELS
"""The symmetric filter that gives the input's mean over each period: sin(ω/2)/(ω/2)."""


def at_nodes(x: Floats) -> Floats:
    """The input at each node, one row a node, for all but the first and last REACH samples."""
    if len(x) <= 2 * REACH:
        return np.empty((len(NODES), 0))
    early, late = (np.correlate(x, kernel) for kernel in KERNELS[::2])
    return np.array([early, x[REACH:-REACH], late])


def period_mean(values: Floats) -> Floats:
    """The mean over each period of something known at the nodes."""
    return np.asarray(WEIGHTS[0] * (values[0] + values[2]) + WEIGHTS[1] * values[1])


def _continuation(x: Floats, correlation: Floats) -> Floats:
    """The likeliest REACH samples after `x`, for an input of this correlation and any DC.

    White noise is added at the level that fits `x` best. Without it, a record that is out of band
    would be continued with huge values.
    """
    known = len(x)
    covariance = linalg.toeplitz(correlation[: known + REACH] + 1)
    powers, axes = np.linalg.eigh(covariance[:known, :known])
    parts, spread = (x - x.mean()) @ axes, np.maximum(powers, 0) + _FLOORS[:, None]
    misfit = np.mean(parts**2 / spread, axis=1) * np.exp(np.log(spread).mean(axis=1))
    return np.asarray(
        x.mean() + covariance[known:, :known] @ axes @ (parts / spread[misfit.argmin()])
    )


class Aperture:
    """`at_nodes` for a stream, which it continues smoothly beyond its two ends.

    `correlation` is the input's, over 2·REACH lags.
    """

    def __init__(self, correlation: Floats) -> None:
        self._correlation = correlation
        self._past: Floats | None = None
        self._left = np.inf  # samples until the end that the caller implied
        self._warned = False

    def process(self, x: Floats, ahead: Floats) -> Floats:
        """The nodes of `x`. Fewer than REACH samples `ahead` mean that the stream ends there."""
        if not len(x):
            return at_nodes(x)
        if len(x) + len(ahead) > self._left and not self._warned:
            self._warned = True
            warn(
                "with no hold, a count depends on the samples after it, and the last chunk's were "
                f"guessed; give each chunk the next {REACH} samples as ahead="
            )
        self._left = len(ahead) if len(ahead) < REACH else np.inf
        if self._past is None:
            first = np.append(x[:REACH], ahead)[:REACH]
            self._past = _continuation(first[::-1], self._correlation)[::-1]
        record = np.concatenate([self._past, x, ahead])
        if len(ahead) < REACH:
            record = np.append(record, _continuation(record[-REACH:], self._correlation))
        self._past = record[len(x) :][:REACH].copy()
        return at_nodes(record[: len(x) + 2 * REACH])
