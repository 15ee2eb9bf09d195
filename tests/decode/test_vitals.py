"""A dead ring must not pass for a quiet input."""

import warnings

import numpy as np
import pytest

import modadc
from modadc.hdl.cosim import run_words

SMALL = {"taps": 8, "smoother": 16}


@pytest.mark.parametrize(
    ("engine", "start"), [("float", "cold"), ("fixed", "rest"), ("rtl", "rest")]
)
@pytest.mark.parametrize("options", [{}, {"acquire_bits": 6}, {"pair": True}])
def test_a_frozen_word_is_unlocked_within_256_samples(quick_design, engine, start, options):
    design = quick_design(**SMALL, **options)
    codes = modadc.Encoder(design, start=start).process(np.zeros(900))
    codes.reshape(900, -1)[300:, -1] = 0
    with pytest.warns(modadc.ModadcWarning, match="looks dead"):
        rows = modadc.Decoder(design, engine, start).decode(codes)
    assert not rows["locked"][300 + 256 :].any()


def test_a_ring_that_was_never_alive_gives_no_row_from_cold(quick_design):
    with pytest.warns(modadc.ModadcWarning, match="looks dead"):
        assert not modadc.Decoder(quick_design()).decode(np.zeros(5000, int))["locked"].any()


def test_an_idle_ring_near_whole_turns_and_an_idle_ideal_converter_stay_locked():
    ring = modadc.design_existing(17, modadc.Spec(1e6), 3400.01, 20, blocks=50)
    for design in (ring, modadc.design_ideal(32, modadc.Spec(1e6, backoff=1.7))):
        codes = modadc.Encoder(design).process(np.zeros(3000))
        assert np.mean(codes == 0) > 0.98
        with warnings.catch_warnings(action="error"):
            assert modadc.Decoder(design, start="rest").decode(codes)["locked"].all()


@pytest.mark.parametrize("options", [{}, {"wide_counter": True, "smoother": 0}])
def test_no_row_of_a_run_of_illegal_words_is_locked(quick_design, options):
    """A far-off wrong bit leaves the phase right, so only the run itself tells of the fault."""
    design = quick_design(**SMALL | options)
    words = modadc.Encoder(design).words(np.zeros(700))
    stuck = (words[:, :17] == np.roll(words[:, :17], 1, axis=1)).argmax(axis=1)
    for rows in (np.arange(150, 155), np.arange(400, 440)):
        words[rows, (stuck[rows] + 8) % 17] ^= 1
    out = run_words(design, words)
    assert out.illegal[149:155].all() and out.locked[:680].all()
    assert out.disputed[399:440].all() and not out.disputed[1:300].any()
    assert not out.disputed[500:].any()


@pytest.mark.parametrize("options", [{}, {"pair": True}, {"wide_counter": True, "smoother": 1}])
def test_decode_unlocks_a_run_of_illegal_words_too(quick_design, cli, options):
    design = quick_design(**SMALL | options)
    words = modadc.Encoder(design).words(np.zeros(900))
    ring = words[:, -design.readout.bits :][:, :17]
    stuck = (ring == np.roll(ring, 1, axis=1)).argmax(axis=1)
    for rows in (np.arange(150, 155), np.arange(500, 540)):
        ring[rows, (stuck[rows] + 8) % 17] ^= 1
    modadc.save_design("d.json", design)
    np.save("words.npy", words)
    run = cli("decode", "d.json", "words.npy", "-o", "rows.npy", "--start", "rest", "--json")
    locked = np.load("rows.npy")["locked"]
    assert locked[20:400].all() and not locked[499:540].any() and locked[600:850].all()
    assert run.json["locked_samples"] == locked.sum() and "illegal words for 16" in run.err


def test_chunks_spoil_the_same_rows(quick_design):
    design = quick_design(wide_counter=True, smoother=2)
    codes, illegal = modadc.Encoder(design).process(np.zeros(200)), np.zeros(200, bool)
    illegal[60:76] = illegal[120:135] = True
    decoder = modadc.Decoder(design)
    parts = [decoder.process(codes[n : n + 1], illegal[n : n + 1]) for n in range(200)]
    with pytest.warns(modadc.ModadcWarning, match="looks dead"):
        rows = np.concatenate([*parts, decoder.flush()])
        assert np.array_equal(rows, decoder.decode(codes, illegal))
    assert not rows["locked"][58:78].any() and rows["locked"][78:198].all()


def test_a_dead_ring_hides_no_other_doubt(quick_design):
    design = quick_design()
    codes = modadc.Encoder(design).process(np.r_[np.full(9000, 0.18), np.zeros(400)])
    codes[-400:] = 0
    with pytest.warns(modadc.ModadcWarning) as caught:
        modadc.Decoder(design).decode(codes)
    told = " ".join(str(each.message) for each in caught)
    assert "looks dead" in told and "settle the constant" in told and "design fits" not in told
