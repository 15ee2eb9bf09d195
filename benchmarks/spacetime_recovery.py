"""The space-time decoder's false alarms, missed faults and time to lock again.

python benchmarks/spacetime_recovery.py [--records 1k]

"""

import argparse
import warnings

import numpy as np
from recovery import show, spread

import modadc
from modadc.cli.command import whole
from modadc.progress import progress
from modadc.spacetime.unwrap import SpaceTimeUnwrapper
from modadc.studies.paper.spacetime import draw_responses, draw_signal

SAMPLES, FAULT, BURST = 2048, 700, 100


def echoes(channels):
    """The paper's example."""
    responses = draw_responses(np.random.default_rng(1), channels)
    design = modadc.design_spacetime(modadc.Source.from_filters(responses), 64, taps=8)
    return design, lambda rng: draw_signal(rng, responses, SAMPLES)


def oversampled(modulus):
    """One slow channel, on which a wrong count lasts."""
    design = modadc.design_spacetime(modadc.Source.flat(3), modulus)
    return design, lambda rng: modadc.gaussian(rng, 8 * SAMPLES, 3)[:SAMPLES, None]


def faults(rng, design, signal):
    """Each kind's name, true counts, codes and last faulty sample."""
    modulus, louder = design.modulus, signal.copy()
    louder[FAULT : FAULT + BURST] *= 2
    counts, loud = (modadc.SpaceTimeEncoder(design, "rest").counts(x) for x in (signal, louder))
    corrupt, noise = counts.copy(), counts.copy()
    corrupt[FAULT, rng.integers(design.channels)] += rng.integers(1, modulus)
    noise[FAULT : FAULT + BURST] = rng.integers(modulus, size=(BURST, design.channels))
    yield "no fault", counts, counts % modulus, 0
    yield "corrupt code", counts, corrupt % modulus, FAULT
    yield "random codes", counts, noise % modulus, FAULT + BURST - 1
    yield "6 dB louder", loud, loud % modulus, FAULT + BURST - 1


def measure(design, draw, number):
    decoder, outcomes = modadc.SpaceTimeDecoder(design, "fixed", "rest"), {}
    with progress("records", number, "record") as bar:
        for seed in range(number):
            rng = np.random.default_rng([2, seed])
            for name, counts, codes, last in faults(rng, design, draw(rng)):
                rows = decoder.decode(codes)
                wrong = (rows["count"].reshape(counts.shape) != counts).any(axis=1)
                if name == "corrupt code":
                    # A corrupt code whose neighbours come out right is noise, and no loss of lock.
                    bare, _ = SpaceTimeUnwrapper(design).process(codes.astype(float), codes[:0])
                    if np.abs(bare - counts).max() <= design.modulus / 2:
                        continue
                relock = (
                    rows["locked"][last:].argmax() if rows["locked"][-BURST:].any() else SAMPLES
                )
                passed = int((wrong & rows["locked"]).sum())
                outcomes.setdefault(name, []).append((passed, relock, not rows["locked"].all()))
            bar.update()
    show("no fault: a row unlocked", [each[2] for each in outcomes.pop("no fault")])
    for name, found in outcomes.items():
        passed, relock, unlocked = np.transpose(found)
        show(f"{name}: a wrong row passed as good", passed > 0)
        show(f"{name}: never locked again", relock == SAMPLES)
        if len(times := relock[(unlocked > 0) & (relock < SAMPLES)]):
            spread(f"{name}: samples from its end to a locked row", times)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--records", type=whole, default=1000)
    number = parser.parse_args().records
    warnings.simplefilter("ignore", modadc.ModadcWarning)
    cases = {"2 channels": echoes(2), "4 channels": echoes(4)}
    cases |= {f"1 channel, L = 3, M = {modulus}": oversampled(modulus) for modulus in (10, 126)}
    for name, (design, draw) in cases.items():
        print(name)
        measure(design, draw, number)


if __name__ == "__main__":
    main()
