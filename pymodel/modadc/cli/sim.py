"""`modadc sim`."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from modadc import limits, tools
from modadc.cli import job_options, ring_options
from modadc.cli.command import Result, add_seed, whole
from modadc.cli.summaries import aligned

if TYPE_CHECKING:
    from modadc.circuit.ring import Ring
    from modadc.design.spec import Spec

_STAGES = 7
_PAPER_STAGES, _PAPER_BANDWIDTH_HZ = 17, 1e6
_TUNING_BLOCKS = 4000  # about the fewest that can show 1 failure in 1,000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "design",
        type=Path,
        nargs="?",
        help="run this design through the RTL from the converter model, in place of the paper's "
        "setting. The transistors get a smaller and faster design of the same kind",
    )
    add("-o", "--output", type=Path, default=Path("out/sim"), help="folder (default: out/sim)")
    add(
        "--samples",
        type=whole,
        default=256,
        help="at transistor level, after the ramp (default: 256)",
    )
    add("--blocks", type=whole, default=10, help="from the model, of 2,048 samples (default: 10)")
    add("--simulator", choices=["icarus", "verilator"], default="icarus", help="(default: icarus)")
    add_seed(parser)
    ring_options.add_arguments(parser, stages=_STAGES)
    ring_options.add_sweep(parser, points=27)
    job_options.add_arguments(parser)


def _step(number: int, text: str) -> None:
    print(f"[{number}/5] {text}", file=sys.stderr, flush=True)


def load_ring(args: argparse.Namespace, kind: "Spec") -> "Ring":
    """The ring of the options, with the counter of that kind of design."""
    from modadc.studies import scaled

    return scaled.with_counter(ring_options.load(args, scaled.usual_stages(kind)), kind)


def run(args: argparse.Namespace) -> Result:
    limits.check_range("--samples", args.samples, (64, 1_000_000))
    limits.check_range("--blocks", args.blocks, (1, 10_000))
    for tool in ("ngspice", "iverilog" if args.simulator == "icarus" else "verilator"):
        tools.require(tool)

    from concurrent.futures import ThreadPoolExecutor

    from modadc.circuit.characterize import characterize
    from modadc.design.spec import Spec
    from modadc.files.design import load_design, save_design
    from modadc.files.table import write_table
    from modadc.studies import cosim, scaled
    from modadc.studies.verdict import judge, judge_options
    from modadc.tune.search import design_ring

    design = load_design(args.design) if args.design else None
    if design:
        limits.check_range("paths, for the RTL,", design.paths, limits.RTL_PATHS)
    kind, folder = scaled.kind_of(design), args.output
    ring = load_ring(args, kind)
    rtl = args.simulator, folder / "mismatch.vcd"
    # The transistors keep one core busy, so the model runs meanwhile. The jobs close first, which
    # ends that thread if anything here fails.
    with ThreadPoolExecutor(1) as background, job_options.load(args) as jobs:
        _step(1, f"Extracting f(V) with ngspice: {ring.description}")
        curve = characterize(ring, ring_options.load_sweep(args, ring), jobs)
        write_table(folder / "table.csv", curve)
        fast = scaled.fast_design(curve, ring.stages, kind)
        signal = scaled.hard_stimulus(fast, args.samples, args.seed)
        _step(2, f"Starting {len(signal)} samples at transistor level")
        transistors = background.submit(cosim.drive, ring, fast, signal, jobs)
        if design is None:
            _step(3, "Designing for the paper's setting: N = 17, L = 3, p = 25, k = 22, B = 1 MHz")
            spec = Spec(_PAPER_BANDWIDTH_HZ)
            design = design_ring(curve, _PAPER_STAGES, spec, args.seed, blocks=_TUNING_BLOCKS)
            save_design(folder / "design.json", design)
        else:
            _step(3, f"Using {args.design}")
        _step(4, f"Running {args.blocks} blocks from the converter model through the RTL")
        model = cosim.model_run(design, args.blocks, args.seed, *rtl)

        from modadc.report.sim import write_report  # slow to import, so while we wait

        _step(5, "Running the transistors' state words through the RTL")
        driven = transistors.result()
    spice = cosim.sampled_run(fast, signal, driven.sampled, *rtl)
    checks, figures = judge(spice, model)
    checks += judge_options(spice, driven)
    figures["spice"]["settings"] = scaled.settings(fast)
    report = folder / "report.html"
    write_report(report, checks, curve, driven.sampled, spice, model)

    passed = all(check.passed is not False for check in checks)
    lines = aligned({f"{check.mark:<6} {check.name}": check.finding for check in checks})
    data = {"passed": passed, **figures, "checks": [c._asdict() for c in checks], "report": report}
    if args.design:
        lines = f"The transistors ran with {scaled.changes(design, fast)}.\n{lines}"
    return Result(data, f"{lines}\n{'PASS' if passed else 'FAIL'}: see {report}", passed)
