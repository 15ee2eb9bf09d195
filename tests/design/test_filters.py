import numpy as np
import pytest
import scipy.linalg

import modadc
from modadc.design import filters, statistics
from modadc.design.front_end import FrontEnd

# Computed apart from this project, at δ = 1.6717: N, then α and dB of the ideal ADC and the ring.
REFERENCE = [
    (5, 4.523, 28.3, 1.818, 24.6),
    (9, 22.65, 42.1, 9.385, 38.3),
    (17, 122.8, 56.6, 52.38, 52.8),
    (63, 3364, 85.1, 1523, 81.1),
    (255, 91280, 113.5, 44650, 109.6),
]


@pytest.mark.parametrize(("stages", "ideal_alpha", "ideal_db", "ring_alpha", "ring_db"), REFERENCE)
def test_the_reference_figures(quick_design, stages, ideal_alpha, ideal_db, ring_alpha, ring_db):
    ideal = modadc.design_ideal(2 * stages, modadc.Spec(1e3, backoff=1.6717))
    ring = quick_design(stages, bandwidth_hz=1e3)
    for design, alpha, snr_db in ((ideal, ideal_alpha, ideal_db), (ring, ring_alpha, ring_db)):
        assert design.alpha == pytest.approx(alpha, rel=2e-3)
        assert design.snr_db == pytest.approx(snr_db, abs=0.06)
        assert modadc.evaluate(design, 100).snr_db == pytest.approx(snr_db, abs=0.2)


def test_the_filters_solve_the_normal_equations():
    process = filters.Process(statistics.flat_band(2.5), 7.0, statistics.white(0.1))
    signal = np.sinc(np.arange(21) / 2.5)
    covariance = scipy.linalg.toeplitz(49 * signal) + 0.1 * np.eye(21)
    taps, rms = filters.predictor(process, 20)
    np.testing.assert_allclose(covariance[1:, 1:] @ taps, covariance[0, 1:], atol=1e-9)
    assert rms**2 == pytest.approx(1 / np.linalg.inv(covariance)[0, 0])
    taps, distortion = filters.smoother(process, 10)
    cross = 7 * signal[np.abs(np.arange(-10, 11))]
    np.testing.assert_allclose(covariance @ taps, cross, atol=1e-9)
    assert distortion == pytest.approx(1 - taps @ cross)


def test_the_hermite_series_of_a_cubic():
    series = statistics.hermite_series(lambda x: 5 + x**2 + x**3)
    np.testing.assert_allclose(series[:6], [6, 3, np.sqrt(2), np.sqrt(6), 0, 0], atol=1e-8)


@pytest.mark.parametrize("linearize", [False, True])
def test_the_statistics_under_a_real_curve_predict_the_simulation(quick_design, linearize):
    design = quick_design(63, "sky130", linearize=linearize)
    assert modadc.evaluate(design, 300).snr_db == pytest.approx(design.predicted_snr_db, abs=0.2)


def test_the_lineariser_inverts_the_curve(curves):
    front_end = FrontEnd("ring", 510, 264.6e3, 1.25, 0.1, curves["sky130"])
    inverse, forward = front_end.linearizer
    x = np.linspace(-5, 5, 999)
    counts = (curves["sky130"](1.25 + 0.1 * x) - curves["sky130"](1.25)) / 264.6e3
    np.testing.assert_allclose(inverse(counts), front_end.alpha * x, atol=0.01)
    np.testing.assert_allclose(forward(front_end.alpha * x), counts, atol=0.01)
