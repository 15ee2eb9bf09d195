import csv
import html
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from modadc.converters.curve import RateCurve
from modadc.errors import ModadcWarning, ToolError
from modadc.resources import cache_dir
from modadc.studies.paper import experiments, snr

FIGURES = ["rate_curve", "ring_states", "snr", "decoders", "spacetime"]


def read(name):
    with Path("out", name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_quick_run_writes_everything_and_resumes_from_the_cache(cli, monkeypatch):
    smaller = replace(experiments.QUICK, stages=(5, 17, 255), better_stages=(17,), draws=20)
    monkeypatch.setattr(experiments, "QUICK", replace(smaller, start_moduli=(10,)))
    first = cli("reproduce", "--quick", "--trials", 50, "-o", "out", "--json")
    assert first.status == 0 and not first.json["warnings"]
    assert sorted(first.json["files"]) == sorted(path.name for path in Path("out").iterdir())
    for name in FIGURES:
        assert Path(f"out/{name}.png").read_bytes().startswith(b"\x89PNG")
        assert Path(f"out/{name}.pdf").read_bytes().startswith(b"%PDF")
        assert len(read(f"{name}.csv")) > 3

    found = {
        (row["curve"], row["bandwidth_hz"], row["modulus"]): float(row["snr_db"])
        for row in read("decoders.csv")
    }
    # Computed apart from the project, for a linear ring and for this one's limit at 1 MHz.
    assert found["ring", "100.0", "34"] == pytest.approx(52.8, abs=0.2)
    assert found["ring", "1000000.0", "510"] == pytest.approx(61.5, abs=0.5)
    assert found[snr.BOTH, "100.0", "34"] == pytest.approx(61.3, abs=0.2)
    page = html.unescape(Path("out/report.html").read_text(encoding="utf-8"))
    assert page.count("<img") == len(FIGURES) and "ours are not the same" in page
    assert all(claim["measured"] in page for claim in first.json["claims"])
    assert {claim["verdict"] for claim in read("claims.csv")} == {"agrees", "differs"}

    # As if one job had not finished: only it runs again.
    cached = sorted(cache_dir("reproduce").iterdir())
    cached[0].unlink()
    kept = [path.stat().st_mtime_ns for path in cached[1:]]
    assert cli("reproduce", "--quick", "--trials", 50, "-o", "out", "--json").json == first.json
    assert cached[0].exists() and [path.stat().st_mtime_ns for path in cached[1:]] == kept


def test_a_ring_too_slow_for_a_point_leaves_a_note():
    voltage = np.linspace(1, 2, 9)
    point = snr.RingPoint(snr.RING, 1e6, 17, None)
    (row,) = snr.ring_rows(point, RateCurve(voltage, 1e4 * voltage), trials=10, seed=0)
    assert row["snr_db"] is None and "cannot be met" in row["note"]


def test_without_ngspice_the_states_come_from_the_model_and_it_says_so(monkeypatch):
    def missing(*_):
        raise ToolError("ngspice is not installed")

    monkeypatch.setattr(experiments, "sample_ring", missing)
    with pytest.warns(ModadcWarning, match="from the model"):
        rows = experiments.ring_states(None)
    assert [row["phase"] for row in rows] == [*range(10), *range(10), 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-o taken/report.html", "is a file"),
        ("-o taken", "another kind"),
        ("--trials 0 -o new", "trials"),
    ],
)
def test_bad_options_stop_it_before_the_work(cli, options, message):
    Path("taken").mkdir()
    Path("taken/report.html").write_text("mine")
    run = cli("reproduce", *options.split())
    assert run.status == 2 and message in run.err
    assert Path("taken/report.html").read_text() == "mine"
