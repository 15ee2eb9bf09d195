from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest

from modadc.design.source import Source
from modadc.errors import CheckError, InputError, ModadcWarning
from modadc.signals import gaussian
from modadc.spacetime.codec import SpaceTimeDecoder, SpaceTimeEncoder
from modadc.spacetime.design import design_spacetime
from modadc.spacetime.file import save_spacetime
from modadc.studies.paper.spacetime import draw_responses, draw_signal

pytestmark = pytest.mark.filterwarnings("error::modadc.errors.ModadcWarning")


@cache
def example(channels):
    rng = np.random.default_rng(1)
    responses = draw_responses(rng, channels)
    design = design_spacetime(Source.from_filters(responses), 66, taps=8)
    return replace(design, mean=100.0 * np.arange(channels)), draw_signal(
        rng, responses, 3000
    ) + 100 * np.arange(channels)


def decoded(decoder, codes, cuts):
    return np.concatenate([*map(decoder.process, np.split(codes, cuts)), decoder.flush()])


@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize("start", ["cold", "rest", "steps"])
@pytest.mark.parametrize("channels", [2, 5])
def test_every_start_recovers_every_count_in_any_chunks(channels, start, engine):
    design, signal = example(channels)
    encoder = SpaceTimeEncoder(design, start)
    counts = encoder.unfolded(signal)
    assert np.ptp(counts) > 1.2 * design.modulus
    encoder.reset()
    codes = np.vstack([encoder.process(part) for part in np.split(signal, [2, 2, 40])])
    decoder = SpaceTimeDecoder(design, engine, start)
    rows = decoder.decode(codes)
    assert np.array_equal(rows["count"], counts) and rows["locked"].all()
    error = (rows["signal"] - signal)[encoder.ramp_samples :]
    assert np.mean(error**2) == pytest.approx(design.distortion, rel=0.05)
    decoder.reset()
    assert np.array_equal(decoded(decoder, codes, [0, 1, 5, 5, 100, 101]), rows)


@pytest.mark.parametrize(
    ("channels", "start", "simulator"),
    [(2, "cold", "icarus"), (3, "rest", "verilator"), (4, "steps", "icarus")],
)
def test_the_rtl_engine_gives_the_rows_of_the_fixed_one(channels, start, simulator):
    design, signal = example(channels)
    codes = SpaceTimeEncoder(design, start).process(signal[:400])
    fixed = SpaceTimeDecoder(design, "fixed", start).decode(codes)
    decoder = SpaceTimeDecoder(design, "rtl", start, simulator=simulator)
    decoder.process(codes[:70])
    decoder.reset()
    assert np.array_equal(decoded(decoder, codes, [3, 90, 90]), fixed) and fixed["locked"].all()


def test_steps_lose_no_sample_and_suit_dither():
    design = design_spacetime(Source.flat(2.5), 510)
    signal = gaussian(0, 4096, 2.5)
    encoder = SpaceTimeEncoder(design, "steps", dither=True)
    rows = SpaceTimeDecoder(design, start="steps", dither=True).decode(encoder.process(signal))
    error = np.abs(rows["signal"] - signal)
    assert error.max() < 0.02 and error[encoder.ramp_samples :].max() <= 0.5 / design.alpha


@pytest.mark.parametrize("start", ["cold", "steps"])
def test_a_record_shorter_than_its_start_comes_out_on_flush(start):
    design, signal = example(2)
    design = replace(design, modulus=900)
    counts = SpaceTimeEncoder(design, start).unfolded(signal[:5])
    decoder = SpaceTimeDecoder(design, start=start)
    assert len(decoder.process(counts % 900)) == 0
    assert np.array_equal(decoder.flush()["count"], counts)


def test_a_cold_start_beyond_reach_says_so():
    design = design_spacetime(Source.flat(3), 126)
    codes = SpaceTimeEncoder(design).process(gaussian(0, 500, 3))
    with pytest.warns(ModadcWarning, match="beyond reach"):
        assert not SpaceTimeDecoder(design).decode(codes)["locked"].any()


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_locked_falls_soon_after_an_overload(engine):
    design, signal = example(2)
    loud = design.mean + (signal - design.mean) * np.where(np.arange(3000) < 2000, 1, 6)[:, None]
    codes = SpaceTimeEncoder(design, "rest").process(loud)
    with pytest.warns(ModadcWarning, match="lock was lost|closer to an overload") as caught:
        locked = SpaceTimeDecoder(design, engine, "rest").decode(codes)["locked"]
    assert any("lock was lost" in str(each.message) for each in caught)
    assert locked[:2000].all() and not locked[2064:].any()


def test_codes_that_do_not_start_from_rest_do_not_pass_as_locked():
    slow = np.cumsum(np.random.default_rng(0).standard_t(4, (4000, 6)), axis=0)
    design = design_spacetime(Source.from_samples(slow), alpha=5, taps=4)
    with pytest.warns(ModadcWarning, match="do not start from rest"):
        rows = SpaceTimeDecoder(design, start="rest").decode(SpaceTimeEncoder(design).process(slow))
    assert not rows["locked"][4:].any()


def test_ramp_is_another_spelling_of_start():
    design, signal = example(2)
    faded, cold = (SpaceTimeEncoder(design, start).counts(signal) for start in ("rest", "cold"))
    assert not np.array_equal(faded, cold)
    for ramp, counts in [(True, faded), (False, cold)]:
        assert np.array_equal(SpaceTimeEncoder(design, ramp=ramp).counts(signal), counts)
    assert SpaceTimeEncoder(design, "rest", ramp=True).ramp_samples
    for start, ramp in [("cold", True), ("steps", True), ("rest", False)]:
        with pytest.raises(InputError, match="contradicts"):
            SpaceTimeEncoder(design, start, ramp=ramp)


def test_misuse_is_named(quick_design):
    design, signal = example(5)
    for user in (SpaceTimeEncoder, SpaceTimeDecoder, partial(save_spacetime, "unwritten.json")):
        with pytest.raises(InputError, match="needs a space-time design"):
            user(quick_design())
    with pytest.raises(InputError, match="5 channels"):
        SpaceTimeEncoder(design).process(signal.T)
    with pytest.raises(InputError, match="whole numbers"):
        SpaceTimeDecoder(design, start="rest").process(np.full((3, 5), 0.5))
    with pytest.raises(InputError, match="2 to 4 channels"):
        SpaceTimeDecoder(design, "rtl")
    with pytest.raises(CheckError, match="63 bits"):
        SpaceTimeDecoder(replace(design, count_bits=60), "fixed")
