import re
import subprocess
from pathlib import Path

import pytest

from modadc import tools
from modadc.design.hardwired import hardwire
from modadc.errors import CheckError, ToolError
from modadc.files.design import save_design
from modadc.hdl.cells import bench, flow
from modadc.hdl.synth import run_bench
from tools.designs import bench_design

# The library has no clock gate, so it is lent one, with the tables of its AND gate.
GATE = {
    "cell (AND2X2) {": 'cell (GATE) { clock_gating_integrated_cell : "latch_posedge";',
    "pin(A)  {": "pin(A) { clock_gate_clock_pin : true;",
    "pin(B)  {": "pin(B) { clock_gate_enable_pin : true;",
    "pin(Y)  {": "pin(Y) { clock_gate_out_pin : true;",
}


@pytest.fixture
def tiny(cli):
    save_design("d.json", hardwire(bench_design(6, 0.5, taps=2, smoother=1), lock_wait=9))
    return lambda *options: cli("synth", "d.json", "--samples", 32, *options)


def opensta(library, folder):
    """The shortest period, in seconds."""
    script = f"""read_liberty {library}; read_verilog netlist.v; link_design modadc_core
        create_clock -name clock -period 100 clk_i; set_clock_transition 0.107 clock
        report_worst_slack -digits 4"""
    (folder / "check.tcl").write_text(script)
    command = [tools.require("sta"), "-no_splash", "-exit", "check.tcl"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    return (100 - float(re.search(r"worst slack (\S+)", done.stdout)[1])) * 1e-9


def test_a_programmable_core_is_loaded_over_its_bus_and_timed_as_opensta_does(tiny):
    library = tools.require("osu018")
    save_design("d.json", hardwire(bench_design(6, 0.5, taps=1, smoother=0), lock_wait=0))
    run = tiny("--liberty", library, "--event-bits", 0, "-o", "my chip", "--json")
    result, folder = run.json, Path("my chip")
    assert run.status == 0 and result["netlist_verified"] and result["clock_gates"] == 0
    text = Path(library).read_text()
    areas = dict(re.findall(r"cell \((\w+)\) \{[^}]*?area : (\d+)", text))
    cells = re.findall(r"^  (\w+) \w+_cell ", (folder / "netlist.v").read_text(), re.MULTILINE)
    assert result["area_um2"] == sum(int(areas[cell]) for cell in cells)
    assert 1 / result["fmax_hz"] == pytest.approx(opensta(library, folder), rel=0.02)
    # Each clock costs a flip-flop 0.118 to 0.14 pJ inside, and 0.0277 pF at 1.8 V.
    assert 0.20e-12 < result["clock_w"] / result["flip_flops"] / 6e6 < 0.24e-12
    parts = [
        result[f"{name}_w"] for name in ("clock", "internal", "switching", "leakage", "glitch")
    ]
    assert min(parts) > 0 and result["power_w"] == pytest.approx(sum(parts))


def test_a_hardwired_core_with_clock_gates_passes_both_simulators(tiny, monkeypatch):
    text = Path(tools.require("osu018")).read_text()
    start = text.index("cell (AND2X2)")
    rest = text[start:]
    for old, new in GATE.items():
        assert old in rest
        rest = rest.replace(old, new, 1)
    Path("gated.lib").write_text(text[:start] + rest)
    chips = []
    monkeypatch.setattr(flow, "play", lambda *given: chips.append(given) or bench.play(*given))
    options = "--hardwired", "--blocks", 0, "--decimate", 2
    run = tiny("--liberty", "gated.lib", "-o", "chip", "--verify", "--json", *options)
    assert run.status == 0 and run.json["clock_gates"] > 8
    assert run.json["clock_w"] / run.json["flip_flops"] / 6e6 < 0.18e-12
    netlist = chips[0][0]._netlist
    free = [
        netlist.labels.get(nets[way.output], "")
        for way, nets in netlist.clocked()
        if nets[way.clock] in netlist.inputs["clk_i"]
    ]
    # These have a reset as well as an enable.
    assert not [name for name in free if "counter_q[1" in name or "tone_q" in name]
    assert [name for name in free if "u_sampler" in name]

    with pytest.raises(ToolError, match="did not end within"):
        run_bench(Path("chip"), "icarus", 1e-3)
    with pytest.raises(ToolError, match="did not end within"):
        bench.play(*chips[0][:4], 1e-9)
    expected = Path("chip/expected.hex")
    rows = expected.read_text().split()
    rows[5] = f"{int(rows[5], 16) ^ 1:x}"
    expected.write_text("\n".join(rows))
    with pytest.raises(CheckError, match="fails the vectors: row 5"):
        bench.play(*chips[0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--liberty", "osu018", "--device", "up5k"], "give only one"),
        (["--liberty", "osu018", "--samples", 0], "16 or more"),
        (["--liberty", "d.json"], "not a Liberty file"),
        (["--liberty", "osu018", "--time-limit", "1m"], "yosys did not end within 0.001 s"),
        (["--no-clock-gating"], "add --liberty"),
    ],
)
def test_bad_options_name_the_cause(tiny, options, message):
    run = tiny(*options)
    assert run.status == 2 and message in run.err
