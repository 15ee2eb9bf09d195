"""The public names: their docstrings, their types, and the examples that use them."""

import doctest
import inspect
import os
import pkgutil
import re
import runpy
import subprocess
import sys
import typing
from pathlib import Path

import numpy as np
import pytest

import modadc

ROOT = Path(__file__).resolve().parents[1]
PUBLIC = {name: getattr(modadc, name) for name in modadc.__all__} | {
    f"bounds.{name}": function
    for name, function in inspect.getmembers(modadc.bounds, inspect.isfunction)
    if function.__module__ == modadc.bounds.__name__ and not name.startswith("_")
}


def test_every_public_name_loads_and_hides_no_submodule():
    submodules = {module.name for module in pkgutil.iter_modules(modadc.__path__)}
    assert not set(modadc.__all__) & submodules
    assert all(getattr(modadc, name).__name__.endswith(name) for name in modadc.__all__)
    assert not hasattr(modadc, "no_such_name")


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "modadc", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "modadc.cli.main" in done.stderr and not re.search("numpy|numba|scipy", done.stderr)


def arguments(value):
    """What a caller gives. A `Design` and a result come from functions, so they have none."""
    if not callable(value) or typing.is_typeddict(value):
        return []
    if inspect.isclass(value) and issubclass(value, Exception | np.ndarray):
        return []
    if value is modadc.Design or "\nAttributes:\n" in inspect.getdoc(value):
        return []
    return list(inspect.signature(value).parameters)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_its_arguments_and_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    value = PUBLIC[name]
    text = inspect.cleandoc(value.__doc__ or "")
    assert re.match(r"\S.*\.\n\n", text), "it starts with one line that says what it is"
    section = re.search(r"^Args:\n((?: +.*\n)+)", text, re.MULTILINE)
    described = re.findall(r"^    (\w+): ", section[1], re.MULTILINE) if section else []
    assert sorted(described) == sorted(arguments(value))
    assert re.search(r"^Example:\n    >>> ", text, re.MULTILINE)

    finder = doctest.DocTestFinder(recurse=not inspect.ismodule(value))
    runner = doctest.DocTestRunner(verbose=False)
    for example in finder.find(value, name, globs={}):
        runner.run(example)
    assert runner.tries and not runner.failures


PROGRAM = """
import numpy as np
from numpy.typing import NDArray
from typing import assert_type
import modadc

design = modadc.design_ideal(32, modadc.Spec(1e6))
assert_type(design, modadc.Design)
assert_type(modadc.evaluate(design).snr_db, float)
assert_type(modadc.bounds.backoff(), float)
decoder = modadc.Decoder(design)
rows = decoder.decode(modadc.Encoder(design, start="rest").process([0.0]))
assert_type(rows["count"], NDArray[np.int64])
assert_type(rows["signal"], NDArray[np.float64])
assert_type(rows["locked"], NDArray[np.bool_])
assert_type(rows[10:20], modadc.DecodedRows)
assert_type(rows[rows["locked"]]["count"], NDArray[np.int64])
assert_type(decoder.summary()["constant_settled"], bool)
rows["locked"][:3] = rows[0]["locked"]
np.save("rows.npy", np.concatenate([rows, rows]))

# In strict mode each of these comments is an error, unless its line has that fault.
modadc.no_such_name  # type: ignore[attr-defined]
modadc.Decoder("design.json")  # type: ignore[arg-type]
decoder.summary()["no_such_key"]  # type: ignore[typeddict-item]
"""


def test_mypy_sees_real_types_in_the_installed_package(installed, tmp_path):
    reveals = "".join(f"reveal_type(modadc.{name})\n" for name in modadc.__all__)
    (tmp_path / "program.py").write_text(PROGRAM + reveals)
    command = [sys.executable, "-m", "mypy", "--strict", "program.py"]
    environment = {**os.environ, "PYTHONPATH": str(installed)}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    revealed = re.findall(r'Revealed type is "(.*)"', done.stdout)
    assert len(revealed) == len(modadc.__all__)
    assert [each for each in revealed if re.search(r"(^|-> )Any$", each)] == []


def test_rows_are_plain_structured_arrays(quick_design, record):
    rows = modadc.Decoder(quick_design(), start="rest").decode(record(quick_design())[2])
    assert type(rows) is np.ndarray
    assert isinstance(rows[10:20], modadc.DecodedRows)
    assert not isinstance(rows["count"], modadc.DecodedRows)


@pytest.mark.filterwarnings("error::modadc.errors.ModadcWarning")
def test_the_library_page_runs():
    page = (ROOT / "docs/library.md").read_text(encoding="utf-8")
    names = {}
    exec("".join(re.findall(r"^```python\n(.*?)^```", page, re.MULTILINE | re.DOTALL)), names)
    assert abs(names["locked_signal"](names["rows"]) - names["signal"])[500:-100].max() < 0.03


def oversampled(found):
    return found["uniform"] < found["sigma-delta"] < found["modulo"] - 10 < found["limit"]


def as_promised(found):
    return found["measured"] == pytest.approx(found["promised"], abs=0.3)


CHECKS = {
    "oversampled": oversampled,
    "ring": lambda found: 50 < found["1 path(s)"] < found["4 path(s)"] - 3,
    "spacetime": lambda found: as_promised(found) and found["locked"] == 15_000,
    "stationary": as_promised,
    "vectors": lambda found: found["forcing"] == found["closest"] == 0 and found["plain"] > 12,
}


@pytest.mark.filterwarnings("error::modadc.errors.ModadcWarning")
@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_an_example_prints_what_it_should(path, capsys):
    runpy.run_path(str(path), run_name="__main__")
    printed = re.findall(r"^(.+): ([-\d.]+)", capsys.readouterr().out, re.MULTILINE)
    assert CHECKS[path.stem]({name: float(value) for name, value in printed}), printed
