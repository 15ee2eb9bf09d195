"""`measure` on files from the lab, with the options that its messages name."""

import os
from pathlib import Path

import numpy as np
import pytest
import soundfile

import modadc

TIMES = np.arange(2000) / 1e6


def tone(times=TIMES):
    return np.sin(2 * np.pi * 12345 * times + 0.4)


def test_twos_complement_is_pointed_out_and_then_read(cli):
    Path("adc.txt").write_text(
        "".join(f"{int(code) % 4096:03X}\n" for code in np.rint(2047 * tone()))
    )
    assert "--signed 12" in cli("measure", "adc.txt").err
    run = cli("measure", "adc.txt", "--signed", 12, "--json")
    assert not run.err and run.json["enob"] == pytest.approx(12, abs=0.1)
    assert "no word of 8 bits" in cli("measure", "adc.txt", "--signed", 8).err


def test_a_simulators_steps_are_refused_and_then_resampled(cli):
    times = np.cumsum(np.random.default_rng(0).uniform(0.1e-6, 1.5e-6, 2000))
    np.savetxt("tran.txt", np.c_[times, tone(times)][np.r_[:900, 899:2000]], header="time v(out)")
    assert "--resample" in cli("measure", "tran.txt").err
    found = cli("measure", "tran.txt", "--resample", "--json").json
    assert found["frequency_hz"] == pytest.approx(12345) and found["sndr_db"] > 120


def test_a_trace_is_read_at_the_rate_of_its_own_times(cli, quick_design):
    traces = np.c_[TIMES * 3, tone(), TIMES, tone()]
    np.savetxt("a.csv", traces, delimiter=",", header="a X,a Y,b X,b Y", comments="")
    modadc.save_design("d.json", quick_design())
    assert cli("measure", "a.csv", "--column", "b", "--json").json["sample_rate_hz"] == 1e6
    run = cli("encode", "d.json", "a.csv", "--column", "b", "-o", "c.npy", "--json")
    assert run.json["signal_rate_hz"] == 1e6


def test_following_the_advice_on_a_glitch_ends_the_warning(cli):
    np.save("x.npy", np.rint(1000 * tone()) + 500 * (np.abs(TIMES - 1e-4) < 5.5e-6))
    advice = cli("measure", "x.npy", "--skip", 90).err.rpartition(" with ")[2].split()
    assert advice == ["--skip", "106"] and not cli("measure", "x.npy", *advice).err


@pytest.mark.parametrize("suffix", [".csv", ".wav"])
def test_names_that_are_not_utf8(cli, suffix):
    name = os.fsdecode(b"entr\xe9e")
    np.savetxt("a.csv", tone())
    soundfile.write("a.wav", tone(), 8000, "FLOAT")
    Path(f"a{suffix}").rename(name + suffix)
    run = cli("measure", name + suffix, "-o", f"{name}.svg")
    assert run.out.startswith(f"entrée{suffix}: a tone") and Path(f"{name}.svg").exists()
    assert "entrée.txt does not exist" in cli("measure", f"{name}.txt").err
