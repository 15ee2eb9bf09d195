import numpy as np
import pytest

from modadc import InputError, gaussian, sine


@pytest.mark.parametrize("oversampling", [1.3, 3, 10])
def test_gaussian_has_the_autocovariance_of_a_flat_band(oversampling):
    x = gaussian(1, 2048, oversampling, records=400)
    measured = [np.mean(x[:, lag:] * x[:, : 2048 - lag]) for lag in range(12)]
    np.testing.assert_allclose(measured, np.sinc(np.arange(12) / oversampling), atol=0.015)


def test_gaussian_has_nothing_out_of_band():
    spectrum = np.abs(np.fft.rfft(gaussian(1, 3000, 3) * np.kaiser(3000, 30)))
    assert spectrum[520:].max() < 1e-10 * spectrum.max()


def test_sine_has_unit_power_and_stays_in_band():
    x = sine(1, 4096, 3, records=200)
    peaks = np.abs(np.fft.rfft(x)).argmax(axis=1)
    assert np.mean(x**2) == pytest.approx(1, abs=0.01)
    assert peaks.min() < 30 and 650 < peaks.max() <= 683


@pytest.mark.parametrize("source", [gaussian, sine])
def test_a_seed_fixes_the_signal(source):
    assert np.array_equal(source(5, 100, 3), source(5, 100, 3))
    assert not np.array_equal(source(5, 100, 3), source(6, 100, 3))
    with pytest.raises(InputError, match="oversampling"):
        source(5, 100, 0.5)
