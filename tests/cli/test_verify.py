import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from vcdvcd import VCDVCD

from modadc.files.design import save_design
from modadc.hdl.core import Core
from modadc.hdl.export import ports
from tools.designs import bench_design

DESIGN = bench_design(18, 4.0, taps=5, smoother=2)
VERIFY = "verify", "d.json", "--rtl", "my ip"

# A core of someone else's: SystemVerilog, a supply pin, a flip-flop that is a UDP with a delay,
# and a register on the stream that adds to both its latency and its depth.
MINE = """`include "depth.svh"
module my_core (input wire vdd, {declared});
  import widths::*;
  logic [Beat-1:0] beat, beat_q;
  wire valid;
  wire ready = !m_axis_tvalid || m_axis_tready;
  modadc_core #(.FIFO_DEPTH(`DEPTH), .SYNC_DEPTH(`SYNC), .COEFFICIENT_FILE("")) u_core ({connected},
      .m_axis_tdata(beat[63:0]), .m_axis_tuser(beat[68:64]), .m_axis_tvalid(valid),
      .m_axis_tready(ready));
  flop #2 u_valid (m_axis_tvalid, clk_i, vdd && !rst_i && (valid || !ready));
  always_ff @(posedge clk_i) if (ready) beat_q <= beat;
  assign {{m_axis_tuser, m_axis_tdata}} = beat_q;
endmodule
"""
FLOP = """primitive flop (q, clk, d);
  output q; reg q; input clk, d;
  table (01) 0 : ? : 0; (01) 1 : ? : 1; (?0) ? : ? : -; ? * : ? : -; endtable
endprimitive
"""


@pytest.fixture
def edit(cli):
    """Export a core, and give a way to change its text."""
    save_design("d.json", DESIGN)
    assert cli("export", "d.json", "-o", "my ip", "--samples", 0).status == 0

    def replace(module, old, new):
        path = Path(f"my ip/rtl/modadc_{module}.v")
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    return replace


def junit():
    cases = ElementTree.parse("out/verify/results.xml").iter("testcase")
    return {case.get("name"): [part.tag for part in case] for case in cases}


