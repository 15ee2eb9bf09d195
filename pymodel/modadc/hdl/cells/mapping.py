"""Map a core to a library's cells with Yosys, which is told only of the cells that were chosen."""

import json
from collections.abc import Iterable
from pathlib import Path

from modadc.errors import ToolError
from modadc.files.atomic import write_text
from modadc.hdl.cells.cell import Cell
from modadc.hdl.cells.library import CARRY, SUM, Library
from modadc.hdl.cells.logic import identifier
from modadc.hdl.cells.netlist import Netlist
from modadc.hdl.sources import Parameters
from modadc.hdl.templating import render
from modadc.hdl.yosys import error_lines, run_yosys

_LEAST_GATED = 4  # flip-flops on one enable: fewer save less than the gate costs
_ABC = {
    False: "strash; dc2; dch; amap -m -F 20",
    True: "strash; dc2; &get -n; &dch; &nf; &put",
}


def cell_models(cells: Iterable[Cell]) -> str:
    """Verilog with no delays, from the Liberty file's functions."""
    return render("cells/cells.v", cells=cells, name=identifier)


def _genlib(library: Library) -> str:
    """The gates in ABC's own format, with each one's delay into three others, in picoseconds."""
    lines = ["GATE _const0_ 0 z=CONST0;", "GATE _const1_ 0 z=CONST1;"]
    for cell in library.gates:
        (output,), (truth,) = cell.outputs, cell.truths
        terms = [
            "*".join("!" * (1 - (row >> n & 1)) + pin for n, pin in enumerate(cell.inputs))
            for row in range(1 << len(cell.inputs))
            if truth >> row & 1
        ]
        lines.append(f"GATE {cell.name} {cell.area_um2} {output}={'+'.join(terms)};")
        for pin in cell.inputs:
            delay = max(1.0, 1e12 * cell.delay_s(library.slew_s, 3 * library.pin_load_f, pin))
            lines.append(f"  PIN {pin} UNKNOWN 1 999 {delay:.1f} 0 {delay:.1f} 0")
    return "\n".join(lines) + "\n"


def _commands(library: Library, top: str, quick: bool, gated: bool) -> list[str]:
    abc, gating = "abc -genlib cells.genlib -script abc.script; opt_clean", []
    if gated and library.clock_gate and (gate := library.clock_gate.clocking):
        pins = f"{gate.data}:{gate.clock}:{gate.output}"
        ties = "".join(f" -tie_lo {pin}" for pin in gate.ties)
        gating = [
            # A reset joins the enable, so that it opens the gate.
            "dfflegalize -cell $_DFF_P_ x -cell $_DFFE_PP_ x -cell $_SDFFCE_PP?P_ x",
            # `clockgate` tells enables apart by their names, so each must have just one.
            "simplemap; opt_merge; dffunmap -srst-only",
            "opt_expr; opt_dff -nosdff -nodffe; opt_clean",
            f"clockgate -pos {library.clock_gate.name} {pins}{ties} -min_net_size {_LEAST_GATED}",
        ]
    return [
        "read_verilog -lib cells.v",
        f"synth -top {top} -flatten -nofsm -noalumacc -noshare -run coarse:fine",
        "delete t:$scopeinfo",
        # ABC finds no full adders by itself, so they are placed before it runs.
        "alumacc t:$add t:$sub t:$neg t:$mul; maccmap; memory_map; opt -full; wreduce; opt_clean",
        "techmap -max_iter 1 -map adders.v t:$alu; opt_expr -mux_bool -fine; opt_clean",
        "techmap -map adders.v t:$fa",
        "techmap -map +/techmap.v" + " -map carries.v" * (not quick) + "; opt -fast -share_all",
        # Resets and enables are mapped last. Mixed into the logic, they may fail to clear an X.
        abc,
        *gating,
        "dfflegalize -cell $_DFF_P_ x; techmap -map +/techmap.v -map flip_flop.v; opt_clean",
        abc,
        "write_json netlist.json",
    ]


def map_to_cells(
    top: str,
    parameters: Parameters,
    library: Library,
    folder: Path,
    *,
    quick: bool,
    gated: bool,
    time_limit_s: float | None = None,
) -> Netlist:
    """In the folder of an export, leave `netlist.v` and the models of its cells, `cells.v`.

    `quick` spends area on speed, and `gated` uses the library's clock gate if it has one.
    """
    adder = library.full_adder
    by_truth = dict(zip(adder.truths, adder.outputs, strict=True)) if adder else {}
    context = {"name": identifier, "library": library, "quick": quick}
    context |= {"sum": by_truth.get(SUM), "carry": by_truth.get(CARRY)}
    files = {name: render(f"cells/{name}", **context) for name in ("adders.v", "carries.v")}
    files |= {
        "flip_flop.v": render("cells/flip_flop.v", **context),
        "cells.v": cell_models(library.cells.values()),
        "cells.genlib": _genlib(library),
        "abc.script": _ABC[quick] + "\n",
    }
    work = folder / "yosys"
    for name, text in files.items():
        write_text(work / name, text)
    commands, rtl = _commands(library, top, quick, gated), sorted(folder.glob("rtl/*.v"))
    passed, log = run_yosys(top, parameters, rtl, commands, work, time_limit_s)
    if not passed:
        raise ToolError(f"Yosys failed: {error_lines(log)}")
    result = work / "netlist.json"
    module = json.loads(result.read_text())["modules"][top]
    result.unlink()
    if stray := {cell["type"] for cell in module["cells"].values()} - set(library.cells):
        raise ToolError(f"Yosys left {min(stray)}, which is no cell of {library.name}")
    netlist = Netlist.from_yosys(top, module, library)
    netlist.add_buffers(library.buffer)
    write_text(folder / "netlist.v", netlist.verilog())
    write_text(folder / "cells.v", cell_models(netlist.used))
    return netlist
