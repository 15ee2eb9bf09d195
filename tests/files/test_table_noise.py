import numpy as np
import pytest

from modadc.converters.curve import RateCurve
from modadc.converters.device_noise import DeviceNoise
from modadc.errors import InputError, ModadcWarning
from modadc.files.table import TableOptions, read_table, table_noise, write_table


@pytest.fixture
def read(tmp_path):
    def reading(text, **options):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "t.csv", TableOptions(**options))

    return reading


def test_noise_reads_back_and_scales_to_another_length(tmp_path):
    noise = DeviceNoise([1, 2], [4e-3, 1e-3], [4e-6, 1e-6], 0.85, 5, 0.25)
    write_table(tmp_path / "t.csv", RateCurve([1, 1.5, 2], [1e9, 2e9, 4e9], noise=noise))
    back = read_table(tmp_path / "t.csv").noise
    assert back.jitter_at([0, 1.5, 3]) == pytest.approx([4e-3, 2e-3, 1e-3])
    assert back.flicker_at(2) == back.flicker_at(2, 5) == pytest.approx(1e-6)
    assert back.flicker_at(2, 15) == pytest.approx(1e-6 * np.sqrt(0.25 + 0.75 / 3))
    assert back.exponent == 0.85


def test_a_user_s_noise_follows_its_rows_through_sorting_and_selection(read):
    text = (
        "Flicker (1/√Hz);corner;vdd;fosc (MHz);Jitter\n"
        "1e-6;tt;1,4;300;0,001\n9e-6;ss;1,4;200;0,009\n4e-6;tt;1,0;100;0,004\n;tt;1,2;200;\n"
    )
    curve = read(text, stages=5, where=(("corner", "tt"),))
    assert curve.noise.jitter == pytest.approx([0.004, 0.002, 0.001])
    assert curve.noise.flicker_at(1.0, 20) == pytest.approx(2e-6)
    assert table_noise(curve) is curve.noise


def test_either_column_may_be_missing(read):
    curve = read("x,transition_rate_hz,jitter\n1,1e9,0.002\n2,2e9,0.001\n")
    assert curve.noise.jitter_at(1) == pytest.approx(0.002) and not curve.noise.flicker.any()
    assert table_noise(read("voltage_v,transition_rate_hz\n1,1e9\n2,2e9\n")) is None


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("jitter (ps)", "0.2"),
        ("jitter_ps", "0.2"),
        ("jitter", "2e-13"),
        ("jitter", "0.2ps"),
        ("jitter", "low"),
        ("flicker", "-90"),
    ],
)
def test_a_column_that_means_something_else_is_left_out_aloud(read, heading, cell):
    with pytest.warns(ModadcWarning, match="is left out"):
        curve = read(f"voltage_v,transition_rate_hz,{heading}\n1,1e9,{cell}\n2,2e9,{cell}\n")
    assert curve.noise is None and curve(2) == pytest.approx(2e9)


@pytest.mark.parametrize(
    "note", ["flicker_exponent: 3", "flicker_exponent: pink", "flicker_stages: 1"]
)
def test_a_bad_note_is_refused(read, note):
    with pytest.raises(InputError, match=r"t\.csv.*give"):
        read(f"# {note}\nvoltage_v,transition_rate_hz,flicker\n1,1e9,1e-6\n2,2e9,1e-6\n")
