"""`modadc corners` and `modadc sim-long`, on rings small enough to be quick."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from modadc.circuit.ring import InverterRing, NetlistRing
from modadc.circuit.simulator import Simulator
from modadc.circuit.survey import survey, voltages_about
from modadc.circuit.tech import shipped_table
from modadc.converters.states import words_from_phases
from modadc.design.spec import Spec
from modadc.errors import CheckError
from modadc.files.design import load_design, save_design
from modadc.files.table import read_table
from modadc.fixed.state_decode import state_decode
from modadc.hdl.cosim import run_words
from modadc.studies import long_cosim
from modadc.studies.corners import figures_of_merit, make_cases
from modadc.tune.search import design_ideal, design_ring


def test_figures_of_merit_of_a_worked_example():
    # 10 bits at 1 MS/s for 1.024 mW is 1 pJ a step.
    walden_j, schreier_db = figures_of_merit(61.96, 1.024e-3, 500e3)
    assert walden_j == pytest.approx(1e-12)
    assert schreier_db == pytest.approx(148.85, abs=0.01)


def test_each_seed_draws_chips_of_its_own():
    first, second = (make_cases(InverterRing(), ["ss", "ss"], [85], 3, seed) for seed in (0, 1))
    assert [case.name for case in first] == ["ss_85C", "mismatch_0", "mismatch_1", "mismatch_2"]
    assert not {case.ring for case in first[1:]} & {case.ring for case in second}


def test_a_dead_variant_does_not_stop_a_survey(netlist, jobs):
    ring = NetlistRing(netlist("rshort n1 0 r='temper > 100 ? 1 : 1e12'"))
    stuck = replace(ring.located(Simulator(jobs), [1.0]), temperature_c=125)
    dead, chip = survey([stuck, InverterRing(3)], voltages_about(1.0, 0), [0.0, 1.0], jobs)
    assert isinstance(dead, CheckError)
    assert np.isnan(chip.sweep_hz[0])
    assert chip.sweep_hz[1] == chip.point.rate_hz == pytest.approx(chip.curve(1.0))


def test_a_survey_gives_each_seed_the_chip_that_it_gives_alone(jobs):
    rings = [InverterRing(3, mismatch_seed=seed) for seed in (None, 0, 1)]
    together = survey(rings, np.array([1.0, 1.1]), jobs=jobs)
    (alone,) = survey(rings[-1:], np.array([1.0, 1.1]), jobs=jobs)
    assert len({chip.point for chip in together}) == 3
    assert together[-1].point == alone.point


def test_corners_cost_what_calibration_wins_back(cli):
    sweep = ["--corners", "tt,SS", "--temps", "-40", "--mismatch", 1, "--points", 2, "--vmin", 0.7]
    study = ["--stages", 5, "--backoff", 1.7, "--blocks", 50]
    run = cli("corners", *study, *sweep, "--jobs", 1, "-o", "o", "--json")
    assert run.status == 0, run.err
    cold, slow, drawn = cases = run.json["cases"]
    design = load_design("o/design.json")
    assert design.spec.noise.jitter == pytest.approx(drawn["jitter"], rel=0.05)
    assert len(design.spec.noise.dwell) == len(drawn["dwell"]) == 10
    assert slow["transition_rate_hz"] < 0.9 * cold["transition_rate_hz"]
    assert slow["power_w"] < 0.9 * cold["power_w"]
    for case in cases:
        # The noise in counts hardly changes, so a calibrated chip's SNR follows its gain.
        gain_db = 20 * np.log10(case["alpha"] / design.alpha)
        assert case["snr_after_db"] == pytest.approx(design.snr_db + gain_db, abs=0.7)
        assert read_table(f"o/tables/{case['case']}.csv")(design.bias_v) == pytest.approx(
            case["transition_rate_hz"]
        )
        assert case["gain_trim"] <= 1 and case["block_error_rate_trimmed"] <= 0.02
    assert cold["snr_before_db"] < cold["snr_after_db"] - 6
    rows = list(csv.DictReader(Path("o/corners.csv").read_text().splitlines()))
    assert [float(row["walden_j"]) for row in rows] == [case["walden_j"] for case in cases]
    assert Path("o/report.html").read_text().count("<img") == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["ring.json", "--stages", 5], "design is for 17 stages"),
        (["ring.json", "--bandwidth", "1M"], "drop --bandwidth"),
        (["ideal.json"], "design from a table"),
        (["--corners", "tt,slow"], "choose tt, ff"),
        (["--temps", "", "--mismatch", 0], "nothing to sweep"),
        (["ring.json", "--blind"], "--acquire-bits"),
        (["--samples", 9000], "add --blind"),
        (["--temps", "warm"], "not a quantity"),
    ],
)
def test_corners_refuses_bad_input_before_it_simulates(cli, options, message):
    spec = Spec(1e6, backoff=1.7)
    if "ring.json" in options:
        curve = read_table(shipped_table("generic"))
        save_design("ring.json", design_ring(curve, 17, spec, bias_v=1.0))
    if "ideal.json" in options:
        save_design("ideal.json", design_ideal(34, spec))
    run = cli("corners", *options)
    assert (run.status, message in run.err) == (2, True), run.err


def late(long, lag):
    """The words of flip-flops that are `lag` transitions behind the nodes."""
    return words_from_phases(state_decode(long.sampled.node_words)[0] - lag, long.run.design.stages)


def failed_checks(long, words):
    run = replace(long.run, rtl=run_words(long.run.design, words))
    long = replace(long, run=run, sampled=replace(long.sampled, words=words), flip_flops=True)
    return {c.name for c in long_cosim.judge(long, long_cosim.figures(long)) if not c.passed}


def check_each_fault_of_a_readout_fails(long):
    n = np.arange(len(long.sampled.words))
    assert failed_checks(long, late(long, 1)) == set()
    # The last word spoils one count, and comes too late to cost lock or SNR.
    assert failed_checks(long, late(long, 3 * (n == n[-1]))) == {"counts", "readout lag"}

    bubbled = late(long, 0)
    bubbled[5, (state_decode(bubbled)[0][5] + 2) % 5] ^= 1
    assert failed_checks(long, bubbled) == {"illegal words"}

    wandering = np.rint(np.sin(0.6 * n)).astype(int) * (n > long.run.steady.start)
    assert failed_checks(long, late(long, wandering)) == {"SNR"}
    assert "lock" in failed_checks(long, late(long, 5 * (n == len(n) // 2)))


def test_a_users_netlist_runs_into_the_rtl_as_the_model_predicts(cli, netlist, monkeypatch):
    """The planted faults are in this test, so that one run of SPICE serves all."""
    runs, long_run = [], long_cosim.long_run
    monkeypatch.setattr(long_cosim, "long_run", lambda *a: runs.append(long_run(*a)) or runs[0])
    ring = ["--netlist", netlist(stages=5), "--nodes", "n1,n2,n3,n4,n5", "--source-resistance", 20]
    sweep = ["--vmin", 0.8, "--vmax", 1.6, "--points", 9]
    run = cli("sim-long", *ring, *sweep, "--samples", 64, "--jobs", 1, "--json")
    assert run.status == 0, run.err
    found = run.json
    assert (found["samples"], found["count_mismatches"], found["illegal_words"]) == (64, 0, 0)
    assert abs(found["mean_count_error"]) < 1e-3
    assert found["spice_error_rms"] == pytest.approx(np.sqrt(1 / 6), rel=0.25)
    assert found["spice_snr_db"] == pytest.approx(found["model_snr_db"], abs=3)
    assert Path(found["report"]).read_text().count("<img") == 3

    long = replace(runs[0], model_counts=runs[0].model_counts[:1])
    check_each_fault_of_a_readout_fails(long)
    unlocked = replace(long.run, rtl=long.run.rtl._replace(locked=np.arange(9) < 7))
    monkeypatch.setattr(long_cosim, "long_run", lambda *_: replace(long, run=unlocked))
    run = cli("sim-long", *ring, *sweep, "--jobs", 1)
    assert run.status == 1 and "FAILED lock" in run.out and "FAIL: see" in run.out
