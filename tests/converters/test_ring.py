import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from modadc import Encoder, InputError, RateCurve, RingNoise, gaussian
from modadc.converters.ring import RingAdc
from modadc.converters.states import words_from_phases
from modadc.converters.transfer import Transfer

STRAIGHT = Transfer.straight(3000.37, 70)
NOISES = [
    RingNoise(),
    RingNoise(jitter=0.01),
    RingNoise(clock_jitter_s=2e-11),
    RingNoise(asymmetry=0.5),
    RingNoise(dwell=tuple(1 + 0.3 * np.sin(np.arange(34) * 2 * np.pi / 34))),
]


@pytest.mark.parametrize("stages", [3, 5, 17])
def test_words_are_those_of_a_ring_of_inverters_stepped_by_hand(stages):
    words = words_from_phases(np.arange(2 * stages + 1), stages)
    word = words[0].copy()
    for phase in range(2 * stages):
        (first,) = np.flatnonzero(word == np.roll(word, -1)) + 1
        assert phase == first - 1 + stages * ((first + int(word[first - 1])) % 2)
        word[first % stages] ^= 1  # the one inverter whose output equals its input switches
        assert np.array_equal(word, words[phase + 1])


def test_counts_are_differences_of_the_floor_of_the_phase(curves):
    curve, x = curves["sky130"], gaussian(0, 5000, 3)
    counts = RingAdc(Transfer.of_ring(curve, 1.2, 0.1, 6e6), 17, 6e6).counts(x)
    error = np.cumsum(counts - curve(1.2 + 0.1 * x) / 6e6)
    assert 0.99 < np.ptp(error) < 1.001


@pytest.mark.parametrize("noise", NOISES)
def test_the_noise_has_the_autocovariance_that_the_filters_assume(noise):
    x = gaussian(0, 200_000, 3)
    error = RingAdc(STRAIGHT, 17, 6e6, noise).counts(x) - STRAIGHT(x)
    measured = [np.mean(error[lag:] * error[: len(x) - lag]) for lag in range(3)]
    expected = noise.autocovariance(3, 34, 3000.37, 6e6)
    np.testing.assert_allclose(measured, expected, atol=0.02 * expected[0])


def test_mismatch_adds_what_the_filters_assume_on_average():
    noise, x = RingNoise(mismatch=0.1), gaussian(0, 2000, 3)
    chips = [RingAdc(STRAIGHT, 17, 6e6, noise, seed).counts(x) - STRAIGHT(x) for seed in range(100)]
    assert np.var(chips) == pytest.approx(noise.autocovariance(1, 34, 3000, 6e6)[0], rel=0.06)
    assert np.var(chips) > 1.2 / 6


def test_wrong_bits_add_what_the_filters_assume(quick_design):
    design, noise, x = quick_design(), RingNoise(bit_error_rate=0.005), gaussian(0, 50_000, 3)
    misread = np.cumsum(Encoder(design, noise=noise).counts(x) - Encoder(design).counts(x))
    assumed = noise.phase_variance(34, 0) - 1 / 12
    assert np.mean(np.abs(misread) == 1) == pytest.approx(assumed, rel=0.1)


def test_drift_moves_the_rate_slowly_by_its_rms():
    counts = RingAdc(STRAIGHT, 17, 6e6, RingNoise(drift=0.01, drift_period_s=1e-3)).counts(
        np.zeros(6000)
    )
    assert counts.std() == pytest.approx(30, rel=0.01)
    assert np.abs(np.diff(counts)).max() <= 2


def test_the_curve_is_a_spline_in_log_f_unless_it_is_a_polynomial(curves):
    real, between = curves["sky130"], np.linspace(0.6, 1.8, 77)
    reference = np.exp(CubicSpline(real.voltage_v, np.log(real.rate_hz))(between))
    np.testing.assert_allclose(real(between), reference)
    np.testing.assert_allclose(
        real.slope(between), (real(between + 1e-8) - real(between - 1e-8)) / 2e-8, rtol=1e-5
    )
    voltage = np.linspace(0.5, 2, 7)
    np.testing.assert_allclose(RateCurve(voltage, 1e9 * voltage)(between), 1e9 * between)


@pytest.mark.parametrize(
    ("voltage", "rate"), [([1], [1]), ([1, 1], [1, 2]), ([1, 2], [0, 1]), ([1, 2], [1, np.nan])]
)
def test_a_bad_table_is_refused(voltage, rate):
    with pytest.raises(InputError, match=r"f\(V\)"):
        RateCurve(voltage, rate)
