"""Designs for inputs that are not brick-walled, on those inputs and on worse ones.

    python benchmarks/inputs.py [spectra] [headline] [--blocks 10k]

Every design is tuned on its own random streams, and then measured in fixed point on fresh ones.
"""

import argparse
import dataclasses
from pathlib import Path

import numpy as np
from common import NOISE, STRAIGHT, cached

import modadc
from modadc.cli.command import whole
from modadc.design.spectrum import Spectrum, step_edges
from modadc.report.figure import new_figure, save_figure
from modadc.resources import shipped

INPUTS = {f"Butterworth, order {n}": {"filter": f"butterworth:{n}"} for n in (2, 4, 8)}
INPUTS |= {f"floor at {db} dB": {"floor_db": db} for db in (-30, -40)}


def show(name, design, blocks, **options):
    row = cached(modadc.evaluate, design, blocks, seed=1, engine="fixed", **options)
    print(
        f"{name:<62} {row.snr_db:6.2f} ± {np.ptp(row.snr_interval_db) / 2:.3f} dB  "
        f"α {design.alpha:7.1f}  δ {design.backoff:.2f}  {row.block_errors} of {row.blocks} failed "
        "({:.1e} to {:.1e})".format(*row.block_error_interval),
        f" {row.false_alarms} false alarms",
        flush=True,
    )
    return row.snr_db


def more_beyond(spec, decibels):
    """The arguments of `evaluate` for an input that is the same up to B, and stronger beyond."""
    edges = step_edges(spec.oversampling)
    beyond = edges[:-1] >= 1 / spec.oversampling
    powers = spec.spectrum.powers(edges) * np.where(beyond, 10 ** (decibels / 10), 1)
    source = modadc.Source.from_spectrum(Spectrum.of_powers(edges, powers, "more beyond B"))
    return {"source": source, "level_db": 10 * np.log10(powers.sum())}


def spectra(blocks):
    figure, axes = new_figure(size=(8, 3.6))
    for column, (stages, paths) in enumerate([(17, 1), (17, 4), (67, 1)]):
        snrs = []
        for name, options in INPUTS.items():
            spec = modadc.Spec(1e6, paths=paths).with_input(**options)
            design = cached(modadc.design_ring, STRAIGHT, stages, spec)
            label = f"{name}, N = {stages}, {paths} path(s)"
            snrs.append(show(label, design, blocks))
            if stages == 17:
                show(f"{label}, 3 dB louder", design, blocks // 10, level_db=3)
                show(f"{label}, 10 dB more beyond B", design, blocks // 10, **more_beyond(spec, 10))
        places = np.arange(len(snrs)) + 0.27 * (column - 1)
        bars = axes.bar(places, snrs, 0.27, label=f"{stages} stages, {paths} path(s)")
        axes.bar_label(bars, fmt="%.0f")
    axes.set_xticks(range(len(INPUTS)), list(INPUTS))
    axes.set(ylabel="SNR up to B (dB)", ylim=(20, 75))
    axes.legend(ncols=3)
    save_figure(Path("out/benchmarks/inputs.png"), figure)


def headline(blocks):
    curve = modadc.read_table(shipped("spice") / "tables" / "sky130.csv")
    for stages, bandwidth_hz in [(17, 1e6), (63, 1e6), (255, 44.1e3)]:
        spec = modadc.Spec(bandwidth_hz).with_input("butterworth:4")
        for label, each in {"": spec, ", noisy": dataclasses.replace(spec, noise=NOISE)}.items():
            design = cached(modadc.design_ring, curve, stages, each)
            show(f"sky130, Butterworth 4, N = {stages}, {bandwidth_hz:g} Hz{label}", design, blocks)


def main():
    groups = {"spectra": spectra, "headline": headline}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"of {', '.join(groups)}")
    parser.add_argument("--blocks", type=whole, default=10_000)
    args = parser.parse_args()
    if unknown := set(args.groups) - set(groups):
        parser.error(f"no group {', '.join(unknown)}; choose from {', '.join(groups)}")
    for name in args.groups or groups:
        groups[name](args.blocks)


if __name__ == "__main__":
    main()
