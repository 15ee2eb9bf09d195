"""`modadc sim-long`."""

import argparse
from pathlib import Path
from typing import Any

from modadc import limits, tools
from modadc.cli import job_options, ring_options
from modadc.cli.command import Result, add_seed, whole
from modadc.cli.sim import load_ring
from modadc.cli.summaries import aligned
from modadc.units import format_quantity


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "design",
        type=Path,
        nargs="?",
        help="take this design's kind: its counter, live start, pair and hold, scaled as by `sim`",
    )
    add("-o", "--output", type=Path, default=Path("out/sim-long"), help="default: out/sim-long")
    add("--samples", type=whole, default=2048, help="after the gain ramp (default: 2,048)")
    add("--simulator", choices=["icarus", "verilator"], default="icarus", help="default: icarus")
    add_seed(parser)
    ring_options.add_arguments(parser, stages=9, tech="sky130")
    ring_options.add_sweep(parser, points=27)
    job_options.add_arguments(parser)


def run(args: argparse.Namespace) -> Result:
    limits.check_range("--samples", args.samples, (32, 1_000_000))
    tools.require("iverilog" if args.simulator == "icarus" else "verilator")

    from modadc.files.design import load_design, save_design
    from modadc.report.long_cosim import write_report
    from modadc.studies import long_cosim, scaled

    design = load_design(args.design) if args.design else None
    kind, folder = scaled.kind_of(design), args.output
    ring = load_ring(args, kind)
    voltage_v = ring_options.load_sweep(args, ring)
    folder.mkdir(parents=True, exist_ok=True)
    with job_options.load(args) as jobs:
        rtl = args.simulator, folder / "mismatch.vcd"
        long = long_cosim.long_run(ring, kind, voltage_v, args.samples, args.seed, *rtl, jobs)
    data = long_cosim.figures(long)
    data["peak_memory_bytes"] = long_cosim.peak_memory_bytes()
    checks = long_cosim.judge(long, data)
    data["checks"] = [check._asdict() for check in checks]
    findings = {"ring": ring.description, **_findings(data)}
    if design:
        findings["scaled"] = scaled.changes(design, long.run.design)
    findings |= {f"{check.mark:<6} {check.name}": check.finding for check in checks}
    save_design(folder / "design.json", long.run.design)
    report, passed = folder / "report.html", all(check.passed is not False for check in checks)
    write_report(report, long, findings)
    text = f"{aligned(findings)}\n{'PASS' if passed else 'FAIL'}: see {report}"
    return Result({"passed": passed, **data, "report": report}, text, passed)


def _findings(data: dict[str, Any]) -> dict[str, str]:
    rate, band = (format_quantity(data[key], "Hz", 3) for key in ("sample_rate_hz", "bandwidth_hz"))
    return {
        "run": f"{data['samples']:,} samples after the start, at {rate} for a band of {band}: "
        f"{data['transitions']:,} transitions",
        "RTL": "every bit as the golden model",
        "mean count": f"SPICE is {data['mean_count_error']:+.1e} from Ts·f(V), relatively",
        "count noise": f"{data['spice_error_rms']:.3f} rms in SPICE, "
        f"{data['model_error_rms']:.3f} in the model",
        "model's SNR": "{:.2f} dB ({:.2f} to {:.2f} by its starting phase); no jitter".format(
            data["model_snr_db"], *data["model_snr_range_db"]
        ),
        "memory": f"{data['peak_memory_bytes'] / 1e6:,.0f} MB, with the largest worker",
    }
