"""A second look at the counts that an unwrapper calls locked, which is too costly for the RTL."""

import math

import numpy as np
import scipy.special

from modadc.arrays import Floats
from modadc.design import lattice
from modadc.design.source import windows
from modadc.errors import warn
from modadc.spacetime.design import SpaceTimeDesign, error_filter

LIMIT_NATS = 18.0
"""The evidence at which lock is lost. No single error gives as much."""

_CLOSE_CALL = 0.425  # in moduli, where 0.5 overloads
# The rms of A·E at the paper's backoff. A design with more margin has it for its input's peaks.
_LEAST_RMS = 1 / 11
_ALLOWANCE = 1.15  # for an input that is a little louder than the design's
_LEAST_OFFSET_NATS = 0.25  # a sample; a fainter offset cannot be told from a real signal's wander
_MOST_OFFSET_NATS = 1.5  # a sample, so that only a lasting bias adds up


def _offset_biases(design: SpaceTimeDesign) -> Floats:
    """A row of A·E for each offset that one overload can leave, in a channel or in a row of A."""
    offsets = np.hstack([np.eye(design.channels), lattice.exact_inverse(design.forcing)[0]])
    biases = (design.forcing @ (offsets - design.predictor.sum(axis=0) @ offsets)).T
    biases -= np.rint(biases)
    return np.vstack([biases, -biases])


class Watch:
    """Weighs the errors A·E, in moduli. In lock they are small, and out of lock uniform.

    Page's cumulative sum of their log-likelihood ratio sees a loss within a few samples. Counts
    that are off by a constant multiple of the modulus only bias the errors, so each likely offset
    has a sum of its own.
    """

    def __init__(self, design: SpaceTimeDesign) -> None:
        self._forced = (design.forcing @ error_filter(design.predictor)).T / design.modulus
        rms = math.sqrt(design.forced_variance()) / design.modulus
        self._chance = design.channels * math.erfc(_CLOSE_CALL / rms / math.sqrt(2))
        self._variance = (_ALLOWANCE * max(rms, _LEAST_RMS)) ** 2
        biases = _offset_biases(design)
        drifts = (biases**2).sum(axis=1) / (2 * self._variance)
        seen = drifts >= _LEAST_OFFSET_NATS
        self._matched, self._drifts = biases[seen].T / self._variance, drifts[seen]
        self._sums = np.zeros(1 + seen.sum())
        self._past = np.zeros((design.taps, design.channels))
        self._warned = False
        self.close_calls = 0
        self.offset = False
        """Whether the last loss was a constant offset."""

    @property
    def evidence(self) -> float:
        """For a loss in the latest samples, in nats."""
        return float(self._sums[0])

    def rows_in_lock(self, counts: Floats, known: int, position: int) -> int:
        """How many of the next counts, from sample `position` on, come before a loss.

        The first `known` of them are a start's, and were not predicted.
        """
        self.offset = False
        if not len(counts):
            return 0
        taps, record = len(self._past), np.vstack([self._past, counts])
        errors = (windows(record + 0.5, taps + 1) @ self._forced)[known:]
        nats = (errors**2 / self._variance + math.log(2 * math.pi * self._variance)).sum(axis=1) / 2
        biased = np.minimum(errors @ self._matched - self._drifts, _MOST_OFFSET_NATS)
        sums = np.vstack([self._sums * (not known), np.column_stack([nats, biased])]).cumsum(axis=0)
        sums -= np.minimum(np.minimum.accumulate(sums), 0)
        self._past, self._sums = record[-taps:], sums[-1]
        good = int(np.append(sums[1:].max(axis=1) >= LIMIT_NATS, True).argmax())
        self.offset = good < len(errors) and bool(sums[good + 1, 0] < LIMIT_NATS)
        for row in known + np.flatnonzero(np.abs(errors[:good]).max(axis=1) >= _CLOSE_CALL):
            self.close_calls += 1
            samples = position + row + 1
            if scipy.special.pdtrc(self.close_calls - 1, self._chance * samples) > 1e-3:
                continue
            if samples <= taps:  # it was predicted from a rest that was not there
                return int(row)
            if not self._warned:
                self._warned = True
                warn(
                    f"sample {samples:,} came closer to an overload than the design expects, so "
                    "later counts may be off by a multiple of the modulus; allow more headroom"
                )
        return known + good
