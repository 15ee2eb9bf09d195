"""`modadc characterize`: f(V) from ngspice."""

import argparse

from modadc.cli import job_options, ring_options
from modadc.cli.command import Result, quantity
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
    parser.add_argument(
        "--noise",
        action="store_true",
        help="add the columns jitter and flicker, from the devices' noise models",
    )
    ring_options.add_sweep(parser)
    ring_options.add_arguments(parser)
    job_options.add_arguments(parser)


def run(args: argparse.Namespace) -> Result:
    from modadc.circuit.characterize import characterize, standalone_deck
    from modadc.circuit.locate import NotStarted
    from modadc.files.atomic import replacing, write_text
    from modadc.files.table import write_table

    with replacing(args.output) as draft, job_options.load(args) as jobs:
        try:
            ring = ring_options.load(args, jobs=jobs)
        except NotStarted as error:
            if args.deck:
                write_text(args.deck, standalone_deck(error.deck, error.input_v))
            raise
        voltages = ring_options.load_sweep(args, ring)
        if args.deck:
            # Before f is known too, since the deck is wanted most when the ring fails.
            write_text(args.deck, standalone_deck(ring.deck(), voltages[-1]))
        curve = characterize(ring, voltages, jobs, args.tolerance, args.noise)
        write_table(draft, curve)
        if args.plot:
            from modadc.report.circuit import rate_figure
            from modadc.report.figure import save_figure

            save_figure(args.plot, rate_figure(curve))
    if args.deck:
        write_text(args.deck, standalone_deck(ring.deck(), curve.span_v[1], curve.rate_hz[-1]))

    step_error = float(curve.provenance["step_error"])
    low, high = (format_quantity(curve.rate_hz[end], "Hz") for end in (0, -1))
    first, last = (
        format_quantity(end, "A") if curve.unit == "A" else f"{end:g} V" for end in curve.span_v
    )
    text = (
        f"{ring.description}\n"
        f"f({'I' if curve.unit == 'A' else 'V'}): {low} at {first} to {high} at {last}, "
        f"in {len(curve.rate_hz)} points ({2 * ring.stages} times a node's frequency)\n"
        f"Halving the time step changed f by at most {step_error:.1e}\n"
    )
    data = {
        "output": args.output,
        "stages": ring.stages,
        "points": len(curve.rate_hz),
        "step_error": step_error,
        "unit": curve.unit,
        "voltage_v": curve.voltage_v,
        "transition_rate_hz": curve.rate_hz,
        "provenance": curve.provenance,
    }
    if noise := curve.noise:
        jitter, flicker = noise.jitter_at(curve.voltage_v), noise.flicker_at(curve.voltage_v)
        data |= {"jitter": jitter, "flicker": flicker, "flicker_exponent": noise.exponent}
        text += (
            f"Jitter: {jitter[0]:.2g} at {first} to {jitter[-1]:.2g} at {last}, of a stage delay\n"
            f"Flicker of δf/f at 1 kHz: {flicker[0]:.2g} to {flicker[-1]:.2g} per √Hz, with an "
            f"exponent of {noise.exponent:.2f}\n"
        )
    return Result(data, f"{text}Wrote {args.output}")
