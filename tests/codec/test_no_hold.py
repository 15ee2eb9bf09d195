"""A ring that integrates a moving input, against an integral that owes nothing to the Encoder."""

import numpy as np
import pytest

import modadc


def integrated(design, seed, samples=6000):
    """The input at the middle of each period, and the counts, from 64 steps a period."""
    fine = modadc.gaussian(seed, 64 * samples, 64 * design.spec.oversampling)
    rings = []
    for sign in [1, -1][: design.spec.rings]:
        rate_hz = design.curve(design.bias_v + sign * design.gain_v * np.append(fine, fine[0]))
        phase = np.cumsum(np.append(0, rate_hz[1:] + rate_hz[:-1])) / (128 * design.sample_rate_hz)
        rings.append(np.diff(np.floor(phase[::64])).astype(int))
    return fine[32::64], np.squeeze(np.transpose(rings))


def snr_db(design, engine, x, counts):
    rows = modadc.Decoder(design, engine, keep_wide=True).decode(counts % design.code_modulus)
    assert rows["locked"][100:-100].all()
    return -10 * np.log10(np.mean((rows["signal"] - x)[100:-100] ** 2))


@pytest.mark.parametrize("pair", [False, True])
@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_the_lineariser_takes_off_the_square_of_the_slope(fixed_gain, pair, engine):
    """At b = 0.1 V the held design gives 75.3 dB, and that term would cost 13."""
    ring = {"counter_bits": 3, "acquire_bits": 7, "linearize": True, "pair": pair}
    design = fixed_gain(1.2, 0.1, no_hold=True, **ring)
    x, counts = integrated(design, seed=1)
    found = snr_db(design, engine, x, counts)
    assert found > 75.3 + 3 * pair - 1.5
    assert found == pytest.approx(design.predicted_snr_db, abs=0.7)
    assert snr_db(fixed_gain(1.2, 0.1, **ring), engine, x, counts) < 40


def test_the_smoother_undoes_the_droop(fixed_gain):
    design = fixed_gain(1.3, 0.009, no_hold=True, acquire_bits=7)
    assert snr_db(design, "fixed", *integrated(design, seed=2)) > 54.5


def test_a_cold_start_on_a_real_input_through_the_rtl(curves):
    spec = modadc.Spec(1e6, taps=10, smoother=8, backoff=1.7, linearize=True, no_hold=True)
    design = modadc.design_ring(curves["sky130"], 17, spec.with_input("butterworth:6"), bias_v=1.3)
    counts = modadc.Encoder(design).counts(design.spec.signal(0, 2200))
    fixed, rtl = (modadc.Decoder(design, e).decode(counts % 34) for e in ("fixed", "rtl"))
    assert np.array_equal(fixed, rtl) and rtl["locked"].mean() > 0.95
    assert (rtl["count"] == counts)[rtl["locked"]].all()
    result = modadc.evaluate(design, 50, engine="fixed")
    assert result.snr_db == pytest.approx(design.predicted_snr_db, abs=0.3)
