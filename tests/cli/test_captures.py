"""`encode`, `decode` and `measure`, from file to file."""

import contextlib
import io
import json
import resource
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from modadc import signals
from modadc.cli.main import main
from modadc.codec.decoder import Decoder
from modadc.codec.encoder import Encoder
from modadc.converters.curve import RateCurve
from modadc.design.spec import Spec
from modadc.files.design import load_design, save_design
from modadc.tune.search import design_ring

RATE = 120_000


@pytest.fixture(scope="module")
def design(tmp_path_factory):
    path = tmp_path_factory.mktemp("design") / "d.json"
    curve = RateCurve([0.5, 1.0, 1.5], [6e6, 66e6, 126e6])
    save_design(path, design_ring(curve, 17, Spec(20e3, backoff=1.6717)))
    return path


@pytest.fixture
def codes(cli, design):
    """The codes of a tone at 3 kHz, in codes.npy."""
    np.save("tone.npy", np.sqrt(2) * np.sin(2 * np.pi * 3001.7 / RATE * np.arange(6000)))
    assert cli("encode", design, "tone.npy", "-o", "codes.npy", "--ramp").err == ""
    return np.load("codes.npy")


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


@pytest.mark.parametrize("engine", ["float", "fixed", "rtl"])
def test_plain_files_round_trip_from_rest(cli, design, engine):
    signal, made = signals.gaussian(1, 1500, 3), load_design(design)
    np.savetxt("x.csv", signal)
    encoded = cli("encode", design, "x.csv", "-o", "y.csv", "--ramp", "--json").json
    assert (encoded["scale"], encoded["warnings"]) == (1, [])
    run = cli("decode", design, "y.csv", "-o", "z.csv", "--start", "rest", "--engine", engine)
    rows = table("z.csv")
    assert (run.status, run.err, rows.dtype.names) == (0, "", ("count", "signal", "locked"))
    assert np.array_equal(rows["count"], Encoder(made, ramp=True).counts(signal))
    assert rows["locked"].all()
    error = (rows["signal"] - signal)[encoded["ramp_samples"] : -30]
    assert -10 * np.log10(np.mean(error**2)) == pytest.approx(52.8, abs=1)


def test_a_streamed_capture_decodes_as_a_whole_one(cli, design, codes, monkeypatch):
    monkeypatch.setattr("modadc.files.sizes.BLOCK_ROWS", 700)
    cli("decode", design, "codes.npy", "-o", "out.npy")
    assert np.array_equal(np.load("out.npy"), Decoder(load_design(design)).decode(codes))


@pytest.mark.parametrize("output", ["out.csv", "out.npy", "out.wav"])
def test_from_a_wav_to_a_spectrum(cli, design, output):
    time_s = np.arange(8000) / 44100
    soundfile.write(
        "in.wav", np.c_[0 * time_s, 0.1 + 0.2 * np.sin(2 * np.pi * 9000 * time_s)], 44100
    )
    assert "--column" in cli("encode", design, "in.wav", "-o", "y.npy").err
    encoded = cli("encode", design, "in.wav", "--column", "2", "-o", "y.npy", "--json").json
    assert (encoded["samples"], encoded["warnings"]) == (round(8000 * RATE / 44100), [])
    assert encoded["rms"] == pytest.approx(1)
    assert cli("decode", design, "y.npy", "-o", output).status == 0
    tone = cli("measure", output, "--sample-rate", "120k", "-o", "s.png", "--json").json
    assert tone["frequency_hz"] == pytest.approx(9000, abs=0.01)
    assert 52.8 < tone["sndr_db"] < 54.5  # A tone in mid-band is spared the droop at the edge.
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")


def test_a_chip_that_is_faster_than_its_design_gives_more_counts(cli, design):
    Path("chip.csv").write_text("v,transitions\n0.5,6.6e6\n1,66.6e6\n1.5,126.6e6\n")
    np.save("zero.npy", np.zeros(100))
    cli("encode", design, "zero.npy", "-o", "a.npy")
    cli("encode", design, "zero.npy", "-o", "b.npy", "--table", "chip.csv")
    assert np.mean((np.load("b.npy") - np.load("a.npy")) % 34) == pytest.approx(0.6e6 / RATE, 0.01)


def test_energy_out_of_band_and_overloads_are_announced(cli, design):
    angle = 2 * np.pi * np.arange(9000) / RATE
    np.save("wide.npy", np.sin(1000 * angle) + 0.1 * np.sin(45000 * angle))
    run = cli("encode", design, "wide.npy", "-o", "y.npy", "--json")
    assert run.json["out_of_band"] == pytest.approx(0.01 / 1.01, rel=0.02)
    assert "out of band" in run.err
    assert cli("encode", design, "wide.npy", "-o", "y.npy", "--lowpass").err == ""

    np.save("burst.npy", signals.gaussian(2, 9000, 3) * (1 + 8 * np.sin(angle * RATE / 18000) ** 8))
    run = cli("encode", design, "burst.npy", "-o", "y.npy", "--ramp", "--json")
    assert "will overload the decoder" in run.err
    assert "beyond its f(V) table" in run.err
    cli("decode", design, "y.npy", "-o", "z.npy", "--start", "rest")
    assert 0 <= run.json["first_overload"] - np.argmin(np.load("z.npy")["locked"]) < 300
    assert cli("encode", design, "burst.npy", "-o", "y.npy", "--scale", "fit").err == ""


