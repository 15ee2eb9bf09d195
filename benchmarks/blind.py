"""Blind unwrapping: records right, faults survived, speed, and the least modulus on real data.

    python benchmarks/blind.py [PART ...] [--records 200] [--plot docs/blind.png]

The parts are `families`, `faults`, `speed` and `recordings`. The last needs the folder of outside
data in MODADC_TEST_DATA, and Debian's pocketsphinx-testdata. Times are CPU times.
"""

import argparse
import os
import time
from pathlib import Path

import numpy as np
import scipy.io.wavfile
import scipy.optimize

import modadc
from modadc.cli.command import whole
from modadc.files.capture import Capture
from modadc.metrics.intervals import rate_interval
from modadc.progress import progress
from modadc.report.figure import COLOURS, new_figure, save_figure
from modadc.spacetime.design import peak_errors

MODULUS, SAMPLES = 34, 6000
SALT = 1001  # change it once these records have been used in tuning
SPEECH = Path("/usr/share/pocketsphinx/test/data/librivox")
FREQUENCY = (np.arange(4096) + 0.5) / 4096  # as a share of the Nyquist frequency


def coloured(rng, density, samples):
    """Gaussian noise of unit power, cut from a longer period."""
    size = max(1 << 15, 2 * samples)
    shape = density(np.linspace(0, 1, size // 2 + 1)) / density(FREQUENCY).mean()
    return np.fft.irfft(np.fft.rfft(rng.standard_normal(size)) * np.sqrt(shape))[:samples]


def quantised(rng, x, ring):
    """Counts of an ideal converter or of a ring, on a random DC."""
    x = x + rng.uniform(0, 300)
    return (np.diff(np.floor(np.cumsum(np.append(0, x)))) if ring else np.floor(x)).astype(int)


def gaussian(rng, density, loudest, samples=SAMPLES, error=None):
    """Counts whose best predictor leaves M/20 to M/10 rms, by Kolmogorov's formula.

    The input is as loud as that allows, up to `loudest` counts rms. White noise makes up the rest.
    """
    ring, error = rng.integers(2), error or rng.uniform(0.05, 0.1) * MODULUS
    shape = density(FREQUENCY) / density(FREQUENCY).mean()
    noise = (4 * np.sin(np.pi * FREQUENCY / 2) ** 2 if ring else 1) / 12

    def excess(alpha, floor):
        return np.log(alpha**2 * shape + floor**2 + noise).mean() / 2 - np.log(error)

    alpha, floor = loudest, 0
    if excess(loudest, 0) > 0:
        alpha = scipy.optimize.brentq(excess, 0, loudest, args=0)
    else:
        floor = scipy.optimize.brentq(lambda floor: excess(loudest, floor), 0, error)
    x = alpha * coloured(rng, density, samples) + floor * rng.standard_normal(samples)
    return quantised(rng, x, ring)


def butterworth(order, corner):
    return lambda f: sum(1 / (1 + (abs(f + 2 * k) / corner) ** (2 * order)) for k in range(-3, 4))


def low_pass(rng):
    edge, order = rng.uniform(0.05, 0.6), rng.choice([0, 0, 2, 4, 8])
    return gaussian(rng, butterworth(order, edge) if order else lambda f: 1.0 * (f < edge), 300)


def band_pass(rng):
    width = rng.uniform(0.05, 0.5)
    low = rng.uniform(0.03, 0.97 - width)
    return gaussian(rng, lambda f: 1.0 * ((f > low) & (f < low + width)), rng.uniform(20, 70))


def tones(rng, number):
    """Tones of 10 to 100 counts anywhere in the band, in white noise of up to M/10 rms."""
    turns = np.outer(np.arange(SAMPLES), rng.uniform(0, 0.5, number)) + rng.random(number)
    x = np.sin(2 * np.pi * turns) @ 10 ** rng.uniform(1, 2, number)
    noise = rng.uniform(0, 0.099 * MODULUS) * rng.standard_normal(SAMPLES)
    return quantised(rng, x + noise, rng.integers(2))


def timed(codes, modulus):
    start = time.process_time()
    return modadc.unwrap(codes, modulus), time.process_time() - start


def strays(offsets):
    """How many offsets differ from the commonest."""
    return len(offsets) - np.unique(offsets, return_counts=True)[1].max(initial=0)


def share(events):
    low, high = rate_interval(sum(events), len(events))
    return f"{sum(events)} of {len(events)} ({low:.1%} to {high:.1%})"


def table(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def trials(name, make, records):
    """For each record: wrong rows, wrong locked rows, the share locked, and seconds."""
    results = []
    with progress(name, records, "record") as bar:
        for seed in range(records):
            counts, codes = make(np.random.default_rng([SALT, seed, *name.encode()]))
            rows, seconds = timed(codes, MODULUS)
            sound = codes == counts % MODULUS
            offsets, locked = (rows["count"] - counts)[sound], rows["locked"][sound]
            results.append((strays(offsets), strays(offsets[locked]), locked.mean(), seconds))
            bar.update()
    return np.array(results).T


def families(records):
    table("input", "right", "with a wrong locked row", "median s", "longest s")
    for name, make, number in [
        ("low-pass", low_pass, records),
        ("band-pass", band_pass, records),
        ("2 or 3 tones", lambda rng: tones(rng, rng.integers(2, 4)), records),
        ("4 tones", lambda rng: tones(rng, 4), records // 6),
    ]:
        wrong, passed, locked, seconds = trials(
            name, lambda rng, make=make: (counts := make(rng), counts % MODULUS), number
        )
        right = (wrong == 0) & (locked > 0.99)
        times = f"{np.median(seconds):.2f}", f"{seconds.max():.1f}"
        table(name, share(right), int((passed > 0).sum()), *times)


def faults(records):
    table("codes replaced by noise", "with a wrong locked row", "rows locked, mean")
    for length, number in (1, records), (8, records), (200, records // 6):

        def make(rng, length=length):
            counts = (low_pass, band_pass)[rng.integers(2)](rng)
            codes, place = counts % MODULUS, rng.integers(SAMPLES - length)
            codes[place : place + length] = rng.integers(0, MODULUS, length)
            return counts, codes

        _, passed, locked, _ = trials(f"fault of {length}", make, number)
        table(length, share(passed > 0), f"{locked.mean():.1%}")


def speed(_):
    rng = np.random.default_rng(1)
    table("input", "samples/s", "rows locked", "wrong rows")
    for name, density in (
        ("flat band", lambda f: 1.0 * (f < 1 / 3)),
        ("order 4", butterworth(4, 1 / 3)),
    ):
        counts = gaussian(rng, density, 300, 2_000_000, MODULUS / 10)
        rows, seconds = timed(counts % MODULUS, MODULUS)
        rate, wrong = len(counts) / seconds / 1e6, strays(rows["count"] - counts)
        table(name, f"{rate:.1f}M", f"{rows['locked'].mean():.3%}", wrong)
    rows, seconds = timed(rng.integers(0, MODULUS, 16_000), MODULUS)
    print(f"16,000 uniform codes: {rows['locked'].sum()} locked, after {seconds:.1f} s")


def recorded():
    folder = Path(os.environ["MODADC_TEST_DATA"])
    steps = Capture(next((folder / "caravel_vco_adc").glob("*.txt")), 22, 11).read()
    leads = np.fromfile(folder / "ecg/s0010_re.dat", "<i2").reshape(-1, 12).astype(int)
    return {
        "Caravel, every 32nd word": steps[: len(steps) // 32 * 32].reshape(-1, 32).sum(axis=1),
        "ECG, lead II": leads[:, 1],
        "ECG, lead V3": leads[:, 8],
        "speech": scipy.io.wavfile.read(next(SPEECH.glob("*0880.wav")))[1].astype(int),
    }


def least_blind(counts, modulus):
    """Going down by 6% until each fails: all counts right; 99% locked and those right."""
    least, going = [None, None], np.array([True, True])
    while going.any() and modulus > 2:
        rows = modadc.unwrap(counts % modulus, modulus)
        offsets, locked = rows["count"] - counts, rows["locked"]
        going &= [not strays(offsets), locked.mean() > 0.99 and not strays(offsets[locked])]
        least = [modulus if still else last for still, last in zip(going, least, strict=True)]
        modulus = int(modulus * 0.94)
    return least


def recordings(_):
    table("record", "numpy", "differences", "design", "in hindsight", "all right", "99% locked")
    for name, counts in recorded().items():
        needs = [2 * abs(np.diff(counts, order)).max() + 1 for order in range(1, 9)]
        design = modadc.design_spacetime(modadc.Source.from_samples(counts), alpha=1)
        centred = (counts - counts.mean() - 0.5)[:, None]
        hindsight = int(2 * peak_errors(design.predictor, design.forcing, centred).max()) + 1
        differences = f"{min(needs)} (order {np.argmin(needs) + 1})"
        blind = least_blind(counts, 2 * needs[0])
        table(name, needs[0], differences, design.modulus, hindsight, *blind)


def plot(path):
    rng = np.random.default_rng(0)
    counts = quantised(rng, 60 * modadc.gaussian(rng, SAMPLES, 3), ring=True)
    codes, shown = counts % MODULUS, np.arange(2850, 3150)
    codes[3000:3020] = rng.integers(0, MODULUS, 20)
    rows = modadc.unwrap(codes, MODULUS)
    found = rows["count"] + counts[0] - codes[0]
    plain = np.unwrap(codes[shown], period=MODULUS) + (counts - codes)[shown[0]]
    figure, (top, bottom) = new_figure(2, 1, (9, 5), sharex=True, height_ratios=[1, 3])
    top.plot(shown, codes[shown], ".", color="0.3", markersize=3)
    top.axvspan(2999.5, 3019.5, color=COLOURS[4], alpha=0.3, linewidth=0)
    top.set(ylabel="code", title="The 20 shaded codes are replaced by noise")
    bottom.plot(shown, counts[shown], color="0.7", label="true counts")
    bottom.plot(shown, plain, color=COLOURS[1], label="numpy.unwrap")
    locked = shown[rows["locked"][shown]]
    bottom.plot(locked, found[locked], ".", color=COLOURS[0], label="modadc.unwrap, locked")
    bottom.set(xlabel="sample", ylabel="count")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    save_figure(path, figure)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (families, faults, speed, recordings)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help="default: all")
    parser.add_argument("--records", type=whole, default=200)
    parser.add_argument("--plot", help="draw the manual's picture instead")
    args = parser.parse_args()
    if not set(args.parts) <= set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    modadc.unwrap(low_pass(np.random.default_rng(0)) % MODULUS, MODULUS)  # compile
    if args.plot:
        plot(args.plot)
    else:
        for name in args.parts or parts:
            parts[name](args.records)
