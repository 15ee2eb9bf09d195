"""What the README and the tutorial tell a reader to type."""

import json
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import modadc

ROOT = Path(__file__).resolve().parents[2]
RUN_BY_CI = ("make test", "make docs")
# These need the netlists and the Verilog that a wheel carries. The rest run from the checkout, as a
# reader's do, where Numba has less to compile anew.
FROM_WHEEL = ("make sim", "modadc sim", "modadc export")


def steps(page):
    """Each command of a page, with the output that the page shows under it."""
    text = (ROOT / page).read_text(encoding="utf-8")
    blocks = r"^```sh\n(.*?)^```\n(?:\n```text\n(.*?)^```)?"
    for commands, shown in re.findall(blocks, text, re.MULTILINE | re.DOTALL):
        *first, last = (re.sub(r"\s+#.*", "", line) for line in commands.splitlines())
        yield from [*((command, "") for command in first), (last, shown)]


def decibels(text):
    return [float(number) for number in re.findall(r"(-?\d+\.\d+) dB", text)]


@pytest.fixture
def shell(installed, tmp_path):
    """Run a line in a folder that has only the Makefile, and a .venv that is already set up."""
    folder = tmp_path / "a reader's folder"
    shutil.copytree(ROOT / "make", folder / "make")
    for name in ("Makefile", "pyproject.toml", "requirements-dev.txt"):
        shutil.copy(ROOT / name, folder)
    (tools := folder / ".venv" / "bin").mkdir(parents=True)
    python = f"#!/bin/sh\nexec {shlex.quote(sys.executable)}"
    scripts = {"python": f'{python} "$@"', "modadc": f'{python} -m modadc "$@"', "activate": ""}
    for name, script in scripts.items():
        (tools / name).write_text(script + "\n")
        (tools / name).chmod(0o755)
    (folder / ".venv" / "installed").touch()
    environment = {name: value for name, value in os.environ.items() if name != "MAKEFLAGS"}
    environment |= {"PATH": f"{tools}:{os.environ['PATH']}"}

    def run(line, wheel=False):
        package = installed if wheel or line.startswith(FROM_WHEEL) else ROOT / "pymodel"
        command, env = ["bash", "-c", line], environment | {"PYTHONPATH": str(package)}
        done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
        assert done.returncode == 0, f"{line}\n{done.stdout}{done.stderr}"
        return done

    run.folder = folder
    return run


def test_the_commands_of_the_readme_and_the_tutorial_work(shell, installed):
    where = """python -c "from modadc.resources import shipped; print(shipped('rtl'))" """
    assert Path(shell(where, wheel=True).stdout.strip()).is_relative_to(installed)

    # The pages share most of their commands, and each runs once.
    done = {}
    for command, shown in [*steps("README.md"), *steps("docs/tutorial.md")]:
        if command in RUN_BY_CI:
            continue
        if command not in done:
            done[command] = shell(command)
        printed = done[command].stdout + done[command].stderr
        assert ("warning:" in printed) == ("warning:" in shown), f"{command}\n{printed}"
        expected = decibels(shown)
        assert decibels(printed)[: len(expected)] == pytest.approx(expected, abs=1), command
    assert len(done) >= 12 and "PASS" in done["make sim"].stdout

    rows = np.genfromtxt(shell.folder / "out.csv", delimiter=",", names=True)
    error = (rows["signal"] - np.load(shell.folder / "tone.npy"))[100:-100]
    assert rows["locked"].all() and modadc.lowpass(error, 3).std() < 0.015

    result = json.loads(shell("modadc sim design.json --blocks 1 --json").stdout)
    assert all(check["passed"] for check in result["checks"])
    spice = result["spice"]
    assert spice["samples"] >= 256 and spice["count_mismatches"] == 0
    assert spice["count_span"] >= 2 * spice["modulus"] and spice["numpy_unwrap_errors"] > 0
    report = (shell.folder / result["report"]).read_text(encoding="utf-8")
    assert report.count("data:image/png") == 5 and "http://" not in report


def test_the_script_draws_every_picture_of_the_tutorial(tmp_path):
    runpy.run_path(str(ROOT / "docs/figures.py"))["draw"](tmp_path)
    shown = re.findall(r"\((\w+\.png)\)", (ROOT / "docs/tutorial.md").read_text(encoding="utf-8"))
    assert sorted(shown) == sorted(path.name for path in tmp_path.iterdir())
    for name in shown:
        assert imread(tmp_path / name).shape == imread(ROOT / "docs" / name).shape
