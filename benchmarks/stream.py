"""Time `modadc decode` on long captures, file to file, against `scipy.signal.lfilter` in memory.

    python benchmarks/stream.py [--samples 100M] [--formats]

The scratch folder (TMPDIR) needs 18 bytes a sample, and lfilter needs 24 of memory.
"""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import STRAIGHT
from scipy.signal import lfilter

from modadc import signals
from modadc.cli.command import whole
from modadc.codec.encoder import Encoder
from modadc.design.spec import Spec
from modadc.files.design import load_design, save_design
from modadc.files.rows import open_rows
from modadc.tune.search import design_ring

BLOCK = 1 << 18


def blocks(samples):
    """Band-limited noise that is periodic in a block, so that the blocks join smoothly."""
    spectrum = np.fft.rfft(signals.gaussian(0, BLOCK, 3))
    spectrum[BLOCK // 6 :] = 0
    block = np.fft.irfft(spectrum)
    for start in range(0, samples, BLOCK):
        yield block[: samples - start]


def write_capture(design_path, path, samples):
    design = load_design(design_path)
    encoder = Encoder(design, ramp=True)
    if path.suffix in (".npy", ".csv"):
        with open_rows(path) as write:
            for block in blocks(samples):
                write(encoder.process(block).astype(np.uint8))
        return
    with path.open("w") as file:
        if path.suffix == ".vcd":
            file.write(f"$timescale {0.5e9 / design.sample_rate_hz} ns $end\n")
            file.write("$var wire 1 c clk $end\n$var wire 17 s state $end\n$enddefinitions $end\n")
        n = 0
        for block in blocks(samples):
            for word in (encoder.words(block) + ord("0")).view("S17").ravel().astype(str):
                dumped = f"#{2 * n}\n0c\nb{word} s\n#{2 * n + 1}\n1c\n"
                file.write(dumped if path.suffix == ".vcd" else f"{word}\n")
                n += 1


def decode(design_path, capture, output):
    """Seconds on the clock, seconds of processor time, and peak megabytes."""
    command = [sys.executable, "-m", "modadc", "decode", design_path, capture, "-o", output]
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    _, status, usage = os.wait4(process.pid, 0)
    wall = time.perf_counter() - start
    assert status == 0 and "all locked" in process.stdout.read()
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return wall, usage.ru_utime + usage.ru_stime, megabytes


def filter_in_memory(design_path, capture):
    design, codes = load_design(design_path), np.load(capture).astype(float)
    start = time.perf_counter(), time.process_time()
    lfilter(design.smoother, [1.0], lfilter([1.0], np.append(1, -design.predictor), codes))
    return time.perf_counter() - start[0], time.process_time() - start[1]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=whole, default=100_000_000)
    parser.add_argument("--formats", action="store_true", help="also time the text formats")
    args = parser.parse_args()
    runs = [(args.samples // share, ".npy", ".npy") for share in (10_000, 4, 2, 1)]
    if args.formats:
        runs += [(args.samples // 20, kind, ".npy") for kind in (".csv", ".txt", ".mem", ".vcd")]
        runs += [(args.samples // 20, ".npy", kind) for kind in (".csv", ".wav")]

    # A child's peak memory starts at its parent's, so the heavy work is kept out of this process.
    with (
        tempfile.TemporaryDirectory() as name,
        multiprocessing.get_context("spawn").Pool(1) as pool,
    ):
        folder = Path(name)
        design_path = folder / "design.json"
        save_design(design_path, design_ring(STRAIGHT, 17, Spec(1e6, backoff=1.9)))
        print(f"{'':14}{'samples':>12}{'wall s':>9}{'CPU s':>9}{'MB':>7}")
        for samples, source, target in runs:
            capture, output = folder / f"capture{source}", folder / f"rows{target}"
            pool.apply(write_capture, (design_path, capture, samples))
            wall, cpu, megabytes = decode(design_path, capture, output)
            print(f"{f'{source} to {target}':14}{samples:12,}{wall:9.2f}{cpu:9.2f}{megabytes:7.0f}")
            output.unlink()
            if samples == args.samples:
                wall, cpu = pool.apply(filter_in_memory, (design_path, capture))
                print(f"{'lfilter':14}{samples:12,}{wall:9.2f}{cpu:9.2f}", flush=True)
            capture.unlink()


if __name__ == "__main__":
    main()
