"""Signals as instruments and simulators export them. Each layout is written out here."""

import warnings

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from modadc.errors import InputError, ModadcWarning
from modadc.files.series import SeriesFile, read_channels
from modadc.files.table import TableOptions, read_table

pytestmark = pytest.mark.filterwarnings("error::modadc.ModadcWarning")

CODES = [(1000 + 377 * n) % 4096 for n in range(60)]


def export(head, row, foot="", beside=()):
    """`row` lays out sample n, which is v at time t, 2 µs after the last. w is another channel."""
    lines = [
        row.format(n=n, t=2e-6 * n - 1e-5, v=v, w=v % 7, bits=", ".join(f"{v:012b}"))
        for n, v in enumerate(CODES)
    ]
    lines = [(beside[n] if n < len(beside) else ",,,") * bool(beside) + line
             for n, line in enumerate(lines)]  # fmt: skip
    return "\r\n".join([*head.splitlines(), *lines, *foot.splitlines(), ""])


def read(path, column=None, **options):
    file = SeriesFile(path, **options)
    values = np.concatenate([values[:, 0] for values, _ in file.blocks([file.channel(column)])])
    return values.tolist(), file.sample_rate_hz


BITS = ", ".join(f"top:u|adc[{k}]" for k in reversed(range(12)))
SIGNALTAP = f"Groups:\ntop:u|adc[11..0] =, {BITS},  hex\n\nData:\ntime unit: ns, top:u|adc[11..0], "
VIVADO = (
    "Sample in Buffer,Sample in Window,TRIGGER,u/adc[11:0]\nRadix - UNSIGNED,UNSIGNED,UNSIGNED,"
)
SIGLENT = "Record Length,Analog:60\nSample Rate,500000.0\nHorizontal Scale, 0.00001\n"
TEKTRONIX = ['"Record Length",60,"Points",', '"Sample Interval",2e-6,s,', '"Source",CH2,,']
TIMED = {
    "keysight": (export("x-axis,1,2\nsecond,Volt,Volt", "{t:+.6E},{w},{v}"), "2"),
    "keysight 2 and 4": (export("x-axis,2,4\nsecond,Volt,Volt", "{t:+.6E},{v},{w}"), "2"),
    "keysight, no units": (export("x-axis,3,4", "{t:+.6E},{v},{w}"), "3"),
    "infiniium": (export("Points:,60\nXInc:,2.0E-006\nXUnits:,Second\nData:", "{v}"), None),
    "rigol": (export("X,CH2,Start,Increment,\nSequence,Volt,-1e-5,2e-06,", "{n},{v},"), None),
    "rigol, with tabs": (
        export("X\tCH1\tStart\tIncrement\nSequence\tV\t0\t2e-6", "{n}\t{v}"),
        None,
    ),
    "rigol, two": (
        export("X,CH1,CH3,Start,Increment,\nSequence,VOLT,VOLT,-1e-5,2e-06", "{n},{w},{v},"),
        "ch3",
    ),
    "rigol, old": (export("X,CH1,CH2,\nSecond,Volt,Volt,", "{t:e},{w},{v},"), "CH2"),
    "rigol dho": (export("CH4V,t0 =-1.000000e-05, tInc = 2.000000e-06,", "{v},,"), "CH4"),
    "rigol mso": (
        export("Time(s),CH1(V),CH2(V),t0 = -1e-05s, tInc = 2e-06s,", "{t:e},{w},{v},,"),
        "CH2",
    ),
    "siglent": (export(SIGLENT + "Second,Volt", "{t:.11f},{v}"), None),
    "siglent, sources": (
        export(SIGLENT + "Source,CH1,CH2\nSecond,Value,Value", "{t:e},{w},{v}"),
        "CH2",
    ),
    "siglent, no times": (export("Sample Interval,CH1:0.000002 CH2:0.000002\nValue", "{v}"), None),
    "tektronix": (export("", "{t:17.12f},{v:10.5f},", beside=TEKTRONIX), None),
    "tektronix, by name": (export("", "{t:e},{v}", beside=TEKTRONIX), "CH2"),
    "tektronix mso": (
        export("Model,MSO54\nSample Interval,2e-6\n\nTIME,CH1,,TIME,CH2", "{t:e},{w},,{t:e},{v}"),
        "CH2",
    ),
    "a rate in a comment": (export("#Sample rate: 500 kSa/s\nvolts", "{v}"), None),
    "xyce": (
        export("Index  TIME  V(OUT)", "{n:<6}{t:16.8e}{v:16.8e}", "End of Xyce(TM) Simulation"),
        None,
    ),
    "xyce csv": (export("TIME,{V(OUT)}", "{t:e},{v}", "End of Xyce(TM) Parameter Sweep"), None),
    "cadence": (export("/in X,/in Y,/out X,/out Y", "{n}e-3,{w},{t:e},{v}"), "/out"),
    "wrdata": (export("time v(in) time v(out)", "{t:e} {w} {t:e} {v}"), "v(out)"),
    "a unit in the name": (export("n,t_us_rel,v", "{n},{n},{v}"), "v"),
    "dates": (export("Time [s],Channel 0", "2024-03-05T09:30:00.{n:06d}+01:00,{v}"), None),
}
UNTIMED = {
    "vivado hex": export(VIVADO + "HEX", "{n},{n},0,{v:03x}"),
    "vivado binary": export(VIVADO + "BINARY", "{n},{n},0,{v:012b}"),
    "vivado octal": export(VIVADO + "OCTAL", "{n},{n},0,{v:o}"),
    "vivado signed": export(VIVADO + "SIGNED", "{n},{n},0,{v}"),
    "signaltap": export(SIGNALTAP + BITS + ", ", "{n}, {v:03X}, {bits}, "),
    "bits alone": export(BITS, "{bits}"),
    **{form: export("adc", form) for form in ["0x{v:03X}", "{v:03x}", "{v:X}", "{v:03X}h"]},
    **{form: export("", form) for form in ["12'h{v:x}", "{v:012b}", "0b{v:b}"]},
    "a header in hexadecimal letters": export("n,a", "{n},{v:03x}"),
}


