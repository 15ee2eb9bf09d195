"""`modadc sim`, end to end, from a wheel."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np

import modadc
from modadc.resources import shipped
from modadc.studies.cosim import Run
from modadc.studies.verdict import judge


def test_an_installed_copy_goes_from_transistors_to_verilog(tmp_path, quick_design):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path]
    subprocess.run([*build, shipped("rtl").parent], check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    (work := tmp_path / "an empty folder").mkdir()
    modadc.save_design(tmp_path / "d.json", quick_design(curve="sky130"))

    def python(*arguments):
        environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
        command = [sys.executable, *arguments]
        done = subprocess.run(command, cwd=work, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    where = python("-c", "from modadc.resources import shipped; print(shipped('rtl'))")
    assert Path(where.strip()).is_relative_to(tmp_path / "site")
    result = json.loads(
        python("-m", "modadc", "sim", "../d.json", "--blocks=2", "--points=14", "--json")
    )
    assert all(check["passed"] for check in result["checks"])
    spice = result["spice"]
    assert spice["samples"] >= 256 and spice["count_mismatches"] == 0
    assert spice["count_span"] >= 2 * spice["modulus"] and spice["numpy_unwrap_errors"] > 0
    report = (work / result["report"]).read_text(encoding="utf-8")
    assert report.count("data:image/png") == 5 and "http://" not in report


def test_the_verdict_fails_when_the_rtl_is_wrong(quick_design, record):
    from modadc.hdl.cosim import Outputs

    design = quick_design()
    x, counts, codes = record(design, 3 * design.ramp_step + 2048 + 22)
    rows = modadc.Decoder(design, "fixed", "rest").decode(codes)
    right = Outputs(rows["count"], rows["signal"], rows["locked"], ~rows["locked"], ~rows["locked"])

    def failures(spice, model):
        checks, _ = judge(Run(design, x, counts, spice), Run(design, x, counts, model))
        return [check.name for check in checks if not check.passed]

    slipped = right._replace(count=counts + 34 * (np.arange(len(x)) == 500))
    assert failures(right, right) == []
    assert failures(slipped, right) == ["RTL counts = SPICE transitions"]
    assert failures(right, slipped) == ["RTL counts = model's counts"]
    assert failures(right, right._replace(signal=right.signal + 1e-3)) == ["fixed point = float"]


def test_a_missing_simulator_is_named_with_its_remedy(cli, monkeypatch):
    monkeypatch.setenv("PATH", "")
    run = cli("sim")
    assert run.status == 2 and "is not installed; run: " in run.err
