import csv
import warnings
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from modadc.converters.curve import RateCurve
from modadc.errors import InputError, ModadcWarning
from modadc.files.table import TableOptions, read_table, write_table

VOLTS, RATES = [0.8, 0.9, 1.0, 1.25], [1.5e9, 3.6e9, 7e9, 1.8e10]
OURS = "voltage_v,transition_rate_hz\n0.8,1.5e9\n0.9,3.6e9\n1,7e9\n1.25,1.8e10\n"


@given(
    st.lists(st.integers(1, 3000), min_size=2, max_size=12, unique=True),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", "."), ("  ", "."), (", ", ".")]),
    st.sampled_from(["", "My ring, run 3\n\n", "# made: today\n", "Tool:;x\nRun:;y\n\n"]),
    st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
)
def test_every_dialect_reads_the_same(save, millivolts, dialect, title, encoding, end):
    separator, mark = dialect
    rows = [["Vdd (µV)", "transitions [MHz]"]]
    rows += [[f"{mv * 1000}", f"{mv * 1.25:.2f}".replace(".", mark)] for mv in millivolts]
    text = title + "".join(separator.join(row) + end for row in rows)
    curve = read_table(save("t.csv", text.encode(encoding)))
    assert curve.voltage_v == pytest.approx(np.sort(millivolts) / 1000)
    assert curve.rate_hz == pytest.approx(np.sort(millivolts) * 1.25e6)


@pytest.mark.parametrize(
    "text",
    [
        "vdd_mv,transition_rate_ghz\n800,1.5\n900,3.6\n1000,7\n1250,18\n",
        "Vdd / mV;Transitions in GHz\n800;1,5\n900;3,6\n1.000;7\n1.250;18\n",
        "vdd,transitions\nmV,GHz\n800,1.5\n900,3.6\n1000,7\n1250,18\n",
        "vdd transitions\n800m 1.5G\n900m 3600meg\n1 7G\n1.25 18G\n",
        "vdd  transitions\n800 mV  1.5 GHz\n900 mV  3600 MHz\n1 V  7 GHz\n1.25 V  18 GHz\n",
        "# vdd fosc\n0.8 1.5e8\n0.9 3.6e8\n1 7e8\n1.25 1.8e9\n",
        'n,"transitions",V(vdd),\n1,"1,500,000,000",0.8,\n2,3.6e9,0.9,\n3,7e9,1,\n4,18e9,1.25,\n',
        "sep=;\n" + OURS.replace(",", ";") + ";\n;\n",
        OURS + "0.9,3.6e9\n",
        "v;transitions;\n0,8;1.500e9;1\n0,9;3.6e9;2\n1;7e9;3\n1,25;1.8e10;4\n",
        "v (V),transitions (GHz)\nV,GHz\n0.8,1.5\n0.9,3.6\n1,7\n1.25,18\n",
    ],
)
def test_units_and_layouts(save, text):
    curve = read_table(save("t.csv", text), TableOptions(stages=5))
    assert curve.voltage_v == pytest.approx(VOLTS)
    assert curve.rate_hz == pytest.approx(RATES)


def test_written_tables_read_back_with_their_provenance(tmp_path):
    write_table(tmp_path / "t.csv", RateCurve(VOLTS, RATES, {"tech": "a, b:\nc"}))
    assert "# format_version: 1\n" in (tmp_path / "t.csv").read_text()
    curve = read_table(tmp_path / "t.csv")
    assert (curve.rate_hz.tolist(), curve.provenance) == (RATES, {"tech": "a, b: c"})


@pytest.mark.parametrize(
    "heading",
    [
        "freq_kHz_out",
        "f (kHz) measured",
        "f [in kHz] at 27C",
        "kHz out",
        "f(V) [kHz]",
        "f(V) in kHz",
        "fosckHz",
        "freqkHzAvg",
        "f_khz (measured)",
        "Freq.kHz.mean",
        "freq(V(out)) (kHz)",
        "f-KHZ-tt",
    ],
)
def test_a_unit_is_found_anywhere_in_a_heading(save, heading):
    path = save("t.csv", f"vdd_mV_set,{heading}\n800,200000\n900,300000\n")
    curve = read_table(path, TableOptions(rate_column="2"))
    assert [*curve.voltage_v, *curve.rate_hz] == pytest.approx([0.8, 0.9, 2e8, 3e8])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Ibias (µA),transitions\n50,1e9\n100,2e9\n", {}),
        ("I(mA),transitions\n0.05,1e9\n0.1,2e9\n", {}),
        ("transitions,supply current [A]\n1e9,5e-5\n2e9,1e-4\n", {}),
        ("vdd,ictrl,transitions\n1.8,50u,1e9\n1.8,100u,2e9\n", {}),
        ("x transitions\n50 uA 1e9\n100 uA 2e9\n", {}),
        ("in,transitions\nuA,Hz\n50,1e9\n100,2e9\n", {}),
        ("x,transitions\n50,1e9\n100,2e9\n", {"voltage_unit": "uA"}),
        ("vtop,i_ua,transitions\n1,50,1e9\n1.1,100,2e9\n", {"voltage_column": "i"}),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_current_is_read_in_amperes(save, text, options, encoding):
    curve = read_table(save("t.csv", text.encode(encoding)), TableOptions(**options))
    assert (curve.unit, curve.voltage_v.tolist()) == ("A", pytest.approx([5e-5, 1e-4]))


