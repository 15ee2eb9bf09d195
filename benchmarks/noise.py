"""What skew and the devices' noise cost a ring of 17 stages on sky130, and the budget of skew."""

import argparse
import warnings
from dataclasses import replace

import modadc
from modadc.design.skew import skew_budget
from modadc.resources import shipped

PS = 1e-12
CELLS = modadc.RingNoise(skew_s=50 * PS, setup_skew_s=52 * PS)


def report(label, design, blocks, noise=None):
    result = modadc.evaluate(design, blocks, seed=1, noise=noise)
    print(
        f"  {label}: {result.snr_db:.1f} dB, {result.fitted_snr_db:.1f} fitted, "
        f"{result.block_errors} of {result.blocks:,} blocks failed, "
        f"and {result.false_alarms} more lost lock",
        flush=True,
    )


def unprepared(curve):
    design = modadc.design_ring(curve, 17, modadc.Spec(1e6), blocks=6000)
    print(f"no skew allowed for: one count is {1 / design.curve(design.bias_v) / PS:.0f} ps")
    print(f"  {design.snr_db:.1f} dB, and a budget of {skew_budget(design) / PS:.1f} ps")
    for skew, setup in [(25, 0), (50, 0), (100, 0), (0, 52)]:
        noise = modadc.RingNoise(skew_s=skew * PS, setup_skew_s=setup * PS)
        report(f"skew {skew} ps, setup {setup} ps", design, 1000, noise)


def budgets(curve, blocks=3000):
    """A target of 1e-2 lets a short run tell whether it is kept."""
    plain = modadc.Spec(1e6, block_error=1e-2)
    filtered = plain.with_input("butterworth:4")
    for name, spec in {
        "plain": plain,
        "skew": replace(plain, noise=CELLS),
        "skew, 4 paths": replace(plain, noise=CELLS, paths=4),
        "skew, C = 2, linearised": replace(plain, noise=CELLS, counter_bits=2, linearize=True),
        "butterworth:4, skew": replace(filtered, noise=CELLS),
    }.items():
        design = modadc.design_ring(curve, 17, spec, blocks=blocks)
        budget_s = skew_budget(design)
        print(f"{name}: a = {design.bias_v:.2f} V, {design.snr_db:.1f} dB, {budget_s / PS:.1f} ps")
        report("at its budget", design, blocks, replace(spec.noise, skew_s=budget_s))
        if spec.noise.setup_skew_s:
            report("with no skew", design, blocks // 2, replace(spec.noise, skew_s=0))


def devices(curve, blocks=4000):
    for options in ({}, {"counter_bits": 2, "linearize": True}):
        spec = modadc.Spec(1e6, **options)
        design = modadc.design_ring(curve, 17, spec, blocks=blocks, table_noise=True)
        noise = design.spec.noise
        print(
            f"{options or 'plain'}: a = {design.bias_v:.2f} V, jitter {noise.jitter:.2g}, flicker "
            f"{noise.flicker:.2g}, exponent {noise.flicker_exponent:.2f}, "
            f"{design.predicted_snr_db:.1f} dB predicted"
        )
        report("measured", design, blocks)


def main():
    studies = {study.__name__: study for study in (unprepared, budgets, devices)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=studies)
    args = parser.parse_args()
    warnings.simplefilter("ignore", modadc.ModadcWarning)
    curve = modadc.read_table(shipped("spice") / "tables" / "sky130.csv")
    for name in [args.only] if args.only else studies:
        studies[name](curve)


if __name__ == "__main__":
    main()
