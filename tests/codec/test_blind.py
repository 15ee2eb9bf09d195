"""Blind unwrapping, against the counts that the codes were made from."""

import numpy as np
import pytest
import scipy.signal

import modadc
from modadc.codec.blind import Unwrapper
from modadc.decode.blind import stretches
from modadc.decode.blind.hidden import hops, remove_hidden
from modadc.decode.blind.sines import few_tones
from modadc.decode.blind.slips import slips
from modadc.decode.blind.track import fit, track

M, N = 34, 6000
TIME = np.arange(N)


def band(rng, rms, low, high, samples=N):
    frequency = np.linspace(0, 1, 2 * samples + 1)
    spectrum = (
        np.fft.rfft(rng.standard_normal(4 * samples)) * (frequency >= low) * (frequency < high)
    )
    return rms / np.sqrt(high - low) * np.fft.irfft(spectrum)[:samples]


def filtered(rng, rms, order, samples=N):
    x = scipy.signal.sosfilt(
        scipy.signal.butter(order, 1 / 12, output="sos"), rng.standard_normal(4 * samples + 400)
    )[400::4]
    return rms * x / x.std()


def tones(rng, amplitudes, frequencies, noise=0.0):
    angles = np.pi * (np.outer(TIME, frequencies) + 2 * rng.random(len(frequencies)))
    return np.sin(angles) @ amplitudes + noise * rng.standard_normal(N)


def ring(rng, x):
    return np.diff(np.floor(np.cumsum(np.append(0, x + rng.uniform(0, 200))))).astype(np.int64)


def locked_share(counts, codes=None, modulus=M):
    """The share of rows that lock, once those with sound codes are seen to share one constant."""
    codes = counts % modulus if codes is None else codes
    rows = modadc.unwrap(codes, modulus)
    assert np.array_equal(rows["count"] % modulus, codes)
    assert len(set((rows["count"] - counts)[rows["locked"] & (codes == counts % modulus)])) <= 1
    return rows["locked"].mean()


INPUTS = {
    "quiet low-pass": lambda rng: band(rng, 14, 0, 1 / 3),
    "loud low-pass, with period 6 on its edge": lambda rng: band(rng, 130, 0, 1 / 3),
    "order 4": lambda rng: filtered(rng, 9, 4),
    "a band that holds period 3": lambda rng: band(rng, 30, 0.58, 0.75),
    "a band that holds period 4": lambda rng: band(rng, 30, 0.4, 0.6),
    "a band that holds period 2": lambda rng: band(rng, 30, 0.8, 1),
    "so smooth that ramps hide in it": lambda rng: band(rng, 2000, 0, 0.03),
    "three tones in noise": lambda rng: tones(rng, [60, 45, 30], [0.113, 0.459, 0.837], 2.5),
    "a tone near period 3": lambda rng: tones(rng, [21], [0.685], 3),
    "a tone of period 20": lambda rng: tones(rng, [150], [0.1]),
    "drift": lambda rng: band(rng, 50, 0, 1 / 3) + 0.5 * TIME + 200 * np.sin(TIME / 700),
    "a chirp": lambda rng: 70 * np.sin(TIME**2 / N),
    "a fade to another band": lambda rng: (
        band(rng, 20, 0, 0.2) * (1 - TIME / N) + band(rng, 12, 0.2, 0.35) * TIME / N
    ),
}


@pytest.mark.parametrize("name", INPUTS)
@pytest.mark.parametrize("seed", range(2))
def test_inputs_that_numpy_gets_wrong(name, seed):
    rng = np.random.default_rng(seed)
    counts = ring(rng, INPUTS[name](rng))
    assert np.ptp(np.unwrap(counts % M, period=M) - counts) >= M
    assert locked_share(counts) > 0.99


