"""Designs for a real input, from the command line."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy import signal

import modadc
from modadc.files.spectrum import read_spectrum

RING = "design --table sky130 --stages 17 --bandwidth 1M --bias 1.29"
QUICK = "--backoff 1.5 -o d.json"


def run(cli, command):
    result = cli(*shlex.split(command))
    assert result.status == 0, result.err
    return result


def filtered(order, samples, seed=0):
    """White noise through a Butterworth filter at B, made at 16 times the rate and then sampled."""
    sos = signal.butter(order, 1 / 48, output="sos")
    x = signal.sosfilt(sos, np.random.default_rng(seed).normal(size=16 * samples))[::16]
    return x / x.std()


@pytest.mark.parametrize(
    ("converter", "engine", "least_db"),
    [
        (RING, "rtl", 38.5),
        (f"{RING} --paths 4 --linearize", "fixed", 38.5),
        ("design --ideal --modulus 34 --bandwidth 1M", "float", 34.5),
    ],
)
def test_filtered_noise_locks_and_has_the_promised_snr(cli, converter, engine, least_db):
    made = run(cli, f"{converter} --input-filter butterworth:4 {QUICK} --json").json
    np.save("x.npy", x := filtered(4, 6000))
    assert not run(cli, "encode d.json x.npy -o codes.npy").err
    run(cli, f"decode d.json codes.npy --engine {engine} -o out.npy")
    rows = np.load("out.npy")
    hz, powers = signal.welch(np.array([x, rows["signal"] - x]), 6e6, nperseg=512, detrend=False)
    measured = 10 * np.log10(np.divide(*powers[:, hz < 1e6].sum(axis=1)))
    assert rows["locked"].mean() > 0.99 and made["snr_db"] > least_db
    assert measured == pytest.approx(made["snr_db"], abs=0.5)


def test_the_file_holds_the_spectrum_and_a_brick_wall_stays_as_it_was(cli):
    assert "brick wall" in run(cli, f"{RING} {QUICK}").out
    assert json.loads(Path("d.json").read_text())["format_version"] == 1
    floored = run(cli, "evaluate d.json --blocks 50 --input-floor -40 --json").json
    assert floored["block_errors"] == 50

    made = run(cli, f"{RING} --input-filter butterworth:4 --input-floor -40 {QUICK} --json").json
    assert json.loads(Path("d.json").read_text())["format_version"] == 2
    own = run(cli, "evaluate d.json --blocks 50 --json").json
    assert (
        own["snr_db"] == pytest.approx(made["snr_db"], abs=0.2) and "floor at -40" in own["input"]
    )
    quieter = run(cli, "evaluate d.json --blocks 50 --input-level -6 --json").json
    assert quieter["snr_db"] == pytest.approx(own["snr_db"] - 6, abs=0.2)
    assert (
        run(cli, "evaluate d.json --blocks 50 --input-filter rc:1 --json").json["block_errors"] > 40
    )


def test_a_stored_design_of_version_2_opens_and_decodes():
    design = modadc.load_design(
        Path(__file__).parents[1] / "files" / "formats" / "spectrum-v2.json"
    )
    counts = modadc.Encoder(design, start="rest").counts(filtered(4, 3000))
    rows = modadc.Decoder(design, "fixed", "rest").decode(counts % design.modulus)
    assert np.array_equal(rows["count"], counts) and design.curve.unit == "A"
    assert design.spec.band_power == pytest.approx(0.9, abs=0.01)


def test_a_ring_fed_by_a_current_is_designed_in_amperes(cli):
    Path("t.csv").write_text("current (uA),transition rate (GHz)\n50,4\n75,6\n100,8\n")
    made = run(cli, f"design --table t.csv --stages 17 --bandwidth 1M --bias 70uA {QUICK}")
    assert "a = 70 µA" in made.out and modadc.load_design("d.json").curve.unit == "A"
    assert "input is in V" in cli("evaluate", "d.json", "--table", "sky130").err


def test_an_input_that_is_hard_to_predict_is_told_to_use_a_plain_converter(cli):
    assert "plain converter" in run(cli, f"{RING} --input-filter rc:1 {QUICK}").out


@pytest.mark.parametrize(
    "text",
    [
        "frequency_hz,psd\n0,4e-9\n1e6,4e-9\n3e6,4e-13\n",
        "frequency_hz,psd_db\n0,-10\n1e6,-10\n3e6,-50\n",
        "PSD [dBm/Hz];Frequency (MHz)\n-100,5;0\n-100,5;1\n-140,5;3\n",
        "freq_khz,noise (V/sqrtHz)\n0,2\n1000,2\n3000,0.02\n",
    ],
)
def test_a_spectrum_is_read_on_any_scale(tmp_path, text):
    (tmp_path / "s.csv").write_text(text)
    hz, density = read_spectrum(tmp_path / "s.csv")
    np.testing.assert_allclose([hz, density / density[0]], [[0, 1e6, 3e6], [1, 1, 1e-4]])


@pytest.mark.parametrize(
    ("options", "text", "cause"),
    [
        ("--input-spectrum s.csv", "frequency_hz,psd\n0,-10\n3e6,-50\n", "psd_db"),
        ("--input-spectrum s.csv", "frequency_hz,psd\n", "s.csv"),
        ("--input-spectrum s.csv", "0,1\n3e6,1\n", "needs a header"),
        ("--input-spectrum s.csv", "frequency_hz,psd\n0,1\n3e3,1\n", "short of the band"),
        ("--training s.csv", "x\n1\n2\n3\n", "too short"),
        ("--training s.csv", "x,y\n1,2\n2,3\n3,1\n", "--training-column"),
        ("--training-rate 1M", "", "go with --training"),
        ("--input-filter brick:4", "", "unknown filter"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(cli, options, text, cause):
    Path("s.csv").write_text(text)
    result = cli(*shlex.split(f"{RING} {options} {QUICK}"))
    assert result.status == 2 and cause in result.err and not Path("d.json").exists()


def test_a_recording_with_bursts_sets_the_gain_by_its_loudest_passage(cli):
    """It is made at half the design's rate, and its bursts have peaks beyond 8σ."""
    time = np.arange(30_000)
    envelope = 0.1 + np.sin(np.pi * time / 3000) ** 60
    x = modadc.Spec(1e6, 1.5).with_input("butterworth:8").signal(0, len(time)) * envelope
    soundfile.write("x.wav", 0.1 * x, 24_000, "FLOAT")
    ideal = "design --ideal --modulus 64 --bandwidth 8k --training x.wav"
    gaussian = run(cli, f"{ideal} --backoff 1.46 -o g.json --json").json
    made = run(cli, f"{ideal} --blocks 500 -o d.json --json").json
    assert made["alpha"] < gaussian["alpha"] / 2 and (made["blocks"], made["block_errors"]) == (
        9,
        0,
    )
    assert "held-out" in made["warnings"][-1] and np.abs(x).max() > 8 * x.std()
    assert run(cli, "evaluate g.json --training x.wav --json").json["block_errors"] > 5
    whole = run(cli, "evaluate d.json --training x.wav --engine fixed --json").json
    assert (whole["blocks"], whole["block_errors"]) == (30, 0)
    assert whole["snr_db"] == pytest.approx(made["snr_db"], abs=1.5)

    run(cli, "encode d.json x.wav --ramp -o codes.npy")
    decoded = run(cli, "decode d.json codes.npy --engine fixed --start rest -o out.npy --json").json
    assert decoded["locked_samples"] == 60_000 and not decoded["overflows"]


