"""Other people's files, through the commands as a user would type them."""

from pathlib import Path

import numpy as np
import pytest

from modadc.errors import ModadcWarning
from modadc.files.design import load_design
from modadc.files.table import TableOptions, read_table
from modadc.fixed.state_decode import state_decode
from modadc.metrics.tone import measure_tone
from tools.bench import Record, run_bench, stream_bench

RING = "--stages 11 --sample-rate 781.25k --bandwidth 100k --mean-count 178 --count-rms 87"


@pytest.fixture(scope="module")
def caravel(outside_data):
    return outside_data / "caravel_vco_adc" / "testcase_f10khz_oversample_512_fs25Mhz.txt"


@pytest.fixture(scope="module")
def phases(caravel):
    """The paper's Q = (I − 1) + N·((I + B) mod 2), with I the first of the pair that agree."""
    found = []
    for word in caravel.read_text().split():
        [first] = [i for i in range(1, 12) if word[i - 1] == word[i % 11]]
        found.append(first - 1 + 11 * ((first + int(word[first - 1])) % 2))
    return np.array(found)


@pytest.mark.parametrize("engine", ["float", "fixed", "rtl"])
def test_every_32nd_caravel_word_from_cold(cli, caravel, phases, engine):
    true = np.diff(np.append(0, np.cumsum(np.diff(phases) % 22))[::32])
    assert (true.min(), true.max()) == (57, 300)
    Path("words.txt").write_text("".join(caravel.read_text().splitlines(keepends=True)[::32]))
    assert cli("design", *RING.split(), "--blocks", 100, "-o", "d.json").status == 0
    assert cli("decode", "d.json", "words.txt", "--engine", engine, "-o", "out.npy").status == 0
    [offset] = np.unique(np.load("out.npy")["count"] - true)
    assert offset % 22 == 0
    sndr_db = cli("measure", "out.npy", "--design", "d.json", "--json").json["sndr_db"]
    assert sndr_db == pytest.approx(measure_tone(true, 781250, 100e3).sndr_db, abs=0.5)
    assert sndr_db == pytest.approx(40.91, abs=0.5)


def test_the_rtl_finds_the_same_caravel_phases(caravel, phases, tmp_path):
    words = caravel.read_text().split()
    model, illegal = state_decode(np.array([list(map(int, word)) for word in words], np.uint8))
    assert np.array_equal(model, phases)
    packed = [int(word[::-1], 2) for word in words]
    record = Record({"word_i": packed}, {"phase_o": model, "illegal_o": illegal})
    run_bench(stream_bench("modadc_state_decode", {"STAGES": 11}, [record]), tmp_path)


def test_the_full_caravel_record_and_its_bit_order(cli, caravel):
    ring = "--stages 11 --sample-rate 25M --bandwidth 1M --mean-count 5.566 --count-rms 2.7"
    cli("design", *ring.split(), "--blocks", 100, "-o", "d.json")
    assert cli("decode", "d.json", caravel, "-o", "out.csv").err == ""
    band = ["--sample-rate", "25M", "--bandwidth", "100k", "--json"]
    tone = cli("measure", "out.csv", "--column", "count", *band).json
    assert tone["sndr_db"] == pytest.approx(40.91, abs=0.05)
    run = cli("decode", "d.json", caravel, "-o", "out.csv", "--bit-order", "lsb-first")
    assert "the bit order looks reversed" in run.err


def test_the_adctoolbox_sine(cli, outside_data):
    folder = outside_data / "adctoolbox"
    tone = cli("measure", folder / "sinewave_noise_200uV.csv", "--json").json
    assert tone["sndr_db"] == pytest.approx(64.82, abs=0.1)
    assert tone["snr_db"] == pytest.approx(np.loadtxt(folder / "snr_matlab.csv"), abs=0.1)
    assert tone["enob"] == pytest.approx(np.loadtxt(folder / "enob_matlab.csv"), abs=0.02)


def test_a_design_from_tt08_in_one_command(cli, outside_data):
    table = outside_data / "tt08_vco" / "vco_characterization.csv"
    options = (
        "--voltage-column vc --frequency-column frequency --table-stages 4 --where mode=schematic "
        "--where corner=tt --where temperature=27 --stages 5 --bandwidth 10k --backoff 1.67"
    )
    assert cli("design", "--table", table, *options.split(), "-o", "d.json").status == 0
    curve = load_design("d.json").curve
    assert curve.span_v == pytest.approx((0.888, 1.702), abs=1e-3)
    assert curve.rate_hz[[0, -1]] / 8 == pytest.approx([0.613e6, 4.467e6], abs=1e3)


def test_tt08_rows_where_the_ring_is_dead(outside_data):
    where = (("mode", "C-coupled"), ("corner", "ss"), ("temperature", "27"))
    options = TableOptions("vc", frequency_column="frequency", stages=4, where=where)
    with pytest.warns(ModadcWarning, match=r"line 2 \(0.910382 V\)"):
        curve = read_table(outside_data / "tt08_vco" / "vco_characterization.csv", options)
    assert curve.rate_hz.min() > 1e6
