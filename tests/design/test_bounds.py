import numpy as np
import pytest

from modadc.design import bounds
from modadc.errors import InputError

OMEGA = np.linspace(0, 2 * np.pi, 6000, endpoint=False)
FIRST_ORDER = 1 / np.abs(1 - 0.9 * np.exp(1j * OMEGA)) ** 2  # with innovations of variance 1


def test_the_papers_numbers():
    assert bounds.backoff(1e-3, 2048) == pytest.approx(1.6717, abs=5e-5)
    assert bounds.overload(2) < 1e-10
    assert 2048 * bounds.overload(bounds.backoff(0.02, channels=5), 5) == pytest.approx(0.02)
    assert bounds.flat_snr_limit_db(np.log2(34), 3) == pytest.approx(91.9, abs=0.05)


def test_shannons_bound_is_tight_only_below_the_spectrum():
    assert bounds.shannon_lower(FIRST_ORDER, 1 / 16) == pytest.approx(2)
    assert bounds.rate_distortion(FIRST_ORDER, 1 / 16) == pytest.approx(2)
    assert bounds.rate_distortion(FIRST_ORDER, 1) > bounds.shannon_lower(FIRST_ORDER, 1) + 0.1
    assert bounds.rate_distortion(FIRST_ORDER, 6) == 0


def test_a_flat_band_needs_a_third_of_the_rate_at_l_3():
    flat = np.repeat([3.0, 0, 0], 100)
    assert bounds.rate_distortion(flat, 2.0**-12) == pytest.approx(2)
    assert bounds.shannon_lower(flat, 0.1) == -np.inf
    alpha = 50
    snr_db = -10 * np.log10(bounds.oversampled_distortion(alpha, 3))
    assert bounds.flat_snr_limit_db(bounds.oversampled_rate(alpha, 3), 3) == pytest.approx(snr_db)


def test_matrices_count_by_their_eigenvalues():
    covariance = np.array([[2.0, 1], [1, 2]])
    assert bounds.berger_tung(covariance, 1) == pytest.approx(np.log2(2 * 4) / 4)
    assert bounds.shannon_lower(covariance[None], 0.5) == pytest.approx(np.log2(2 * 6) / 4)


@pytest.mark.parametrize("spectrum", [[], [1, -1], [np.nan], np.ones((4, 2))])
def test_a_bad_spectrum_is_refused(spectrum):
    with pytest.raises(InputError, match="spectrum"):
        bounds.rate_distortion(spectrum, 0.1)
