"""No locked row is wrong beyond one constant, and that constant is called settled only if right."""

import functools

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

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
        # With power beyond B, a corrupt code can pass for signal, and so can the next few counts.
        judged[row : row + (8 if design.spec.source else 1)] = False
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
@settings(max_examples=25)
# Ten wrong counts make a smooth bump here, and take the lock detector to 97% of its limit.
@example(
    seed=2583,
    level=0.952185222355389,
    offset=0.4273360278254811,
    wander=0,
    faster=-0.002175711821301357,
    corrupt=[(10013, 4)],
    start="rest",
)
@given(
    seed=st.integers(0, 10**6),
    level=st.floats(0.1, 1),
    offset=st.floats(-0.6, 0.6),
    wander=st.floats(0, 0.5),
    faster=st.floats(-0.003, 0.003),
    corrupt=st.lists(st.tuples(st.integers(0, 39_999), st.integers(1, 33)), max_size=4),
    start=st.sampled_from(["rest", "cold"]),
)
def test_a_million_samples_hold_no_wrong_locked_row(
    designs, options, seed, level, offset, wander, faster, corrupt, start
):
    design, rng = designs(**options), np.random.default_rng(seed)
    drift = wander * np.sin(np.arange(40_000) / rng.uniform(1000, 10_000) + rng.uniform(0, 7))
    x = level * design.spec.signal(rng, 40_000) + offset + drift
    errors, locked, _ = run(design, x, start, seed, corrupt, "fixed", faster)
    assert len(errors) == 1 and locked.mean() > 0.95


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
