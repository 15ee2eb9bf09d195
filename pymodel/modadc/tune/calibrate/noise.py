"""A chip's noise, where its capture shows more than the design allows for.

From corner to corner it is mostly the dwell times that change, so the excess is put down to them.
"""

import math
from dataclasses import replace

import numpy as np
import scipy.optimize

from modadc.arrays import Floats, by_ring
from modadc.codec.encoder import Encoder
from modadc.converters.noise import RingNoise
from modadc.decode.linearize import to_values
from modadc.design.model import FloatDesign
from modadc.errors import warn

_CHIPS, _SAMPLES = 8, 1 << 14
_MOST_ASYMMETRY = 0.9
_CURVATURE = np.array([1.0, -2.0, 1.0])
_WARNED = 1.03  # in rms; the block error rate about doubles with it


def _power(series: list[Floats], taps: Floats) -> float:
    """After this filter, with the outliers tamed."""
    filtered = [np.convolve(each, taps, "valid") for each in series]
    size = np.abs(np.concatenate([each - np.median(each) for each in filtered]))
    return float(np.mean(np.minimum(size, 2 * np.quantile(size, 0.95)) ** 2))


def _modelled(draft: FloatDesign, signals: Floats) -> list[Floats]:
    chips = (Encoder(draft, seed).counts(signal) for seed, signal in enumerate(signals))
    return [ring.astype(float) for counts in chips for ring in by_ring(counts)]


def _excess(seen: float, expected: float, samples: int, taps: Floats) -> float:
    """The variance of a phase error that would explain it, or zero if chance could."""
    chance = 3 * math.sqrt(4 / samples + 4 / (_CHIPS * _SAMPLES))
    gain = float(np.sum(np.convolve(taps, [1, -1]) ** 2))
    return (seen - expected) / gain if seen > (1 + chance) * expected else 0.0


def _uneven(draft: FloatDesign, excess: float) -> tuple[RingNoise, float]:
    """The design's noise with dwell times that add this much, and what they cannot add."""
    noise, rate_hz = draft.spec.noise, draft.mean_count * draft.sample_rate_hz
    states = draft.modulus >> draft.spec.counter_bits
    wanted = noise.phase_variance(states, rate_hz) + excess

    def short(asymmetry: float) -> float:
        return wanted - replace(noise, asymmetry=asymmetry).phase_variance(states, rate_hz)

    if not excess or noise.asymmetry >= _MOST_ASYMMETRY:
        return noise, excess
    if (left := short(_MOST_ASYMMETRY)) >= 0:
        return replace(noise, asymmetry=_MOST_ASYMMETRY), left
    asymmetry = scipy.optimize.brentq(short, noise.asymmetry, _MOST_ASYMMETRY, xtol=1e-3)
    return replace(noise, asymmetry=round(asymmetry, 3)), 0.0


def noise_under_sine(draft: FloatDesign, residual: Floats) -> RingNoise:
    """`residual` is all noise, so what dwell times cannot explain is taken for jitter."""
    ramps = np.tile(np.linspace(-2, 2, _SAMPLES), (_CHIPS, 1))
    powers = _power(by_ring(residual), _CURVATURE), _power(_modelled(draft, ramps), _CURVATURE)
    noise, left = _uneven(draft, _excess(*powers, residual.size, _CURVATURE))
    # Beyond the band, a phase error weighs about three times as much as white noise.
    jitter = math.sqrt(noise.jitter**2 + 3 * left / abs(draft.mean_count))
    return replace(noise, jitter=min(jitter, 1)) if left else noise


def noise_under_input(draft: FloatDesign, counts: Floats, rms: float) -> RingNoise:
    """Large prediction errors may also be the input's own, and then the user is told."""
    whitener = np.append(1, -draft.predictor)
    modelled = _modelled(draft, rms * draft.spec.signal(0, _SAMPLES, _CHIPS))
    seen, expected = (
        _power([to_values(draft, ring) for ring in rings], whitener)
        for rings in (by_ring(counts), modelled)
    )
    process = draft.front_end.process(draft.spec, draft.linearize)
    ring_share = np.sum((process.noise(len(whitener)) @ whitener) ** 2) / draft.prediction_rms**2
    noise, left = _uneven(draft, excess := _excess(seen, expected, counts.size, whitener))
    if ring_share > 0.3 and not left:
        return noise
    if excess and (ratio := math.sqrt(seen / expected)) > _WARNED:
        warn(
            f"the capture's prediction errors are {ratio:.2f} times those of the design's input at "
            "the same level, so more of its blocks will fail than is measured here; the input has "
            "more beyond the band, or the chip more noise, than the design was told"
        )
    return draft.spec.noise
