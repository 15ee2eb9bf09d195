import numpy as np
import pytest
from scipy import signal

from modadc import InputError, RingNoise, Spec, design_ring, evaluate
from modadc.converters.flicker import Flicker, FlickerStream
from modadc.converters.ring import RingAdc
from modadc.converters.transfer import Transfer


@pytest.mark.parametrize("exponent", [0.5, 0.85, 1.0, 1.5])
def test_the_counts_have_the_stated_density(exponent):
    noise = RingNoise(flicker=1e-5, flicker_exponent=exponent)
    counts = RingAdc(Transfer.straight(1e7, 1), 17, 1e6, noise).counts(np.zeros(1 << 19))
    hz, density = signal.welch(counts / 1e7, 1e6, nperseg=1 << 14)
    ratio = density[1:] / (1e-10 * (1e3 / hz[1:]) ** exponent)
    for low in (300, 2e3, 15e3):
        assert ratio[(hz[1:] > low) & (hz[1:] < 8 * low)].mean() == pytest.approx(1, abs=0.08)


def test_the_density_levels_off_below_one_hertz():
    covariance = Flicker(1.0, 1.0, 2e4).autocovariance(1 << 16)
    density = (4 * np.fft.rfft(covariance, 200_000).real - 2 * covariance[0]) / 2e4
    assert density[1] == pytest.approx(density[0], rel=0.03)  # 0.1 Hz a bin
    assert 1e3 / 2 < density[0] < 1e3 * 2
    assert density[[100, 10_000]] == pytest.approx([1e2, 1], rel=0.03)


@pytest.mark.parametrize("exponent", [0.85, 1.3])
def test_it_is_stationary_from_the_first_sample_with_the_covariance_that_filters_assume(exponent):
    flicker, rng = Flicker(3e-3, exponent, 6e6), np.random.default_rng(0)
    chips = np.array([FlickerStream(flicker, rng).take(400) for _ in range(1500)])
    noise = RingNoise(flicker=1e-6, flicker_exponent=exponent)
    expected = noise.autocovariance(400, 34, 3000, 6e6) - RingNoise().autocovariance(400, 34, 1, 1)
    assert np.mean(chips[:, [0, -1]] ** 2, axis=0) == pytest.approx(expected[0], rel=0.1)
    for lag in (1, 20, 399):
        step = np.mean((chips[:, lag] - chips[:, 0]) ** 2)
        assert step == pytest.approx(2 * (expected[0] - expected[lag]), rel=0.1)


def test_the_predicted_snr_counts_flicker_and_the_fitted_one_only_its_fast_part(
    quick_design, curves
):
    spec = Spec(1e6, backoff=1.67, noise=RingNoise(flicker=1e-6))
    design = design_ring(curves["straight"], 17, spec, bias_v=1.0)
    result = evaluate(design, 1000)
    assert design.predicted_snr_db < quick_design().predicted_snr_db - 5
    low_db, high_db = result.snr_interval_db
    assert low_db < design.predicted_snr_db < high_db < low_db + 5
    assert result.fitted_snr_db > result.snr_db + 1.5


@pytest.mark.parametrize("given", [{"flicker": -1e-6}, {"flicker_exponent": 2}, {"skew_s": np.nan}])
def test_impossible_noise_is_refused(given):
    with pytest.raises(InputError, match="give"):
        RingNoise(**given)
