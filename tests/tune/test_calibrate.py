import numpy as np
import pytest

import modadc
from modadc import Encoder, InputError, ModadcWarning
from modadc.hdl.core import misfits
from modadc.tune.calibrate import calibrate, slow_sine


@pytest.fixture
def chip(curves):
    """5% slower than was simulated, with thresholds 20 mV higher."""
    nominal = curves["sky130"]
    return modadc.RateCurve(nominal.voltage_v, 0.95 * nominal(nominal.voltage_v - 0.02))


@pytest.mark.parametrize(("stages", "bandwidth_hz"), [(63, 1e6), (255, 44.1e3)])
def test_calibration_comes_back_to_within_a_decibel(quick_design, chip, stages, bandwidth_hz):
    design = quick_design(stages, "sky130", bandwidth_hz, linearize=True)
    assert modadc.evaluate(design, 50, curve=chip).block_errors > 25
    calibrated = calibrate(design, Encoder(design, curve=chip).process(slow_sine(1 << 14)), 5)
    result = modadc.evaluate(calibrated, 100, engine="fixed", curve=chip)
    assert result.snr_db > design.snr_db - 1 and result.block_errors <= 1
    assert (calibrated.bias_v, calibrated.gain_v) == (design.bias_v, design.gain_v)
    assert misfits(design.fixed, calibrated.fixed, spare_bits=1) == [], "it loads into the old core"


def test_with_no_amplitude_only_the_shape_is_corrected(quick_design, chip):
    design = quick_design(63, "sky130", linearize=True)
    codes = Encoder(design, curve=chip).process(slow_sine(1 << 14, 5.4))
    with pytest.warns(ModadcWarning, match="not its gain"):
        result = modadc.evaluate(calibrate(design, codes), 50, curve=chip)
    assert result.snr_db < 40 and result.fitted_snr_db > design.snr_db - 1


@pytest.mark.parametrize(
    "signal", [modadc.gaussian(0, 8000, 3), np.zeros(8000), slow_sine(8000)[:2000], np.zeros(10)]
)
def test_what_is_no_slow_sine_is_refused(quick_design, signal):
    design = quick_design(63, "sky130", linearize=True)
    with pytest.raises(InputError, match="two periods"):
        calibrate(design, Encoder(design).process(signal), 5)
