"""Designs with a counter, a live start, a pair or no hold, from transistors to the RTL."""

from dataclasses import replace

import numpy as np
import pytest

import modadc
from modadc.circuit.characterize import characterize
from modadc.circuit.ring import InverterRing, NetlistRing
from modadc.circuit.sampling import sample_ring
from modadc.circuit.tech import shipped_table
from modadc.converters.transfer import Transfer
from modadc.fixed.readout import read_phases
from modadc.hdl.beats import TopModel, User
from modadc.hdl.core import Core
from modadc.report.sim import transistor_sections
from modadc.studies import cosim, no_hold, scaled
from modadc.studies.verdict import judge_options

KIND = scaled.kind_of(None)


def fast(stages, **options):
    curve = modadc.read_table(shipped_table("generic"))
    return scaled.fast_design(curve, stages, replace(KIND, **options))


def test_with_no_hold_the_phase_advances_by_the_integral_of_f(jobs):
    ring, bias_v, gain_v, rate_hz = InverterRing(3), 0.85, 0.15, 20e6
    signal, part = np.sqrt(2) * np.sin(np.pi / 3 * np.arange(60) + 0.4), slice(27, 33)
    within = np.arange(27, 33)[:, None] + np.linspace(-0.5, 0.5, 33)
    x = np.sqrt(2) * np.sin(np.pi / 3 * within + 0.4)
    assert no_hold.moving(signal)[part] == pytest.approx(x, abs=1e-4)
    curve = characterize(ring, np.linspace(0.63, 1.07, 9), jobs, 1e-2)
    sampled = sample_ring(ring, bias_v + gain_v * x, rate_hz, jobs)
    models = no_hold.advances(Transfer.of_ring(curve, bias_v, gain_v, rate_hz), signal)
    error = {name: np.std(sampled.advance - each[part]) for name, each in models.items()}
    assert np.abs(sampled.advance - sampled.counts).max() < 1.2
    assert error["no hold"] < 0.4
    assert min(error["droop alone"], error["held"]) > 8 * error["no hold"]


def test_a_live_start_runs_from_transistors_and_turns_its_bits_off(jobs, tmp_path):
    ring, design = InverterRing(9, acquire_bits=3, counter_lead=12), fast(9, acquire_bits=3)
    signal = scaled.hard_stimulus(design, 24, 0)
    driven = cosim.drive(ring, design, signal, jobs)
    run = cosim.sampled_run(design, signal, driven.sampled, "icarus", tmp_path / "waves.vcd")
    assert (run.wrong_counts, run.unlocked) == (0, 0)
    assert run.rtl.wide[10] and not driven.sampled.acquire[-10:].any()
    assert [check.passed for check in judge_options(run, driven)] == [True, None]
    assert len(transistor_sections(run, driven.sampled)) == 3

    asleep = replace(driven.sampled, acquire=np.zeros(len(signal), bool))
    assert judge_options(run, replace(driven, sampled=asleep))[1].passed is False


def test_a_pair_of_a_users_rings_gets_opposite_moving_inputs_and_an_ideal_counter(netlist, jobs):
    ring = NetlistRing(netlist(stages=5), ("n1", "n2", "n3", "n4", "n5"))
    design = fast(5, counter_bits=1, pair=True, no_hold=True)
    signal = 2 * np.sin(0.9 * np.arange(12))
    driven = cosim.drive(ring, design, signal, jobs)
    counts, model = driven.sampled.counts, modadc.Encoder(design).counts(signal)
    assert not driven.timing and np.ptp(counts) > design.modulus
    assert counts == pytest.approx(model, abs=2)
    for words, own in zip(np.hsplit(driven.sampled.words, 2), counts.T, strict=True):
        phases = read_phases(design.readout, words)[0]
        np.testing.assert_array_equal(np.diff(phases) % 20, own % 20)


def test_the_upper_bits_are_asked_for_with_no_look_ahead_and_the_kick_wakes_them():
    design = fast(11, counter_bits=1, acquire_bits=3, pair=True, no_hold=True, linearize=True)
    signal = scaled.hard_stimulus(design, 256, 0)
    words, model = modadc.Encoder(design).words(signal), TopModel(Core(design))
    beats = model.process(words), model.process(model.padding())
    wide = np.concatenate([each.flag(User.WIDE) for each in beats])
    asked, kick = cosim._acquiring(design, words), scaled.kick_at(design, len(signal))
    assert asked[:-1][wide].all() and asked[:-2][wide[1:]].all()
    assert not asked[scaled.COLD_ROWS + 20 : kick].any() and asked[kick + 8]
    for length in (1, 2, *range(kick - 2, kick + 10)):
        np.testing.assert_array_equal(cosim._acquiring(design, words[:length]), asked[:length])


def test_only_the_four_options_change_what_the_transistors_run(quick_design):
    assert scaled.kind_of(quick_design(linearize=True, paths=4)) == KIND
    design = quick_design(counter_bits=2, acquire_bits=8, pair=True, linearize=True)
    kind = scaled.kind_of(design)
    assert kind == replace(KIND, counter_bits=1, acquire_bits=3, pair=True, linearize=True)
    changes = scaled.changes(design, fast(11, counter_bits=1, acquire_bits=3, pair=True))
    assert "stages: 11, not 17" in changes and "rings" not in changes


def test_the_offset_between_unlike_rings_does_not_hide_the_snr(quick_design):
    design = quick_design(pair=True, noise=modadc.RingNoise(pair_mismatch=0.005))
    signal = design.spec.signal(0, 3 * design.ramp_step + 4000)
    estimate = 1.01 * signal + 0.03 + 1e-3 * np.random.default_rng(0).standard_normal(len(signal))
    assert cosim.Run(design, signal, None, None).snr_db(estimate) == pytest.approx(60, abs=0.3)
