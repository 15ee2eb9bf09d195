"""The space-time decoder's parameters. Its bench is `testbenches/bench_spacetime.py`."""

import subprocess

import pytest

from modadc.errors import ToolError
from modadc.hdl import icarus
from modadc.hdl.sources import sources
from modadc.hdl.yosys import run_yosys
from modadc.spacetime.rtl import TOP
from modadc.tools import require


def verilator(parameters):
    settings = [f"-G{name}={value}" for name, value in parameters.items()]
    command = [require("verilator"), "--lint-only", "-Wall", *settings, *sources(TOP)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    "parameters",
    [
        {"CHANNELS": 3, "TAPS": 1, "MODULUS": 34},
        {"CHANNELS": 4, "TAPS": 24, "MODULUS": 65536, "COUNT_BITS": 24, "FRACTION_BITS": 30},
        {"MODULUS": 2, "COUNT_BITS": 2, "FRACTION_BITS": 2, "COEFFICIENT_BITS": 2},
    ],
)
def test_verilator_has_no_warning(parameters):
    assert verilator(parameters).stderr == ""


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("CHANNELS", 5, "CHANNELS_must"),
        ("MODULUS", 1, "MODULUS_must"),
        ("TAPS", 0, "TAPS_must"),
        ("COUNT_BITS", 6, "must_exceed_the_bits_of_a_code"),
        ("FRACTION_BITS", 23, "COEFFICIENT_BITS_is_too_small"),
        ("MATRIX_BITS", 17, "MATRIX_BITS_must"),
        ("COEFFICIENT_BITS", 50, "more_than_63_bits"),
    ],
)
def test_a_bad_parameter_stops_every_tool(name, value, message, tmp_path):
    with pytest.raises(ToolError, match=message):
        icarus.compile_design(TOP, {name: value}, sources(TOP), tmp_path)
    linted = verilator({name: value})
    assert linted.returncode != 0 and message in linted.stderr
    elaborated, log = run_yosys(TOP, {name: value}, sources(TOP), [], tmp_path)
    assert not elaborated and message in log
