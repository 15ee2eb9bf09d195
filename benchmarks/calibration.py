"""Blind calibration of chips that are 20 mV off: the figures of docs/calibration.md."""

import warnings

import modadc
from modadc.resources import shipped
from modadc.tune.calibrate.trim import find_trim

SAMPLES, BLOCKS = 65_536, 4000
CHIPS = {
    "20 mV higher": (0.02, 1),
    "20 mV lower": (-0.02, 1),
    "20 mV higher, 5% slow": (0.02, 0.95),
}


def figures(design, curve):
    result = modadc.evaluate(design, BLOCKS, seed=2, engine="fixed", curve=curve)
    return f"{result.fitted_snr_db:.1f} dB, {result.block_errors} failed"


def main():
    warnings.simplefilter("ignore", modadc.ModadcWarning)
    table = modadc.read_table(shipped("spice") / "tables" / "sky130.csv")
    spec = modadc.Spec(1e6, linearize=True, counter_bits=2, acquire_bits=6)
    design = modadc.design_ring(table, 17, spec, blocks=BLOCKS)
    print(f"as designed: {figures(design, None)}", flush=True)
    for label, (shift_v, speed) in CHIPS.items():
        chip = modadc.RateCurve(table.voltage_v + shift_v, speed * table.rate_hz)
        codes = modadc.Encoder(design, 1, curve=chip).process(design.spec.signal(1, SAMPLES))
        calibrated = modadc.calibrate(design, codes, blind=True)
        trim = find_trim(design, calibrated, 0, BLOCKS)
        stages = [figures(each, chip) for each in (design, calibrated)]
        if trim.trimmed and trim.factor != 1:
            stages.append(f"trim {trim.factor:.2f}: {figures(trim.trimmed, chip)}")
        print(f"  {label}: {'; '.join(stages)}", flush=True)


if __name__ == "__main__":
    main()
