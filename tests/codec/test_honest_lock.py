"""No locked row is wrong beyond one constant, and that constant is called settled only if right."""

import functools

import numpy as np
import pytest

import modadc
from modadc import Decoder, ModadcWarning
from modadc.decode.slips import Slips
from modadc.decode.start.ambiguity import hides_a_sequence

pytestmark = pytest.mark.filterwarnings("ignore::modadc.ModadcWarning")
SAMPLES = 12_000
TIME = np.arange(SAMPLES)


@pytest.fixture(scope="module")
def designs(curves):
    @functools.cache
    def make(filter=None, floor_db=None, stages=17, paths=1):
        spec = modadc.Spec(1e6, paths=paths, backoff=1.47 if paths == 1 else 1.2)
        spec = spec.with_input(filter, floor_db=floor_db)
        return modadc.design_ring(curves["straight"], stages, spec, bias_v=1.2)

    return make


def run(design, x, start, seed=0, corrupt=(), engine="float", faster=0.0):
    """The locked rows' errors in moduli, `locked` and the summary. `corrupt` is (row, size)s."""
    chip = modadc.RateCurve(design.curve.voltage_v, design.curve.rate_hz * (1 + faster))
    counts = modadc.Encoder(design, seed, start=start, curve=chip).counts(x)
    codes, judged = counts.copy(), np.ones(len(x), bool)
    for row, size in corrupt:
        codes[row] += size
        # With power beyond B, a corrupt code can pass for signal, and so can its neighbours.
        reach = 7 if design.spec.source else 0
        judged[max(row - reach, 0) : row + reach + 1] = False
    decoder = Decoder(design, engine, start)
    rows = decoder.decode(codes % design.modulus)
    errors = (rows["count"] - counts)[rows["locked"] & judged] / design.modulus
    return set(errors.tolist()), rows["locked"], decoder.summary()


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize(
    "offset", [0.5, -0.35, 0.6 * np.sin(TIME / 1500)], ids=["dc", "-dc", "wander"]
)
def test_the_constant_is_carried_over_a_corrupt_code(designs, offset, engine):
    for seed in range(3):
        x = 0.6 * designs().spec.signal(seed, SAMPLES) + offset
        errors, locked, summary = run(designs(), x, "rest", seed, [(1000, 15)], engine)
        assert errors == {0} and locked.mean() > 0.98 and summary["lock_losses"] == 1
        assert summary["constant_settled"] and "at rest" in summary["constant_assumption"]


def test_the_constant_is_carried_over_a_long_overload_by_the_mean(designs):
    x = 0.6 * designs().spec.signal(0, SAMPLES) + 0.3
    x[5000:6000] += np.random.default_rng(0).normal(size=1000)
    errors, locked, _ = run(designs(), x, "rest")
    assert errors == {0} and locked[6300:].all()


def test_a_mean_that_moved_during_a_loss_leaves_the_rest_unlocked(designs):
    design = designs()
    x = 0.6 * design.spec.signal(0, SAMPLES) + 17 / design.alpha * (TIME > 5500)
    x[5000:6000] += np.random.default_rng(0).normal(size=1000)
    with pytest.warns(ModadcWarning, match="could not always be carried"):
        errors, locked, _ = run(design, x, "rest")
    assert errors == {0} and not locked[5000:].any()


@pytest.mark.parametrize(("offset", "faster"), [(0.35, 0), (0, 0.0085)])
@pytest.mark.parametrize("start", ["cold", "rest"])
def test_a_mean_that_disagrees_leaves_the_constant_unsettled(designs, offset, faster, start):
    design = designs()
    chip = modadc.RateCurve(design.curve.voltage_v, design.curve.rate_hz * (1 + faster))
    counts = modadc.Encoder(design, curve=chip).counts(design.spec.signal(1, SAMPLES) + offset)
    decoder = Decoder(design, start=start)  # "rest" is a false claim here
    with pytest.warns(ModadcWarning, match="DC or the chip's f is off"):
        rows = decoder.decode(counts % 34)
    assert rows["locked"].all() and np.ptp(rows["count"] - counts) == 0
    assert rows["count"][0] != counts[0] and not decoder.summary()["constant_settled"]


def test_a_fast_chip_at_rest_is_not_called_settled(designs):
    errors, locked, summary = run(
        designs(), designs().spec.signal(1, SAMPLES), "rest", faster=0.0085
    )
    assert errors == {-1} and locked.all() and not summary["constant_settled"]


def test_a_clean_record_is_settled_by_its_mean(designs):
    errors, locked, summary = run(designs(), designs().spec.signal(2, SAMPLES), "cold")
    assert errors == {0} and locked.all()
    assert summary["constant_settled"] and "no DC" in summary["constant_assumption"]


