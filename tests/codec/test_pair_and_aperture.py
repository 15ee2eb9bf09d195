import dataclasses

import numpy as np
import pytest

import modadc
from modadc import Encoder, RingNoise
from modadc.converters import aperture
from modadc.design.ramp import ramp_gains

EVERYTHING = RingNoise(
    0.002, 1e-12, 0.05, bit_error_rate=0.01, drift=1e-4, pair_mismatch=0.01, supply_noise_v=1e-4,
    flicker=1e-6, skew_s=60e-12, setup_skew_s=50e-12,
)  # fmt: skip


@pytest.fixture
def converter(quick_design):
    def make(**options):
        design = quick_design(curve="sky130", counter_bits=2, linearize=True)
        return dataclasses.replace(design, spec=dataclasses.replace(design.spec, **options))

    return make


def sines(time):
    rng = np.random.default_rng(0)
    frequency, phase = rng.uniform(0, np.pi / 3, 8), rng.uniform(0, 7, 8)
    return np.sin(np.multiply.outer(time, frequency) + phase).sum(axis=-1) / 2


def test_with_no_hold_a_count_is_the_integral_of_f_over_its_period(converter):
    design, time = converter(pair=True, no_hold=True), np.arange(600)
    counts = Encoder(design).counts(sines(time))
    fine = sines(time[:, None] + (np.arange(400) + 0.5) / 400 - 0.5)
    for ring, sign in zip(counts.T, (1, -1), strict=True):
        exact = design.curve(design.bias_v + sign * design.gain_v * fine).mean(axis=1) / 6e6
        assert np.ptp(np.cumsum(ring - exact)) < 1.1  # the record's two ends included
    assert np.std(counts - Encoder(converter(pair=True)).counts(sines(time))) > 5


def test_the_droop_is_that_of_a_mean_over_one_period():
    frequency = np.linspace(0, 0.8 * np.pi, 50)
    response = np.cos(np.outer(frequency, np.arange(-24, 25))) @ aperture.DROOP
    error = np.abs(response - np.sinc(frequency / 2 / np.pi))
    assert error[:21].max() < 2e-6 and error.max() < 2e-4


@pytest.mark.parametrize(
    "x", [np.random.default_rng(0).normal(size=99), np.full(99, 2.0), np.zeros(99), [1.0], [0, 1]]
)
def test_a_record_that_is_out_of_band_or_short_is_continued_within_reason(x):
    x = np.array(x, float)
    nodes = aperture.Aperture(modadc.Spec(1e6).correlation(48)).process(x, x[:0])
    assert nodes.shape == (3, len(x))
    assert np.abs(nodes - x.mean()).max() <= 2 * np.abs(x - x.mean()).max() + 1e-9


@pytest.mark.parametrize("method", ["words", "counts"])
@pytest.mark.parametrize("cuts", [[0, 0, 1, 1, 2], [7, 200, 290, 299, 300]])
@pytest.mark.parametrize("start", ["cold", "rest"])
def test_chunks_with_the_samples_ahead_give_the_whole(converter, method, cuts, start):
    design, x = converter(pair=True, no_hold=True), modadc.gaussian(0, 300, 3)
    whole, chunked = (
        getattr(Encoder(design, 1, start=start, noise=EVERYTHING), method) for _ in range(2)
    )
    parts = [chunked(x[a:b], x[b:]) for a, b in zip([0, *cuts], [*cuts, 300], strict=True)]
    assert np.array_equal(np.concatenate(parts), whole(x))


def test_the_ramp_comes_before_the_aperture(converter):
    design, x = converter(no_hold=True), modadc.gaussian(0, 300, 3)
    faded = Encoder(design).counts(x * ramp_gains(design.ramp_step, 300))
    assert np.array_equal(Encoder(design, start="rest").counts(x), faded)


def test_going_on_after_a_chunk_with_nothing_ahead_warns_once(converter):
    encoder = Encoder(converter(no_hold=True))
    with pytest.warns(modadc.ModadcWarning, match="next 24 samples") as caught:
        for _ in range(3):
            encoder.counts(np.zeros(50))
    assert len(caught) == 1


@pytest.mark.parametrize(
    "noise",
    [
        RingNoise(jitter=0.01),
        RingNoise(clock_jitter_s=5e-11),
        RingNoise(supply_noise_v=2e-4),
        RingNoise(drift=3e-4, drift_period_s=1e-3),
    ],
)
def test_what_a_pair_shares_cancels_as_the_filters_assume(quick_design, noise):
    design, x = quick_design(pair=True), modadc.gaussian(0, 60_000, 3)
    ideal = design.front_end.transfer(np.outer(x, [1, -1]))
    plus, minus = (Encoder(design, noise=noise).counts(x) - ideal).T
    ring = 3, 34, design.mean_count, 6e6, design.alpha / design.gain_v
    for error, difference in [(plus, False), (minus, False), ((plus - minus) / 2, True)]:
        measured = [np.mean(error[lag:] * error[: len(x) - lag]) for lag in range(3)]
        expected = noise.autocovariance(*ring, difference)
        np.testing.assert_allclose(measured, expected, atol=0.03 * expected[0])


def test_pair_mismatch_is_the_rms_difference_in_f_over_chips(converter):
    design, noise = converter(pair=True), RingNoise(pair_mismatch=0.02)
    chips = np.array([Encoder(design, seed, noise=noise).counts([0.0])[0] for seed in range(400)])
    assert np.std(np.diff(chips)) / design.rest_count == pytest.approx(0.02, rel=0.1)
    assert np.abs(chips.mean(axis=1) - design.rest_count).max() < 1


def test_noise_that_the_converter_cannot_have_is_refused(converter):
    with pytest.raises(modadc.InputError, match="needs two rings"):
        Encoder(converter(), noise=RingNoise(pair_mismatch=0.01))
    with pytest.raises(modadc.InputError, match="is in volts"):
        spec = modadc.Spec(1e6, noise=RingNoise(supply_noise_v=1e-3))
        modadc.design_existing(17, spec, 3000, 40, blocks=50)


@pytest.mark.parametrize("output", ["codes.csv", "codes.npy"])
def test_encode_streams_a_pair_with_no_hold(cli, quick_design, monkeypatch, output):
    design, x = quick_design(pair=True, no_hold=True), modadc.gaussian(0, 1000, 3)
    modadc.save_design("design.json", design)
    np.save("x.npy", x)
    monkeypatch.setattr("modadc.files.sizes.BLOCK_ROWS", 17)
    run = cli("encode", "design.json", "x.npy", "-o", output)
    assert (run.status, run.err) == (0, "")
    codes = np.load(output) if "npy" in output else np.loadtxt(output, delimiter=",", skiprows=1)
    assert np.array_equal(codes, Encoder(design).process(x))
