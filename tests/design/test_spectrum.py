"""An input's spectrum: against SciPy's filters, simulated sampling and the reference figures."""

import numpy as np
import pytest
from scipy import signal

import modadc
from modadc import InputError, ModadcWarning, Source, Spec
from modadc.metrics.band import in_band

SPEC = Spec(1e6)
HZ = np.linspace(0.02e6, 2.98e6, 75) + 1e3


def density(spec, hz=HZ):
    return spec.spectrum(np.pi * hz / 3e6)


@pytest.mark.parametrize(
    ("text", "prototype", "corner_hz"),
    [
        ("butterworth:4", signal.butter(4, 1, analog=True), 1e6),
        ("Butter:2:500k", signal.butter(2, 1, analog=True), 5e5),
        ("rc:1", ([1], [1, 1]), 1e6),
        ("bessel:5@800kHz", signal.bessel(5, 1, analog=True, norm="mag"), 8e5),
        ("chebyshev:4::1", signal.cheby1(4, 1, 1, analog=True), 1e6),
        ("elliptic:3:1M:0.1:40", signal.ellip(3, 0.1, 40, 1, analog=True), 1e6),
    ],
)
def test_a_filter_is_sampled_with_its_aliases(text, prototype, corner_hz):
    hz = (np.arange(384) + 0.5) / 384 * 3e6
    aliases = np.abs(hz + 6e6 * np.arange(-600, 601)[:, None])
    response = signal.freqs(*prototype, aliases.ravel() / corner_hz)[1]
    expected = (np.abs(response.reshape(aliases.shape)) ** 2).sum(axis=0)
    found = density(SPEC.with_input(text), hz)
    np.testing.assert_allclose(found, expected / expected.mean(), rtol=0.02)


@pytest.mark.parametrize("text", ["inverse-chebyshev:5", "rc:3", "bessel:4"])
def test_half_the_power_passes_at_the_corner(text):
    at_zero, at_corner = density(Spec(1e6, 300).with_input(text), np.array([0, 0.9999e4]))
    assert at_corner / at_zero == pytest.approx(0.5, abs=0.02)


def test_a_stopband_that_never_ends_is_cut_with_a_warning():
    with pytest.warns(ModadcWarning, match="taken to end at 6 MHz"):
        assert SPEC.with_input("elliptic:6").band_power > 0.9


def test_a_floor_is_relative_to_the_band_and_adds_to_a_filter():
    inside, beyond = density(SPEC.with_input(floor_db=-40), np.array([0.5e6, 2e6]))
    assert beyond / inside == pytest.approx(1e-4, rel=1e-3)
    plain, floored = (
        SPEC.with_input("butterworth:4"),
        SPEC.with_input("butterworth:4", floor_db=-20),
    )
    added = density(floored) / density(floored)[0] * density(plain)[0] - density(plain)
    np.testing.assert_allclose(added, 0.01 * 3 * plain.band_power * (HZ > 1e6), atol=1e-4)


def test_a_narrow_line_in_a_table_keeps_its_power_and_aliases():
    hz = [0, 1e6, 1e6, 7.9999e6, 7.9999e6, 8e6, 8e6, 9e6]
    spectrum = SPEC.with_input(spectrum=(hz, [1, 1, 0, 0, 100, 100, 0, 0])).spectrum
    powers = spectrum.powers(np.array([0, 1 / 3, 0.66, 0.67, 1]))
    np.testing.assert_allclose(powers * 1.01, [1, 0, 0.01, 0], atol=1e-5)


@pytest.mark.parametrize(
    "source",
    [
        Source.from_filters([2.0, 1.0]),
        Source.from_autocovariance([5.0, 2.0]),
        Source.from_spectrum(lambda w: 5 + 4 * np.cos(w)),
        Source.from_samples(7 + np.convolve(np.random.default_rng(0).normal(size=99_000), [2, 1])),
    ],
)
def test_every_source_of_one_channel_serves(source):
    np.testing.assert_allclose(Spec(1e6, source=source).correlation(4), [1, 0.4, 0, 0], atol=0.015)