@pytest.mark.parametrize("layout", TIMED)
def test_an_export_keeps_its_channel_and_its_rate(save, tiny_blocks, layout):
    text, column = TIMED[layout]
    rate_hz = 1e6 if layout in ("a unit in the name", "dates") else 5e5
    assert read(save("a.csv", text), column) == (CODES, pytest.approx(rate_hz))


@pytest.mark.parametrize("layout", UNTIMED)
def test_words_are_read_in_their_radix(save, layout):
    assert read(save("a.csv", UNTIMED[layout])) == (CODES, None)


@pytest.mark.parametrize("name", ["top:u|adc[11..0]", "adc[11:0]", "adc", "2"])
def test_a_bus_by_any_of_its_names(save, name):
    assert read(save("a.csv", UNTIMED["signaltap"]), name)[0] == CODES


@pytest.mark.parametrize(("header", "column"), [("Time,CH1,CH2", "2"), ("x-axis,1,4", "2")])
def test_a_column_number_that_may_mean_a_channel_gets_a_warning(save, header, column):
    with pytest.warns(ModadcWarning, match="column 2 is .*, not channel 2"):
        assert read(save("a.csv", export(header, "{t:e},{v},{w}")), column)[0] == CODES


@pytest.mark.parametrize("blank", ["", "XXX"])
def test_rows_with_no_value_may_stand_only_at_the_ends(save, tiny_blocks, blank):
    def text(*missing):
        return "t,v\n" + "".join(f"{n},{blank if n in missing else n % 5}\n" for n in range(90))

    with pytest.warns(ModadcWarning, match="left out 42 empty or unknown"):
        assert read(save("a.csv", text(0, 1, *range(50, 90))))[0] == [n % 5 for n in range(2, 50)]
    for start in range(20, 45):
        with pytest.raises(InputError, match=f"line {start + 2}"):
            read(save("a.csv", text(*range(start, 60))))


