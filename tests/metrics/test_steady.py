"""A record that is no steady tone gets a warning that says why, and a steady one gets none."""

import re
import warnings

import numpy as np
import pytest

from modadc.metrics.tone import measure_tone

ROWS = np.arange(4000)


def tone(cycles=50.3, gain=1.0, phase=0.0, noise=1e-3, seed=0):
    scatter = np.random.default_rng(seed).normal(0, noise, len(ROWS))
    return gain * np.sin(2 * np.pi * cycles * ROWS / len(ROWS) + seed + phase) + scatter


def said(values, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        measure_tone(values, **options)
    return " ".join(str(warning.message) for warning in caught)


FAULTS = {
    "gain doubles": ({"gain": np.where(ROWS < 800, 0.5, 1)}, 0, "amplitude is not steady"),
    "gain falls 2%": ({"gain": np.where(ROWS < 3000, 1, 0.98)}, 0, "amplitude is not steady"),
    "gain creeps": ({"gain": 1 + ROWS * 1e-5}, 0, "amplitude is not steady"),
    "gain is late": ({"gain": np.where(ROWS < 60, 0.5, 1)}, 0, "level has not settled|amplitude"),
    "drift": ({"phase": 0.3 * (ROWS / 4000) ** 2}, 0, "frequency drifts"),
    "sweep": ({"phase": 9 * (ROWS / 4000) ** 2}, 0, "frequency"),
    "wander": ({"phase": 0.02 * np.sin(ROWS / 400)}, 0, "frequency drifts"),
    "lost samples": ({"phase": 0.2 * (ROWS > 1500)}, 0, "lost samples"),
    "first": ({}, 1.5 * (ROWS < 6), "first 6 samples.*--skip 6$"),
    "last": ({}, -0.05 * (ROWS == 3999), "last 1 samples.*--samples 3999$"),
    "both": ({}, (ROWS < 3) + 1.0 * (ROWS > 3989), "--skip 3 --samples 3987$"),
    "settling": ({}, 0.3 * np.exp(-ROWS / 20), r"not settled.*--skip \d+$"),
    "middle": ({}, 0.2 * (ROWS == 1234), "glitch at row 1,234"),
}


@pytest.mark.parametrize("cycles", [12.4, 50.3, 1333.7])
@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_is_named(fault, cycles):
    change, added, message = FAULTS[fault]
    assert re.search(message, said(tone(cycles, **change) + added, harmonics=1))


def test_the_advice_counts_rows_as_the_file_does():
    assert said(tone() + (ROWS < 6), first_row=100).endswith("--skip 106")


@pytest.mark.parametrize(("bits", "share", "offset"), [(8, 0.9, 0), (12, 0.02, 0), (16, 0.4, 0.39)])
def test_words_with_the_wrong_sign(bits, share, offset):
    words = np.rint(2 ** (bits - 1) * (share * tone() + offset))
    assert said(words % 2**bits).endswith(f"--signed {bits}")
    flipped = words % 2**bits - 2 ** (bits - 1)
    assert "read as two's complement" in said(flipped)


@pytest.mark.parametrize("seed", range(6))
def test_a_steady_tone_raises_no_alarm(seed):
    random = np.random.default_rng(seed)
    cycles = random.uniform(8, 60) if seed % 2 else random.uniform(100, 1900)
    clean, white = tone(cycles, noise=0, seed=seed), random.normal(size=len(ROWS) + 2)
    pink = np.fft.irfft(np.fft.rfft(white[2:]) / np.sqrt(1 + np.arange(2001)))
    for values in [
        clean,
        tone(cycles, noise=0.3, seed=seed),
        np.rint(7.4 * clean),
        np.rint(2047 * clean) + 2048,
        np.rint(127 * clean),
        np.clip(clean, -0.99, 0.97),
        clean + 0.01 * clean**7,
        clean + 1e-2 * pink,
        clean + 1e-3 * np.diff(white, 2),
        clean + tone(cycles + 5.5, 1e-3, noise=1e-5),
        clean + 1e-3 * random.laplace(size=len(ROWS)),
    ]:
        assert not said(values, harmonics=1)
    shaped = tone(20.3 + seed, noise=0) + 1e-2 * np.diff(white, 2)
    assert not said(shaped, bandwidth_hz=0.01, harmonics=1)
