"""Two rings, driven by a + b·x and a − b·x."""

import numpy as np
import pytest

import modadc
from modadc.errors import InputError
from modadc.hdl.beats import TopModel, User
from modadc.hdl.core import Core

pytestmark = pytest.mark.filterwarnings("ignore::modadc.errors.ModadcWarning")


def faster(design, share):
    return modadc.RateCurve(design.curve.voltage_v, design.curve.rate_hz * (1 + share))


def snr_with_gain_fitted(rows, x):
    y, x = rows["signal"][400:-50], x[400:-50]
    return 10 * np.log10(np.mean(x**2) / np.mean((y * (x @ x) / (x @ y) - x) ** 2))


def test_the_second_ring_cancels_the_even_harmonics_and_halves_the_noise(fixed_gain):
    """The reference has 41.5 and 52.8 dB at a = 1.2 V and b = 0.04 V."""
    snr_db = {}
    for linearize, pair in np.ndindex(2, 2):
        design = fixed_gain(1.2, 0.04, counter_bits=7, linearize=bool(linearize), pair=bool(pair))
        result = modadc.evaluate(design, 50, engine="fixed")
        assert result.block_errors == 0
        assert result.snr_db == pytest.approx(design.predicted_snr_db, abs=0.5)
        snr_db[linearize, pair] = result.snr_db
    assert [snr_db[0, 0], snr_db[0, 1]] == pytest.approx([41.5, 52.8], abs=0.6)
    assert snr_db[1, 1] - snr_db[1, 0] == pytest.approx(3, abs=0.2)


def test_the_engines_agree_and_chunks_equal_the_whole(quick_design):
    design = quick_design(pair=True, curve="sky130", taps=12, smoother=6)
    counts = modadc.Encoder(design).counts(x := design.spec.signal(1, 2500))
    rows = {e: modadc.Decoder(design, e).decode(counts % 34) for e in ("float", "fixed", "rtl")}
    assert np.array_equal(rows["fixed"], rows["rtl"]) and rows["float"]["locked"].mean() > 0.99
    assert np.array_equal(rows["float"]["count"], counts)
    assert np.abs(rows["float"]["signal"] - rows["fixed"]["signal"]).max() < 1e-3
    assert np.std((rows["fixed"]["signal"] - x)[50:-50]) < 1.2 * 10 ** (-design.snr_db / 20)
    decoder = modadc.Decoder(design, "fixed")
    parts = [decoder.process(part) for part in np.split(counts % 34, [0, 7, 2100])]
    assert np.array_equal(np.concatenate([*parts, decoder.flush()]), rows["fixed"])


@pytest.mark.parametrize("start", ["cold", "rest"])
@pytest.mark.parametrize("moduli", [0.48, 0.5, 0.52, 1.0, -1.5])
def test_a_drift_of_both_rings_leaves_no_offset(quick_design, start, moduli):
    """At half a modulus, each ring alone could go either way round."""
    design = quick_design(pair=True, curve="sky130")
    curve = faster(design, moduli * 34 / design.rest_count)
    for seed in range(3):
        x = design.spec.signal(seed, 3000)
        codes = modadc.Encoder(design, seed, start=start, curve=curve).process(x)
        rows = modadc.Decoder(design, start=start).decode(codes)
        assert rows["locked"][400:-50].all()
        assert snr_with_gain_fitted(rows, x) > design.snr_db - 1


@pytest.mark.parametrize("seed", range(6))
def test_the_hardware_walks_both_rings_the_same_way(quick_design, seed):
    design = quick_design(pair=True, curve="sky130")
    curve = faster(design, (design.fixed.offset + 16.5 - design.rest_count) / design.rest_count)
    words = modadc.Encoder(design, seed, curve=curve).words(np.zeros(300))
    beats = TopModel(Core(design), walk=68).process(words)
    assert beats.flag(User.LOCKED)[70:].all()
    assert np.abs(np.diff(beats.count[70:])).max() <= 1


def test_a_small_dc_is_not_taken_for_drift(quick_design):
    design = quick_design(pair=True, curve="sky130")
    x = design.spec.signal(3, 4000)
    x += 10 / design.alpha - x.mean()
    counts = modadc.Encoder(design).counts(x)
    assert np.array_equal(modadc.Decoder(design).decode(counts % 34)["count"], counts)


@pytest.mark.parametrize("ring", [0, 1])
@pytest.mark.parametrize("options", [{}, {"acquire_bits": 7}, {"paths": 3, "linearize": True}])
def test_a_fault_in_either_ring_unlocks_the_row_and_both_recover(quick_design, ring, options):
    design = quick_design(pair=True, curve="sky130", **options)
    counts = modadc.Encoder(design).counts(design.spec.signal(2, 7000))
    codes = counts.copy()
    codes[3000:3030, ring] += np.random.default_rng(0).integers(-17, 17, 30)
    rows = modadc.Decoder(design, "fixed").decode(codes % design.code_modulus)
    truth = np.where(rows["wide"][:, None], codes, counts) if design.spec.acquire_bits else counts
    assert (rows["count"] == truth)[rows["locked"]].all()
    assert not rows["locked"][3000:3003].any() and rows["locked"][3500:-50].all()


def test_upper_bits_that_are_not_read_do_not_matter(quick_design):
    design = quick_design(pair=True, curve="sky130", acquire_bits=7)
    x = design.spec.signal(4, 3000) + 1
    x[1000:1300] *= 2.5
    codes = modadc.Encoder(design).process(x)
    rows = modadc.Decoder(design, "fixed").decode(codes)
    junk = 34 * np.random.default_rng(0).integers(128, size=codes.shape) * ~rows["wide"][:, None]
    again = modadc.Decoder(design, "fixed").decode((codes + junk) % design.code_modulus)
    assert 0.05 < rows["wide"].mean() < 0.3 and np.array_equal(rows, again)


def test_one_column_is_refused(quick_design):
    with pytest.raises(InputError, match="two columns"):
        modadc.Decoder(quick_design(pair=True)).decode(np.zeros(100, int))
    with pytest.raises(InputError, match="--pair"):
        modadc.design_ideal(32, modadc.Spec(1e6, pair=True, backoff=2))