def test_decode_says_why_lock_failed_and_its_command_fits(cli):
    run(cli, f"{RING} --backoff 2 -o d.json")
    design = modadc.load_design("d.json")
    x = 0.4 * modadc.Spec(1e6).with_input("butterworth:8").signal(0, 6000) + 0.2
    np.save("codes.npy", (counts := modadc.Encoder(design).counts(x)) % 34)
    failed = cli("decode", "d.json", "codes.npy", "-o", "out.npy", "--json")
    found = failed.json["diagnosis"]
    assert found["level"] == pytest.approx(0.4, rel=0.05)
    assert found["share_beyond_band"] == pytest.approx(0.04, rel=0.4)
    assert found["mean_offset_counts"] == pytest.approx(0.2 * design.alpha, abs=1)

    run(cli, found["design_command"].removeprefix("modadc ") + " --blocks 50")
    run(cli, "decode out-design.json codes.npy -o out.npy")
    rows = np.load("out.npy")
    assert rows["locked"].mean() > 0.99 and not np.ptp((rows["count"] - counts)[rows["locked"]])


def test_codes_that_nothing_can_unwrap_get_a_design_for_a_filter(cli):
    run(cli, f"{RING} {QUICK}")
    np.save("codes.npy", np.random.default_rng(0).integers(34, size=1500))
    failed = cli("decode", "d.json", "codes.npy", "-o", "out.npy")
    assert failed.status == 1 and "cannot follow these codes" in failed.out
    command = failed.out.splitlines()[-1].removeprefix("  modadc ")
    assert run(cli, f"{command} --backoff 1.5 --bias 1.29 --json").json["snr_db"] > 38
