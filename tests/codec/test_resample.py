import numpy as np
import pytest

from modadc.codec.resample import resample
from modadc.errors import InputError


def chord(rate_hz, samples):
    time = np.arange(samples) / rate_hz
    return 3 + np.sin(2 * np.pi * 1234.5 * time + 1) + np.cos(2 * np.pi * 9876 * time)


@pytest.mark.parametrize(("from_hz", "to_hz"), [(44100, 120e3), (48000, 6e6), (1e6, 264e3)])
def test_a_chord_is_right_from_its_first_sample_to_its_last(from_hz, to_hz):
    blocks = np.array_split(chord(from_hz, 3000), [1000, 1001, 2999])
    found = np.concatenate(list(resample(blocks, from_hz, to_hz)))
    assert len(found) == round(3000 * to_hz / from_hz)
    assert np.abs(found - chord(to_hz, len(found))).max() < 1e-4
    middle = slice(len(found) // 3, -len(found) // 3)
    assert np.abs(found - chord(to_hz, len(found)))[middle].max() < 1e-7


def test_the_low_pass_removes_the_upper_note():
    found = np.concatenate(list(resample([chord(48000, 5000)], 48000, 48000, stop_hz=9000)))
    lower = 3 + np.sin(2 * np.pi * 1234.5 * np.arange(5000) / 48000 + 1)
    assert np.abs(found - lower).max() < 1e-4


def test_one_sample_and_absurd_ratios():
    assert np.concatenate(list(resample([np.array([2.0])], 1, 3))) == pytest.approx([2, 2, 2])
    with pytest.raises(InputError, match="10,000 times apart"):
        next(resample([np.zeros(9)], 1, 1e6))
