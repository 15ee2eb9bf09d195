import json
import math
from dataclasses import replace

import numpy as np
import pytest

import modadc
from modadc.circuit.ring import InverterRing
from modadc.circuit.shifter import shifting
from modadc.converters.device_noise import DeviceNoise
from modadc.metrics.tone import measure_tone
from modadc.studies.explore import findings, logic, sine, synthesis
from modadc.studies.explore.circuits import Circuit
from modadc.studies.explore.estimate import PLACES, Cost, Point, Power, estimate, untuned
from modadc.studies.explore.search import GROUPS, cheapest, grid_size, search, whole_grid
from modadc.studies.explore.space import Candidate, Space, alias_share
from modadc.studies.explore.sweep import Study

RIVAL = Candidate(0.0, 1.4, 4.0, 17, 7, False, False, 0, 1, 24)
MODULO = RIVAL.changed(taps=8, counter_bits=1)


@pytest.fixture(scope="module")
def space():
    """A straight f(V) with no noise, and round energies."""
    volts = np.array([1.0, 1.8])
    curve = modadc.RateCurve(volts, [4e9, 20e9], noise=DeviceNoise([1.4], [0.0], [0.0]))
    flat = np.ones(2)
    circuit = Circuit(0.0, curve, 5e-15 * flat, volts, 50e-15 * flat, (3e-14, 4e-14, 7e-14), curve)
    specs = {4.0: modadc.Spec(1e6, 4.0).with_input("butterworth:8")}
    return Space({}, {0.0: circuit}, specs, {4.0: 0.0}, [], logic.LogicModel.shipped(), 2e-12)


def test_aliases_are_those_of_the_filters_skirt():
    spec = modadc.Spec(1e6, 3)
    images = sum((6 * k - 1) ** -7.0 - (6 * k + 1) ** -7.0 for k in range(1, 50)) / 7
    in_band = np.mean(1 / (1 + np.linspace(0, 1, 10_001) ** 8))
    assert alias_share(spec, "butterworth:4", None) == pytest.approx(images / in_band, rel=0.01)
    white = np.array([0, 7e6]), np.ones(2)
    assert alias_share(spec, None, white) == pytest.approx(2)
    assert alias_share(spec, None, None) == 0


def test_aliases_count_against_a_points_snr(space):
    plain = estimate(space, MODULO).snr_db
    folded = replace(space, aliases={4.0: 10 ** (-plain / 10)})
    assert estimate(folded, MODULO).snr_db == pytest.approx(plain - 3.01, abs=0.01)


def test_the_rival_needs_no_unwrapping_and_has_the_snr_of_first_order_shaping(space, tmp_path):
    modadc.save_design(tmp_path / "rival.json", untuned(space, RIVAL))
    design = modadc.load_design(tmp_path / "rival.json")
    assert not design.fixed.predictor.any()
    assert design.modulus / 2 < 20e9 / design.sample_rate_hz < design.modulus
    assert estimate(space, RIVAL.changed(counter_bits=6)) is None
    counts = modadc.Encoder(design).counts(design.spec.signal(1, 20_000))
    rows = modadc.Decoder(design, "fixed").decode(counts % design.modulus)
    assert rows["locked"][25:-24].all() and (rows["count"] == counts).all()
    theory_db = 10 * math.log10(design.spec.band_power * design.alpha**2 * 36 * 4**3 / math.pi**2)
    assert estimate(space, RIVAL).snr_db == pytest.approx(theory_db, abs=0.4)
    assert modadc.evaluate(design, 50, engine="fixed").snr_db == pytest.approx(theory_db, abs=0.5)