@pytest.mark.parametrize("heading", ["vdd", "vdd_a", "V(a)"])
def test_beside_a_swept_voltage_a_current_is_not_the_input(save, heading):
    curve = read_table(save("t.csv", f"idd_uA,{heading},transitions\n50,1,1e9\n90,1.2,2e9\n"))
    assert (curve.unit, curve.voltage_v.tolist()) == ("V", [1, 1.2])


def test_a_table_of_currents_has_a_version_that_the_first_release_refuses(tmp_path):
    write_table(tmp_path / "t.csv", RateCurve([5e-5, 1e-4], [1e9, 2e9], unit="A"))
    assert (tmp_path / "t.csv").read_text().startswith("# format_version: 2\ncurrent_a,")
    curve = read_table(tmp_path / "t.csv")
    assert (curve.unit, curve.voltage_v.tolist()) == ("A", [5e-5, 1e-4])


@given(st.text(",;\"' =+-@a", min_size=1))
def test_provenance_is_no_formula_and_reads_back(save, text):
    path, note = save("t.csv", ""), " ".join(f"x{text}x".split())
    write_table(path, RateCurve(VOLTS, RATES, {"netlist": note}))
    for separator in ",;":
        row = next(csv.reader(path.read_text().splitlines()[:1], delimiter=separator))
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in row)
    assert read_table(path).provenance == {"netlist": note}


def test_a_long_table_is_refused_before_its_rows_are_read(save, monkeypatch):
    monkeypatch.setattr("modadc.limits.TABLE_POINTS", (2, 3))
    with pytest.raises(InputError, match="over 3 rows"):
        read_table(save("t.csv", OURS))
    monkeypatch.setattr("modadc.files.sizes.TABLE_LINES", 5)
    with pytest.raises(InputError, match="over 5 lines"):
        read_table(save("t.csv", OURS + "damaged\n"))


@pytest.mark.parametrize("header", ["v,frequency\n", "v,f (Hz)\n", "v,rate\n", ""])
def test_frequency_or_rate_is_asked_for_and_never_guessed(save, header):
    path = save("t.csv", header + OURS.partition("\n")[2])
    with pytest.raises(InputError, match=r"--frequency-column .* or --rate-column"):
        read_table(path, TableOptions(stages=5))
    assert read_table(path, TableOptions(rate_column="2")).rate_hz[0] == 1.5e9
    assert read_table(path, TableOptions(frequency_column="2", stages=5)).rate_hz[0] == 1.5e10


@pytest.mark.parametrize("dead", ["0", "5e-07", "", "nan", "failed", "-1"])
def test_dead_rows_are_dropped_with_a_warning(save, dead):
    with pytest.warns(ModadcWarning, match=r"line 2 \(0.3 V\)"):
        curve = read_table(save("t.csv", OURS.replace("\n", f"\n0.3,{dead}\n", 1)))
    assert curve.voltage_v.tolist() == VOLTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# format_version: 3\n" + OURS, "format version '3'.*upgrade"),
        (OURS.partition("\n")[0], "no rows of numbers"),
        (OURS[:-4], "line 5: the file is cut off"),
        (OURS[:-8], "line 5: .*cut off"),
        (OURS.replace("0.8", "nan"), "line 2: column 'voltage_v' holds 'nan'"),
        (OURS.replace("0.8", "about 0.8"), "line 2: 'about 0.8' in column 'voltage_v' is not"),
        (OURS + "0.9,3.7e9\n", "lines 3 and 6 give different rates"),
        (OURS.replace(".", ","), "the header has 2 names"),
        ("v\ttransitions (MHz)\n1\t1,500\n2\t2,500\n", "'1,500' may be for decimals"),
        ("v,transitions (rad/s)\n1,1e9\n2,2e9\n", "no multiple of Hz"),
        ("v,transitions\n800,1e9\n900,2e9\n", "--voltage-unit"),
        ("ibias,transitions\n5,1e9\n9,2e9\n", "currents up to 9 .* such as uA"),
        ("v,transitions\n0.8,1.5\n0.9,3.6\n", "--rate-unit"),
        ("v,transitions (MHz)\n0.8,1.5k\n0.9,3.6k\n", "line 2: '1.5k'"),
        ("v,transitions\n0.8,0\n0.9,0\n", "oscillates in 0 of 2"),
    ],
)
def test_bad_tables_are_refused_with_the_cause(save, text, message):
    with pytest.raises(InputError, match=message), warnings.catch_warnings(action="ignore"):
        read_table(save("t.csv", text))


def test_mixed_sweeps_are_refused_until_one_is_chosen(save):
    rows = [f"{1 + i / 10},{1e9 * (i + 9) * (1 + i % 2)},{('tt', 'ff')[i % 2]}\n" for i in range(9)]
    path = save("t.csv", "v,transitions,corner\n" + "".join(rows))
    with pytest.raises(InputError, match="--where COLUMN=VALUE for 'corner'"):
        read_table(path)
    with pytest.raises(InputError, match="holds 'ff', 'tt'"):
        read_table(path, TableOptions(where=(("corner", "ss"),)))
    assert len(read_table(path, TableOptions(where=(("Corner", "TT"),))).rate_hz) == 5


@given(st.integers(0, len(OURS)), st.binary(max_size=4), st.integers(0, 8))
def test_a_damaged_table_is_read_or_refused(save, at, inserted, removed):
    data = OURS.encode()
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        curve = read_table(save("t.csv", data[:at] + inserted + data[at + removed :]))
        assert np.isfinite(curve(1.0))