@pytest.mark.parametrize(
    "x",
    [
        np.zeros(N),
        14 * TIME,
        300 * np.sin(TIME / 20),
        5 * scipy.signal.square(TIME / 30),
        3 * scipy.signal.square(TIME / 9) + 80 * np.sin(TIME / 100),
        400 * scipy.signal.sawtooth(TIME / 20, 0.5),
        40 * np.sin(TIME**2 / N / 6),
        6 * (TIME // 50),
    ],
)
def test_slow_inputs_come_out_as_from_numpy(x):
    codes = np.floor(x + 7.3).astype(int) % M
    rows = modadc.unwrap(codes, M)
    assert np.array_equal(rows["count"], np.unwrap(codes, period=M))
    assert rows["locked"].all()


@pytest.mark.parametrize("length", [1, 5, 60])
def test_the_constant_is_carried_over_bad_codes(length):
    rng = np.random.default_rng(length)
    counts = ring(rng, band(rng, 40, 0, 1 / 3))
    codes = counts % M
    codes[2500 : 2500 + length] += rng.integers(8, M - 8, length)
    assert locked_share(counts, codes % M) > 0.97
    assert not modadc.unwrap(codes % M, M)["locked"][2500 : 2500 + length].any()


def test_a_weak_predictor_does_not_slip_through_a_burst():
    """Tracking alone comes out of about one of these in ten with a step, and still in lock."""
    shares = []
    for seed in range(30):
        rng = np.random.default_rng(seed)
        counts = ring(rng, filtered(rng, 8, 4, 2000))
        codes = counts % M
        codes[1000:1003] = rng.integers(0, M, 3)
        shares.append(locked_share(counts, codes))
    assert np.mean(shares) > 0.95


@pytest.mark.parametrize("cause", ["a wandering level", "a jump"])
def test_only_the_longer_side_locks_where_the_constant_is_lost(cause):
    rng = np.random.default_rng(0)
    walk, jump = np.cumsum(2 * rng.standard_normal(N)), M / 2 * (TIME > 2000)
    counts = ring(rng, band(rng, 20, 0, 1 / 3) + (jump if cause == "a jump" else walk))
    codes = counts % M
    codes[1950:2050] = rng.integers(0, M, 100)
    rows = modadc.unwrap(codes, M)
    assert not rows["locked"][:2050].any() and rows["locked"][2100:].mean() > 0.99
    assert np.ptp((rows["count"] - counts)[:1900]) == np.ptp((rows["count"] - counts)[2100:]) == 0


def test_a_spectrum_that_changes_at_once():
    rng = np.random.default_rng(0)
    x = np.where(TIME < 3000, band(rng, 40, 0, 0.3), band(rng, 25, 0.53, 0.64))
    assert locked_share(ring(rng, x)) > 0.97


def test_a_large_tone_at_a_quarter_of_the_rate_cannot_be_told_from_a_smaller():
    assert locked_share(np.rint(112 * np.sin(np.pi / 2 * TIME + 0.4)).astype(int)) == 0


@pytest.mark.parametrize(("modulus", "samples"), [(M, 3000), (2, 90), (5, 90), (1000, 90)])
def test_uniform_noise_never_locks(modulus, samples):
    codes = np.random.default_rng(0).integers(0, modulus, samples)
    assert not modadc.unwrap(codes, modulus)["locked"].any()


@pytest.mark.parametrize("samples", [0, 1, 2, 3, 20, 34, 50, 70, 130, 400])
def test_short_records(samples):
    rng = np.random.default_rng(samples)
    for x in band(rng, 20, 0, 1 / 3), 3.0 * TIME:
        counts = ring(rng, x)[:samples]
        rows = modadc.unwrap(counts % M, M)
        assert rows.dtype == [("count", np.int64), ("locked", bool)] and len(rows) == samples
        assert len(set((rows["count"] - counts)[rows["locked"]])) <= 1
        assert rows["locked"].all() or samples < 400


def test_real_codes_in_a_centred_range():
    x = band(np.random.default_rng(0), 9.0, 0, 0.25)
    codes = np.angle(np.exp(1j * x))
    rows = modadc.unwrap(codes, 2 * np.pi)
    assert rows["count"].dtype == np.float64 and rows["locked"].all()
    assert rows["count"] == pytest.approx(x - x[0] + codes[0])


def test_chunks_and_blocks_change_nothing(monkeypatch):
    rng = np.random.default_rng(0)
    counts = ring(rng, band(rng, 40, 0, 1 / 3, 20_000))
    codes = counts % M
    codes[13_000] = (codes[13_000] + 11) % M
    monkeypatch.setattr(stretches, "BLOCK", 4096)
    with Unwrapper(M, spill=True) as unwrapper:
        for chunk in np.split(codes, [0, 1, 700, 13_000]):
            unwrapper.add(chunk)
        done = []
        [stretch] = unwrapper.solve(done.append)
        rows = np.concatenate(list(unwrapper.rows()))
    assert (stretch.start, stretch.stop, sum(done)) == (0, 20_000, 20_000)
    assert np.array_equal(rows, modadc.unwrap(codes, M))
    assert locked_share(counts, codes) > 0.99


@pytest.mark.parametrize(
    ("codes", "modulus", "message"),
    [
        ([1, 2], 0, "modulus is 0"),
        ([1, 2], np.nan, "modulus is nan"),
        ([1, 2], "34", "modulus is '34'"),
        ([1, np.nan], 34, "code 1 is nan"),
        ([[1, 2]], 34, "one channel"),
        ([1j], 34, "real numbers"),
        ([0, 99], 34, "more than the modulus"),
    ],
)
def test_bad_input(codes, modulus, message):
    with pytest.raises(modadc.InputError, match=message):
        modadc.unwrap(codes, modulus)


def test_an_ecg_below_the_modulus_that_numpy_needs(outside_data):
    lead = np.fromfile(outside_data / "ecg/s0010_re.dat", "<i2")[8::12].astype(int)
    assert 2 * np.abs(np.diff(lead)).max() > 1300
    assert locked_share(lead, modulus=1000) > 0.99


@pytest.mark.parametrize("period", [3, 4, 6, 11, 42])
def test_a_hidden_periodic_sequence_is_taken_off(period):
    rng = np.random.default_rng(period)
    path = band(rng, 1.0, 0.45, 0.9) + 0.02 * rng.standard_normal(N)
    hidden = np.resize(rng.integers(-3, 4, period), N) + 2 * TIME
    found, sure = remove_hidden(path + hidden, slice(0, N))
    assert sure and np.ptp(found - path) < 1e-6


def drawn_tones(seed):
    """A record of the benchmark's family of 2 or 3 tones, in folds."""
    rng = np.random.default_rng([seed, *b"2 or 3 tones"])
    number = rng.integers(2, 4)
    turns = np.outer(TIME, rng.uniform(0, 0.5, number)) + rng.random(number)
    x = np.sin(2 * np.pi * turns) @ 10 ** rng.uniform(1, 2, number)
    x += rng.uniform(0, 0.099 * M) * rng.standard_normal(N)
    is_ring = rng.integers(2)
    x += rng.uniform(0, 300)
    return (np.diff(np.floor(np.cumsum(np.append(0, x)))) if is_ring else np.floor(x)) / M


@pytest.mark.parametrize("seed", [40, 44, 164])
def test_a_tone_near_a_simple_fraction_of_the_rate_does_not_hop(seed):
    assert not hops(drawn_tones(seed))


@pytest.mark.parametrize("frequency", [0.40003, 0.066676, 0.25002, 0.33334, 0.49995, 0.1234])
def test_a_tone_on_the_wrong_folds_is_not_a_few_tones(frequency):
    wave = np.sin(2 * np.pi * frequency * TIME + 0.3)
    path = 1.5 * wave + 0.08 * np.random.default_rng(0).standard_normal(N)
    assert few_tones(path)
    assert not few_tones(path - np.rint(1.4 * wave), clear_of=(24, 30))


def test_beats_are_not_slips():
    path = drawn_tones(9)
    assert slips(path) == [] and not few_tones(path + (TIME > 5950))


def test_a_tone_just_below_half_the_rate_hides_nothing():
    path = drawn_tones(205)
    found, sure = remove_hidden(path, slice(0, N))
    assert sure and np.array_equal(found, path)


def test_a_harmonic_does_not_stand_in_for_its_tone():
    assert locked_share(np.rint(M * drawn_tones(75)).astype(int)) > 0.99


def test_one_lucky_step_does_not_change_the_predictor():
    steps = -np.diff(drawn_tones(82))[::-1]
    known, rest = steps[-4384:-288], steps[-288:]
    found = track(known, rest - np.rint(rest), fit(known[-768:]), 128)
    assert not found.lost and found.steps == pytest.approx(rest)


@pytest.mark.parametrize("cycles", [0.3, 0.4, 0.55, 0.8])
def test_tones_that_mimic_a_hidden_sequence_prove_nothing(cycles):
    for phase in np.arange(8) / 8:
        path = 0.08 * np.random.default_rng(0).standard_normal(N) + TIME % 2
        path += np.sin(2 * np.pi * ((0.5 - cycles / N) * TIME + phase))
        assert not few_tones(path, clear_of=(2,))
