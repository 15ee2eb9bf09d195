"""Losing lock and finding it again. The encoder's true counts are the reference."""

from functools import cache

import numpy as np
import pytest

from modadc import ModadcWarning, Source, SpaceTimeDecoder, SpaceTimeEncoder, design_spacetime
from modadc.signals import gaussian
from modadc.spacetime.supervisor import HOLD
from modadc.studies.paper.spacetime import draw_responses, draw_signal

RESPONSES = draw_responses(np.random.default_rng(1))

pytestmark = pytest.mark.filterwarnings("ignore::modadc.errors.ModadcWarning")


@cache
def echoes():
    return design_spacetime(Source.from_filters(RESPONSES), 66, taps=8)


def faulty(seed, start="rest", dither=False):
    """True counts, and codes with an overload from sample 300 and noise from sample 900."""
    rng = np.random.default_rng(seed)
    signal = draw_signal(rng, RESPONSES, 1400)
    signal[300:340] *= 6
    counts = SpaceTimeEncoder(echoes(), start, dither).counts(signal)
    codes = counts % 66
    codes[900:910] = rng.integers(66, size=(10, 2))
    return counts, codes


def no_locked_row_is_wrong(rows, counts):
    return np.allclose(rows["count"][rows["locked"]], counts[rows["locked"]])


@pytest.mark.parametrize(
    ("engine", "start", "dither"),
    [("float", "steps", True), ("float", "rest", False), ("fixed", "cold", False)],
)
def test_lock_returns_after_each_fault_and_no_wrong_row_passes(engine, start, dither):
    decoder = SpaceTimeDecoder(echoes(), engine, start, dither)
    for seed in range(20):
        counts, codes = faulty(seed, start, dither)
        with pytest.warns(ModadcWarning, match="lost shortly before sample 3.*starts again"):
            rows = decoder.decode(codes)
        assert no_locked_row_is_wrong(rows, counts)
        for good in (slice(300 - HOLD), slice(450, 900 - HOLD), slice(1000, None)):
            assert rows["locked"][good].all()
        summary = decoder.summary()
        assert summary["lock_losses"] >= 2 and summary["locked_samples"] == rows["locked"].sum()


@pytest.mark.parametrize("engine", ["float", "fixed", "rtl"])
def test_chunks_restart_as_the_whole_does(engine):
    """The record ends while a restart still waits for its codes."""
    codes = faulty(0)[1][:920]
    reference = SpaceTimeDecoder(echoes(), "float" if engine == "float" else "fixed", "rest")
    whole, decoder = reference.decode(codes), SpaceTimeDecoder(echoes(), engine, "rest")
    cuts = np.sort(np.random.default_rng(0).integers(len(codes), size=150))
    rows = np.concatenate([*map(decoder.process, np.split(codes, cuts)), decoder.flush()])
    assert np.array_equal(rows, whole) and whole["locked"][500] and not whole["locked"][-1]
    assert decoder.summary() == reference.summary() | {"engine": engine}


def test_where_a_restart_is_beyond_reach_the_rest_stays_unlocked():
    design = design_spacetime(Source.flat(3), 126)
    counts = SpaceTimeEncoder(design, "rest").counts(gaussian(0, 3000, 3))
    codes = (counts + 60 * (np.arange(3000) == 2000)) % 126
    with pytest.warns(ModadcWarning, match="restart is beyond reach"):
        rows = SpaceTimeDecoder(design, start="rest").decode(codes)
    assert rows["locked"][: 2000 - HOLD].all() and not rows["locked"][2000:].any()


def test_an_offset_of_a_modulus_is_seen_and_a_true_one_is_not_undone():
    """The input rises by M counts in ten samples, which a slow signal's predictor follows."""
    design = design_spacetime(Source.flat(3), 10)
    counts = SpaceTimeEncoder(design, "rest").counts(gaussian(0, 3000, 3))
    wander = np.clip(np.arange(3000) - 1000, 0, 10)
    with pytest.warns(ModadcWarning, match="mean is far"):
        rows = SpaceTimeDecoder(design, start="rest").decode((counts + wander) % 10)
    assert rows["locked"][:900].all() and not rows["locked"][1000:].any()


def test_noise_never_locks_nor_a_fault_at_the_very_end():
    decoder, rng = SpaceTimeDecoder(echoes(), start="rest"), np.random.default_rng(0)
    assert not decoder.decode(rng.integers(66, size=(20_000, 2)))["locked"].any()
    for seed in range(20):
        counts, codes = faulty(seed)
        assert no_locked_row_is_wrong(decoder.decode(codes[:906]), counts[:906])
