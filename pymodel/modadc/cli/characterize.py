"""`modadc characterize`: f(V) from ngspice."""

import argparse
from pathlib import Path

from modadc.cli import job_options, ring_options
from modadc.cli.command import Result, quantity
from modadc.errors import InputError
from modadc.units import format_quantity


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="T.csv", help="the table")
    parser.add_argument("--plot", metavar="FILE", help="also draw f(V), as .png, .pdf or .svg")
    parser.add_argument("--deck", metavar="FILE", help="also write the deck at --vmax, for ngspice")
    parser.add_argument(
        "--tolerance",
        type=quantity(),
        default=1e-4,
        help="halve the time step until f changes by less than this share (default: 1e-4)",
    )
    ring_options.add_sweep(parser)
    ring_options.add_arguments(parser)
    job_options.add_arguments(parser)


def run(args: argparse.Namespace) -> Result:
    from modadc.circuit.characterize import characterize, standalone_deck
    from modadc.files.atomic import replacing, write_text
    from modadc.files.table import write_table

    ring = ring_options.load(args)
    voltages = ring_options.load_sweep(args, ring)
    paths = [
        Path(each).resolve() for each in (args.netlist, args.output, args.plot, args.deck) if each
    ]
    if len(set(paths)) < len(paths):
        raise InputError("the netlist and each output need a file of their own; change a name")
    if args.deck:
        # Before f is known too, since the deck is wanted most when the ring fails.
        write_text(args.deck, standalone_deck(ring.deck(), voltages[-1]))
    with replacing(args.output) as draft, job_options.load(args) as jobs:
        curve = characterize(ring, voltages, jobs, args.tolerance)
        write_table(draft, curve)
        if args.plot:
            from modadc.report.circuit import rate_figure
            from modadc.report.figure import save_figure

            save_figure(args.plot, rate_figure(curve))
    if args.deck:
        write_text(args.deck, standalone_deck(ring.deck(), voltages[-1], curve.rate_hz[-1]))

    step_error = float(curve.provenance["step_error"])
    low, high = (format_quantity(curve.rate_hz[end], "Hz") for end in (0, -1))
    text = (
        f"{ring.description}\n"
        f"f(V): {low} at {curve.span_v[0]:g} V to {high} at {curve.span_v[1]:g} V, "
        f"in {len(curve.rate_hz)} points ({2 * ring.stages} times a node's frequency)\n"
        f"Halving the time step changed f by at most {step_error:.1e}\n"
        f"Wrote {args.output}"
    )
    data = {
        "output": args.output,
        "stages": ring.stages,
        "points": len(curve.rate_hz),
        "step_error": step_error,
        "voltage_v": curve.voltage_v,
        "transition_rate_hz": curve.rate_hz,
        "provenance": curve.provenance,
    }
    return Result(data, text)
