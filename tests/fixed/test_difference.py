import numpy as np
import pytest

from modadc.fixed.difference import difference


@pytest.mark.parametrize("dtype", [np.int64, np.uint8])
def test_codes_are_the_counts_modulo_m(dtype):
    counts = np.random.default_rng(0).integers(1000, size=500)
    phases = (np.cumsum(np.append(7, counts)) % 34).astype(dtype)
    assert np.array_equal(difference(phases, 34), counts % 34)


@pytest.mark.parametrize("phases", [[], [3]])
def test_fewer_than_two_phases_give_no_code(phases):
    assert len(difference(phases, 34)) == 0