@pytest.mark.parametrize("options", [{}, {"filter": "butterworth:4"}])
def test_a_million_samples_hold_no_wrong_locked_row(designs, options):
    """Over level, DC, its wander, the drift of f, the start, and up to four corrupt codes."""
    design, time = designs(**options), np.arange(40_000)
    for seed in range(25):
        rng = np.random.default_rng(seed)
        level, offset, wander, faster = rng.uniform([0.1, -0.6, 0, -0.003], [1, 0.6, 0.5, 0.003])
        x = level * design.spec.signal(rng, len(time)) + offset
        x += wander * np.sin(time / rng.uniform(1000, 10_000) + rng.uniform(0, 7))
        corrupt = rng.integers([0, 1], [len(time), 34], (rng.integers(5), 2))
        start = ["rest", "cold"][seed % 2]
        errors, locked, _ = run(design, x, start, seed, corrupt, "fixed", faster)
        assert len(errors) == 1 and locked.mean() > 0.95, seed


def test_wrong_counts_that_rejoin_just_short_of_a_trip_are_unlocked(designs):
    """Ten of them make a smooth bump here, and take the lock detector to 97% of its limit."""
    rng = np.random.default_rng(2583)
    rng.random(2)
    x = 0.952185222355389 * designs().spec.signal(rng, 40_000) + 0.4273360278254811
    errors, locked, summary = run(designs(), x, "rest", 2583, [(10013, 4)], faster=-0.0021757118213)
    assert errors == {0} and not locked[10_010:10_030].any() and summary["lock_losses"] == 1


@pytest.mark.parametrize("row", [100, 200, 300])
def test_the_constant_is_carried_over_a_fault_on_the_ramp(designs, row):
    x = 0.5 * designs().spec.signal(0, 5000) + 0.5
    errors, locked, _ = run(designs(), x, "rest", corrupt=[(row, 12)])
    assert errors == {0} and locked[row + 100 :].all()


@pytest.mark.parametrize("sequence", [[1], [-1], [1, 1, 0, -1, -1, 0]])
def test_a_slip_that_trips_nothing_is_found(designs, sequence):
    design = designs("butterworth:8")
    counts, slips = modadc.Encoder(design).counts(design.spec.signal(0, 30_000)), Slips(design)
    assert slips.find(counts) is None
    counts[17_000:] += 34 * np.resize(sequence, 13_000)
    found = slips.find(counts)
    assert 16_500 < found.start < 17_000 < found.stop < 17_500


def test_several_paths_do_not_step_by_a_modulus_at_a_corrupt_code(designs):
    design, losses = designs("butterworth:4", paths=4), 0
    for seed in range(8):
        x = design.spec.signal(seed, 5000)
        errors, locked, summary = run(design, x, "rest", seed, [(2500, 12 + seed)])
        assert errors == {0} and locked.mean() > 0.9
        losses += summary["lock_losses"]
    assert losses >= 2


def test_held_rows_come_out_the_same_in_chunks(designs):
    design = designs("butterworth:4", paths=4)
    codes = modadc.Encoder(design, start="rest").process(design.spec.signal(0, 9000))
    codes[[2500, 6000]] = (codes[[2500, 6000]] + 13) % 34
    decoder = Decoder(design, start="rest")
    parts = [decoder.process(chunk) for chunk in np.array_split(codes, 61)]
    assert np.array_equal(np.concatenate([*parts, decoder.flush()]), decoder.decode(codes))
    assert decoder.summary()["lock_losses"]


def test_a_sequence_of_another_period_is_seen(designs):
    design = designs("butterworth:2")
    counts = modadc.Encoder(design).counts(design.spec.signal(0, 2048))
    assert not hides_a_sequence(design, counts)
    assert hides_a_sequence(design, counts + 34 * np.resize([1, 0, 0], 2048))


@pytest.mark.parametrize(
    "options", [{"filter": "butterworth:4"}, {"filter": "butterworth:8"}, {"floor_db": -40}]
)
@pytest.mark.parametrize("share", [0.01, 0.99, 0.999, 1])
def test_a_sine_up_to_the_bands_edge_keeps_lock(designs, options, share):
    x = np.sqrt(2) * np.sin(np.pi / 3 * share * TIME[:6000] + 1)
    errors, locked, _ = run(designs(**options), x, "rest")
    assert errors == {0} and locked.all()
    # From cold, a loud tone at a sixth of the sample rate cannot be told from a false lock.
    errors, locked, _ = run(designs(**options), x, "cold")
    assert errors <= {0} and (locked.all() or (share > 0.99 and designs(**options).alpha > 12))
