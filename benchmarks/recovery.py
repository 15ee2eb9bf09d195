"""Cold starts, false alarms, missed faults and the time to lock again, on a straight f.

python benchmarks/recovery.py [--records 10k]
"""

import argparse
import warnings

import numpy as np
from common import STRAIGHT

import modadc
from modadc.cli.command import whole
from modadc.decode.chain import FloatChain, make_unwrapper
from modadc.decode.start.lead_in import before_counts
from modadc.design.ramp import ramp_gains
from modadc.metrics.intervals import rate_interval
from modadc.progress import progress

FAULT = 700


def show(name, events):
    low, high = rate_interval(sum(events), len(events))
    print(f"  {name:<52} {sum(events):>6} of {len(events)} ({low:.2%} to {high:.2%})", flush=True)


def spread(name, values):
    median, most, worst = np.percentile(values, [50, 99, 100])
    print(f"  {name:<52} median {median:.0f}, 99% {most:.0f}, worst {worst:.0f}", flush=True)


def records(design, number, samples, ramp):
    """Counts of records cut from a longer signal, so that their spectrum is not a few lines."""
    with progress("records", number, "record") as bar:
        for seed in range(number):
            rng = np.random.default_rng([1, seed])
            x = modadc.gaussian(rng, 16_384, 3)[:samples]
            x = x * ramp_gains(design.ramp_step, samples) if ramp else x
            yield rng, modadc.Encoder(design, rng).counts(x)
            bar.update()


def cold_starts(design, number):
    decoder, outcomes = modadc.Decoder(design), []
    for _, counts in records(design, number, 2048, ramp=False):
        rows = decoder.decode(counts % design.modulus)
        error, locked = rows["count"] - counts, rows["locked"]
        settled = decoder.summary()["constant_settled"]
        passed_off = len(set(error[locked])) > 1 or (settled and error[locked].any())
        outcomes.append((locked.all() and not np.ptp(error), settled, bool(passed_off)))
    names = "right up to a constant, and locked", "constant settled", "wrong, yet passed as good"
    for name, events in zip(names, zip(*outcomes, strict=True), strict=True):
        show(f"cold start: {name}", events)


def corrupt_codes(design, number):
    decoder, chain = modadc.Decoder(design, start="rest"), FloatChain(design)
    detection, relock, passed_off = [], [], []
    for rng, counts in records(design, number, 3072 if design.paths == 1 else 16_384, ramp=True):
        codes = counts % design.modulus
        codes[FAULT] = (codes[FAULT] + rng.integers(1, design.modulus)) % design.modulus
        # A corrupt code whose neighbours still come out right is noise, not a loss of lock.
        unwrapped = make_unwrapper(design).process(codes[:1500]).count[design.delay :]
        error = np.abs(unwrapped - counts[: len(unwrapped)])
        if not (wrong := np.flatnonzero(error > design.modulus / 2)).size:
            continue
        chain.reset()
        detection.append(chain.process(codes[:1500]).locked.sum() + chain.latency - wrong[0])
        rows = decoder.decode(codes)
        passed_off.append(bool((rows["count"] != counts)[rows["locked"]].any()))
        relock.append(np.append(rows["locked"][FAULT:], True).argmax())
    show("corrupt code: loss not seen within 64 samples", [time > 64 for time in detection])
    spread("corrupt code: samples to see the loss", detection)
    show("corrupt code: a wrong row passed as good", passed_off)
    show("corrupt code: not locked again within 512 samples", [time > 512 for time in relock])
    spread("corrupt code: samples to the next locked row", relock)


def false_locks(design, number, sequence):
    chain, detection = FloatChain(design), []
    for rng, counts in records(design, number, 2048, ramp=False):
        false = np.resize(np.roll(sequence, rng.integers(6)), len(counts))
        lead = before_counts(design, counts + design.modulus * false)
        chain.reset()
        locked = chain.process(np.append(lead, counts % design.modulus)).locked
        detection.append(locked.sum() + chain.latency - len(lead))
    show(f"false lock {sequence}: not seen within 64", [time > 64 for time in detection])
    spread(f"false lock {sequence}: samples to see it", detection)


def false_alarms(design, number):
    for signal in ("gaussian", "sine"):
        result = modadc.evaluate(design, number, signal, seed=1)
        right = result.blocks - result.block_errors
        show(f"false alarms in right blocks, {signal}", np.arange(right) < result.false_alarms)


def faults(design, number):
    """Records of 7,000 samples at 0.4 to 1 σ, on up to 0.6 σ of DC or of a slow wander."""
    modulus, time = design.modulus, np.arange(7000)
    for fault, lengths in {"corrupt code": [1], "burst": [5, 100], "drop": [1, 2, 50]}.items():
        wrong, stepped, lost = [], [], []
        for seed in range(number):
            rng, start = np.random.default_rng([2, seed]), ["rest", "cold"][seed % 2]
            slow = np.sin(2 * np.pi * (time / rng.uniform(5e3, 4e4) + rng.random()))
            x = rng.uniform(0.4, 1) * design.spec.signal(rng, len(time))
            x += rng.uniform(-0.6, 0.6) * (slow if seed % 4 < 2 else 1)
            counts = modadc.Encoder(design, rng, start=start).counts(x)
            hit = rng.integers(300, 5000) + np.arange(rng.choice(lengths))
            counts = np.delete(counts, hit) if fault == "drop" else counts
            codes = counts.copy()
            codes[hit] += rng.integers(1, modulus, len(hit)) * (fault != "drop")
            rows = modadc.Decoder(design, start=start).decode(codes % modulus)
            errors = (rows["count"] - counts)[rows["locked"] & (codes == counts)]
            off = np.count_nonzero(errors != np.median(errors)) if len(errors) else 0
            wrong.append(off > 0), stepped.append(off > 100)
            lost.append(np.count_nonzero(~rows["locked"]) > 1000)
        show(f"{fault}: a sound code's row wrong, yet locked", wrong)
        show(f"{fault}: over 100 such rows", stepped)
        show(f"{fault}: over 1,000 rows unlocked", lost)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--records", type=whole, default=10_000)
    number = parser.parse_args().records
    warnings.simplefilter("ignore", modadc.ModadcWarning)
    for stages, paths in [(17, 1), (31, 1), (17, 4)]:
        design = modadc.design_ring(STRAIGHT, stages, modadc.Spec(1e6, paths=paths))
        print(f"N = {stages}, {paths} path(s), α = {design.alpha:.1f}")
        cold_starts(design, number if paths == 1 else number // 10)
        false_alarms(design, number)
        if stages == 17:
            corrupt_codes(design, number if paths == 1 else number // 10)
        if (stages, paths) == (17, 1):
            false_locks(design, number, [2, 1, -1, -2, -1, 1])
            false_locks(design, number, [1, 1, 0, -1, -1, 0])
            faults(design, number // 10)
    for paths in (1, 4):
        spec = modadc.Spec(1e6, paths=paths).with_input("butterworth:4")
        print(f"N = 17, {paths} path(s), Butterworth filter of order 4")
        faults(modadc.design_ring(STRAIGHT, 17, spec), number // 10)


if __name__ == "__main__":
    main()
