import numpy as np
import pytest
import scipy.signal
from flint import arb, ctx

from modadc.design import bounds, filters, statistics
from modadc.design.source import Source
from modadc.errors import CheckError, InputError, ModadcWarning
from modadc.signals import gaussian
from modadc.spacetime.codec import SpaceTimeDecoder, SpaceTimeEncoder
from modadc.spacetime.design import design_spacetime

# Computed apart from the project, for L = 3 and 25 taps at the paper's backoff.
REFERENCE_ALPHA = {10: 4.523, 18: 22.65, 34: 122.8, 126: 3364, 510: 91280}


@pytest.mark.parametrize("modulus", REFERENCE_ALPHA)
def test_one_channel_has_the_reference_gain(modulus):
    design = design_spacetime(Source.flat(3), modulus, taps=25)
    assert design.alpha == pytest.approx(REFERENCE_ALPHA[modulus], rel=5e-4)
    assert design.block_error_bound == pytest.approx(1e-3, rel=0.01)


@pytest.mark.parametrize(
    "source",
    [
        Source.from_autocovariance(0.9 ** np.arange(400) / (1 - 0.81)),
        Source.from_spectrum(lambda omega: 1 / np.abs(1 - 0.9 * np.exp(1j * omega)) ** 2),
        Source.from_samples(
            scipy.signal.lfilter([1], [1, -0.9], np.random.default_rng(0).standard_normal(100_000))
        ),
    ],
)
def test_a_first_order_process_gets_its_own_pole_back(source):
    design = design_spacetime(source, alpha=100, taps=3)
    assert design.predictor.ravel() == pytest.approx([0.9, 0, 0], abs=0.01)
    assert design.rate_bits == pytest.approx(np.log2(100 * 12**0.5), abs=0.01)


def test_a_delayed_copy_costs_no_bits_to_predict():
    responses = np.zeros((2, 2, 1))
    responses[0, 0] = responses[1, 1] = 1
    design = design_spacetime(Source.from_filters(responses), alpha=100, taps=2)
    assert design.predictor == pytest.approx(
        np.array([[[0, 0], [1, 0]], [[0, 0], [0, 0]]]), abs=1e-4
    )


def exact_error_variance(alpha, taps):
    """Levinson's recursion for L = 3, with 400 bits."""
    with ctx.workprec(400):
        lags = [arb(alpha) ** 2 * (arb(lag) / 3).sinc_pi() for lag in range(taps + 1)]
        error, weights = lags[0] + arb(1) / 12, []
        for order in range(1, taps + 1):
            explained = sum(w * lags[order - 1 - i] for i, w in enumerate(weights))
            step = ((lags[order] - explained) / error).mid()
            weights = [w - step * back for w, back in zip(weights, weights[::-1], strict=True)]
            weights.append(step)
            error *= 1 - step**2
        return float(error)


def test_the_filters_are_sound_at_150_db_and_256_taps():
    alpha = 10 ** (150 / 20) / 6
    design = design_spacetime(Source.flat(3), alpha=alpha, taps=256)
    exact = exact_error_variance(alpha, 256)
    assert design.forced_variance() == pytest.approx(exact, rel=1e-5)
    process = filters.Process(statistics.flat_band(3), alpha, statistics.white(1 / 12))
    assert filters.predictor(process, 256)[1] ** 2 == pytest.approx(exact, rel=1e-5)
    assert 149.5 < -10 * np.log10(filters.smoother(process, 128)[1]) < 150
    counts = SpaceTimeEncoder(design, "rest").unfolded(gaussian(0, 2**15, 3))
    rows = SpaceTimeDecoder(design, start="rest").process(counts % design.modulus)
    assert np.array_equal(rows["count"], counts)
    error = np.convolve(counts + 0.5, np.append(1, -design.predictor.ravel()), "valid")[-20_000:]
    assert bounds.rate(error.var()) == pytest.approx(design.rate_bits, abs=0.03)


def test_heavy_tails_in_the_training_record_raise_the_modulus():
    record = np.random.default_rng(0).standard_t(3, 20_000)
    design = design_spacetime(Source.from_samples(record), alpha=10, taps=1)
    assert design.modulus > 2 * 10 * np.abs(record).max()
    roomy = design_spacetime(Source.from_samples(record), alpha=10, taps=1, headroom_bits=1)
    assert roomy.modulus == pytest.approx(2 * design.modulus, abs=2)


def test_what_cannot_be_designed_says_why():
    white = Source.flat(1)
    with pytest.raises(CheckError, match="use 4 or more"):
        design_spacetime(white, 3)
    with pytest.raises(CheckError, match="lower alpha"):
        design_spacetime(white, alpha=1e6)
    with pytest.raises(InputError, match="modulus, or alpha"):
        design_spacetime(white)
    with pytest.raises(InputError, match="varies"):
        design_spacetime(Source.from_samples(np.ones(999)), 64)
    with pytest.warns(ModadcWarning, match="misses the block error target"):
        design_spacetime(white, 16, 5.0)
