import dataclasses

import numpy as np
import pytest

import modadc
from modadc import Encoder, RingNoise
from modadc.converters.skew import Skew
from modadc.converters.states import words_from_phases
from modadc.design.skew import readable_skew_s, skew_budget
from modadc.fixed.readout import read_phases

PS = 1e-12


@pytest.mark.parametrize("stages", [2, 3, 8, 17])
def test_each_bit_is_the_ring_as_it_was_one_delay_earlier(stages):
    rng = np.random.default_rng(stages)
    edges = np.append(0, np.cumsum(RingNoise(mismatch=0.2).draw_dwell(2 * stages, rng)))
    wires, phases = rng.uniform(-0.5, 0.5, stages), rng.uniform(0, 2 * stages, 2000)
    speeds = rng.uniform(0, stages, 2000)

    def state(phase):
        return np.searchsorted(edges[:-1], phase % (2 * stages), "right") - 1

    expected = np.column_stack(
        [words_from_phases(state(phases - speeds * d), stages)[:, i] for i, d in enumerate(wires)]
    )
    masks = Skew(edges, np.tile(wires, 2)).masks(state(phases), phases, speeds)
    assert np.array_equal(words_from_phases(state(phases), stages) ^ masks, expected)


def test_a_long_falling_setup_time_keeps_every_bit_high_for_that_much_longer(quick_design):
    design, noise = quick_design(), RingNoise(setup_skew_s=100 * PS)
    words = Encoder(design, noise=noise).words(modadc.gaussian(0, 40_000, 3))
    turn_s = 34 / (design.mean_count * design.sample_rate_hz)
    np.testing.assert_allclose(words.mean(axis=0), 0.5 + 100 * PS / turn_s, atol=0.01)


@pytest.mark.parametrize(
    ("stages", "options"),
    [(3, {}), (17, {}), (17, {"counter_bits": 2}), (8, {"differential": True, "acquire_bits": 6})],
)
@pytest.mark.parametrize("bit_error_rate", [0, 0.05])
def test_counts_are_what_the_words_decode_to(quick_design, stages, options, bit_error_rate):
    design = quick_design(stages, **options)
    spread_s = readable_skew_s(design)
    noise = RingNoise(bit_error_rate=bit_error_rate, skew_s=spread_s / 2, setup_skew_s=spread_s / 2)
    x = modadc.gaussian(0, 5000, 3) * np.repeat([1, 100], 2500)  # and far beyond the allowance
    phases, illegal = read_phases(design.readout, Encoder(design, noise=noise).words(x))
    codes = Encoder(design, noise=noise).process(x)
    assert illegal.any() and np.array_equal(np.diff(phases) % design.code_modulus, codes)


@pytest.mark.parametrize(("skew_ps", "setup_ps"), [(25, 0), (80, 0), (0, 52), (25, 52)])
def test_skew_adds_what_the_filters_assume(quick_design, skew_ps, setup_ps):
    design, x = quick_design(), modadc.gaussian(0, 2000, 3)
    noise = RingNoise(skew_s=skew_ps * PS, setup_skew_s=setup_ps * PS)
    chips = np.array([Encoder(design, seed, noise=noise).counts(x) for seed in range(60)])
    expected = 2 * noise.phase_variance(34, design.mean_count * 6e6)
    assert np.var(chips - design.front_end.transfer(x)) == pytest.approx(expected, rel=0.07)
    assert expected > 1.3 / 6


def test_a_design_for_skew_keeps_lock_where_a_plain_one_loses_it(curves):
    noise = RingNoise(skew_s=25 * PS, setup_skew_s=52 * PS)
    plain, allowing = (
        modadc.design_ring(
            curves["sky130"], 17, modadc.Spec(1e6, backoff=1.55, noise=n), bias_v=1.3
        )
        for n in (RingNoise(), noise)
    )
    lost = modadc.evaluate(plain, 100, noise=noise)
    assert lost.block_errors > 30 and lost.block_errors + lost.false_alarms > 95
    skewed, balanced = (modadc.evaluate(allowing, 200, noise=each) for each in noise.extremes)
    assert all(each.block_errors + each.false_alarms <= 2 for each in (skewed, balanced))
    assert balanced.snr_db == pytest.approx(allowing.predicted_snr_db, abs=0.3)
    assert balanced.snr_db < skewed.snr_db


def test_the_budget_keeps_the_target_and_is_not_idly_small(curves):
    design = modadc.design_ring(
        curves["sky130"], 17, modadc.Spec(1e6, block_error=0.03), blocks=1500
    )
    budget_s = skew_budget(design)
    at, beyond = (
        modadc.evaluate(design, 2000, noise=RingNoise(skew_s=times * budget_s)) for times in (1, 3)
    )
    assert at.block_error_rate < 0.03 < beyond.block_error_interval[0]
    assert 0 < skew_budget(dataclasses.replace(design, blocks=0, block_errors=0)) < budget_s


def test_the_gain_keeps_the_ring_slow_enough_for_its_counter_or_else_it_is_refused(curves):
    def design(skew_s, **options):
        spec = modadc.Spec(1e6, backoff=1.67, counter_bits=8, noise=RingNoise(skew_s=skew_s))
        return modadc.design_ring(curves["straight"], 17, spec, **options)

    held = design(200 * PS, bias_v=1.3)
    assert 7.9 < 200 * PS * held.curve(held.bias_v + 5 * held.gain_v) <= 8
    assert skew_budget(held) < 203 * PS
    with pytest.raises(modadc.InputError, match=r"counter cannot be read.*17 stages allow 8"):
        Encoder(held, noise=RingNoise(skew_s=200 * PS, setup_skew_s=10 * PS))
    with pytest.raises(modadc.InputError, match="counter cannot be read"):
        design(300 * PS, bias_v=1.3)
    with pytest.raises(modadc.InputError, match="counter cannot be read"):
        design(1e-7)
