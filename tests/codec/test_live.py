"""The live start: `acquire_bits`."""

import itertools

import numpy as np
import pytest

import modadc
from modadc import CheckError, Decoder, Encoder, InputError, ModadcWarning, Spec

pytestmark = pytest.mark.filterwarnings("ignore:.*rows are not locked")

LOUD = slice(5000, 7000)
DESIGNS = [
    {},
    {"paths": 4, "backoff": 1.1},
    {"linearize": True, "counter_bits": 1, "differential": True, "stages": 8},
]


@pytest.fixture(scope="module")
def live(quick_design):
    def make(curve="sky130", acquire_bits=8, backoff=1.55, **options):
        return quick_design(curve=curve, acquire_bits=acquire_bits, backoff=backoff, **options)

    return make


def overloaded(design, seed=0):
    """The signal and its counts: cold on DC, and 2.5 times too loud for a while."""
    signal = design.spec.signal(seed, 12_000)
    signal[LOUD] *= 2.5
    return signal + 0.5, Encoder(design, seed).counts(signal + 0.5)


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize("options", DESIGNS, ids=str)
def test_an_overload_costs_power_and_not_data(live, options, engine):
    design = live(**options)
    decoder, calm_and_wide = Decoder(design, engine), []
    for seed in range(5):
        signal, counts = overloaded(design, seed)
        rows = decoder.decode(counts % design.code_modulus)
        locked, summary = rows["locked"], decoder.summary()
        assert np.array_equal(rows["count"][locked], counts[locked])
        # With several paths a row waits twice as long, so each waking unlocks twice as many.
        assert locked.mean() > (0.96 if design.paths == 1 else 0.94)
        # The jump at the overload's end is out of band.
        assert np.percentile(np.abs(rows["signal"] - signal)[locked], 99.5) < 0.1
        assert rows["wide"][LOUD].mean() > 0.9 and summary["constant_settled"]
        assert (summary["locked_samples"], summary["wide_samples"]) == (
            locked.sum(),
            rows["wide"].sum(),
        )
        calm_and_wide.append(np.delete(rows["wide"], LOUD).mean())
    assert max(calm_and_wide) < 0.02


def test_a_stretch_that_goes_wrong_and_rejoins_before_the_bits_wake_is_unlocked(curves):
    spec = Spec(1e6, acquire_bits=8, backoff=1.6).with_input("butterworth:4")
    design = modadc.design_ring(curves["sky130"], 17, spec)
    for seed in range(60):
        counts = overloaded(design, seed)[1][4500:5500]
        rows = Decoder(design).decode(counts % design.code_modulus)
        assert np.array_equal(rows["count"][rows["locked"]], counts[rows["locked"]])


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize("options", DESIGNS[:2], ids=str)
def test_rows_depend_on_no_unread_bit_no_later_code_and_no_chunking(live, options, engine):
    design, rng = live(**options), np.random.default_rng(0)
    codes = overloaded(design)[1] % design.code_modulus
    decoder = Decoder(design, engine)
    rows = decoder.decode(codes)
    junk = design.modulus * rng.integers(256, size=len(codes)) * ~rows["wide"]
    assert np.array_equal(decoder.decode((codes + junk) % design.code_modulus), rows)
    decoder.reset()
    done = 0
    for start, stop in itertools.pairwise([0, 0, 3, 200, *range(4995, 5030), 9000]):
        part = decoder.process(codes[start:stop])
        assert np.array_equal(part, rows[done : max(stop - design.latency, 0)])
        done += len(part)


@pytest.mark.parametrize("keep_wide", [False, True])
def test_the_rtl_engine_gives_the_golden_models_rows(live, keep_wide):
    design = live(taps=8, smoother=4)
    codes = overloaded(design)[1][4850:5150] % design.code_modulus
    rtl, fixed = (Decoder(design, e, keep_wide=keep_wide).decode(codes) for e in ("rtl", "fixed"))
    assert np.array_equal(rtl, fixed) and rtl["wide"][5:].all() == keep_wide


def test_noise_comes_from_the_counter_and_is_reported(live):
    design = live()
    counts = design.fixed.offset + np.random.default_rng(0).integers(-2000, 2000, 3000)
    with pytest.warns(ModadcWarning, match="upper counter bits were on for 100%"):
        rows = Decoder(design).decode(counts % design.code_modulus)
    assert rows["locked"][40:-24].all() and np.array_equal(rows["count"][5:], counts[5:])


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize("options", [{"acquire_bits": 5}, {"linearize": True}], ids=str)
def test_a_peak_beyond_the_counter_or_the_lineariser_is_unlocked(live, options, engine):
    design = live("straight", **options)
    signal = 22 * np.exp(-(((np.arange(1500) - 700) / 40) ** 2))
    counts = Encoder(design).counts(signal)
    rows = Decoder(design, engine, keep_wide=True).decode(counts % design.code_modulus)
    assert np.abs(rows["signal"] - signal)[rows["locked"]].max() < 0.1
    assert rows["locked"].mean() > 0.8


@pytest.mark.parametrize("samples", [0, 1, 40])
def test_a_short_record_has_a_row_for_each_code(live, samples):
    assert len(Decoder(live()).decode(np.zeros(samples, int))) == samples


def test_evaluate_sees_the_same_converter_and_no_failure_on_a_fast_chip(live, quick_design):
    design, plain = live(), quick_design(curve="sky130", backoff=1.55)
    result = modadc.evaluate(design, 50, engine="fixed")
    assert result.snr_db == pytest.approx(modadc.evaluate(plain, 50).snr_db, abs=0.1)
    fast = modadc.RateCurve(design.curve.voltage_v, 1.02 * design.curve.rate_hz)
    result = modadc.evaluate(design, 50, curve=fast)
    assert result.block_errors == 0 and result.snr_db < 5 < 50 < result.fitted_snr_db


def test_too_few_bits_hold_the_gain_down_or_are_refused(curves):
    spec = Spec(1e6, acquire_bits=4, backoff=1.6)
    with pytest.warns(ModadcWarning, match="gain is held down"):
        assert 45 < modadc.design_ring(curves["straight"], 17, spec).alpha <= 7 * 34 / 5
    with pytest.raises(CheckError, match="--acquire-bits 5 or more"):
        modadc.design_existing(17, spec, 3000, 60)


def test_only_a_live_design_has_bits_to_keep_on(quick_design):
    with pytest.raises(InputError, match="--acquire-bits"):
        Decoder(quick_design(), keep_wide=True)
