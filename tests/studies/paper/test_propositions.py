"""Each result of the paper, at a backoff so low that overloads occur and its bound could fail.

As in the paper's analysis, the predictive decoders are handed the true past of each sample.
"""

import math
import warnings

import numpy as np
import pytest
import scipy.signal

from modadc.converters.ideal import IdealAdc
from modadc.decode.lowpass import lowpass
from modadc.design import bounds, lattice
from modadc.design.source import Source
from modadc.signals import gaussian
from modadc.spacetime.design import design_spacetime, predict_last
from modadc.spacetime.forcing import vector_decoder
from modadc.spacetime.unwrap import SpaceTimeUnwrapper
from modadc.studies.paper.spacetime import draw_responses, draw_signal, spectrum

SAMPLES = 20_000
POLE = Source.from_autocovariance(0.95 ** np.arange(600) / (1 - 0.95**2))


def at_backoff(source, alpha, taps, backoff):
    rate = design_spacetime(source, alpha=alpha, taps=taps).rate_bits
    with warnings.catch_warnings(action="ignore"):
        return design_spacetime(source, round(2 ** (rate + backoff)), alpha, taps=taps)


def given_the_past(design, signal):
    """Which samples overload, and the distortion of each channel over the others."""
    signal = signal.reshape(len(signal), -1)
    counts = IdealAdc(design.modulus, design.alpha, dither=True).unfolded(signal)
    codes, unwrapper, taps = counts % design.modulus, SpaceTimeUnwrapper(design), design.taps
    found = np.array(
        [
            unwrapper.process(codes[n - taps : n + 1], counts[n - taps : n])[0][-1]
            for n in range(taps, len(codes))
        ]
    )
    wrong = np.abs(found - counts[taps:]).max(axis=1) > 0.5
    return wrong, np.square((found + 0.5) / design.alpha - signal[taps:])[~wrong].mean(axis=0)


def check_bounds(wrong, distortions, backoff, alpha, channels):
    # The worst row alone overloads nearly as often as a Gaussian; uniform terms thin its tail.
    one_row = math.erfc(math.sqrt(1.5) * 2**backoff)
    assert wrong.sum() > 100
    assert 0.5 * one_row < wrong.mean() <= bounds.overload(backoff, channels) < 1
    assert wrong.mean() < 1.25 * channels * one_row
    sampling_error = 3 * 0.9 / math.sqrt(len(wrong))
    assert (distortions <= bounds.distortion(alpha, wrong.mean()) * (1 + sampling_error)).all()
    assert (distortions > 0.95 * bounds.distortion(alpha)).all()


@pytest.mark.parametrize("threshold", [0.5, 1.5, 3])
def test_lemma_1_gaussian_plus_uniform_has_a_gaussian_tail(threshold):
    rng = np.random.default_rng(0)
    total = 0.6 * rng.standard_normal(200_000) + rng.uniform(-0.5, 0.5, (200_000, 2)) @ [2.0, -2]
    bound = bounds.tail(threshold, 0.36 + 8 / 12)
    assert bound / 50 < (total > threshold).mean() <= bound


@pytest.mark.parametrize("backoff", [0.0, 0.5])
def test_proposition_1_overload_and_distortion_of_the_predictive_decoder(backoff):
    noise = np.random.default_rng(1).standard_normal(SAMPLES)
    design = at_backoff(POLE, 8.0, 4, backoff)
    wrong, distortions = given_the_past(design, scipy.signal.lfilter([1], [1, -0.95], noise))
    check_bounds(wrong, distortions, design.backoff_bits, 8.0, 1)


def test_proposition_2_the_rate_falls_to_shannons_lower_bound():
    power = 1 / np.abs(1 - 0.95 * np.exp(2j * np.pi * np.arange(4096) / 4096)) ** 2
    gaps = [
        design_spacetime(POLE, alpha=alpha, taps=32).rate_bits
        - bounds.shannon_lower(power, bounds.distortion(alpha))
        for alpha in (0.3, 3, 30, 300)
    ]
    assert gaps[0] > 0.5 and gaps == sorted(gaps, reverse=True) and 0 <= gaps[-1] < 1e-5