@pytest.mark.parametrize("output", ["out.csv", "out.wav"])
def test_measure_keeps_to_the_locked_rows(cli, design, codes, output):
    codes[1500:1700] = np.random.default_rng(0).integers(34, size=200)
    np.save("codes.npy", codes)
    assert "not locked" in cli("decode", design, "codes.npy", "-o", output).err
    run = cli("measure", output, "--design", design, "--json")
    assert "only the longest locked stretch" in run.err
    assert run.json["first_row"] >= 1690
    assert run.json["sndr_db"] > 52


def test_nothing_locked_is_a_failure(cli, design):
    np.save("junk.npy", np.random.default_rng(0).integers(34, size=300))
    assert cli("decode", design, "junk.npy", "-o", "out.csv").status == 1
    assert cli("measure", "out.csv").status == 1


def test_a_reversed_bit_order_is_pointed_out(cli, design):
    words = Encoder(load_design(design)).words(0.05 * signals.sine(3, 4000, 3))
    np.savetxt("words.txt", words[:, ::-1], "%d", "")
    assert "try --bit-order lsb-first" in cli("decode", design, "words.txt", "-o", "z.csv").err
    assert cli("decode", design, "words.txt", "-o", "z.csv", "--bit-order", "lsb-first").err == ""


def assert_output_kept(run, output, status, message):
    assert run.status == status
    assert message in run.err
    assert Path(output).read_text() == "earlier"
    assert not list(Path().glob(".*"))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path, codes: path.write_bytes(b""), "is empty"),
        (lambda path, codes: path.write_bytes(path.read_bytes()[:-9]), "cut off"),
        (lambda path, codes: np.save(path, np.append(codes, 34)), "row 6000: 34 is beyond"),
        (lambda path, codes: np.save(path, np.append(codes, np.nan)), "row 6000: nan"),
    ],
)
def test_a_bad_capture_leaves_the_output_whole(cli, design, codes, monkeypatch, damage, message):
    monkeypatch.setattr("modadc.files.sizes.BLOCK_ROWS", 3000)
    Path("out.csv").write_text("earlier")
    damage(Path("codes.npy"), codes)
    assert_output_kept(cli("decode", design, "codes.npy", "-o", "out.csv"), "out.csv", 2, message)


def test_a_newer_design_and_ctrl_c_leave_the_output_whole(cli, design, codes, monkeypatch):
    Path("out.wav").write_text("earlier")
    Path("new.json").write_text(json.dumps(json.loads(design.read_text()) | {"format_version": 9}))
    run = cli("decode", "new.json", "codes.npy", "-o", "out.wav")
    assert_output_kept(run, "out.wav", 2, "upgrade")

    def interrupt(self):
        raise KeyboardInterrupt

    monkeypatch.setattr(Decoder, "flush", interrupt)
    run = cli("decode", design, "codes.npy", "-o", "out.wav")
    assert_output_kept(run, "out.wav", 130, "interrupted")


def test_a_real_ctrl_c_in_mid_stream(design, tmp_path):
    """Unlike a raised exception, a signal mostly lands inside a compiled loop."""
    made, output = load_design(design), tmp_path / "out.npy"
    codes = np.lib.format.open_memmap(tmp_path / "long.npy", "w+", "u1", (1 << 26,))
    codes[:] = round(made.rest_count) % made.modulus
    output.write_text("earlier")
    command = [sys.executable, "-m", "modadc", "decode", design, codes.filename, "-o", output]
    with subprocess.Popen([*command, "--start", "rest"], stderr=subprocess.PIPE, text=True) as run:
        while run.poll() is None and not any(p.stat().st_size > 1e7 for p in tmp_path.glob(".*")):
            time.sleep(0.01)
        run.terminate()  # Handled as Ctrl-C is, which a test run in the background may ignore.
        assert run.stderr.read().endswith("interrupted; existing output files are unchanged\n")
    assert (run.returncode, output.read_text(), list(tmp_path.glob(".*"))) == (130, "earlier", [])


@pytest.mark.parametrize("output", ["out.csv", "out.npy", "out.wav"])
def test_a_full_disk_leaves_the_output_whole(cli, design, codes, output):
    cli("decode", design, "codes.npy", "-o", output)
    size, limit = Path(output).stat().st_size, resource.getrlimit(resource.RLIMIT_FSIZE)
    Path(output).write_text("earlier")
    for room in (10, size // 2, size - 1):
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, limit[1]))
        try:
            with contextlib.redirect_stderr(io.StringIO()) as said:
                status = main(["decode", str(design), "codes.npy", "-o", output])
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limit)
        run = SimpleNamespace(status=status, err=said.getvalue())
        assert_output_kept(run, output, 2, "free some space")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("decode D codes.npy -o codes.npy", "is an input"),
        ("decode D codes.npy -o out.xlsx", ".csv, .tsv, .npy or .wav"),
        ("decode D codes.npy -o out.csv --every 0", "--every"),
        ("encode D tone.npy -o out.wav", ".csv, .tsv or .npy"),
        ("encode D tone.npy -o out.csv --sample-rate 1", "times apart"),
        ("measure tone.npy --bandwidth 1k", "--sample-rate"),
        ("measure tone.npy --skip 6000", "6,000 rows"),
        ("measure huge.npy", "--skip and --samples"),
    ],
)
def test_slips_are_refused(cli, design, codes, arguments, message):
    np.lib.format.open_memmap("huge.npy", "w+", "i1", (1 << 26,))
    run = cli(*(design if word == "D" else word for word in arguments.split()))
    assert (run.status, message in run.err) == (2, True)
