import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import modadc
from modadc import Decoder, InputError, ModadcWarning
from modadc.decode.chain import FloatChain
from modadc.decode.start.lead_in import before_counts

ONE_PATH = {"backoff": 1.47}  # the gain that `design` finds for one failed block in 1,000
DESIGNS = [
    ONE_PATH,
    {"paths": 4, "backoff": 1.1},
    {"curve": "sky130", "linearize": True},
    {"curve": "sky130", "linearize": True, "paths": 4, "backoff": 1.1},
]
ENGINES = ["float", "fixed"]
quiet = pytest.mark.filterwarnings("ignore::modadc.ModadcWarning")


@pytest.mark.parametrize("start", ["rest", "cold"])
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("options", DESIGNS)
def test_rows_are_aligned_with_the_input(quick_design, record, options, engine, start):
    design = quick_design(**options)
    x, counts, codes = record(design, 12_000, ramp=start == "rest")
    rows = Decoder(design, engine, start).decode(codes)
    assert np.array_equal(rows["count"], counts) and rows["locked"].all()
    error = rows["signal"] - x
    assert -10 * np.log10(np.mean(error**2)) == pytest.approx(design.snr_db, abs=0.4)
    assert np.abs(error).max() < 15 * 10 ** (-design.snr_db / 20), "the ends are sound too"


@quiet
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("options", DESIGNS[::3])
@settings(max_examples=6)
@given(cuts=st.lists(st.integers(0, 5000), max_size=8), start=st.sampled_from(["rest", "cold"]))
def test_chunks_give_the_same_rows_as_the_whole(quick_design, record, options, engine, cuts, start):
    design = quick_design(**options)
    codes = record(design, 5000)[2]
    codes[2500] = (codes[2500] + 15) % 34
    decoder = Decoder(design, engine, start)
    parts = [decoder.process(chunk) for chunk in np.split(codes, sorted(cuts))]
    assert np.array_equal(np.concatenate([*parts, decoder.flush()]), decoder.decode(codes))


@quiet
@pytest.mark.parametrize("stages", [3, 9, 17, 31])
def test_a_cold_start_is_right_up_to_a_constant(quick_design, record, stages):
    design = quick_design(stages, **ONE_PATH)
    decoder = Decoder(design)
    for seed in range(15):
        _, counts, codes = record(design, 2048, seed, ramp=False)
        rows = decoder.decode(codes)
        assert np.ptp(rows["count"] - counts) == 0 and rows["locked"].all()
        assert rows["count"][0] == counts[0] or not decoder.summary()["constant_settled"]


def test_a_short_record_says_that_its_constant_is_unsettled(quick_design, record):
    design = quick_design(31)
    decoder, (_, counts, codes) = Decoder(design), record(design, 300, ramp=False)
    with pytest.warns(ModadcWarning, match="too short to settle"):
        assert np.ptp(decoder.decode(codes)["count"] - counts) == 0
    assert not decoder.summary()["constant_settled"]


def test_a_large_drift_leaves_the_constant_unsettled_even_from_rest(quick_design, record):
    design = quick_design(noise=modadc.RingNoise(drift=0.03))
    decoder, (_, counts, codes) = Decoder(design, start="rest"), record(design)
    with pytest.warns(ModadcWarning, match="drift is too large"):
        assert np.ptp(decoder.decode(codes)["count"] - counts) == 0
    assert not decoder.summary()["constant_settled"]


def test_beyond_its_reach_a_cold_start_says_so_but_still_knows_rest(quick_design, record):
    design = quick_design(255, bandwidth_hz=1e3)
    with pytest.warns(ModadcWarning, match="beyond the reach"):
        assert not Decoder(design).decode(record(design, ramp=False)[2])["locked"].any()
    _, counts, codes = record(design)
    with pytest.warns(ModadcWarning, match="settle"):
        assert np.array_equal(Decoder(design).decode(codes)["count"], counts)


@quiet
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("fault", ["corrupt", "dropped", "burst"])
def test_a_fault_unlocks_the_wrong_rows_and_lock_returns(quick_design, record, engine, fault):
    design = quick_design(**ONE_PATH)
    decoder = Decoder(design, engine, "rest")
    for seed in range(10):
        _, counts, codes = record(design, 4000, seed)
        if fault == "dropped":
            counts, codes = np.delete(counts, 1000), np.delete(codes, 1000)
        else:
            length = 1 if fault == "corrupt" else 100
            codes[1000 : 1000 + length] += np.random.default_rng(seed).integers(8, 27, length)
        rows = decoder.decode(codes % 34)
        assert np.array_equal(rows["count"][rows["locked"]], counts[rows["locked"]])
        assert rows["locked"][:900].all() and rows["locked"][1512:].all()
        assert np.array_equal(rows["count"] % 34, codes % 34)


@pytest.mark.parametrize("shift", range(6))
def test_a_false_lock_of_period_six_is_caught_within_64_samples(quick_design, record, shift):
    design = quick_design(**ONE_PATH)
    _, counts, codes = record(design, 400, shift, ramp=False)
    false = counts + 34 * np.resize(np.roll([2, 1, -1, -2, -1, 1], shift), 400)
    lead = before_counts(design, false)
    rows = FloatChain(design).process(np.append(lead, codes)).part(slice(len(lead), None))
    assert np.array_equal(rows.count[:64], false[:64]), "the false lock is stable"
    assert not rows.locked.any()


@quiet
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("options", DESIGNS[:2])
def test_random_codes_never_pass_as_locked(quick_design, options, engine):
    codes = np.random.default_rng(0).integers(0, 34, 3000)
    assert not Decoder(quick_design(**options), engine).decode(codes)["locked"].any()


def test_a_chip_whose_rest_count_has_drifted_still_starts(quick_design, record, curves):
    design = quick_design()
    x, curve = record(design)[0], curves["straight"]
    for shift in (-16, 9):
        chip = modadc.RateCurve(curve.voltage_v, curve.rate_hz + shift * design.sample_rate_hz)
        counts = modadc.Encoder(design, curve=chip).counts(x)
        assert np.array_equal(Decoder(design, start="rest").decode(counts % 34)["count"], counts)


@pytest.mark.parametrize("start", ["rest", "cold"])
@pytest.mark.parametrize("length", [0, 1, 2, 5, 30, 60, 100])
def test_a_tiny_record_gives_one_row_per_code(quick_design, record, start, length):
    _, counts, codes = record(quick_design(), 200, ramp=start == "rest")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", ModadcWarning)
        rows = Decoder(quick_design(), start=start).decode(codes[:length])
    assert len(rows) == length
    assert len(set((rows["count"] - counts[:length])[rows["locked"]])) <= 1


@pytest.mark.parametrize("codes", [[34], [-1], [0.5], [np.nan], [[1, 2]], ["a"]])
def test_bad_codes_are_refused(quick_design, codes):
    with pytest.raises(InputError, match="code"):
        Decoder(quick_design()).process(codes)
