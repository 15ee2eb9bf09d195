"""The plain converter: a counter so wide that no count wraps."""

import json
import math
import warnings
from pathlib import Path

import numpy as np
import pytest

import modadc
from modadc.hdl.core import Core

KIND = {"wide_counter": True, "smoother": 6, "oversampling": 6}


def test_the_counter_is_the_narrowest_that_holds_the_whole_table(quick_design, curves):
    design = quick_design(curve="sky130", **KIND)
    highest = curves["sky130"].rate_hz.max() / design.sample_rate_hz
    assert design.modulus / 2 < highest < design.modulus
    assert Core(design).clocks_per_sample == 1 and design.latency == 15 + 6


def test_its_snr_is_that_of_first_order_shaping(curves):
    spec = modadc.Spec(1e6, 6, wide_counter=True).with_input("butterworth:8")
    design = modadc.design_ring(curves["straight"], 17, spec, blocks=50)
    theory_db = 10 * math.log10(spec.band_power * design.alpha**2 * 36 * 6**3 / math.pi**2)
    assert design.snr_db == pytest.approx(theory_db, abs=0.5) and not design.block_errors


@pytest.mark.parametrize("engine", ["float", "fixed", "rtl"])
@pytest.mark.parametrize("options", [{}, {"pair": True, "linearize": True}])
def test_it_starts_on_dc_and_follows_what_no_predictor_could(quick_design, engine, options):
    design = quick_design(**KIND, **options)
    x = np.r_[np.full(150, 4.5), np.random.default_rng(0).uniform(-4.9, 4.9, 150)]
    counts, decoder = modadc.Encoder(design).counts(x), modadc.Decoder(design, engine)
    with warnings.catch_warnings(action="error"):
        parts = [decoder.process(piece) for piece in np.split(counts % design.modulus, [3, 9, 200])]
        rows = np.concatenate([*parts, decoder.flush()])
    assert (rows["count"] == counts).all() and rows.dtype.names == ("count", "signal", "locked")
    assert np.array_equal(np.flatnonzero(rows["locked"]), np.arange(7, 294))
    assert rows["signal"][7:140] == pytest.approx(4.5, abs=0.01)


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_a_row_that_the_lineariser_clips_is_not_locked(curves, engine):
    """The chip's gain is a third of the design's limit, so the table reaches far beyond 6σ."""
    steep = modadc.RateCurve([1.0, 1.4], curves["straight"](np.array([1.0, 1.4])))
    spec = modadc.Spec(1e6, **KIND, linearize=True, counter_bits=8, backoff=0)
    design = modadc.design_ring(steep, 17, spec)
    x = 12 * np.sin(np.arange(3000) / 200)
    codes = modadc.Encoder(design, curve=curves["straight"]).process(x)
    with pytest.warns(modadc.ModadcWarning, match="beyond the lineariser's table"):
        rows = modadc.Decoder(design, engine).decode(codes)
    assert rows["locked"][20:-20][np.abs(x[20:-20]) < 5].all()
    assert np.abs(rows["signal"] - x)[rows["locked"]].max() < 0.02


def test_a_faster_chip_is_calibrated_with_its_whole_counts(quick_design, curves):
    design, nominal = quick_design(curve="sky130", linearize=True, **KIND), curves["sky130"]
    chip = modadc.RateCurve(nominal.voltage_v, 1.1 * nominal.rate_hz)
    codes = modadc.Encoder(design, curve=chip).process(5 * np.sin(np.arange(9000) / 300))
    calibrated = modadc.calibrate(design, codes, amplitude=5)
    assert calibrated.rest_count == pytest.approx(1.1 * design.rest_count, abs=0.2)
    assert modadc.evaluate(calibrated, 50, curve=chip).snr_db > design.snr_db - 0.5


def test_the_command_writes_version_3_and_encode_warns_of_a_wrap(cli):
    ring = "--table", "sky130", "--stages", 63, "--bandwidth", "1M", "--blocks", 50
    assert "no predictor" in cli("design", *ring, "--wide-counter", "-o", "d.json").out
    assert json.loads(Path("d.json").read_text())["format_version"] == 3
    np.save("loud.npy", np.full(300, 200.0))
    assert "wraps at" in cli("encode", "d.json", "loud.npy", "-o", "c.csv").err


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (["--paths", 2], 2, "nothing to unwrap"),
        (["--acquire-bits", 4], 2, "starts on any signal"),
        (["--counter-bits", 2], 1, "would wrap at 136"),
        (["--counter-bits", 7, "--bias", 0.9], 0, "8 bits hold them all"),
        (["--bandwidth", "20k"], 1, "too many for the counter"),
    ],
)
def test_a_counter_that_is_too_narrow_and_options_with_no_use(cli, options, status, message):
    ring = "--table", "sky130", "--stages", 17, "--bandwidth", "1M", "--blocks", 50
    run = cli("design", *ring, "--wide-counter", *options, "-o", "d.json")
    assert run.status == status and message in run.err
