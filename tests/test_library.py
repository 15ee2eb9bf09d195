"""The public names, and the examples that use them."""

import pkgutil
import re
import runpy
from pathlib import Path

import pytest

import modadc

ROOT = Path(__file__).resolve().parents[1]


def test_every_public_name_loads_is_documented_and_hides_no_submodule():
    assert not set(modadc.__all__) & {
        module.name for module in pkgutil.iter_modules(modadc.__path__)
    }
    manual = (ROOT / "docs/library.md").read_text(encoding="utf-8")
    for name in modadc.__all__:
        assert getattr(modadc, name).__name__.endswith(name)
        assert f"`{name}" in manual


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
