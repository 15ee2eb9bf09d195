import functools
import json
import os
import shutil
import signal
import subprocess
import sys
import zipfile
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

import modadc
from modadc.cli.main import main
from modadc.design.ramp import ramp_gains
from modadc.resources import shipped

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def survive_broken_pipes():
    """Importing vcdvcd, as some tests do, makes a write to a stopped worker kill this process."""
    signal.signal(signal.SIGPIPE, signal.SIG_IGN)


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep the user's cached results out of the tests, and the tests' out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MODADC_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def outside_data():
    """The folder of third-party data, which is not part of the project."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("MODADC_TEST_DATA", beside))
    if not folder.is_dir():
        pytest.skip("the outside data is absent; set MODADC_TEST_DATA to its folder")
    return folder


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """A folder for PYTHONPATH that holds the package as its wheel installs it."""
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", folder]
    subprocess.run([*build, shipped("rtl").parent], check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


@pytest.fixture(scope="session")
def curves():
    """An exactly straight f(V), and a real one."""
    return {
        "straight": modadc.RateCurve([0.5, 2.0], [1e9, 6e10]),
        "sky130": modadc.read_table(shipped("spice") / "tables" / "sky130.csv"),
    }


@pytest.fixture(scope="session")
def quick_design(curves):
    """Make a design from second-order statistics alone, once for each set of arguments."""

    @functools.cache
    def make(stages=17, curve="straight", bandwidth_hz=1e6, backoff=1.6717, **options):
        spec = modadc.Spec(bandwidth_hz, backoff=backoff, **options)
        return modadc.design_ring(curves[curve], stages, spec)

    return make


@pytest.fixture(scope="session")
def record():
    """Make a Gaussian input with the counts and codes of it, from rest unless `ramp` is false."""

    def make(design, samples=3000, seed=0, ramp=True):
        x = modadc.gaussian(seed, 2 * samples, design.spec.oversampling)[:samples]
        if ramp:
            x = x * ramp_gains(design.ramp_step, samples)
        counts = modadc.Encoder(design, seed).counts(x)
        return x, counts, counts % design.modulus

    return make


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return Run(status, *capsys.readouterr())

    return run


@pytest.fixture
def faulty_rtl(tmp_path):
    """A copy of the RTL with one piece of text replaced."""

    def plant(module, old, new):
        folder = shutil.copytree(shipped("rtl"), tmp_path / "faulty")
        path = folder / f"modadc_{module}.v"
        assert path.read_text().count(old) == 1
        path.write_text(path.read_text().replace(old, new))
        return folder

    return plant
