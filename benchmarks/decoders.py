"""The SNR of each decoder at no more than one failed block in 1,000, beside the baselines.

    python benchmarks/decoders.py [GROUP ...] [--blocks 10k] [--table T.csv]

Every design is tuned on its own random streams and then measured on fresh ones. Results are
cached, so a rerun resumes unless the code has changed. The designs and a plot go to out/benchmarks.
"""

import argparse
import dataclasses
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np
from common import NOISE, STRAIGHT, cached

import modadc
from modadc import Spec, bounds
from modadc.cli.command import whole
from modadc.design.build import float_design
from modadc.design.front_end import FrontEnd
from modadc.report.figure import new_figure, save_figure
from modadc.resources import shipped
from modadc.tune.calibrate import calibrate, slow_sine
from modadc.tune.gain import tune_gain
from modadc.tune.trials import Purpose, Trials


class Bench:
    def __init__(self, args):
        self.blocks, self.folder = args.blocks, args.output
        self.curve, self.snrs = modadc.read_table(args.table), {}

    def row(self, name, make, **options):
        """Measure the design that `make` gives."""
        design = make()
        row = cached(modadc.evaluate, design, self.blocks, seed=1, **options)
        self.snrs[name] = row.snr_db
        print(
            f"{name:<58} {row.snr_db:6.2f} ± {np.ptp(row.snr_interval_db) / 2:.3f} dB "
            f"(fitted {row.fitted_snr_db:6.2f})  δ {design.backoff:.2f}  "
            f"{row.block_errors} of {row.blocks} failed "
            "({:.1e} to {:.1e})".format(*row.block_error_interval),
            f" {row.false_alarms} false alarms",
            flush=True,
        )

    def ring(self, name, curve, stages, spec, fixed=False, noisy=True):
        """One row without noise; and, on request, one in fixed point and one designed for noise."""
        make = partial(cached, modadc.design_ring, curve, stages, spec)
        modadc.save_design(self.folder / f"{name}.design.json", make())
        self.row(name, make)
        if fixed:
            self.row(f"{name}, fixed point", make, engine="fixed")
        if noisy:
            noisy_spec = dataclasses.replace(spec, noise=NOISE)
            self.ring(f"{name}, noisy", curve, stages, noisy_spec, noisy=False)
        return make


def differences(order):
    """Unwrap by differences of this order, at the gain that meets the target."""
    rounds = count()

    def at_gain(alpha):
        design = float_design(FrontEnd("ring", 34, 6e6, 3416.3, alpha), Spec(1e6))
        predictor = -np.polynomial.polynomial.polypow([1, -1], order)[1:]
        deaf = dataclasses.replace(design.lock, limit=np.inf, tone_limit=np.inf)
        return dataclasses.replace(design, predictor=predictor, lock=deaf)

    def probe(alpha, blocks):
        trials = Trials(at_gain(alpha), blocks, (0, Purpose.TUNE, next(rounds)))
        return trials.count_failures(enough=40, label="tuning")

    return at_gain(tune_gain(probe, 10, 1000, 5e-4, 20_000))


def baselines(bench):
    # A first difference is numpy.unwrap, as the tests confirm. Higher orders only do worse.
    bench.row("numpy.unwrap", partial(cached, differences, 1))
    for order in (2, 3, 4):
        bench.row(f"differences of order {order}", partial(cached, differences, order))
    theory = {
        "first-order ΣΔ": modadc.SigmaDeltaAdc.at_backoff(34, bounds.backoff(), 3).snr_db(3),
        "rate-distortion limit": bounds.flat_snr_limit_db(np.log2(34), 3),
    }
    for name, snr_db in theory.items():
        print(f"{name:<58} {snr_db:6.2f} dB, in theory")
    bench.snrs |= theory


def paths(bench):
    for width in (1, 4, 16):
        bench.ring(f"{width} path(s)", STRAIGHT, 17, Spec(1e6, paths=width), fixed=width <= 4)
    bench.ring("128 paths, 128 taps", STRAIGHT, 17, Spec(1e6, paths=128, taps=128, smoother=128))


