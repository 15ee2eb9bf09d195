"""The counter of turns and a ring with no hold, at transistor level in sky130."""

import argparse
from dataclasses import replace

import numpy as np

import modadc
from modadc.circuit import counter
from modadc.circuit.characterize import characterize
from modadc.circuit.ring import InverterRing
from modadc.circuit.sampling import sample_rings
from modadc.circuit.tech import shipped_table
from modadc.converters.transfer import Transfer
from modadc.studies import no_hold

RING = InverterRing(17, "sky130", counter_bits=2, acquire_bits=8, counter_lead=12)
SHORT = replace(RING, acquire_bits=0, counter_lead=10)
BIAS_V, GAIN_V = 1.23, 0.113
RANGE_V = BIAS_V + GAIN_V * np.array([-5, -2.5, 0, 2.5, 5])


def show(name, found):
    skew = np.concatenate([each.skew for each in found])
    span = f"skew {skew.min():+.1f} to {skew.max():+.1f}" if len(skew) else "it stands still"
    print(
        f"{name:<26} {span}; of "
        f"{sum(len(each.words) for each in found):,} words, "
        f"{sum(each.misreadings() for each in found)} misread, and "
        f"{sum(each.misreadings(naive=True) for each in found):,} naively",
        flush=True,
    )


def delay(jobs):
    table = modadc.read_table(shipped_table("sky130"))
    for ring in (SHORT, RING):
        ring, found = counter.tapped(ring, RANGE_V, jobs)
        print(f"C = {ring.counter_bits}, K = {ring.acquire_bits}, lead {ring.counter_lead}")
        for each in found:
            load = each.rate_hz / table(each.voltage_v) - 1
            show(f"  {each.voltage_v:.2f} V, f {load:+.1%}", [each])
    show("K = 4, all 64 values", counter.timing(replace(ring, acquire_bits=4), [BIAS_V], jobs, 66))


def corners(jobs):
    """The tap that suits the nominal ring, on other chips."""
    wide = InverterRing(31, "sky130", counter_bits=3, acquire_bits=5, counter_lead=12)
    for nominal, ends_v in ((SHORT, [0.8, 1.8]), (wide, [1.0, 1.6])):
        ring, found = counter.tapped(nominal, ends_v, jobs)
        show(f"N = {ring.stages}, lead {ring.counter_lead}", found)
        for corner, temperature_c in (("ss", -40), ("ff", 125), ("fs", -40), ("sf", -40)):
            chip = replace(ring, corner=corner, temperature_c=temperature_c)
            show(f"  {corner}, {temperature_c} °C", counter.timing(chip, ends_v, jobs))
        drawn = [replace(ring, mismatch_seed=seed) for seed in range(3)]
        show("  mismatch", [counter.timing(chip, ends_v[:1], jobs)[0] for chip in drawn])


def energy(jobs):
    sizes = [(1, 0), (2, 0), (3, 0), (4, 0), (2, 8)]
    for low, upper, acquire in [(*size, True) for size in sizes] + [(2, 8, False)]:
        ring = replace(RING, counter_bits=low, acquire_bits=upper, acquire=acquire)
        (turn,) = counter.energy(ring, [BIAS_V], jobs)
        print(
            f"C = {low}, K = {upper}{'' if acquire else ', off'}: {turn.counter_j * 1e15:.1f} fJ a "
            f"turn, and the ring {turn.ring_j * 1e15:.1f}",
            flush=True,
        )


def unheld(jobs):
    """At a bias where f is well bent, and with half the usual time step."""
    ring, bias_v, gain_v, rate_hz = InverterRing(5, "sky130"), 1.0, 0.1, 6e6
    signal, part = modadc.gaussian(0, 128, 3), slice(48, 80)
    voltage_v = bias_v + gain_v * no_hold.moving(signal)[part]
    curve = characterize(ring, np.linspace(voltage_v.min(), voltage_v.max(), 21), jobs)
    (sampled,) = sample_rings([(ring, voltage_v)], rate_hz, jobs, steps=30)
    print(f"{sampled.advance.mean():.0f} transitions a sample, {sampled.advance.std():.0f} rms")
    models = no_hold.advances(Transfer.of_ring(curve, bias_v, gain_v, rate_hz), signal)
    for name, advance in models.items():
        error = sampled.advance - advance[part]
        print(f"  {name}: {np.sqrt(np.mean(error**2)):.3f} rms, {np.abs(error).max():.2f} at most")


def main():
    parts = {"delay": delay, "corners": corners, "energy": energy, "no-hold": unheld}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--jobs", type=int)
    args = parser.parse_args()
    with modadc.Jobs(args.jobs) as jobs:
        parts[args.part](jobs)


if __name__ == "__main__":
    main()
