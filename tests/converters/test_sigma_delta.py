import numpy as np
import pytest

from modadc.converters.sigma_delta import SigmaDeltaAdc
from modadc.converters.uniform import UniformAdc
from modadc.decode.lowpass import lowpass
from modadc.design import bounds
from modadc.signals import gaussian

# Computed apart from the project, for L = 3 at the paper's backoff.
REFERENCE_DB = {10: 19.5, 18: 24.7, 34: 30.3, 126: 41.7, 510: 53.9}


def simulated_snr_db(adc, snr_db, oversampling=3):
    signal = gaussian(1, 2**18, oversampling)
    codes, _ = adc.process(signal)
    error = lowpass(adc.reconstruct(codes), oversampling, snr_db) - signal
    return -10 * np.log10(np.mean(error**2))


@pytest.mark.parametrize("levels", REFERENCE_DB)
def test_theory_and_simulation_match_the_reference(levels):
    adc = SigmaDeltaAdc.at_backoff(levels, bounds.backoff(), 3)
    assert adc.snr_db(3) == pytest.approx(REFERENCE_DB[levels], abs=0.06)
    assert simulated_snr_db(adc, adc.snr_db(3)) == pytest.approx(REFERENCE_DB[levels], abs=0.2)


@pytest.mark.parametrize("oversampling", [1, 2.5])
def test_the_uniform_adc_meets_its_theory(oversampling):
    adc = UniformAdc.at_backoff(256, bounds.backoff())
    theory = 6.0206 * (8 - 1.6717) + 10 * np.log10(oversampling)
    assert adc.snr_db(oversampling) == pytest.approx(theory, abs=0.01)
    assert simulated_snr_db(adc, theory, oversampling) == pytest.approx(theory, abs=0.1)


def test_both_overload_as_a_gaussian_does_at_the_same_backoff():
    signal, backoff = gaussian(2, 2**18, 3), 0.9
    expected = 2 * (1 - 0.99939)  # beyond √3·2^δ = 3.23 σ
    for adc in UniformAdc.at_backoff(64, backoff), SigmaDeltaAdc.at_backoff(64, backoff, 3):
        codes, clipped = adc.process(signal)
        assert (codes.min(), codes.max()) == (0, 63)
        assert 0.7 * expected < clipped.mean() < 1.6 * expected < bounds.overload(backoff)


def test_sigma_delta_in_chunks_is_sigma_delta_whole():
    adc, signal = SigmaDeltaAdc(16, 1.5, 0.8), gaussian(3, 500, 3)
    whole, _ = adc.process(signal)
    adc.reset()
    parts = [adc.process(part)[0] for part in np.split(signal, [1, 1, 77])]
    assert np.array_equal(np.concatenate(parts), whole)