def test_a_pairs_mismatch_counts_as_it_does_in_monte_carlo(space):
    spec = replace(space.specs[4.0], noise=modadc.RingNoise(pair_mismatch=1e-3))
    space, pair = replace(space, specs={4.0: spec}), RIVAL.changed(pair=True, smoother=4)
    design, x = untuned(space, pair), np.zeros(400)
    offsets = [np.diff(modadc.Encoder(design, chip).counts(x)).mean() / 2 for chip in range(200)]
    offset_db = 10 * math.log10(spec.band_power * design.alpha**2 / np.mean(np.square(offsets)))
    assert estimate(space, pair).snr_db == pytest.approx(offset_db, abs=1)
    assert estimate(space, RIVAL).snr_db > offset_db + 10


def test_the_power_is_that_of_the_rate_of_each_event(space):
    point = estimate(space, RIVAL.changed(pair=True))
    rate_hz, (on, off) = 2 * 12e9, (point.costs[place] for place in PLACES)
    assert on.power.ring == pytest.approx(5e-15 * rate_hz)
    # In 128 turns, seven bits change 128 + 64 + … + 2 times, and so do their copies.
    assert on.power.shifters == pytest.approx(50e-15 * rate_hz * (1 + 508 / (128 * 34)))
    # Bits 3 and 4 take 30 fJ, and each further one half as much as the one before.
    counter_j = 7e-14 + 1e-14 * (1 / 2 + 1 / 4 + 1 / 8)
    # The mean of f·V², where f rises by 20 GHz a volt.
    rate_v2 = rate_hz * (1.4**2 + point.gain_v**2) + 2 * 20e9 * 2 * 1.4 * point.gain_v**2
    assert on.power.counter == pytest.approx(counter_j * rate_v2 / 34, rel=0.001)
    assert (off.bits, on.power.link) == (2 * 13, 0)
    assert off.power.link == pytest.approx(26 * 8e6 * 2e-12)
    assert 0 < off.power.logic < on.power.logic and off.area_um2 < on.area_um2


def test_a_predictor_and_its_paths_cost_logic(space):
    steps = RIVAL, RIVAL.changed(taps=8), RIVAL.changed(taps=8, paths=4)
    costs = [estimate(space, each).costs[PLACES[0]] for each in steps]
    assert np.all(np.diff([(cost.power.logic, cost.area_um2) for cost in costs], axis=0) > 0)


@pytest.mark.parametrize("change", [{"stages": 15}, {"bias_v": 0.9}, {"counter_bits": 12}])
def test_what_cannot_be_built_gives_no_point(space, change):
    assert estimate(space, MODULO.changed(**change)) is None


def test_the_sndr_is_what_measure_finds_and_11_db_over_the_snr(space):
    design = untuned(space, RIVAL)
    found = sine.peak_sndr(design, seed=0, chips=2)
    x = found.peak * np.sin(np.pi * sine.TONES[1] / 4 * np.arange(20_000))
    codes = modadc.Encoder(design, start="rest").process(x)
    rows = modadc.Decoder(design, "fixed", start="rest").process(codes)
    tone = measure_tone(rows["signal"][200:], design.sample_rate_hz, 1e6)
    assert found.peak == 5 and found.sndr_db == pytest.approx(tone.sndr_db, abs=0.5)
    assert found.sndr_db - design.snr_db == pytest.approx(10 * math.log10(12.5), abs=0.7)


def test_a_sine_that_is_not_followed_has_no_sndr(space):
    for candidate, peak in ((RIVAL, 40.0), (MODULO, 40.0)):
        design = untuned(space, candidate)
        assert sine.distortion(design, 1.0, 0.9, (0,)) < 1e-4
        assert sine.distortion(design, peak, 0.9, (0,)) == math.inf


AXES = {
    "load_f": [1, 4, 16], "bias_v": [1.1, 1.3, 1.5], "oversampling": [2, 4, 8],
    "stages": [7, 15, 31], "counter_bits": list(range(8)), "pair": [False, True],
    "linearize": [False, True], "taps": [2, 8], "paths": [1, 2], "smoother": [2, 8],
}  # fmt: skip


