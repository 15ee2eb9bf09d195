"""Good parameters pass Verilator's lint, and bad ones stop all three tools."""

import subprocess

import pytest

from modadc.errors import ToolError
from modadc.hdl import icarus
from modadc.hdl.core import Core
from modadc.hdl.sources import literal, sources
from modadc.hdl.yosys import run_yosys
from tools.designs import bench_design

TOP = "modadc_top"


def lint(parameters, top=TOP):
    command = ["verilator", "--lint-only", "-Wall", "--top-module", top, *sources(top)]
    command += [f"-G{name}={literal(value)}" for name, value in parameters.items()]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("compact", [False, True])
@pytest.mark.parametrize(
    "design",
    [
        {},
        {"paths": 4},
        {"modulus": 510, "alpha": 3000.0, "paths": 3, "linearize": True},
        {"modulus": 2, "alpha": 0.3, "taps": 1, "smoother": 0, "ideal": True},
        {"modulus": 4096, "alpha": 2e7, "taps": 32, "ideal": True},
        {"modulus": 6, "alpha": 1.0, "paths": 8, "taps": 64, "smoother": 1},
        {"modulus": 8, "alpha": 2.0},
        {"modulus": 136, "alpha": 99.0, "counter_bits": 2, "acquire_bits": 6, "linearize": True},
        {"modulus": 160, "alpha": 5.0, "counter_bits": 4, "options": ("wide_counter",)},
    ],
    ids=str,
)
def test_no_warning(design, compact):
    core = Core.of(bench_design(**design), compact)
    done = lint(core.parameters(), core.module)
    assert (done.returncode, done.stderr) == (0, "")


def test_yosys_takes_a_core_with_every_option(tmp_path):
    design = bench_design(
        16, 9.0, taps=3, smoother=1, counter_bits=1, acquire_bits=5, linearize=True
    )
    core = Core(design)
    parameters = core.parameters() | {"COEFFICIENT_FILE": ""}
    files = sources(core.module)
    passed, log = run_yosys(core.module, parameters, files, ["proc; check -assert"], tmp_path)
    assert passed, log[-500:]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"MODULUS": 32}, "must_be_twice_an_odd_number"),
        ({"MODULUS": 514}, "STAGES_must_be_from_2_to_255"),
        ({"PATHS": 9, "DELAY": 32}, "PATHS_must_be_from_1_to_8"),
        ({"PATHS": 4}, "DELAY_must_be"),
        ({"TAPS": 0}, "TAPS_must_be"),
        ({"SYNC_DEPTH": 1}, "SYNC_DEPTH_must_be"),
        ({"FIFO_DEPTH": 12}, "FIFO_DEPTH_must_be"),
        ({"SIGNAL_BITS": 33}, "FIELD_BITS_must_hold"),
        ({"METRIC_BITS": 12}, "METRIC_BITS_must_hold"),
        ({"RAMP_SHIFT": 3}, "RAMP_SHIFT_must_be"),
        ({"COMPACT": 2}, "must_be_0_or_1"),
    ],
    ids=lambda value: str(value) if isinstance(value, dict) else "",
)
def test_a_bad_parameter_stops_elaboration(parameters, message, tmp_path):
    with pytest.raises(ToolError, match=message):
        icarus.compile_design(TOP, parameters, sources(TOP), tmp_path)
    done = lint(parameters)
    assert done.returncode and message in done.stderr
    passed, log = run_yosys(TOP, parameters, sources(TOP), [], tmp_path)
    assert not passed and message in log.partition("ERROR")[2]
