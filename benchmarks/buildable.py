"""What counter bits give on sky130, and how a live start rides out an overload."""

import argparse
import warnings

import numpy as np

import modadc
from modadc.cli.command import whole
from modadc.progress import progress
from modadc.resources import shipped

SAMPLES, LOUD = 12_000, slice(5000, 7000)


def counter(curve):
    design = modadc.design_ring(curve, 17, modadc.Spec(1e6, linearize=True, counter_bits=2))
    result = modadc.evaluate(design, 10_000, seed=1, engine="fixed")
    print(
        f"N = 17, C = 2, linearised: b = {design.gain_v:.3g} V, {result.snr_db:.1f} dB, "
        f"{result.block_errors} of {result.blocks:,} blocks failed"
    )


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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=whole, default=1000)
    records = parser.parse_args().records
    warnings.simplefilter("ignore", modadc.ModadcWarning)
    curve = modadc.read_table(shipped("spice") / "tables" / "sky130.csv")
    counter(curve)
    plain = modadc.Spec(1e6, acquire_bits=8)
    for name, spec in {
        "brick wall": plain,
        "butterworth:4": plain.with_input("butterworth:4"),
        "brick wall, 4 paths": modadc.Spec(1e6, paths=4, acquire_bits=8),
    }.items():
        print(f"N = 17, K = 8, {name}")
        live(modadc.design_ring(curve, 17, spec, blocks=4000), records)


if __name__ == "__main__":
    main()
