import warnings
import wave
from contextlib import suppress

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from modadc.errors import InputError, ModadcWarning
from modadc.files.rows import open_rows, write_rows
from modadc.files.series import SeriesFile, read_channels

MATRICES = arrays(
    float,
    st.tuples(st.integers(2, 30), st.integers(1, 3)),
    elements=st.floats(-1e30, 1e30),
)
ROW = [("count", "<i8"), ("signal", "<f8"), ("locked", "?")]


def signal_of(path, column=None, **options):
    file = SeriesFile(path, **options)
    return np.concatenate([v[:, 0] for v, _ in file.blocks([file.channel(column)])]).tolist()


@given(MATRICES, st.sampled_from(["a.csv", "a.tsv", "a.npy"]), st.integers(0, 30))
def test_rows_read_back_exactly_however_they_are_split(save, values, name, split):
    path = save(name, "old")
    with open_rows(path) as write:
        write(values[:split])
        write(values[split:])
    assert np.array_equal(read_channels(path).values, values)
    outside = (
        np.load(path)
        if name == "a.npy"
        else np.loadtxt(path, delimiter="," if name == "a.csv" else "\t", skiprows=1, ndmin=2)
    )
    assert np.array_equal(outside, values)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("dtype", ["<f4", ">f8", ">i2", "u1"])
def test_npy_in_any_order_and_type(save, tiny_blocks, order, dtype):
    values = np.arange(60).reshape(20, 3).astype(dtype, order=order)
    assert np.array_equal(read_channels(save("a.npy", values)).values, values)


@given(arrays("<i2", st.tuples(st.integers(1, 40), st.integers(1, 2))))
def test_wav_from_the_standard_library(save, samples):
    path = save("a.wav", "")
    with wave.open(str(path), "wb") as file:
        file.setparams((samples.shape[1], 2, 44100, 0, "NONE", ""))
        file.writeframes(samples.tobytes())
    series = read_channels(path)
    assert np.array_equal(series.values * 32768, samples)
    assert series.sample_rate_hz == 44100
    with pytest.raises(InputError, match="cut off"):
        read_channels(save("a.wav", path.read_bytes()[:-2]))


def test_a_wav_is_muted_where_unlocked_and_remembers_where(tmp_path):
    rows = np.array([(0, 4.0, locked) for locked in (1, 0, 1, 1, 1, 0)], ROW)
    write_rows(tmp_path / "a.wav", rows, 8000)
    assert soundfile.read(tmp_path / "a.wav")[0].tolist() == [0.5, 0, 0.5, 0.5, 0.5, 0]
    [(_, locked)] = SeriesFile(tmp_path / "a.wav").blocks([0])
    assert locked.tolist() == [0, 0, 1, 1, 1, 0]


def test_a_wav_too_long_for_its_header_goes_on_as_rf64(tmp_path, tiny_blocks, monkeypatch):
    monkeypatch.setattr("modadc.files.sizes.WAV_BYTES", 70)
    write_rows(tmp_path / "a.wav", np.array([(0, n / 8, n > 0) for n in range(40)], ROW), 8000)
    assert soundfile.info(tmp_path / "a.wav").format == "RF64"
    assert signal_of(tmp_path / "a.wav") == [n / 64 for n in range(40)]
    assert [path.name for path in tmp_path.iterdir()] == ["a.wav"]


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n-0.25\n1\n0.0625\n",
        "x\r0,5\r-0,25\r1\r0,0625\r",
        "0,5\n-0,25\n1\n0,0625\n",
        "My signal\n\nvolts\n5e-1\n−0.25\n１\n62.5m\n",
        "Time (ms);CH1\n0;0,5\n1;-0,25\n2;1\n3;0,0625\n",
        "Model,DS1\nPoints,4\n\nTIME,CH1\n0,0.5\n1e-3,-0.25\n2e-3,1\n3e-3,0.0625\n",
        "x-axis,1\nsecond,Volt\n0,0.5\n1e-3,-0.25\n2e-3,1\n3e-3,0.0625\n",
        ",0\n0,0.5\n1,-0.25\n2,1\n3,0.0625\n",
        " 0.0e+00  5.0e-01\n 1.0e-03 -2.5e-01\n 2.0e-03  1.0e+00\n 3.0e-03  6.25e-02\n",
        "count,signal,locked\n7,0.5,TRUE\n8,-0.25,TRUE\n9,1,TRUE\n9,0.0625,FALSE\n",
    ],
)
def test_the_signal_is_found(save, text):
    assert signal_of(save("a.csv", text)) == [0.5, -0.25, 1, 0.0625]


def test_a_time_column_gives_the_rate(save):
    assert SeriesFile(save("a.csv", "t [us],v\n0,1\n2,3\n4,2\n")).sample_rate_hz == 500e3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("v\nNaN\n2\n3\n", "line 2: column 'v' holds 'NaN'"),
        ("1\n#DIV/0!\n3\n", "line 2: column 1 holds '#DIV/0!'"),
        ('1\n""\n3\n', "line 2: column 1 is empty"),
        ("1\n2\n1e999\n", "line 3"),
        ("t,v\n0,1\n1,\n2,3\n", "line 3: column 'v' is empty"),
        ("t,v\n0,1\n1,2\n2,2\n4,3\n5,1\n", "line 5: there is a gap"),
        ("t,v\n0,1\n1,2\n2,2\n1,3\n2,1\n", "line 5: .*out of order"),
        ("a,b\n3,1\n1,2\n", "choose one with --column"),
        ("3,1\n1,2\n", "--decimal comma"),
        (np.array([1, np.nan]), "row 1: column 1 holds nan"),
        (np.zeros(0), "empty"),
        (np.zeros(3, complex), "real numbers"),
        (np.zeros((2, 2, 2)), "one row a sample"),
        (np.array([1, None]), "real numbers"),
    ],
)
def test_bad_signals_are_refused_with_the_cause(save, content, message):
    with pytest.raises(InputError, match=message):
        signal_of(save("a.csv" if isinstance(content, str) else "a.npy", content))


def test_an_empty_row_or_a_missing_line_end_is_not_passed_in_silence(save):
    with pytest.warns(ModadcWarning, match="line 2 holds no sample"):
        assert signal_of(save("a.csv", "1\n\n2\n\n")) == [1, 2]
    with pytest.warns(ModadcWarning, match="line 2 has no line end"):
        assert signal_of(save("a.csv", "1\n2")) == [1, 2]


def test_an_npy_that_is_cut_anywhere_longer_or_newer_is_refused(save):
    data = save("a.npy", np.arange(9.0)).read_bytes()
    for length in range(len(data)):
        with pytest.raises(InputError, match=r"cut off|empty"):
            signal_of(save("a.npy", data[:length]))
    with pytest.raises(InputError, match="after its array"):
        signal_of(save("a.npy", data + data))
    with pytest.raises(InputError, match=r"version 9\.0.*upgrade"):
        signal_of(save("a.npy", data[:6] + b"\x09" + data[7:]))


@pytest.mark.parametrize("name", ["a.csv", "a.npy", "a.wav"])
@given(at=st.integers(0, 160), inserted=st.binary(max_size=4), removed=st.integers(0, 4))
def test_a_damaged_signal_is_read_or_refused(save, name, at, inserted, removed):
    path = save(name, "")
    write_rows(path, np.array([(n, n / 7, True) for n in range(12)], ROW), 8000)
    data = path.read_bytes()
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        values = signal_of(save(name, data[:at] + inserted + data[at + removed :]))
        assert np.isfinite(values).all()