@pytest.mark.parametrize("channels", [2, 4])
def test_proposition_3_overload_and_distortion_of_integer_forcing(channels):
    rng = np.random.default_rng(channels)
    mixing = rng.standard_normal((channels, channels // 2))
    covariance, signal = mixing @ mixing.T, rng.standard_normal((SAMPLES, channels // 2)) @ mixing.T
    modulus = round(2 ** (vector_decoder(covariance, 2, 300).rate_bits + 0.5))
    decoder, adc = vector_decoder(covariance, modulus, 300), IdealAdc(modulus, 300, dither=True)
    counts = adc.unfolded(signal)
    found = decoder.process(counts % modulus)
    wrong = np.abs(found - counts).max(axis=1) > 0.5
    distortions = np.square(adc.reconstruct(found) - signal)[~wrong].mean(axis=0)
    check_bounds(wrong, distortions, math.log2(modulus) - decoder.rate_bits, 300, channels)
    assert decoder.rate_bits >= bounds.berger_tung(covariance, bounds.distortion(300))


@pytest.mark.parametrize("oversampling", [1.7, 3])
@pytest.mark.parametrize("shape", ["flat", "narrow", "upper", "tone"])
def test_proposition_4_one_design_serves_every_spectrum_in_the_band(oversampling, shape):
    time, alpha = np.arange(2**14), 30.0
    signal = {
        "flat": gaussian(4, len(time), oversampling),
        "narrow": gaussian(4, len(time), 5 * oversampling),
        "upper": gaussian(4, len(time), 8 * oversampling)
        * np.cos(2 * np.pi * round(0.35 * len(time) / oversampling) / len(time) * time),
        "tone": np.sin(2 * np.pi * 1001 / len(time) * time),
    }[shape]
    signal = signal / signal.std()
    design = at_backoff(Source.flat(oversampling), alpha, 256, 0.4)
    adc = IdealAdc(design.modulus, alpha, dither=True)
    counts = adc.unfolded(signal)
    error = np.convolve(counts + 0.5, np.append(1, -design.predictor.ravel()), "valid")
    # The proposition holds as the taps grow without end; 256 leave about 0.02 bit.
    assert bounds.rate(np.mean(error**2)) <= bounds.oversampled_rate(alpha, oversampling) + 0.05
    wrong, _ = given_the_past(design, signal[:6000])
    assert 0 < wrong.mean() <= bounds.overload(design.backoff_bits)
    promised = bounds.oversampled_distortion(alpha, oversampling)
    estimate = lowpass(adc.reconstruct(counts), oversampling, -10 * np.log10(promised))
    assert np.mean((estimate - signal) ** 2) == pytest.approx(promised, rel=0.06)


@pytest.mark.parametrize("channels", [2, 3])
def test_proposition_5_overload_and_distortion_in_space_and_time(channels):
    rng = np.random.default_rng(channels)
    responses = draw_responses(rng, channels)
    design = at_backoff(Source.from_filters(responses), 3.0, 12, 0.5)
    wrong, distortions = given_the_past(design, draw_signal(rng, responses, SAMPLES))
    check_bounds(wrong, distortions, design.backoff_bits, 3.0, channels)


def test_proposition_6_only_the_loss_of_integer_forcing_remains():
    responses = draw_responses(np.random.default_rng(6))
    source = Source.from_filters(responses)
    _, innovation = predict_last(lattice.triangle(source.root(129).T), 2)
    longest = lattice.variances(lattice.successive_minima(innovation), innovation).max()
    loss = 0.5 * math.log2(longest / np.linalg.det(innovation))
    gaps = [
        design_spacetime(source, alpha=alpha, taps=128).rate_bits
        - bounds.shannon_lower(spectrum(responses), bounds.distortion(alpha))
        for alpha in (0.1, 100)
    ]
    assert loss > 0 and gaps[0] > loss + 0.1 and gaps[1] == pytest.approx(loss, abs=1e-3)
