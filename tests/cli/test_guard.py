"""No command overwrites one of its own inputs."""

import os
from pathlib import Path

import pytest

import modadc
from modadc.files.atomic import guarding, note_input, write_text
from modadc.files.text.lines import read_text

TABLE = "vdd,fosc\n0.6,5e7\n1.2,1.6e8\n1.8,2.5e8\n"


@pytest.fixture
def bench(cli, quick_design):
    """A folder of inputs, which must all be as they were when the test ends."""
    modadc.save_design("d.json", quick_design())
    for name in ("chip.csv", "x.csv", "x.png", "ring.cir", "out/table.csv", "out/report.json"):
        write_text(name, TABLE)
    Path("soft.csv").symlink_to("chip.csv")
    Path("d-compare.png").symlink_to("d.json")
    Path("here").symlink_to(".")
    os.link("chip.csv", "hard.csv")

    def contents():
        return {path: path.read_bytes() for path in Path().glob("**/*.*")}

    before = contents()
    yield cli
    assert contents() == before


@pytest.mark.parametrize(
    "command",
    [
        "encode d.json x.csv --table chip.csv -o chip.csv",
        "encode d.json x.csv --table chip.csv -o soft.csv",
        "encode d.json x.csv --table soft.csv -o hard.csv",
        "encode d.json x.csv --table chip.csv -o here/new/../chip.csv",
        "measure x.png -o ./x.png",
        "measure x.csv --design x.png -o x.png",
        "characterize --netlist ring.cir -o t.csv --deck ring.cir",
        "calibrate d.json x.csv -o e.json --table-output x.csv",
        "sim --netlist out/table.csv -o out",
        "synth out/report.json -o out",
        "compare d.json --blocks 1",
    ],
)
def test_an_input_is_not_overwritten(bench, command):
    run = bench(*command.split())
    assert run.status == 2 and "is an input" in run.err


def test_two_outputs_need_two_names(bench):
    run = bench("calibrate", "d.json", "x.csv", "-o", "new.png", "--plot", "here/new.png")
    assert run.status == 2 and "--output and --plot both name" in run.err


def test_an_input_that_is_found_later_is_spared(bench):
    with guarding(["chip.csv"]), pytest.raises(modadc.InputError, match="is an input"):
        note_input("soft.csv")
    with guarding():
        read_text("x.csv")
        with pytest.raises(modadc.InputError, match="is an input"):
            write_text("x.csv", "lost")


def test_a_command_may_read_back_and_rewrite_its_own_output(tmp_path):
    with guarding([path := tmp_path / "new.txt"]):
        write_text(path, "one")
        write_text(path, read_text(path) + "two")
    assert path.read_text() == "one\ntwo"


def test_the_library_may_save_over_what_it_loaded(cli, quick_design):
    modadc.save_design("d.json", quick_design())
    cli("measure", "absent.csv", "--design", "d.json")
    modadc.load_design("d.json")
    modadc.save_design("d.json", quick_design(stages=5))
    assert modadc.load_design("d.json").stages == 5
