"""`modadc synth --liberty`: area, timing and power in a library of standard cells."""

import argparse
import tempfile
from pathlib import Path

from modadc.cli.command import Result
from modadc.cli.export import export_core
from modadc.cli.summaries import aligned
from modadc.errors import warn
from modadc.units import format_quantity

_LEFT_OUT = ["placement and routed wires", "the clock tree", "hold buffers", "pads and their loads"]


def in_cells(args: argparse.Namespace) -> Result:
    from modadc.files.design import load_design
    from modadc.hdl.cells.flow import implement
    from modadc.hdl.cells.library import load_library
    from modadc.hdl.synth import run_bench
    from modadc.hdl.yosys import require_extra
    from modadc.progress import progress
    from modadc.studies.silicon import steady_samples
    from modadc.tools import require

    require_extra("yosys")
    if args.verify:
        require("iverilog" if args.simulator == "icarus" else "verilator")
    design, library = load_design(args.design), load_library(args.liberty)
    steady_samples(design, args.samples)
    if not library.has_energies:
        warn(f"{library.path} has no tables of internal power, so the power is too low")
    exported = export_core(args, design)
    core = exported.core

    with (
        tempfile.TemporaryDirectory(prefix="modadc-") as scratch,
        progress("mapping to cells", 1 + args.verify, "step") as bar,
    ):
        folder = args.output or Path(scratch)
        exported.write(folder)
        cost = implement(
            core,
            library,
            folder,
            steady_samples(core.design, args.samples),
            gated=not args.no_clock_gating,
            seed=args.seed,
            time_limit_s=args.time_limit,
        )
        if args.verify:
            bar.set_description("Verilog bench", refresh=False)
            bar.update()
            run_bench(folder, args.simulator, args.time_limit)

    rate_hz, needed_hz = cost.fmax_hz / core.clocks_per_sample, design.sample_rate_hz
    fast_enough, parts = rate_hz >= needed_hz, cost.power._asdict() | {"glitch_w": cost.glitch_w}
    data = {
        "library": library.name,
        "liberty": library.path,
        "supply_v": library.supply_v,
        "compact": core.compact,
        "hardwired": core.hardwired,
        **exported.data,
        "area_um2": cost.area_um2,
        "cells": sum(cost.cells.values()),
        "flip_flops": cost.flip_flops,
        "clock_gates": cost.clock_gates,
        "cell_counts": cost.cells,
        "power_w": cost.power_w,
        **parts,
        "left_out": _LEFT_OUT,
        "fmax_hz": cost.fmax_hz,
        "slowest_path": cost.slowest_path,
        "clocks_per_sample": core.clocks_per_sample,
        "max_sample_rate_hz": rate_hz,
        "sample_rate_hz": needed_hz,
        "fast_enough": fast_enough,
        "netlist_verified": True,
    }
    watts = {name[:-2]: format_quantity(value, "W", 3) for name, value in parts.items()}
    lines = {
        "library": f"{library.name}, at {library.supply_v:g} V; {core.form} form",
        **exported.lines,
        "area": f"{cost.area_um2:,.0f} µm² in {data['cells']:,} cells; "
        f"flip-flops: {cost.flip_flops:,}; clock gates: {cost.clock_gates:,}",
        "power": f"{format_quantity(cost.power_w, 'W', 3)} at {needed_hz / 1e6:.4g}M samples/s, "
        f"over {args.samples:,} samples of the design's input",
        "of which": ", ".join(f"{name} {value}" for name, value in watts.items()),
        "Fmax": f"{cost.fmax_hz / 1e6:.1f} MHz, from {' to '.join(cost.slowest_path)}",
        "rate": f"{rate_hz / 1e6:.4g}M samples/s, {'enough' if fast_enough else 'TOO SLOW'} "
        f"for the design's {needed_hz / 1e6:.4g}M; clocks a sample: {core.clocks_per_sample}",
        "netlist": "matches the golden model" + ", and passes the Verilog bench" * args.verify,
        "leaves out": ", ".join(_LEFT_OUT),
    }
    if args.output:
        lines["wrote"] = f"netlist.v, cells.v and the export in {args.output}"
    return Result(data, aligned(lines), passed=fast_enough)