def test_another_implementation_passes_from_the_wheel(edit, installed):
    names = ports(Core(DESIGN))
    declared = ", ".join(f"{side} wire [{bits - 1}:0] {name}" for side, name, bits in names)
    connected = ", ".join(f".{name}({name})" for _, name, _ in names if "m_axis" not in name)
    Path("my ip/a_core.sv").write_text(MINE.format(declared=declared, connected=connected))
    Path("my ip/widths.sv").write_text("package widths;\n localparam int Beat = 69;\nendpackage\n")
    Path("cells.v").write_text(FLOP)
    Path("headers").mkdir()
    Path("headers/depth.svh").write_text("`define DEPTH 4\n")
    options = "cells.v --top my_core -I headers -D SYNC=3 --tie vdd=1 --short"
    done = subprocess.run(
        [sys.executable, "-m", "modadc", *VERIFY, *options.split()],
        env=os.environ | {"PYTHONPATH": str(installed)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    latency = Core(DESIGN).latency_clocks + 2
    assert f"latency: {latency} clocks; holds 6 rows; waits for the host" in done.stdout
    assert len(junit()) >= 8 and not any(junit().values())


def test_the_default_length_leaves_no_hole(cli):
    options = {"linearize": True, "options": ("pair", "no_hold")}
    save_design("d.json", bench_design(18, 6.0, taps=5, smoother=2, **options))
    result = cli("verify", "d.json", "--simulator", "verilator", "--json")
    assert result.status == 0 and result.json["holes"] == []
    assert sum(map(len, result.json["coverage"].values())) > 140
    assert VCDVCD(result.json["waveform"], only_sigs=True).signals


def test_a_wrong_bit_is_named_with_its_sample_and_waveform(cli, edit):
    edit("smooth", "{signal, saturated}", "{signal ^ (seen == 80), saturated}")
    counter = "integer seen = 0;\n always @(posedge clk_i) seen <= rst_i ? 0 : seen + summed;\n"
    edit("smooth", "  modadc_saturate #(", counter + "  modadc_saturate #(")
    result = cli(*VERIFY, "--short", "--json")
    failure = result.json["failure"]
    # The smoother's first outputs belong to no row, and four samples came before this run.
    assert (result.status, failure["signal"]) == (1, "signal")
    assert failure["sample"] == 4 + 80 - DESIGN.fixed.latency
    assert junit()["probe"] == ["failure"] and junit()["stream"] == ["skipped"]
    waves = VCDVCD(result.json["waveform"])
    assert any(".u_smooth.seen" in name for name in waves.signals)
    assert waves.begintime < failure["clock"] * 1e6 < waves.endtime
    assert failure["message"] in Path(result.json["report"]).read_text()


@pytest.mark.parametrize(
    ("logic", "says"),
    [
        ("reg spin = 0; always @(spin or sample_i) if (sample_i) spin <= !spin;", "hangs"),
        ("always @(posedge sample_i) $finish;", "ended early"),
        ("initial force s_axil_rvalid = 0;", "has not answered an access to ID"),
        ("initial force m_axis_tvalid = 1'bx;", "m_axis_tvalid is unknown"),
    ],
)
def test_a_design_that_does_not_go_on_fails(cli, edit, logic, says):
    edit("core", "endmodule", logic + "\nendmodule")
    run = cli(*VERIFY, "--timeout", 2 if says == "hangs" else 60)
    assert run.status == 1 and says in run.out and Path("out/verify/waves.vcd").exists()


@pytest.mark.parametrize(
    ("change", "options", "says"),
    [
        (("fifo", "endmodule", "oops endmodule"), [], "modadc_fifo.v:"),
        (("core", "s_axil_bresp,", "bresp,"), [], "has no port s_axil_bresp"),
        (("core", "s_axil_bresp,", "bresp,"), ["--simulator", "verilator"], "no port s_axil_bresp"),
        (("core", "[8:0] ring_i", "[6:0] ring_i"), [], "ring_i of modadc_core has 7 bits"),
        (None, ["--top", "theirs"], "no module theirs"),
        (None, ["--top", "a; b"], "plain Verilog identifier"),
        (None, ["--tie", "rst_i=0"], "which the tests drive"),
        (None, ["absent.v"], "neither a file nor a folder"),
        (None, ["--unknowns", "--simulator", "verilator"], "no X or Z"),
        (None, ["--only", "strem"], "no test 'strem'; give probe, stream"),
        (None, ["--length", 0], "--length is 0"),
    ],
)
def test_what_cannot_be_run_is_bad_input(cli, edit, change, options, says):
    if change:
        edit(*change)
    run = cli(*VERIFY, *options)
    assert run.status == 2 and says in run.err and not Path("out").exists()


@pytest.mark.parametrize(
    ("file", "encoding", "newline", "simulator", "says"),
    [
        ("rtl/modadc_fifo.v", "utf-8-sig", "\n", "icarus", "starts with a byte-order mark"),
        ("rtl/modadc_fifo.v", "utf-16", "\r\n", "verilator", "is UTF-16 text"),
        ("rtl/modadc_fifo.v", "ascii", "\r", "verilator", "ends its lines with CR alone"),
        ("rtl/depth.vh", "utf-8-sig", "\n", "icarus", "starts with a byte-order mark"),
        ("coefficients.hex", "utf-8-sig", "\n", "verilator", "starts with a byte-order mark"),
        ("coefficients.hex", "utf-16", "\r\n", "icarus", "is UTF-16 text"),
    ],
)
def test_a_file_that_would_be_misread_is_named(cli, edit, file, encoding, newline, simulator, says):
    edit("core", "endmodule", 'endmodule\n`include "depth.vh"')
    Path("my ip/rtl/depth.vh").write_text("`define DEPTH 4\n")
    (path := Path("my ip", file)).write_text(path.read_text(), encoding, newline=newline)
    run = cli(*VERIFY, "--simulator", simulator)
    assert run.status == 2 and f"{file} {says}" in run.err


@pytest.mark.parametrize(("folder", "simulator"), [('6" wafer', "icarus"), ("$PATH", "verilator")])
def test_a_path_that_would_be_misread_is_named(cli, edit, folder, simulator):
    Path("my ip").rename(folder)
    run = cli("verify", "d.json", "--rtl", folder, "--simulator", simulator)
    assert run.status == 2 and folder in run.err and "rename it" in run.err


def test_files_from_windows_pass_beside_one_that_is_not_used(cli, edit):
    for path in [*Path("my ip/rtl").iterdir(), Path("my ip/coefficients.hex")]:
        path.write_text("// Café, 1 µs\n" + path.read_text(), "cp1252", newline="\r\n")
    Path("my ip/notes.hex").write_text("ff\n", "utf-16")
    run = cli(*VERIFY, "--only", "probe")
    assert run.status == 0 and "loads a file" in run.out
