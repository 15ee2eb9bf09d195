import numpy as np
import pytest

from modadc.converters.ideal import IdealAdc
from modadc.design import bounds, lattice
from modadc.errors import InputError
from modadc.spacetime.forcing import IntegerForcing, vector_decoder


def draw(channels, rank, vectors, seed=0):
    rng = np.random.default_rng(seed)
    mixing = rng.standard_normal((channels, rank))
    return mixing @ mixing.T, rng.standard_normal((vectors, rank)) @ mixing.T


@pytest.mark.parametrize(("channels", "dither"), [(2, False), (6, True), (64, False), (96, False)])
def test_integer_forcing_unwraps_far_beyond_the_modulus(channels, dither):
    covariance, signal = draw(channels, max(1, channels // 8), 300)
    rate = vector_decoder(covariance, 2, 1e5).rate_bits
    modulus = int(2 ** (rate + 2))
    counts = IdealAdc(modulus, 1e5, dither).unfolded(signal)
    assert np.abs(counts).max() > 20 * modulus
    found = vector_decoder(covariance, modulus, 1e5).process(counts % modulus)
    assert np.abs(found - counts).max() < 1e-6
    assert rate >= bounds.berger_tung(covariance, bounds.distortion(1e5))


def test_the_closest_point_errs_least_and_lll_most():
    covariance, signal = draw(8, 4, 4000, seed=3)
    counts = IdealAdc(32, 50).counts(signal)
    decoders = [
        vector_decoder(covariance, 32, 50, "closest"),
        vector_decoder(covariance, 32, 50, search="exact"),
        vector_decoder(covariance, 32, 50, search="lll"),
    ]
    errors = [(each.process(counts % 32) != counts).any(axis=1).sum() for each in decoders]
    assert 0 < errors[0] < errors[1] <= errors[2]
    assert errors[0] <= 4000 * decoders[0].overload_bound


def test_a_matrix_of_determinant_two_still_gives_the_counts():
    root = lattice.triangle(20 * np.vstack([np.eye(5)[:4], np.full(5, 0.5)]))
    decoder = IntegerForcing(root, 200)
    assert round(abs(np.linalg.det(decoder.matrix))) == 2
    counts = np.floor(np.random.default_rng(0).standard_normal((500, 5)) @ root.T)
    assert np.array_equal(decoder.process(counts % 200), counts)
    assert np.array_equal(decoder.process(counts[0] % 200), counts[0])


@pytest.mark.parametrize(
    ("codes", "message"), [([1, 2, 3], "2 channels"), ([1, 8], "channel 2"), ([np.nan, 0], "nan")]
)
def test_bad_codes_are_refused(codes, message):
    with pytest.raises(InputError, match=message):
        vector_decoder(np.eye(2), 8, 1).process(codes)
