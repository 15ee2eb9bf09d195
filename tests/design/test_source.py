import numpy as np
import pytest

from modadc.design.source import Source
from modadc.errors import InputError
from modadc.studies.paper.spacetime import draw_responses, draw_signal

RESPONSES = draw_responses(np.random.default_rng(5))
# C[r] = E[Xₙ·Xₙ₋ᵣᵀ], which is not symmetric, so a transposed convention shows.
LAGS = np.array([sum(RESPONSES[i + r] @ RESPONSES[i].T for i in range(5 - r)) for r in range(5)])
GAIN = np.fft.rfft(RESPONSES, 128, axis=0)


@pytest.mark.parametrize(
    ("source", "tolerance"),
    [
        (Source.from_filters(RESPONSES), 1e-9),
        (Source.from_autocovariance(LAGS), 1e-9),
        (Source.from_spectrum(GAIN @ GAIN.conj().swapaxes(1, 2)), 1e-9),
        (Source.from_samples(draw_signal(np.random.default_rng(0), RESPONSES, 100_000) + 7), 0.02),
    ],
)
def test_every_description_gives_the_same_covariance(source, tolerance):
    root = source.root(6)
    newest_with_all = (root.T @ root)[-2:]
    expected = np.hstack([np.zeros((2, 2)), *LAGS[::-1]])
    assert np.abs(newest_with_all - expected).max() < tolerance * LAGS.max()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Source.from_samples([[1, np.nan]] * 9), "finite"),
        (lambda: Source.from_samples(np.ones((2, 500))), "one row a sample"),
        (lambda: Source.from_samples(np.ones((20, 2))), "too few"),
        (lambda: Source.from_samples([[1, 2], [3]]), "rectangular"),
        (lambda: Source.from_autocovariance(np.ones((3, 2))), "K×K"),
        (lambda: Source.from_autocovariance([[[1, 2], [2, 1]]]), "negative variance"),
        (lambda: Source.from_autocovariance([[[1, 0.5], [0, 1]]]), "not symmetric"),
        (lambda: Source.from_spectrum(np.ones((5, 1, 1))), "too few"),
        (lambda: Source.flat(0.5), "oversampling"),
    ],
)
def test_bad_statistics_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make().root(6)