def test_the_signal_the_root_and_the_correlation_agree():
    spec = SPEC.with_input("butterworth:2", floor_db=-15)
    x, root = spec.signal(0, 2000, records=300), spec.spectrum.root(40)
    measured = [np.mean(x[:, lag:] * x[:, : 2000 - lag]) for lag in range(6)]
    np.testing.assert_allclose(measured, spec.correlation(6), atol=0.01)
    np.testing.assert_allclose((root.T @ root)[0], spec.correlation(40), atol=1e-6)
    assert np.sum(in_band(x, 3) ** 2) / x.size == pytest.approx(spec.band_power, abs=0.01)


def test_a_strong_tone_beyond_the_band_does_not_leak_into_it():
    time = np.arange(2048)
    both = np.sqrt(2) * (np.sin(0.3 * time) + 100 * np.sin(1.5 * time))
    assert np.sum(in_band(both, 3) ** 2) / 2048 == pytest.approx(1, abs=0.005)


NOISE = np.random.default_rng(0).normal(size=20_000)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"filter": "gaussian:4"}, "unknown filter"),
        ({"filter": "butterworth"}, "not of the form"),
        ({"filter": "butterworth:4:1M:3"}, "not of the form"),
        ({"filter": "butterworth:0"}, "order is 0"),
        ({"filter": "butterworth:4:1"}, "corner is 1 Hz"),
        ({"filter": "chebyshev:4:1M:50"}, "ripple"),
        ({"floor_db": 40}, "such as -40"),
        ({"spectrum": ([0, 3e6], [1, -1])}, "negative at 3 MHz"),
        ({"spectrum": ([], [])}, "empty"),
        ({"spectrum": ([0, 3e6], [0, 0])}, "empty"),
        ({"spectrum": ([0, 5e5], [1, 1])}, "short of the band"),
        ({"spectrum": ([0, 2e6, 3e6], [0, 0, 1])}, "no power in the band"),
        ({"training": NOISE[:5000]}, "too short"),
        ({"training": np.full(20_000, 0.3)}, "constant"),
        ({"training": np.minimum(NOISE, 2.5)}, "clipped"),
        ({"training": NOISE.reshape(-1, 2)}, "2 channels"),
        ({"training": NOISE, "filter": "rc:2"}, "its own spectrum"),
    ],
)
def test_a_bad_input_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        SPEC.with_input(**options)


@pytest.mark.parametrize(
    "record", [np.round(3 * NOISE), np.round(99 * np.sin(0.1 * np.arange(9000)))]
)
def test_a_coarse_record_is_not_taken_for_a_clipped_one(record):
    assert SPEC.with_input(training=record).spectrum.peak > 1


REFERENCE = [
    ({"filter": "butterworth:2"}, 33.3, 35.5, 45.5),
    ({"filter": "butterworth:4"}, 39.8, 42.5, 53.1),
    ({"filter": "butterworth:8"}, 47.0, 50.6, 65.2),
    ({"floor_db": -30}, 45.4, 47.8, 58.0),
    ({"floor_db": -40}, 51.0, 53.7, 64.3),
]
"""Computed apart from the project, with an endless smoother; the last for a modulus of 136."""


@pytest.mark.parametrize(("options", "one", "four", "longer"), REFERENCE)
def test_the_reference_figures_are_met_in_fixed_point(curves, options, one, four, longer):
    for stages, paths, backoff, expected in [
        (17, 1, 1.46, one),
        (17, 4, 1.1, four),
        (67, 1, 1.46, longer),
    ]:
        spec = Spec(1e6, paths=paths, backoff=backoff).with_input(**options)
        design = modadc.design_ring(curves["straight"], stages, spec, bias_v=1.2)
        result = modadc.evaluate(design, 50, engine="fixed")
        assert expected - 0.4 < result.snr_db < expected + 0.1 and result.block_errors <= 2
        assert result.snr_db == pytest.approx(design.predicted_snr_db, abs=0.15)
