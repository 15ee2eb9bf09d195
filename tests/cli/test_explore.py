import csv
import json
import shlex
from pathlib import Path

import pytest

import modadc
from modadc.jobs.runner import Jobs

SMALL = shlex.split(
    "explore --tech generic --bandwidth 1M --loads 30f --points 5 --biases 1.3 --oversampling 4 "
    "--stages 7 --counter-bits 0,1,2,4,7 --pair no --linearize no --taps 4 --paths 1 --smoother 8 "
    "--hold --block-error 0.02 --blocks 200 --jobs 1"
)


def test_it_writes_the_least_power_that_meets_the_target_and_resumes(cli, monkeypatch):
    run = cli(*SMALL, "--min-snr", "30", "--json")
    assert run.status == 0 and "priced in sky130's cells" in run.err
    chosen, confirmed = run.json["chosen"], run.json["confirmed"]
    assert len(confirmed) == 4 and all(each["meets_target"] for each in confirmed)
    for each in confirmed:
        assert each["snr_db"] == pytest.approx(each["estimated_snr_db"], abs=1.5)
    assert chosen["power_w"] == min(e["power_w"] for e in confirmed if e["decoder"] == "on chip")
    with Path("out/explore/points.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 2 * run.json["points"] == 12
    enough = [r for r in rows if r["decoder"] == "on chip" and float(r["snr_db"]) > 31]
    assert chosen["power_w"] < 1.02 * min(float(row["power_w"]) for row in enough)

    design = modadc.load_design("out/explore/design.json")
    assert design.spec.noise.jitter > 0 and design.spec.noise.flicker > 0 and design.spec.source
    again = modadc.evaluate(design, 100, seed=5, engine="fixed")
    assert (
        again.snr_db == pytest.approx(chosen["snr_db"], abs=1) and again.snr_db > 30
    )  # Chips differ.
    page = Path("out/explore/report.html").read_text()
    assert page.count("<img") == 3 and "Murmann" in page and "What is left out" in page

    ran, outcome = [], Jobs._outcome
    monkeypatch.setattr(Jobs, "_outcome", lambda *a: ran.append(a[2]) or outcome(*a))
    resumed = cli(*SMALL, "--min-snr", "30", "--json")
    assert json.loads(resumed.out) == run.json and set(ran) == {"loading ngspice"}


def test_a_target_out_of_reach_is_a_failure_with_the_best_found(cli):
    options = "--decoder", "off-chip", "--blocks", "50", "--counter-bits", "0,4"
    run = cli(*SMALL, "--min-snr", "90", *options)
    assert run.status == 1 and "no rival here; add 7 to --counter-bits" in run.err
    assert run.out.startswith("The target of 90 dB cannot be met. The best that was found is")


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--stages", "8"], "odd --stages"),
        (["--stages", "3"], "from 7 to 255"),
        (["--paths", "1,16"], "--paths is 16"),
        (["--pair", "maybe"], "neither no nor yes"),
        (["--taps", ","], "list is empty"),
        (["--biases", "2"], "supply of 1.8 V"),
        (["--loads=-1f"], "the load is"),
        (["--oversampling", "1"], "oversampling is 1"),
        (["--link-energy=-1p"], "zero or more"),
        (["--input-filter", "brick:4"], "unknown filter"),
        (["--liberty", "absent.lib"], "absent.lib"),
    ],
)
def test_bad_input_is_refused_before_any_work(cli, options, said):
    run = cli("explore", "--bandwidth", "1M", *options)
    assert run.status == 2 and said in run.err
