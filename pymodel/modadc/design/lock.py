"""The thresholds of the lock detector."""

import math
from dataclasses import dataclass, replace

import numpy as np

from modadc.arrays import Floats
from modadc.design import droop
from modadc.design.filters import Process
from modadc.design.spec import Spec

_EVIDENCE_NATS = 17.0
_TONE_SIGMAS = 5.9
_LOUD = 3.2  # the power of the residuals in an overload, over their usual power
_WAKE_NATS = 11.0
ILLEGAL = 16
"""So many codes in a row from an illegal word mean a dead ring."""
LEAST_RESIDUAL = 0.1
"""At a cautious gain the residual is tiny, but thresholds as tiny would trip on harmless noise."""


@dataclass(frozen=True)
class LockRule:
    """Two tests on the residual, which is the prediction error in units of the modulus.

    A lost decoder has large residuals, so the first test is Page's cumulative sum of squares. A
    false lock on a sequence of period 6 has small ones, but they hold a tone at the band's edge,
    so the second test is a resonator there.
    """

    allowance: float
    """What each sample may add to the sum of squares for free."""
    limit: float
    """The sum of squares at which lock is lost."""
    tone_limit: float
    """The resonator's output at which lock is lost."""
    hold: int
    """How many samples the output waits, so that `locked` falls before a wrong one comes out."""
    detune_shift: int = 4
    leak_shift: int = 5
    wake_allowance: float = 0.0
    """The allowance of a live start's own, keener sum of squares."""
    wake_limit: float = 0.0
    """That sum turns the upper counter bits on at this, and off again at zero."""

    @property
    def resonator(self) -> tuple[float, float]:
        """The a and b of sₙ = eₙ + a·sₙ₋₁ − b·sₙ₋₂. It rings just outside the band."""
        return 1 - 2.0**-self.detune_shift, 1 - 2.0**-self.leak_shift

    def tone_response(self, predictor: Floats) -> Floats:
        """The impulse response from the counts to the resonator's output."""
        a, b = self.resonator
        response = np.concatenate([[0, 0, 1], -predictor, np.zeros(8 << self.leak_shift)])
        for n in range(2, len(response)):
            response[n] += a * response[n - 1] - b * response[n - 2]
        return response[2:]


def _clumping(process: Process, predictor: Floats) -> float:
    """How many residuals in a row count as one. A short predictor leaves them correlated."""
    whitener, lags = np.append(1, -predictor), 16
    root = process.root(len(whitener) + lags)
    residuals = np.array([root[:, lag : lag + len(whitener)] @ whitener for lag in range(lags)])
    covariance = residuals @ residuals[0]
    return float(2 * np.sum((covariance / covariance[0]) ** 2) - 1)


def _sine_peak(response: Floats, spec: Spec) -> float:
    """The largest response to a sine in the band: of unit power, or less where little is due."""
    band = np.pi / spec.oversampling
    frequencies = np.linspace(0, band, 257)
    densities = np.array([spec.density(frequency, band / 256) for frequency in frequencies])
    powers = np.minimum(8 * densities / (spec.band_power * spec.oversampling), 1)
    gains = np.abs(np.exp(1j * np.outer(frequencies, np.arange(len(response)))) @ response)
    return float(np.max(np.sqrt(2 * powers) * gains))


def _page_test(usual: float, alarming: float) -> tuple[float, float]:
    """The allowance that tells these two powers apart, and the evidence in a square above it."""
    nats_per_square = (1 / usual - 1 / alarming) / 2
    return math.log(alarming / usual) / 2 / nats_per_square, nats_per_square


def idle_lock_rule(hold: int) -> LockRule:
    """No residual is large enough to trip it."""
    return LockRule(allowance=0.25, limit=1.0, tone_limit=32.0, hold=hold)


def choose_lock_rule(
    process: Process, predictor: Floats, prediction_rms: float, modulus: int, spec: Spec
) -> LockRule:
    # A lost path's residual is uniform. The best of many does better, down to Shannon's limit.
    floor = 1 / (2 * math.pi * math.e)
    lost = floor + (1 / 12 - floor) / math.sqrt(spec.paths)
    locked = min(max(prediction_rms / modulus, LEAST_RESIDUAL) ** 2, 0.75 * lost)
    allowance, nats_per_square = _page_test(locked, lost)
    clumping = _clumping(process, predictor)
    limit = _EVIDENCE_NATS / nats_per_square * clumping
    hold = 64 * math.ceil(3 * limit / (lost - allowance) / 64)
    hold += droop.AHEAD * spec.undoes_droop  # that filter looks ahead into the hold

    response = LockRule(allowance, limit, math.inf, hold).tone_response(predictor)
    tone_rms = np.linalg.norm(process.root(len(response)) @ response) / modulus
    caution = max(1, LEAST_RESIDUAL * modulus / prediction_rms)
    tone_limit = _TONE_SIGMAS * tone_rms * caution
    if spec.spectrum:
        noise_rms = np.linalg.norm(process.noise(len(response)) @ response)
        sine = process.alpha * _sine_peak(response, spec)
        tone_limit = max(tone_limit, (1.1 * sine + _TONE_SIGMAS * noise_rms) / modulus)
    rule = LockRule(allowance, limit, float(tone_limit), hold)
    if not spec.acquire_bits:
        return rule
    wake_allowance, nats_per_square = _page_test(locked, min(_LOUD * locked, lost))
    wake_limit = _WAKE_NATS / nats_per_square * clumping
    return replace(rule, wake_allowance=wake_allowance, wake_limit=wake_limit)