def test_a_second_window_of_an_analyser_is_a_gap(save):
    rows = "".join(f"\n{n},{n % 30},0,{code:03x}" for n, code in enumerate(CODES))
    with pytest.raises(InputError, match="line 33"):
        read(save("a.csv", VIVADO + "HEX" + rows + "\n"))


@pytest.mark.parametrize(
    "cell",
    [
        "0.3?976",
        "?0.39",
        "O.3976",
        "ÿþ0.397",
        "1O24",
        "0.39.76",
        "-.-",
        "l024",
        "0x7?F",
        "ERR0.397",
    ],
)
@pytest.mark.parametrize("head", ["", "volts\n"])
def test_a_damaged_first_cell_is_no_header(save, head, cell):
    with pytest.raises((InputError, ModadcWarning), match=r"line [12]|damaged first"):
        read(save("a.csv", f"{head}{cell}\n0.5\n0.25\n"))


@pytest.mark.parametrize("row", ["0.0?0,1", "0.0?0,0.?5"])
def test_a_damaged_first_row_is_no_header(save, row):
    with pytest.raises(InputError, match="line 1"):
        read_channels(save("a.csv", f"{row}\n0.5,2\n0.25,3\n"))


@pytest.mark.parametrize(
    "title",
    ["// 0x00000000", "CH1", "A0", "2024-03-05", "通道12", "10 kHz tone", "12bit", "ch12 (V)"],
)
def test_a_title_is_no_damaged_cell(save, title):
    assert read(save("a.csv", f"{title}\n0.5\n0.25\n"))[0] == [0.5, 0.25]


def timed(times, form="{:.15e}", head="time v\n"):
    return head + "".join(f"{form.format(t)} {np.sin(2e4 * t):.12f}\n" for t in times)


