"""`modadc verify` on cores that give up part of the datasheet."""

import shlex
from pathlib import Path

import pytest

from modadc.files.design import save_design
from modadc.studies.verify.reductions import Reductions
from tools.designs import bench_design

DESIGN = bench_design(6, 0.5, taps=2, smoother=1)
WIRED = "--hardwired --blocks 0"
SMALLEST = "--decimate 3 --no-count --event-bits 0"
STICKING = "registers", "if (events_q[kind])", "if (events_q[kind] && counter_q < 255)"


@pytest.fixture
def export(cli):
    """Export a core into the working folder, and give its README's command."""

    def exported(options, fault=None):
        save_design("D.json", DESIGN)
        assert cli("export", "D.json", "-o", "ip", "--samples", 0, *options.split()).status == 0
        for path in Path("ip").iterdir():
            path.rename(path.name)
        if fault:
            module, old, new = fault
            text = (path := Path(f"rtl/modadc_{module}.v")).read_text()
            assert text.count(old) == 1
            path.write_text(text.replace(old, new))
        (command,) = (
            line for line in Path("README.md").read_text().splitlines() if "  modadc verify" in line
        )
        return [*shlex.split(command)[1:], "--short", "--jobs", 1, "--json"]

    return exported


def test_the_smallest_core_passes_with_its_readmes_command(cli, export):
    result = cli(*export(f"{WIRED} {SMALLEST}"), "--unknowns").json
    assert result["passed"] and all(test["result"] == "ok" for test in result["tests"])
    assert result["reductions"] == {"decimate": 3, "counts": False, "event_bits": 0}
    assert not any(group.startswith("counters") for group in result["coverage"])
    assert result["coverage"]["CLEAR in the clock of an event"]["DROPS"]
    assert SMALLEST in Path(result["report"]).read_text()


def test_a_programmable_cores_narrow_counters_wrap(cli, export):
    result = cli(*export("--event-bits 3"), "--only", "counters", "restarts").json
    assert result["passed"] and all(result["coverage"]["counters wrapping"].values())


@pytest.mark.parametrize(
    ("exported", "declared", "says"),
    [
        (SMALLEST, "", ["with --decimate 3 --no-count.", "the --event-bits that"]),
        ("--decimate 2", "--decimate 3", ["with --decimate 2.", "in place of --decimate 3"]),
        ("--event-bits 5", "", ["3 to 6 bits", "the --event-bits that"]),
        ("", "--no-count", ["without --no-count."]),
    ],
)
def test_what_is_not_declared_fails_and_is_named(cli, export, exported, declared, says):
    export(f"{WIRED} {exported}")
    run = cli("verify", "design.json", "--rtl", "rtl", "--only", "probe", *declared.split())
    assert run.status == 1 and all(words in run.out for words in says), run.out


def test_a_width_is_named_where_only_one_fits():
    assert "with --event-bits 8." in Reductions().explain_counters({"ROWS": 130}, {"ROWS": 386})


@pytest.mark.parametrize(
    ("options", "fault", "test", "signal"),
    [
        (SMALLEST, ("history", "wait_q <= FIRST[WaitBits-1:0]", "wait_q <= 0"), "probe", "signal"),
        (
            SMALLEST,
            ("registers", "events_q[4:1]", "1'b0, events_q[3:1]"),
            "probe",
            "STATUS.SAW_LOCK_LOSS",
        ),
        ("--event-bits 8", STICKING, "counters", "ILLEGALS"),
    ],
    ids=["out of step", "a dead SAW bit", "counters that stick"],
)
def test_a_fault_in_a_reduced_core_is_caught(cli, export, options, fault, test, signal):
    failure = cli(*export(f"{WIRED} {options}", fault), "--only", test).json["failure"]
    assert (failure["test"], failure["signal"]) == (test, signal)
    assert "exported" not in failure["message"]


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ("--no-count", "name its sources with --rtl"),
        ("--decimate 4 --rtl .", "give 1 to 3"),
        ("--event-bits 33", "event bits"),
    ],
)
def test_what_no_export_gives_is_bad_input(cli, options, says):
    save_design("d.json", DESIGN)
    run = cli("verify", "d.json", *options.split())
    assert run.status == 2 and says in run.err
