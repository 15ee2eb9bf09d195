"""The exported constraints under OpenSTA, on sampling registers with planted delays."""

import re
import subprocess

import pytest

import modadc
from modadc import tools
from modadc.hdl.constraints import constraints
from modadc.hdl.core import Core

NOISE = modadc.RingNoise(skew_s=30e-12, setup_skew_s=50e-12)


def arc(kind, **times_ns):
    tables = " ".join(f'{name}(scalar) {{ values("{ns}"); }}' for name, ns in times_ns.items())
    return f"timing() {{ {kind} {tables} }}"


def library(delays_ps, setup_fall_ps):
    """Buffers of these delays, and a flip-flop that decides at one instant for each edge."""
    buffers = "".join(
        f"""cell(delay{ps}) {{ pin(A) {{ direction: input; }} pin(X) {{ direction: output;
        function: "A"; {arc('related_pin: "A"; timing_sense: positive_unate;', cell_rise=ps / 1e3,
        cell_fall=ps / 1e3, rise_transition=0, fall_transition=0)} }} }}\n"""
        for ps in delays_ps
    )  # fmt: skip
    checks = " ".join(
        arc(
            f'related_pin: "CLK"; timing_type: {kind}_rising;',
            rise_constraint=sign * 0.05,
            fall_constraint=sign * setup_fall_ps / 1e3,
        )
        for kind, sign in [("setup", 1), ("hold", -1)]
    )
    thresholds = " ".join(
        f"{name}_threshold_pct_{edge}: {percent};"
        for name, percent in [("input", 50), ("output", 50), ("slew_lower", 20), ("slew_upper", 80)]
        for edge in ("rise", "fall")
    )
    return f"""library(planted) {{ delay_model: table_lookup; time_unit: "1ns"; {thresholds}
        {buffers} cell(flop) {{ ff(IQ, IQN) {{ clocked_on: "CLK"; next_state: "D"; }}
        pin(CLK) {{ direction: input; clock: true; }} pin(D) {{ direction: input; {checks} }}
        pin(Q) {{ direction: output; function: "IQ";
        {arc('related_pin: "CLK"; timing_type: rising_edge;', cell_rise=0.1, cell_fall=0.1,
        rise_transition=0, fall_transition=0)} }} }} }}\n"""  # fmt: skip


@pytest.mark.parametrize(
    ("wires", "clocks", "setup_fall_ps", "failing"),
    [
        ({}, {}, 100, set()),
        ({3: 14, 30: -14}, {}, 100, set()),
        ({3: 20, 30: -20}, {}, 100, {3, 30}),
        ({}, {0: 20, 37: -20}, 100, {0, 37}),
        ({5: 90}, {5: 90}, 100, set()),
        ({}, {}, 140, {*range(17), *range(21, 38)}),
        ({3: 40}, {}, 50, {3}),
        ({17: 60, 41: -60}, {}, 100, set()),
        ({17: 400, 41: -400}, {}, 100, {17, 41}),
    ],
    ids=[
        "even",
        "inside",
        "wires",
        "clock",
        "matched",
        "setup",
        "equal",
        "counter",
        "counter too far",
    ],
)
def test_opensta_flags_the_bits_beyond_the_budget(
    quick_design, tmp_path, wires, clocks, setup_fall_ps, failing
):
    core = Core.of(quick_design(curve="sky130", counter_bits=2, pair=True, noise=NOISE))
    delays = [(600 + wires.get(bit, 0), 500 + clocks.get(bit, 0)) for bit in range(42)]
    cells = "".join(
        f"wire d{n}, c{n}; delay{wire} w{n} (.A(ring_i[{n}]), .X(d{n}));\n"
        f"delay{clock} k{n} (.A(clk_i), .X(c{n})); flop f{n} (.D(d{n}), .CLK(c{n}));\n"
        for n, (wire, clock) in enumerate(delays)
    )
    files = {
        "cells.lib": library({ps for both in delays for ps in both}, setup_fall_ps),
        "top.v": f"module top(input clk_i, input [41:0] ring_i);\n{cells}endmodule\n",
        "modadc.sdc": constraints(core),
        "run.tcl": "read_liberty cells.lib\nread_verilog top.v\nlink_design top\n"
        "set modadc_middle 0.175\nread_sdc modadc.sdc\nset_propagated_clock clk_i\n"
        "report_checks -path_delay min_max -group_count 99 -format end -digits 4\nexit\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    command = [tools.require("sta"), "-no_splash", "-no_init", "-exit", "run.tcl"]
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert not re.search("Error|Warning", report.stdout + report.stderr)
    checks = re.findall(r"^f(\d+)/D .*\((MET|VIOLATED)\)", report.stdout, re.MULTILINE)
    assert len(checks) == 2 * core.input_bits
    assert {int(bit) for bit, verdict in checks if verdict == "VIOLATED"} == failing


def test_the_ideal_converter_needs_only_its_clock():
    core = Core.of(modadc.design_ideal(32, modadc.Spec(1e6, backoff=1.7)))
    assert "ring_i" not in constraints(core)
    assert "set modadc_period 20 " in constraints(core, 50e6)
