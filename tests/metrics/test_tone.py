import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from modadc.errors import InputError, ModadcWarning
from modadc.metrics.lock import LockedRuns
from modadc.metrics.tone import measure_tone


def sine(samples, cycles, level_db=0.0, phase=0.7):
    """A sine whose power is `level_db`."""
    angle = 2 * np.pi * cycles * np.arange(samples) / samples + phase
    return np.sqrt(2) * 10 ** (level_db / 20) * np.sin(angle)


def noise(samples, level_db, seed=0):
    return 10 ** (level_db / 20) * np.random.default_rng(seed).standard_normal(samples)


@pytest.mark.parametrize("snr_db", [10, 70, 130])
@pytest.mark.parametrize(("samples", "cycles"), [(32768, 1001), (30011, 1000.5), (40000, 3.3)])
def test_any_level_length_frequency_and_offset(snr_db, samples, cycles):
    tone = measure_tone(1000 + sine(samples, cycles) + noise(samples, -snr_db), samples)
    assert (tone.sndr_db, tone.snr_db) == pytest.approx((snr_db, snr_db), abs=0.15)
    assert (tone.frequency_hz, tone.offset) == pytest.approx((cycles, 1000), abs=0.01)


def test_short_records_are_unbiased():
    records = [sine(101, 20 + seed / 9) + noise(101, -130, seed) for seed in range(200)]
    powers = [10 ** (-measure_tone(record, harmonics=1).sndr_db / 10) for record in records]
    assert 10 * np.log10(np.mean(powers)) == pytest.approx(-130, abs=0.2)


@given(st.integers(2000, 5000), st.floats(0.26, 0.32), st.floats(0, 6))
def test_aliased_harmonics(samples, share, phase):
    cycles = share * samples
    distortion = sine(samples, 2 * cycles, -110, phase) + sine(samples, 3 * cycles, -100)
    tone = measure_tone(sine(samples, cycles) + distortion + noise(samples, -130), harmonics=3)
    assert (tone.thd_db, tone.sfdr_db) == pytest.approx((-99.586, 100), abs=0.05)
    assert (tone.sndr_db, tone.snr_db) == (
        pytest.approx(99.58, abs=0.05),
        pytest.approx(130, 0.005),
    )
    assert [h.frequency_hz for h in tone.harmonics] == pytest.approx([1 - 2 * share, 1 - 3 * share])


def test_a_spur_that_is_no_harmonic():
    tone = measure_tone(sine(8000, 100.2) + sine(8000, 777.5, -90) + noise(8000, -130), 8000)
    assert (tone.sfdr_db, tone.snr_db) == pytest.approx((90, 90), abs=0.1)
    assert tone.spur_hz == pytest.approx(777.5, abs=0.6)


def test_only_the_band_counts():
    samples = 1 << 16
    shaped = np.diff(noise(samples + 1, -90))
    beyond = sine(samples, 3 * 1000.3, -40) + sine(samples, 2060.4, -10)
    tone = measure_tone(sine(samples, 1000.3) + shaped + beyond, samples, samples / 32)
    # First-order shaping leaves π²/3 / L³ of the noise in band, and L is 16.
    assert tone.sndr_db == pytest.approx(90 - 10 * np.log10(np.pi**2 / 3 / 16**3), abs=0.4)
    assert [harmonic.order for harmonic in tone.harmonics] == [2]


@pytest.mark.parametrize("bits", [8, 20])
def test_an_ideal_quantiser_has_its_own_bits(bits):
    codes = np.floor(sine(50000, 1234.567) / np.sqrt(2) * 2 ** (bits - 1))
    assert measure_tone(codes).enob == pytest.approx(bits, abs=0.02)


@pytest.mark.parametrize("snr_db", [50, 90, 130])
def test_against_adctoolbox(snr_db):
    from adctoolbox import analyze_spectrum

    distortion = sine(8192, 2 * 2231, 10 - snr_db) + sine(8192, 3 * 2231, 5 - snr_db)
    signal = sine(8192, 2231) + distortion + noise(8192, -snr_db)
    theirs = analyze_spectrum(signal, win_type="hann", side_bin=1, create_plot=False)
    ours = measure_tone(signal)
    for name in ("sndr", "sfdr", "thd"):
        assert getattr(ours, f"{name}_db") == pytest.approx(theirs[f"{name}_dbc"], abs=0.05)
    assert ours.enob == pytest.approx(theirs["enob"], abs=0.01)


def test_doubtful_records_get_a_warning():
    with pytest.warns(ModadcWarning, match="harmonic 3 falls on the tone"):
        measure_tone(sine(1024, 256) + noise(1024, -60), harmonics=3)
    with pytest.warns(ModadcWarning, match="weaker than the rest"):
        measure_tone(noise(1024, 0))
    two = sine(1024, 50.5, -20) + sine(1024, 300.2) + noise(1024, -80)
    with pytest.warns(ModadcWarning, match="beyond the bandwidth"):
        assert measure_tone(two, 1024, 128).sndr_db == pytest.approx(66, abs=1)
    with pytest.warns(ModadcWarning, match="weaker than the rest"):
        assert measure_tone(two, 1024, tone_hz=50).sndr_db == pytest.approx(-20, abs=0.01)


@pytest.mark.parametrize(
    ("signal", "options", "message"),
    [
        (np.ones(64), {}, "constant"),
        (sine(8, 2), {}, "16 samples"),
        (np.append(sine(64, 9), np.nan), {}, "sample 64 is not finite"),
        (sine(64, 0.3), {}, "within a bin of DC"),
        (sine(64, 9), {"bandwidth_hz": 0.6}, "beyond Nyquist"),
        (sine(64, 9), {"bandwidth_hz": 0.01}, "record 500 or more"),
        (sine(64, 9), {"tone_hz": 0.7}, "outside the band"),
        (sine(64, 9), {"harmonics": 0}, "harmonics"),
    ],
)
def test_what_cannot_be_measured_is_refused(signal, options, message):
    with pytest.raises(InputError, match=message):
        measure_tone(signal, **options)


@given(st.lists(st.text("01", max_size=9)))
def test_the_longest_locked_stretch(blocks):
    runs, whole = LockedRuns(), "".join(blocks)
    for block in blocks:
        runs.add(np.array([bit == "1" for bit in block], bool))
    longest = max(whole.split("0"), key=len)
    assert runs.longest == range(whole.find(longest), whole.find(longest) + len(longest))
    assert runs.unlocked == whole.count("0")
