"""Differential rings, counter bits, the live start, the pair and no hold, through every command."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

import modadc
from modadc.files.table import write_table
from modadc.studies import cosim
from modadc.studies.verdict import judge

STORED = Path(__file__).parents[1] / "files" / "formats" / "live-v3.json"
RING = "--table sky130 --bandwidth 1M --bias 1.3 --backoff 1.6 --taps 12 --smoother 6"
KINDS = {
    "differential": "--stages 8 --differential",
    "counter": "--stages 5 --counter-bits 2 --linearize",
    "pair": "--stages 5 --pair --no-hold",
    "everything": "--pair --no-hold --stages 4 --differential --counter-bits 2 "
    "--acquire-bits 7 --paths 2 --linearize --input-filter butterworth:8",
}


def as_lines(words):
    return "".join("".join(map(str, word)) + "\n" for word in words)


@pytest.mark.parametrize("kind", KINDS)
def test_from_design_to_export(cli, kind):
    assert cli("design", *f"{RING} {KINDS[kind]} -o d.json".split()).status == 0
    design = modadc.load_design("d.json")
    assert json.loads(Path("d.json").read_text())["format_version"] == 3
    assert design.modulus == {"differential": 16, "counter": 40, "pair": 10, "everything": 32}[kind]
    live = kind == "everything"

    np.save("x.npy", signal := design.spec.signal(1, 2500) + 0.7 * live)
    assert cli("encode", "d.json", "x.npy", "-o", "codes.npy", *["--ramp"] * (not live)).err == ""
    counts = modadc.Encoder(design, ramp=not live).counts(signal)
    words = modadc.Encoder(design, ramp=not live).words(signal)
    Path("words.csv").write_text(as_lines(words))
    Path("bus.csv").write_text(as_lines(words[:, ::-1]))
    np.savetxt("wires.csv", words, "%d", ",")
    for capture in ("codes.npy", "words.csv", "wires.csv", "bus.csv --bit-order lsb-first"):
        run = cli("decode", "d.json", *capture.split(), "-o", "y.npy", "--start", "rest")
        rows = np.load("y.npy")
        assert (run.status, run.err, "wide" in rows.dtype.names) == (0, "", live)
        assert rows["locked"].mean() > 0.97 and (rows["count"] == counts)[rows["locked"]].all()

    result = cli("evaluate", "d.json", "--blocks", 20, "--engine", "fixed", "--json").json
    assert result["block_errors"] == 0
    assert result["snr_db"] == pytest.approx(design.snr_db, abs=0.5)

    assert cli("export", "d.json", "-o", "ip", "--samples", 20).status == 0
    assert Path("ip/rtl/modadc_turn_counter.v").exists() == ("counter" in KINDS[kind])
    check = "iverilog -o bench modadc_bench.v rtl/*.v && vvp bench && "
    check += "verilator --lint-only -Wall --top-module modadc_core rtl/*.v"
    done = subprocess.run(check, shell=True, cwd="ip", capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "") and "PASS" in done.stdout


def test_the_stored_design_of_version_3_opens_whole_and_passes_sim(tmp_path):
    design = modadc.load_design(STORED)
    modadc.save_design(tmp_path / "again.json", design)
    assert (tmp_path / "again.json").read_bytes() == STORED.read_bytes()
    assert (design.stages, design.modulus, design.code_modulus) == (4, 32, 32 << 6)
    run = cosim.model_run(design, 1, 0, "icarus", tmp_path / "waves.vcd")
    assert [check.name for check in judge(run, run)[0] if check.passed is False] == []


def test_two_counter_bits_give_17_stages_75_decibels(quick_design):
    design = quick_design(17, "sky130", counter_bits=2, linearize=True)
    result = modadc.evaluate(design, 200, engine="fixed")
    assert result.snr_db > 75 and result.block_errors == 0


def test_a_table_says_by_itself_that_its_ring_is_differential(cli, curves):
    curve = curves["straight"]
    write_table("t.csv", modadc.RateCurve(curve.voltage_v, curve.rate_hz, {"differential": "true"}))
    command = "design --table t.csv --stages 2 --bandwidth 1M --backoff 1.2 -o d.json --json"
    made = cli(*command.split()).json
    assert (made["differential"], made["modulus"]) == (True, 4)


def test_the_tt08_ring_with_its_own_four_stages(cli, outside_data):
    options = (
        "--voltage-column vc --frequency-column frequency --where mode=schematic --where corner=tt "
        "--where temperature=27 --stages 4 --differential --bandwidth 10k --backoff 1.67 -o d.json"
    )
    table = outside_data / "tt08_vco" / "vco_characterization.csv"
    assert cli("design", "--table", table, *options.split()).status == 0
    design = modadc.load_design("d.json")
    assert design.modulus == 8 and design.curve.rate_hz.max() == pytest.approx(8 * 4.467e6, 1e-3)
    assert modadc.evaluate(design, 20).block_errors == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (f"{RING} --stages 4", "--differential"),
        (f"{RING} --stages 1 --differential", "from 2 to 255"),
        (f"{RING} --stages 17 --counter-bits 13", "counter bits is 13"),
        (f"{RING} --stages 17 --counter-bits 11", "modulus of 69,632"),
        (f"{RING} --stages 17 --acquire-bits 1", "acquire bits is 1"),
        ("--ideal --modulus 32 --bandwidth 1M --counter-bits 1", "no turns to count"),
        ("--ideal --modulus 32 --bandwidth 1M --acquire-bits 4", "no turns to count"),
        ("--ideal --modulus 32 --bandwidth 1M --differential", "no stages"),
        ("--ideal --modulus 32 --bandwidth 1M --no-hold", "no ring"),
        (f"{RING} --stages 17 --no-hold --oversampling 1.1", "too little"),
    ],
)
def test_what_cannot_be_built_is_refused(cli, options, message):
    run = cli("design", *options.split(), "-o", "d.json")
    assert run.status == 2 and message in run.err and not Path("d.json").exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda words: words[:, :4], "stages alone"),
        (lambda words: words ^ (np.arange(20) % 2), "polarity"),
    ],
)
def test_words_that_are_wired_wrongly_are_refused(cli, change, message):
    words = modadc.Encoder(modadc.load_design(STORED)).words(modadc.gaussian(0, 500, 3))
    Path("words.csv").write_text(as_lines(change(words)))
    run = cli("decode", STORED, "words.csv", "-o", "y.csv")
    assert run.status == 2 and message in run.err
