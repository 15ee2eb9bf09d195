"""What counter bits, a pair, no hold and a live start give, with 17 stages of sky130."""

import argparse
import warnings
from dataclasses import replace

import numpy as np

import modadc
from modadc.cli.command import whole
from modadc.design.build import float_design, with_word_lengths
from modadc.design.front_end import FrontEnd
from modadc.progress import progress
from modadc.resources import shipped

SAMPLES, LOUD = 12_000, slice(5000, 7000)


def measured(name, curve, **options):
    design = modadc.design_ring(curve, 17, modadc.Spec(1e6, **options))
    result = modadc.evaluate(design, 10_000, seed=1, engine="fixed")
    print(
        f"{name}: a = {design.bias_v:.3g} V, b = {design.gain_v:.3g} V, {result.snr_db:.1f} dB, "
        f"{result.block_errors} of {result.blocks:,} blocks failed",
        flush=True,
    )
    return design


def counter(curve):
    measured("C = 2, linearised", curve, linearize=True, counter_bits=2)


def gain_fitted(design, curve, records=100):
    """Each record starts cold. Its offset stays in the error."""
    decoder, errors, wrong = modadc.Decoder(design, "fixed"), [], 0
    for seed in range(1000, 1000 + records):
        x = design.spec.signal(seed, 6000)
        counts = modadc.Encoder(design, seed, curve=curve).counts(x)
        rows = decoder.decode(counts % design.modulus)[50:-50]
        y, x = rows["signal"][rows["locked"]], x[50:-50][rows["locked"]]
        wrong += np.ptp((rows["count"] - counts[50:-50])[rows["locked"]]) > 0
        errors.append((y * (x @ x) / (x @ y) - x) ** 2)
    errors = np.concatenate(errors)
    return (
        f"{-10 * np.log10(errors.mean()):.1f} dB, {len(errors) / records / 5900:.2%} locked, "
        f"a wrong locked count in {wrong} of {records} records"
    )


def pair(curve):
    design = measured("a pair", curve, pair=True)
    fast = modadc.RateCurve(curve.voltage_v, 1.01 * curve.rate_hz)
    print(f"  both 1% fast, gain fitted: {gain_fitted(design, fast)}")
    for name, noise in {
        "0.5% mismatch": modadc.RingNoise(pair_mismatch=0.005),
        "10 µV on the supply": modadc.RingNoise(supply_noise_v=1e-5),
    }.items():
        result = modadc.evaluate(design, 1000, seed=1, engine="fixed", noise=noise)
        print(
            f"  {name}: {result.snr_db:.1f} dB, {result.fitted_snr_db:.1f} with gain and offset "
            f"fitted, {result.block_errors} of {result.blocks:,} blocks failed"
        )
    subtracted(design)
    noisy = modadc.RingNoise(supply_noise_v=1e-4)
    for rings in (1, 2):
        measured(f"{rings} ring(s), made for 100 µV of it", curve, pair=rings == 2, noise=noisy)


def subtracted(design, records=2000):
    """The rival: one unwrapper on the difference of the codes, at the pair's own backoff.

    That difference is like the counts of one straight ring with twice the quantisation noise.
    """
    noise = modadc.RingNoise(clock_jitter_s=(1 / 12) ** 0.5 / 6e9)
    spec = modadc.Spec(1e6, backoff=design.backoff, noise=noise)
    rival = modadc.design_ring(modadc.RateCurve([0, 2], [3e9, 9e9]), 17, spec, bias_v=1)
    front_end = replace(design.front_end, gain=design.gain_v * rival.alpha / 2 / design.alpha)
    chip, decoder = replace(design, front_end=front_end), modadc.Decoder(rival, "fixed", "rest")
    errors, ramp = [], 3 * design.ramp_step
    for seed in range(records):
        x = spec.signal(seed, ramp + 2048 + 50)
        counts = modadc.Encoder(chip, seed, start="rest").counts(x) @ [1, -1] + 1000
        rows = decoder.decode(counts % 34)
        if (rows["count"] == counts)[:-50].all():
            errors.append(np.mean((rows["signal"] - x)[ramp:-50] ** 2))
    print(
        f"  codes subtracted first: {-10 * np.log10(np.mean(errors)):.1f} dB, "
        f"{records - len(errors)} of {records:,} blocks failed"
    )


def no_hold(curve):
    measured("no hold", curve, no_hold=True)
    for moving in (False, True):
        spec = modadc.Spec(1e6, linearize=True, counter_bits=6, no_hold=moving)
        front_end = FrontEnd("ring", spec.ring_modulus(17), 6e6, 1.2, 0.1, curve)
        design = with_word_lengths(float_design(front_end, spec))
        result = modadc.evaluate(design, 2000, seed=1, engine="fixed")
        print(
            f"a = 1.2 V, b = 0.1 V, C = 6, {'no hold' if moving else 'held'}: "
            f"{result.snr_db:.1f} dB, {result.block_errors} of {result.blocks:,} blocks failed"
        )
    for bits in (2, 4):
        measured(f"no hold, C = {bits}", curve, no_hold=True, linearize=True, counter_bits=bits)


def live(design, records):
    """Each record starts cold on 0.5σ of DC, and is 2.5 times too loud for 2,000 samples."""
    decoder, figures = modadc.Decoder(design, "fixed"), []
    with progress("records", records, "record") as bar:
        for seed in range(1000, 1000 + records):
            signal = design.spec.signal(seed, SAMPLES)
            signal[LOUD] *= 2.5
            counts = modadc.Encoder(design, seed).counts(signal + 0.5)
            rows = decoder.decode(counts % design.code_modulus)
            wrong = (rows["count"] != counts) & rows["locked"]
            figures.append(
                (wrong.sum(), rows["locked"].mean(), np.delete(rows["wide"], LOUD).mean())
            )
            bar.update(1)
    wrong, locked, wide = np.transpose(figures)
    print(
        f"  {design.snr_db:.1f} dB; {wrong.sum():.0f} locked rows wrong; "
        f"locked {locked.mean():.1%}, 96% or less in {np.sum(locked <= 0.96)} records; "
        f"calm rows wide {wide.mean():.2%}, 2% or more in {np.sum(wide >= 0.02)}"
    )


def live_start(curve, records):
    plain = modadc.Spec(1e6, acquire_bits=8)
    for name, spec in {
        "brick wall": plain,
        "butterworth:4": plain.with_input("butterworth:4"),
        "brick wall, 4 paths": modadc.Spec(1e6, paths=4, acquire_bits=8),
    }.items():
        print(f"K = 8, {name}")
        live(modadc.design_ring(curve, 17, spec, blocks=4000), records)


def main():
    parts = {"counter": counter, "pair": pair, "no-hold": no_hold}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=whole, default=1000, help="for the live start")
    parser.add_argument("--only", choices=[*parts, "live"])
    args = parser.parse_args()
    warnings.simplefilter("ignore", modadc.ModadcWarning)
    curve = modadc.read_table(shipped("spice") / "tables" / "sky130.csv")
    for name, part in (parts | {"live": lambda curve: live_start(curve, args.records)}).items():
        if args.only in (None, name):
            part(curve)


if __name__ == "__main__":
    main()
