"""The paper's space-time example: two noisy, filtered views of one white process."""

import math
from typing import Any

import numpy as np
import scipy.signal
from numpy.typing import NDArray

from modadc.arrays import Floats
from modadc.design import bounds
from modadc.design.source import Source
from modadc.spacetime.codec import SpaceTimeDecoder, SpaceTimeEncoder
from modadc.spacetime.design import design_spacetime, joint_decoder

_TAPS = 24


def draw_responses(rng: np.random.Generator, channels: int = 2) -> Floats:
    """Each channel is its own unit noise, plus a shared one through five taps of variance 100."""
    responses = np.zeros((5, channels, channels + 1))
    responses[0, :, :channels] = np.eye(channels)
    responses[:, :, channels] = 10 * rng.standard_normal((5, channels))
    return responses


def draw_signal(rng: np.random.Generator, responses: Floats, samples: int) -> Floats:
    """A stationary record of `Source.from_filters(responses)`."""
    noise = rng.standard_normal((samples + len(responses) - 1, 1, responses.shape[2]))
    return scipy.signal.fftconvolve(noise, responses, "valid", axes=0).sum(axis=2)


def spectrum(responses: Floats, points: int = 2048) -> NDArray[np.complex128]:
    """The matrix spectrum around the whole circle."""
    gain = np.fft.fft(responses, points, axis=0)
    return gain @ gain.conj().swapaxes(1, 2)


def compare_rates(distortion_db: float, draws: int, simulated: int, seed: int) -> dict[str, Any]:
    """The mean rates over `draws` pairs of filters, and a block decoded for `simulated` of them."""
    distortion = 10 ** (distortion_db / 10)
    alpha = 1 / math.sqrt(12 * distortion)
    filters, signals = np.random.default_rng(seed).spawn(2)
    rates, errors = [], []
    for draw in range(draws):
        responses = draw_responses(filters)
        source = Source.from_filters(responses)
        *_, variance = joint_decoder(source.root(_TAPS + 1).T, 2, alpha)
        strongest = np.square(responses).sum(axis=(0, 2)).max()
        lower = bounds.shannon_lower(spectrum(responses, 256), distortion)
        rates.append([bounds.rate(variance), lower, 0.5 * math.log2(1 + strongest / distortion)])
        if draw < simulated:
            design = design_spacetime(source, alpha=alpha, taps=_TAPS)
            encoder = SpaceTimeEncoder(design, "rest")
            signal = draw_signal(signals, responses, encoder.ramp_samples + bounds.BLOCK)
            counts = encoder.unfolded(signal)
            rows = SpaceTimeDecoder(design, start="rest").decode(counts % design.modulus)
            if np.array_equal(rows["count"], counts):
                errors.append(np.square(rows["signal"] - signal)[encoder.ramp_samples :].mean())
    forcing, lower, naive = np.mean(rates, axis=0)
    return {
        "distortion_db": distortion_db,
        "forcing_bits": forcing,
        "shannon_lower_bits": lower,
        "naive_bits": naive,
        "draws": draws,
        "simulated_distortion_db": 10 * math.log10(np.mean(errors)) if errors else None,
        "blocks": min(draws, simulated),
        "block_errors": min(draws, simulated) - len(errors),
    }
