import numpy as np
import pytest
import scipy.stats

from modadc.converters.ideal import IdealAdc
from modadc.errors import InputError


def test_codes_are_the_floor_folded_by_any_modulus():
    adc = IdealAdc(7, 2.0)
    assert adc.counts([-0.1, 0, 0.49, 3.5, -4]).tolist() == [-1, 0, 0, 7, -8]
    assert adc.process([-0.1, 0, 0.49, 3.5, -4]).tolist() == [6, 0, 0, 0, 6]


@pytest.mark.parametrize("level", [0.0, 0.3, -17.77])
def test_dither_makes_the_error_uniform_even_for_a_constant(level):
    error = IdealAdc(10, 3.0, dither=True).unfolded(np.full(20_000, level)) - 3 * level
    assert scipy.stats.kstest(error, scipy.stats.uniform(-1, 1).cdf).statistic < 0.015


def test_dither_in_chunks_is_dither_whole():
    adc, signal = IdealAdc(10, 3.0, dither=True, seed=4), np.linspace(-9, 9, 100).reshape(50, 2)
    whole = adc.process(signal)
    adc.reset()
    assert np.array_equal(np.vstack([adc.process(signal[:7]), adc.process(signal[7:])]), whole)
    assert whole.min() >= 0 and whole.max() < 10


@pytest.mark.parametrize("signal", [[np.nan], [np.inf], [1e300], [1j]])
def test_a_signal_with_no_count_is_refused(signal):
    with pytest.raises(InputError, match="signal"):
        IdealAdc(10, 1.0).process(signal)
