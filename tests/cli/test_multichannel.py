import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile

from modadc.studies.paper.spacetime import draw_responses, draw_signal
from modadc.tools import require


def run(cli, command):
    return cli(*command.split())


@pytest.fixture
def signal(cli):
    """Leaves training.csv, signal.npy and the design d.json."""
    rng = np.random.default_rng(1)
    record = draw_signal(rng, draw_responses(rng, 3), 5300) + np.array([5, 0, -70])
    np.savetxt("training.csv", record[:5000], delimiter=",", header="x,y,z", comments="")
    np.save("signal.npy", record[5000:])
    made = run(cli, "design --training training.csv --modulus 60 --taps 6 -o d.json --json")
    assert (made.status, made.json["channels"], made.json["cold_start"]) == (0, 3, True)
    return record[5000:]


@pytest.mark.parametrize("engine", ["float", "fixed", "rtl"])
def test_design_encode_decode(cli, signal, engine):
    assert cli("encode", "d.json", "signal.npy", "-o", "codes.csv").status == 0
    assert cli("decode", "d.json", "codes.csv", "--engine", engine, "-o", "out.npy").status == 0
    rows, alpha = np.load("out.npy"), json.loads(Path("d.json").read_text())["alpha"]
    assert np.ptp(rows["count"]) > 120 and rows["locked"].all()
    assert np.abs(rows["signal"] - signal).max() <= 0.5 / alpha


def test_a_ramp_starts_from_rest_and_wav_keeps_its_scale(cli, signal):
    soundfile.write("t.wav", np.loadtxt("training.csv", delimiter=",", skiprows=1) / 300, 8000)
    assert run(cli, "design --training t.wav --alpha 3000 --taps 6 -o w.json").status == 0
    faded = run(cli, "encode w.json t.wav --ramp -o codes.npy --json").json["ramp_samples"]
    assert run(cli, "decode w.json codes.npy --start rest -o out.wav").status == 0
    (before, _), (after, rate) = soundfile.read("t.wav"), soundfile.read("out.wav")
    assert rate == 8000 and np.abs(after - before)[faded:].max() < 0.51 / 3000


def test_an_autocovariance_designs_one_channel(cli):
    np.savetxt("lags.csv", 0.9 ** np.arange(300))
    made = run(cli, "design --autocovariance lags.csv --alpha 100 -o d.json --json").json
    assert made["rate_bits"] == pytest.approx(np.log2(100 * (12 * 0.19) ** 0.5), abs=0.001)


@pytest.mark.parametrize(
    ("top", "bench", "rows"), [("core", "modadc_bench.v", 356), ("axi", "modadc_axi_bench.v", 292)]
)
def test_the_export_checks_itself_and_can_fail(cli, signal, top, bench, rows):
    assert cli("export", "d.json", "-o", "ip").status == 0
    rtl = [str(path.relative_to("ip")) for path in Path("ip/rtl").iterdir()]
    lint = [require("verilator"), "--lint-only", "-Wall", "--top-module", f"modadc_spacetime_{top}"]
    subprocess.run([*lint, *rtl], cwd="ip", check=True)
    subprocess.run([require("iverilog"), "-o", "b", bench, *rtl], cwd="ip", check=True)

    def verdict():
        return subprocess.run(["vvp", "b"], cwd="ip", capture_output=True, text=True).stdout

    assert f"PASS: {rows} rows" in verdict()
    coefficients = Path("ip/coefficients.hex")
    first, rest = coefficients.read_text().split("\n", 1)
    coefficients.write_text(f"{int(first, 16) ^ 1:x}\n{rest}")
    assert "FAIL: sample" in verdict()


def test_the_c_header_holds_the_coefficients(cli, signal):
    assert cli("export", "d.json", "-o", "ip").status == 0
    Path("ip/main.c").write_text(
        """#include <stdio.h>
        #include "modadc.h"
        static uint32_t bus[1024];
        int main(void) {
          modadc_load(bus, modadc_entries);
          for (unsigned i = 0; i < MODADC_ENTRY_COUNT; i++)
            printf("%08x%08x\\n", bus[65 + 2 * i], bus[64 + 2 * i]);
          return sizeof(modadc_beat) != 12 || MODADC_INDEX_BIAS != 18 || modadc_mean[0] > 99;
        }"""
    )
    subprocess.run(["cc", "-std=c99", "-Wall", "-Werror", "main.c"], cwd="ip", check=True)
    printed = subprocess.check_output("./a.out", cwd="ip", text=True)
    assert printed == Path("ip/coefficients.hex").read_text()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("design --training training.csv -o out.json", "--modulus"),
        ("design --training training.csv --modulus 60 --paths 4 -o out.json", "--paths"),
        ("design --training training.csv --modulus 60 --backoff 1 -o out.json", "--backoff"),
        ("design --training training.csv --modulus 60 -o training.csv", "is an input"),
        ("design --training signal.npy --modulus 60 -o out.json", "too few"),
        ("design --autocovariance training.csv --modulus 60 -o out.json", "K×K"),
        ("design --ideal --modulus 60 --alpha 3 -o out.json", "--training"),
        ("decode d.json signal.npy -o out.csv", "outside a modulus of 60"),
        ("decode d.json signal.npy --every 2 -o out.csv", "one column of codes a channel"),
        ("encode d.json signal.npy --lowpass -o out.csv", "--lowpass does not fit"),
        ("export d.json --compact -o out.ip", "no compact form"),
        ("evaluate d.json", "single channel"),
        ("compare d.json -o out.png", "single channel"),
        ("calibrate d.json signal.npy -o out.json", "single channel"),
        ("sim d.json -o out.sim", "single channel"),
        ("synth d.json --compact -o out.ip", "no compact form"),
        ("synth d.json --liberty cells.lib -o out.ip", "single channel"),
        ("measure signal.npy --column 1 --design d.json -o out.png", "single channel"),
    ],
)
def test_misuse_is_named_and_writes_nothing(cli, signal, command, message):
    result = run(cli, command)
    assert result.status == 2 and message in result.err
    assert not list(Path().glob("out.*"))


@pytest.mark.parametrize(
    "edit",
    [
        {"forcing": [[2, 0, 0], [0, 1, 0], [0, 0, 1]]},
        {"forcing": [[2**70, 0, 0], [0, 1, 0], [0, 0, 1]]},
        {"forcing": [[1, 0.5, 0], [0, 1, 0], [0, 0, 1]]},
        {"forcing": [[1, 0, 0], [0, 1], [0, 0, 1]]},
        {"mean": [0, 0]},
        {"mean": [[0, 0, 0]]},
        {"mean": [0, "1", None]},
        {"predictor": 1},
        {"window": [1.0]},
        {"predictor": []},
        {"alpha": -1},
        {"count_bits": 2},
        {"modulus": "60"},
    ],
)
def test_an_edited_design_is_refused(cli, signal, edit):
    Path("d.json").write_text(json.dumps(json.loads(Path("d.json").read_text()) | edit))
    result = cli("encode", "d.json", "signal.npy", "-o", "codes.csv")
    assert result.status == 2 and "damaged or was edited" in result.err
