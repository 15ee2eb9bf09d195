import pytest
from hypothesis import given
from hypothesis import strategies as st

from modadc import InputError
from modadc.units import format_quantity, parse_quantity


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("44.1k", "Hz", 44100),
        ("1MHz", "Hz", 1e6),
        ("1 mhz", "Hz", 1e-3),
        ("2meg", "Hz", 2e6),
        ("200fF", "F", 2e-13),
        ("200f", "F", 2e-13),
        ("1F", "F", 1),
        ("0.15µm", "m", 1.5e-7),
        ("-1e-3V", "V", -1e-3),
        ("56dB", "dB", 56),
    ],
)
def test_quantities(text, unit, value):
    assert parse_quantity(text, unit) == value


@pytest.mark.parametrize("text", ["", "k", "nan", "inf", "1e999", "1,5", "1kV", "1 2"])
def test_what_is_no_frequency(text):
    with pytest.raises(InputError, match="not a quantity"):
        parse_quantity(text, "Hz")


@given(st.floats(1e-17, 1e14))
def test_what_is_written_reads_back(value):
    assert parse_quantity(format_quantity(value, "Hz"), "Hz") == pytest.approx(value, rel=1e-3)
