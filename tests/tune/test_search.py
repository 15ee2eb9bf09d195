import dataclasses

import numpy as np
import pytest

import modadc
from modadc import CheckError, InputError, ModadcWarning, RateCurve, RingNoise, Spec
from modadc.design.front_end import HEADROOM
from modadc.tune.gain import tune_gain


@pytest.mark.parametrize("start", [5, 80, 3000])
def test_tuning_finds_a_known_error_rate(start):
    rng = np.random.default_rng(start)

    def rate(alpha):
        return min(2048 * np.exp(-15 * (77 / alpha) ** (2 / 3)), 1)

    def probe(alpha, blocks):
        return rng.binomial(blocks, rate(alpha)), blocks

    assert 2.5e-4 < rate(tune_gain(probe, start, 1e6, 5e-4, 20_000)) < 1e-3
    assert rate(tune_gain(probe, start, 1e6, 1e-8, 20_000)) < 1e-8, "extrapolation is safe"
    assert tune_gain(probe, min(start, 40), 40, 5e-4, 20_000) == 40


def test_the_papers_setting_on_sky130(curves):
    design = modadc.design_ring(curves["sky130"], 17, Spec(1e6), blocks=8000)
    fresh = modadc.evaluate(design, 10_000)
    assert fresh.snr_db >= 54.5 and fresh.block_error_rate <= 1e-3
    assert design.bias_v == pytest.approx(1.30, abs=0.02), "the inflection of f"


# Reference figures, from a coarser search on a table with a point every 0.1 V.
@pytest.mark.parametrize(
    ("bandwidth_hz", "stages", "plain_db", "linearized_db"),
    [(44.1e3, 63, 78.4, 81.0), (44.1e3, 255, 78.9, 102.2), (1e6, 63, 61.5, 75.8)],
)
def test_undoing_the_curve(curves, bandwidth_hz, stages, plain_db, linearized_db):
    curve = RateCurve(curves["sky130"].voltage_v[::10], curves["sky130"].rate_hz[::10])
    for linearize, expected_db in ((False, plain_db), (True, linearized_db)):
        design = modadc.design_ring(
            curve, stages, Spec(bandwidth_hz, linearize=linearize, backoff=1.67)
        )
        result = modadc.evaluate(design, 100, engine="fixed")
        assert expected_db <= result.snr_db < expected_db + 1 and result.block_errors <= 1
        assert design.bias_v - HEADROOM * design.gain_v >= 0.5
        assert design.bias_v + HEADROOM * design.gain_v <= 1.8 + 1e-9


def test_a_design_meets_its_target_on_fresh_seeds_without_much_to_spare(curves):
    design = modadc.design_ring(curves["sky130"], 9, Spec(1e6, block_error=0.03), blocks=1500)
    result = modadc.evaluate(design, 2000)
    assert 0.005 < result.block_error_rate <= 0.03
    assert result.snr_db == pytest.approx(design.snr_db, abs=0.05)


@pytest.mark.parametrize(
    ("paths", "size", "backoff", "least_db"),
    [(4, {}, 1.0, 62), (16, {}, 0.8, 65.5), (128, {"taps": 128, "smoother": 128}, 0.7, 73)],
)
def test_several_paths_reach_their_figures(quick_design, paths, size, backoff, least_db):
    result = modadc.evaluate(quick_design(paths=paths, backoff=backoff, **size), 1600 // paths)
    assert result.snr_db >= least_db and result.block_errors == 0


def test_the_filters_allow_for_the_rings_noise(quick_design):
    noise = RingNoise(jitter=0.01, clock_jitter_s=5e-12, mismatch=0.05, asymmetry=0.2)
    aware = quick_design(curve="sky130", noise=noise)
    result = modadc.evaluate(aware, 500)
    assert result.snr_db == pytest.approx(aware.predicted_snr_db, abs=0.15)
    assert result.block_errors == 0 and aware.snr_db < quick_design().snr_db - 6
    assert modadc.evaluate(quick_design(curve="sky130"), 500, noise=noise).block_errors > 20


def test_drift_costs_accuracy_at_dc_but_not_lock(quick_design):
    result = modadc.evaluate(quick_design(noise=RingNoise(drift=3e-3)), 300)
    assert result.block_errors == 0 and result.snr_db < 35 and result.fitted_snr_db > 45


def test_a_falling_curve_gets_a_negative_gain(curves):
    rising = curves["sky130"]
    falling = RateCurve(2.3 - rising.voltage_v[::-1], rising.rate_hz[::-1])
    design = modadc.design_ring(falling, 17, Spec(1e6, backoff=1.6717))
    assert design.gain_v < 0 and modadc.evaluate(design, 50).snr_db == pytest.approx(52.8, abs=0.2)


def test_a_target_that_cannot_be_met(curves):
    with pytest.raises(CheckError, match="cannot be met"):
        modadc.design_ring(curves["sky130"], 5, Spec(1e6, noise=RingNoise(jitter=0.9)), blocks=200)
    with pytest.raises(CheckError, match="cannot be met"):
        modadc.design_ring(curves["sky130"], 17, Spec(1e11), blocks=3000)
    with pytest.raises(InputError, match="does not change"):
        modadc.design_ring(RateCurve([1, 2], [1e9, 1e9]), 17, Spec(1e6))


def test_existing_hardware_gets_a_decoder_and_a_warning_if_its_gain_is_unsafe():
    safe = modadc.design_existing(11, Spec(1e5), 50, 15, blocks=200)
    assert (safe.alpha, safe.mean_count, safe.block_errors) == (15, 50, 0)
    with pytest.warns(ModadcWarning, match="above the target"):
        modadc.design_existing(11, dataclasses.replace(safe.spec, taps=2), 500, 150, blocks=200)
