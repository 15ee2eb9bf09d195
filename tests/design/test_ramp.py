import numpy as np
import pytest

import modadc
from modadc.design.ramp import ramp_gains, ramp_levels


def test_the_ramp_is_three_boxcars_in_cascade():
    box = np.ones(16, int)
    expected = np.convolve(np.convolve(box, box), box).cumsum()
    assert np.array_equal(ramp_levels(16), np.append(expected, [16**3] * 2))
    assert np.array_equal(ramp_gains(16, 60)[40:], ramp_gains(16, 20, first=40))


@pytest.mark.parametrize(
    "options",
    [
        {"stages": 3},
        {"stages": 255, "bandwidth_hz": 100},
        {"stages": 63, "bandwidth_hz": 100, "oversampling": 5, "taps": 64},
        {"oversampling": 1.5},
        {"taps": 1, "smoother": 0},
        {"paths": 16, "taps": 64, "backoff": 0.9},
    ],
)
def test_the_ramp_starts_any_design(quick_design, options):
    result = modadc.evaluate(quick_design(**options), 50)
    assert (result.block_errors, result.false_alarms) == (0, 0)


def test_without_the_ramp_a_start_from_rest_fails(quick_design):
    design = quick_design()
    counts = modadc.Encoder(design).counts(np.append(np.zeros(50), np.full(100, 1.0)))
    with pytest.warns(modadc.ModadcWarning):
        assert not modadc.Decoder(design, start="rest").decode(counts % 34)["locked"][:60].any()