def toy(c, predictor_w=3.0):
    """A converter in closed form, with quantisation, jitter and distortion."""
    alpha = min(c.modulus / 10 * (1 + c.taps * c.paths) ** 0.5, 3000 / c.load_f / c.oversampling)
    bend = 0 if c.linearize else (alpha * c.load_f * c.oversampling / 3e4) ** (2 + 2 * c.pair)
    noise = (1 + 4 / c.smoother) / min(c.oversampling, c.smoother) ** 3 + 0.1 / c.load_f**2
    snr_db = -10 * math.log10(noise / (1 + c.pair) / (alpha * c.bias_v) ** 2 + bend)
    bits = math.log2(c.modulus) * (1 + c.pair)
    ring = (1 + c.pair) * c.bias_v**2 * (30 + 300 / c.load_f) + c.stages * c.oversampling / 4
    core = bits * (c.smoother + predictor_w * c.taps * c.paths + 6 * c.linearize)
    powers = (Power(ring, 0, 0, c.oversampling * part, 0) for part in (core / 4, bits))
    costs = {place: Cost(power, 1, 1) for place, power in zip(PLACES, powers, strict=True)}
    return Point(c, 1, math.ceil(math.log2(max(5 * alpha / c.stages, 1))), snr_db, costs)


def test_the_search_comes_near_to_trying_everything():
    everything = [toy(candidate) for candidate in whole_grid(AXES)]
    assert len(everything) == grid_size(AXES)
    points, settled = search(AXES, lambda new: [toy(each) for each in new], 4000, 52.0)
    assert settled and len(points) < len(everything) / 5
    for group in GROUPS:
        best, found = group.front(everything), group.front(points)
        assert found[-1].snr_db > best[-1].snr_db - 0.5
        for level in (40, 52, 60):
            least, ours = (group.power_w(cheapest(front, level)) for front in (best, found))
            assert ours < 1.1 * least
    few, settled = search(AXES, lambda new: [toy(each) for each in new], 100, None)
    assert len(few) == 100 and not settled


def test_the_verdict_follows_the_costs(space):
    def verdict(predictor_w):
        axes = AXES | {"load_f": [4], "bias_v": [1.3], "stages": [7], "pair": [False]}
        points = [toy(candidate, predictor_w) for candidate in whole_grid(axes)]
        return findings.verdict(Study(space, PLACES[0], None, points, True, {}, {}), PLACES[0])

    assert "wide counter wins" in verdict(30) and "decoder pays at" not in verdict(30)
    assert "decoder pays at" in verdict(-0.12) and "wide counter wins" not in verdict(-0.12)


def test_the_fit_finds_planted_prices_and_its_error_is_held_out():
    counts = np.random.default_rng(0).uniform(1, 9, (8, 2))
    runs = [{"parts": {"a": a, "b": b}, "cost": 3 * a + 5 * b} for a, b in counts]
    assert logic.Fit.of(runs, "ab", "cost").prices == pytest.approx({"a": 3, "b": 5})
    runs[0]["cost"] *= 2
    assert logic.Fit.of(runs, "ab", "cost").errors[0] == pytest.approx(-0.5)


def test_the_shipped_runs_are_of_the_present_terms_and_fit():
    runs = json.loads(logic.RUNS_FILE.read_text())["runs"]
    assert [(run["stages"], run["spec"]) for run in runs] == synthesis.CORES
    for run in runs[::3]:
        parts = logic.core_parts(synthesis.small_design(run["stages"], run["spec"]))
        assert parts == pytest.approx(run["parts"], rel=0.05)
    model = logic.LogicModel.shipped()
    assert model.area_um2.rms_error < 0.2 and model.sample_j.rms_error < 0.25


def test_a_shifter_costs_more_than_its_stage_and_needs_enough_supply():
    with modadc.Jobs(1) as jobs:
        weak, sound = shifting(InverterRing(5, load_f=20e-15), [0.35, 1.5], jobs)
    assert sound.follow and not weak.follow
    # Some 10 µm of gate and drain, at 1 to 3 fF each, swing by 1.8 V: half of C·V² an edge.
    assert 16e-15 < sound.edge_j < 100e-15
