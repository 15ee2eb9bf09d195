import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import modadc
from modadc.cli.main import COMMANDS
from modadc.tune.calibrate import slow_sine

RING = ["--table", "sky130", "--stages", 17, "--bandwidth", "1MHz"]
QUICK = ["--backoff", 1.6717, "-o", "d.json"]


def test_help_imports_nothing_heavy():
    script = """
import contextlib, sys
from modadc.cli.main import COMMANDS, main
for command in COMMANDS:
    with contextlib.suppress(SystemExit):
        main([command, "--help"])
sys.exit(" ".join({"numpy", "scipy", "numba", "matplotlib"} & set(sys.modules)) or 0)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.count("usage: modadc") == len(COMMANDS)


def test_design_evaluate_and_compare(cli):
    design = cli("design", *RING, *QUICK, "--json").json
    assert (design["modulus"], design["sample_rate_hz"]) == (34, 6e6)
    result = cli("evaluate", "d.json", "--blocks", 100, "--json").json
    assert result["snr_db"] == pytest.approx(52.8, abs=0.1)
    assert (result["blocks"], result["block_errors"]) == (100, 0)
    assert "every block failed" in cli("evaluate", "d.json", "--blocks", 5, "--jitter", 0.2).out
    compared = cli("compare", "d.json", "--blocks", 50, "--json")
    assert compared.status == 0 and compared.json["unwrap_mismatches"] == 0
    assert 0 < compared.json["float_snr_db"] - compared.json["fixed_snr_db"] < 0.1
    assert Path("d-compare.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("converter", [RING, ["--ideal", "--modulus", 33, "--bandwidth", "1k"]])
def test_all_three_engines_decode_from_rest(cli, converter):
    x = modadc.gaussian(0, 900, 3)
    np.save("x.npy", x)
    assert cli("design", *converter, *QUICK).status == 0
    assert cli("encode", "d.json", "x.npy", "--ramp", "-o", "y.csv").status == 0
    for engine in ("float", "fixed", "rtl"):
        options = ["--engine", engine, "--start", "rest", "-o", f"{engine}.npy"]
        assert cli("decode", "d.json", "y.csv", *options).status == 0
        assert np.std((np.load(f"{engine}.npy")["signal"] - x)[400:]) < 3e-3
    assert np.array_equal(np.load("fixed.npy"), np.load("rtl.npy"))


def test_calibrate(cli, curves):
    cli("design", *RING, "--linearize", *QUICK)
    design, nominal = modadc.load_design("d.json"), curves["sky130"]
    chip = modadc.RateCurve(nominal.voltage_v, 0.9 * nominal.rate_hz)
    np.save("y.npy", modadc.Encoder(design, curve=chip).process(slow_sine(1 << 13)))
    options = ["--amplitude-v", 5 * design.gain_v, "--blocks", 100, "--table-output", "t.csv"]
    run = cli("calibrate", "d.json", "y.npy", *options, "--plot", "c.png", "-o", "c.json", "--json")
    assert run.json["gain_ratio"] == pytest.approx(0.9, abs=1e-3)
    slope = modadc.read_table("t.csv").slope(design.bias_v)
    assert slope == pytest.approx(chip.slope(design.bias_v), rel=2e-3)
    assert "would be lost" in cli("calibrate", "d.json", "y.npy", "-o", "y.npy").err


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ([*RING, "--stages", 16], 2, "even number"),
        ([*RING, "--stages", 257], 2, "3 to 255"),
        ([*RING, "--taps", 9999], 2, "taps"),
        ([*RING, "--paths", 0], 2, "paths"),
        ([*RING, "--bandwidth", "fast"], 2, "not a quantity"),
        ([*RING, "--bandwidth", 0], 2, "above zero"),
        ([*RING, "--oversampling", 1], 2, "twice"),
        ([*RING, "--bias", 3], 2, "bias must lie"),
        ([*RING, "--jitter", 5], 2, "jitter"),
        ([*RING, "--dwell", "1,2"], 2, "dwell"),
        ([*RING, "--table", "absent.csv"], 2, "absent.csv"),
        ([*RING, "--table", "d.json"], 2, "would be lost"),
        ([*RING, "--ideal"], 2, "--modulus"),
        (RING[:4], 2, "--bandwidth"),
        (RING[2:], 2, "name the converter"),
        ([*RING, "--min-snr", 90], 1, "cannot be met"),
    ],
)
def test_errors_name_the_cause_and_keep_the_old_file(cli, arguments, status, message):
    Path("d.json").write_text("old")
    run = cli("design", *arguments, *QUICK, "--json")
    assert run.status == status and message in run.err and message in run.json["error"]
    assert Path("d.json").read_text() == "old"
