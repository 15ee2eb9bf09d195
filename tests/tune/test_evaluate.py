import numpy as np
import pytest
import scipy.stats

import modadc
from modadc.fixed.difference import difference
from modadc.fixed.state_decode import state_decode
from modadc.metrics.intervals import rate_interval
from modadc.tune import trials

NOISE = modadc.RingNoise(0.01, 1e-11, 0.05, 0.1, bit_error_rate=1e-3, drift=1e-3)


def test_a_result_depends_on_the_seed_and_not_on_the_cores(quick_design, monkeypatch):
    design = quick_design(backoff=1.2)
    first = modadc.evaluate(design, 120, seed=1)
    monkeypatch.setattr(trials, "cores", lambda: 1)
    assert modadc.evaluate(design, 120, seed=1) == first != modadc.evaluate(design, 120, seed=2)
    assert first.blocks == 120 and 0 < first.block_errors < 120


@pytest.mark.parametrize("options", [{"backoff": 1.2}, {"paths": 2, "backoff": 0.9}])
def test_tuning_counts_the_same_failures_as_the_whole_decoder(quick_design, options):
    design = quick_design(**options)
    result = modadc.evaluate(design, 100, seed=3)
    same = trials.Trials(design, 100, (3, trials.Purpose.EVALUATE))
    assert same.count_failures(enough=100, label="") == (result.block_errors, 100) != (0, 100)


def test_the_snr_interval_covers_the_theory(quick_design):
    design = quick_design()
    intervals = [modadc.evaluate(design, 20, seed=seed).snr_interval_db for seed in range(40)]
    assert sum(low < design.predicted_snr_db < high for low, high in intervals) >= 34
    assert max(high - low for low, high in intervals) < 0.4


@pytest.mark.parametrize("events", [0, 3, 50])
def test_the_rate_interval_is_scipys(events):
    assert rate_interval(events, 50) == pytest.approx(
        scipy.stats.binomtest(events, 50).proportion_ci()
    )


def test_a_sine_does_as_well_as_the_gaussian(quick_design):
    result = modadc.evaluate(quick_design(), 200, "sine")
    assert result.block_errors == 0 and result.snr_db == pytest.approx(52.8, abs=0.3)


def test_a_noisy_chip_gives_the_same_codes_in_chunks_and_as_state_words(quick_design):
    design, x = quick_design(), modadc.gaussian(0, 3000, 3)
    whole, by_codes, by_words = (modadc.Encoder(design, 1, True, noise=NOISE) for _ in range(3))
    codes, chunks = whole.process(x), np.split(x, [1, 1, 100, *range(1000, 1200)])
    assert np.array_equal(np.concatenate([by_codes.process(chunk) for chunk in chunks]), codes)
    phases, illegal = state_decode(np.vstack([by_words.words(chunk) for chunk in chunks]))
    assert np.array_equal(difference(phases, 34), codes)
    assert 25 < illegal.sum() < 70, "of 51 wrong bits expected, 2 in 17 leave a legal word"
