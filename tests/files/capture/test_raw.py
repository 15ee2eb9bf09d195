import os
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from modadc.errors import InputError

STEPS = [3, 0, 9, 1, 7, 7, 2, 8, 4, 5, 6, 1]


def supplies(words):
    """The swing changes fourfold, as that of a ring does when the input is its supply."""
    return np.resize([0.5, 2.0, 1.1], len(words))


@pytest.fixture(scope="module", params=["binary", "ascii"])
def ngspice_raw(request, tmp_path_factory, ring_words):
    folder, words = tmp_path_factory.mktemp("spice"), ring_words(STEPS)
    deck = ["waveforms", "Vclk clk 0 PULSE(0 1 20n 1n 1n 49n 100n)"]
    for stage in range(5):
        points = [
            f"{max(100 * n + offset, 0)}n {int(word[stage]) * supply}"
            for n, (word, supply) in enumerate(zip(words, supplies(words), strict=True))
            for offset in (-30, 40)
        ]
        deck.append(f"V{stage} n{stage + 1} 0 PWL({' '.join(points)})")
    (folder / "a.cir").write_text("\n".join([*deck, ".op", ".tran 20n 1230n", ".end\n"]))
    environment = {**os.environ, "SPICE_ASCIIRAWFILE": str(int(request.param == "ascii"))}
    command = ["ngspice", "-n", "-b", "-r", "a.raw", "a.cir"]
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    data = (folder / "a.raw").read_bytes()
    assert (b"Values:" in data) == (request.param == "ascii")
    return data


def ltspice_raw(words, flags="real forward"):
    """LTspice's layout: a UTF-16 header, then times as doubles, some signed, and floats."""
    names = [f"\t{n}\tV(n00{n})\tvoltage" for n in range(1, 6)]
    header = [
        "Title: * C:\\ring.asc",
        "Date: Mon Jan 01 00:00:00 2024",
        "Plotname: Transient Analysis",
        f"Flags: {flags}",
        "No. Variables: 6",
        f"No. Points: {len(words):12}",
        "Offset:   0.0000000000000000e+000",
        "Command: Linear Technology Corporation LTspice XVII",
        "Variables:",
        "\t0\ttime\ttime",
        *names,
        "Binary:\n",
    ]
    points = np.zeros(len(words), [("time", "<f8"), ("nodes", "<f4", 5)])
    points["time"] = np.arange(len(words)) * 1e-7 * np.resize([1, 1, -1], len(words))
    points["nodes"] = np.array([list(map(int, w)) for w in words]) * supplies(words)[:, None]
    return "\n".join(header).encode("utf-16-le") + points.tobytes()


@pytest.mark.parametrize(
    "options",
    [{}, {"period_s": 1e-7}, {"clock": "V(CLK)", "columns": ("n1", "v(n2)", "N3", "n4", "n5")}],
)
def test_what_ngspice_writes(codes_of, ngspice_raw, options):
    assert codes_of("a.raw", ngspice_raw, **options) == STEPS


def test_a_cut_file_and_a_missing_node_are_refused(codes_of, ngspice_raw):
    for share in (0.01, 0.5, 0.99):
        with pytest.raises(InputError, match="cut off"):
            codes_of("a.raw", ngspice_raw[: int(share * len(ngspice_raw))])
    with pytest.raises(InputError, match="no node 'q'; it has 'clk', 'n1'"):
        codes_of("a.raw", ngspice_raw, columns=("q",))


@given(st.lists(st.integers(0, 9), min_size=1), st.floats(0, 1, exclude_max=True))
def test_ltspice_whole_and_cut(codes_of, ring_words, steps, share):
    data = ltspice_raw(ring_words(steps))
    assert codes_of("a.raw", data) == steps
    with pytest.raises(InputError, match=r"cut off|empty"):
        codes_of("a.raw", data[: int(share * len(data))])


def test_stepped_runs_are_refused(codes_of, ring_words):
    with pytest.raises(InputError, match=r"\.step"):
        codes_of("a.raw", ltspice_raw(ring_words(STEPS), "real forward stepped"))