def record(bench):
    """The gain is given, since tuning would take hours. A narrower band keeps it in the table."""
    spec = Spec(250e3, paths=512, taps=256, smoother=256, backoff=0.555)
    bench.ring("512 paths, 256 taps", STRAIGHT, 17, spec, noisy=False)


def curve(bench):
    for stages, label, bandwidth_hz in [
        (17, "1 MHz", 1e6),
        (63, "1 MHz", 1e6),
        (255, "44.1 kHz", 44.1e3),
    ]:
        name, spec = f"table, N = {stages}, {label}", Spec(bandwidth_hz)
        bench.ring(name, bench.curve, stages, spec, fixed=stages == 17)
        spec = dataclasses.replace(spec, linearize=True, paths=4 if stages == 17 else 1)
        name += ", linearised" + ", 4 paths" * (stages == 17)
        bench.ring(name, bench.curve, stages, spec, fixed=True)


def calibrated(design, chip):
    return calibrate(design, modadc.Encoder(design, curve=chip).process(slow_sine()), amplitude=5)


def calibration(bench):
    """The decoder of the table, on chips whose thresholds lie a little higher."""
    name, nominal = "table, N = 63, 1 MHz, linearised", bench.curve
    make = bench.ring(name, nominal, 63, Spec(1e6, linearize=True), noisy=False)
    for shift_mv in (2, 20):
        chip = modadc.RateCurve(nominal.voltage_v + shift_mv / 1000, nominal.rate_hz)
        mended = partial(cached, calibrated, make(), chip)
        bench.row(f"{name}, chip {shift_mv} mV off", make, curve=chip)
        bench.row(f"{name}, chip {shift_mv} mV off, calibrated", mended, curve=chip)


def sensitivity(bench):
    """The finest design, on a chip that is barely off, and calibrated by an impure sine."""
    nominal, spec = bench.curve, Spec(44.1e3, linearize=True, backoff=1.46)
    name, make = "table, N = 255, δ = 1.46", partial(cached, modadc.design_ring, nominal, 255, spec)
    chip = modadc.RateCurve(nominal.voltage_v + 0.002, nominal.rate_hz)
    bench.row(f"{name}, chip 2 mV off", make, curve=chip)
    for harmonic in (2, 3):
        sine = slow_sine(amplitude=1)
        impure = 5 * (sine + 1e-4 * np.polynomial.Chebyshev.basis(harmonic)(sine))
        mended = partial(calibrate, make(), modadc.Encoder(make()).process(impure), amplitude=5)
        bench.row(f"{name}, calibrated with harmonic {harmonic} at −80 dBc", mended, curve=nominal)


GROUPS = {
    group.__name__: group for group in (baselines, paths, record, curve, calibration, sensitivity)
}


def plot(bench):
    shown = {
        n: v for n, v in bench.snrs.items() if not any(w in n for w in ("table", "noisy", "fixed"))
    }
    if shown:
        names = sorted(shown, key=shown.get)
        figure, axes = new_figure(size=(8, 1 + 0.3 * len(names)))
        axes.bar_label(axes.barh(names, [shown[name] for name in names]), fmt="%.1f", padding=3)
        axes.set(xlabel="SNR (dB) at N = 17 and L = 3, on a straight f, with no noise")
        save_figure(bench.folder / "decoders.png", figure)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"of {', '.join(GROUPS)}")
    parser.add_argument("--blocks", type=whole, default=10_000)
    parser.add_argument("--table", type=Path, default=shipped("spice") / "tables" / "sky130.csv")
    parser.add_argument("-o", "--output", type=Path, help="default: out/benchmarks/TABLE")
    args = parser.parse_args()
    if unknown := set(args.groups) - set(GROUPS):
        parser.error(f"no group {', '.join(unknown)}; choose from {', '.join(GROUPS)}")
    args.output = args.output or Path("out/benchmarks") / args.table.stem
    bench = Bench(args)
    for name in args.groups or GROUPS:
        GROUPS[name](bench)
    plot(bench)


if __name__ == "__main__":
    main()