UNEVEN = {
    "in runs": np.where(np.arange(600) // 50 % 2, 1.2e-6, 0.8e-6),
    "by turns": np.where(np.arange(600) % 2, 1.25e-6, 0.85e-6),
    "slowly": np.linspace(1e-6, 1.02e-6, 600),
    "at random": np.random.default_rng(0).uniform(0.9e-6, 1.1e-6, 600),
    "once": np.where(np.arange(600) == 500, 1.4e-6, 1e-6),
}


@pytest.mark.parametrize("steps", UNEVEN)
@pytest.mark.parametrize("head", ["time v\n", ""])
def test_uneven_steps_are_refused_or_resampled(save, steps, head):
    times = np.cumsum(UNEVEN[steps])
    path = save("a.txt", timed(times, head=head))
    with pytest.raises(InputError, match=r"uneven.*--resample"):
        read(path)
    file = SeriesFile(path)
    assert file.resample(5e5) == file.sample_rate_hz == 5e5
    [(values, _)] = file.blocks([file.channel()])
    grid = np.arange(times[0], times[-1], 2e-6)
    assert values[:, 0] == pytest.approx(np.sin(2e4 * grid), abs=1e-7)


def test_a_step_that_changes_between_blocks_is_seen(save, tiny_blocks):
    with pytest.raises(InputError, match="uneven"):
        read(save("a.txt", timed(np.cumsum(np.where(np.arange(90) < 42, 1.01e-6, 1.31e-6)))))


@pytest.mark.parametrize("form", ["{:.4e}", "{:.6f}", "{:.7f}", "{:.5g}", "{!r}"])
@pytest.mark.parametrize("kind", [np.float32, float])
@pytest.mark.parametrize("rate_hz", [44100, 3e5])
def test_rounded_times_are_even(save, monkeypatch, form, kind, rate_hz):
    monkeypatch.setattr("modadc.files.text.lines._BLOCK_CHARACTERS", 9973)
    times = (np.arange(-200, 900) / rate_hz).astype(kind).tolist()
    assert read(save("a.txt", timed(times, form)))[1] == pytest.approx(rate_hz, 2e-3)


def test_a_long_text_is_known_before_it_is_read(save):
    file = SeriesFile(save("a.csv", "v\r" + "1\r" * 500 + "damaged\r"))
    assert file.is_longer(500) and not file.is_longer(501)


def save_v73(path, variables):
    """As MATLAB does: HDF5 after 512 bytes of its own, with each array transposed."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            fields = value.items() if isinstance(value, dict) else [("", value)]
            for field, array in fields:
                text = isinstance(array, str)
                data = np.atleast_2d(np.uint16([*map(ord, array)]) if text else array).T
                stored = file.create_dataset(f"{name}/{field}".rstrip("/"), data=data)
                stored.attrs["MATLAB_class"] = np.bytes_("char" if text else "double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


MATLAB = {
    "4": lambda path, variables: savemat(path, variables, format="4"),
    "7": lambda path, variables: savemat(path, variables, do_compression=True),
    "7.3": save_v73,
}


@pytest.mark.parametrize("version", MATLAB)
@pytest.mark.parametrize(
    ("variables", "column", "rate_hz"),
    [
        ({"dout": np.int16(CODES), "note": "a tone", "bits": 12}, None, None),
        ({"dout": np.c_[CODES], "Fs": 5e5}, None, 5e5),
        ({"t": np.arange(60) * 2e-6, "y": np.array(CODES)}, None, 5e5),
        ({"A": np.ones(7), "B": np.array(CODES), "Tinterval": 2e-6}, "B", 5e5),
        ({"x": np.c_[np.ones(60), CODES]}, "x_2", None),
        ({"Channel_1": {"Data": np.array(CODES), "XInc": 2e-6, "YUnits": "V"}}, None, 5e5),
    ],
)
def test_matlab(tmp_path, tiny_blocks, version, variables, column, rate_hz):
    if version == "4" and "Channel_1" in variables:
        variables = variables["Channel_1"]  # It has no structs.
    MATLAB[version](tmp_path / "a.mat", variables)
    assert read(tmp_path / "a.mat", column) == (CODES, pytest.approx(rate_hz))


@pytest.mark.parametrize("version", MATLAB)
def test_bad_matlab_files_are_refused_with_the_cause(tmp_path, version):
    path = tmp_path / "a.mat"
    for variables, message in [
        ({"z": np.ones(9) * 1j, "n": 3}, "no vector of real"),
        ({"a": np.ones(9), "b": np.ones(5)}, "choose one with --column"),
        ({"a": np.array([1, np.nan])}, "row 1"),
    ]:
        MATLAB[version](path, variables)
        with pytest.raises(InputError, match=message):
            read(path)
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(InputError, match="cut off"), warnings.catch_warnings(action="ignore"):
        read(path)


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("power X,power Y,fosc X,fosc Y\n1,5u,800m,100M\n2,6u,900m,200M\n3,7u,,\n", None),
        ("f (MHz) X,f (MHz) Y,idd X,idd Y\n0.8,100,1,2\n0.9,200,2,3\n", "f"),
        ("v-sweep idd v-sweep fosc\n0.8 1 0.8 1e8\n0.9 2 0.9 2e8\n", None),
        ("Index V(VDD) FOSC\n0 0.8 1e8\n1 0.9 2e8\nEnd of Xyce(TM) Parameter Sweep\n", None),
    ],
)
def test_a_simulators_table(save, text, column):
    curve = read_table(save("t.csv", text), TableOptions(frequency_column=column, stages=5))
    assert [*curve.voltage_v, *curve.rate_hz] == pytest.approx([0.8, 0.9, 1e9, 2e9])
