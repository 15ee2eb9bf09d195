"""A long run of the RTL under Verilator against the golden model. `make soak` runs this module."""

import argparse
import os
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from queue import SimpleQueue

import numpy as np

from modadc.codec.encoder import Encoder
from modadc.design.model import Design
from modadc.errors import CheckError, ModadcError
from modadc.files.design import load_design
from modadc.hdl.beats import Samples, TopModel, User, first_mismatch
from modadc.hdl.core import Core
from modadc.hdl.cosim import leave_vcd
from modadc.hdl.player import Player
from modadc.progress import progress
from modadc.resources import cores
from modadc.signals import gaussian

_RECORD = 1 << 16


def _record(design: Design, rng: np.random.Generator) -> Samples:
    """From rest, then an overload of random size from a random sample on, with some wrong bits."""
    signal = gaussian(rng, _RECORD, design.spec.oversampling)
    onset = rng.integers(_RECORD // 2, _RECORD)
    signal[onset:] *= rng.choice([1.5, 3, 30])
    encoder = Encoder(design, rng.integers(1 << 32).item(), ramp=True)
    if design.stages is None:
        return encoder.process(signal)
    words = encoder.words(signal)
    words[rng.integers(onset, _RECORD, 20), rng.integers(design.stages, size=20)] ^= 1
    return words


def _check(player: Player, core: Core, seed: int, index: int, vcd: Path) -> Counter[str]:
    record = _record(core.design, np.random.default_rng([seed, index]))
    player.reset()
    beats = player.play(record)
    if mismatch := first_mismatch(beats, TopModel(core).process(record)):
        evidence = leave_vcd(core, record, mismatch, vcd)
        raise CheckError(f"record {index}, {mismatch.text}; {evidence}")
    seen = Counter(records=1, rows=len(beats.user))
    for bit in (User.LOCKED, User.OVERFLOW, User.ILLEGAL):
        seen[str(bit.name).lower()] = int(np.count_nonzero(beats.flag(bit)))
    return seen


def soak(core: Core, samples: int, seed: int, vcd: Path) -> Counter[str]:
    """Compare at least `samples` rows, with a reset between records, and count their flags."""
    records = -(-samples // (_RECORD - core.design.latency - 1))
    idle, seen = SimpleQueue[Player](), Counter[str]()

    def check(index: int) -> Counter[str]:
        player = idle.get()
        try:
            return _check(player, core, seed, index, vcd)
        finally:
            idle.put(player)

    with ExitStack() as stack:
        for _ in range(lanes := min(cores(), records)):
            idle.put(stack.enter_context(Player(core, "verilator")))
        bar = stack.enter_context(progress("soak", samples, "sample"))
        stack.callback((pool := ThreadPoolExecutor(lanes)).shutdown, cancel_futures=True)
        for each in pool.map(check, range(records)):
            seen.update(each)
            bar.update(each["rows"])
    return seen


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("design", type=Path)
    parser.add_argument("--samples", type=int, default=100_000_000)
    parser.add_argument("--compact", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    core, vcd = Core.of(load_design(args.design), args.compact), Path("mismatch.vcd")

    soak(core, 1, args.seed, vcd)  # builds the simulator, which is not part of the rate
    start, start_cpu = time.monotonic(), os.times().children_user
    seen = soak(core, args.samples, args.seed, vcd)
    seconds, cpu_seconds = time.monotonic() - start, os.times().children_user - start_cpu
    print("no mismatch: " + ", ".join(f"{count:,} {name}" for name, count in seen.items()))
    print(
        f"{seen['rows'] / seconds / 1e6:.2f}M samples/s, with the stimulus and the golden model "
        f"(the simulator alone: {seen['rows'] / cpu_seconds / 1e6:.2f}M per CPU second)"
    )


if __name__ == "__main__":
    try:
        main()
    except (ModadcError, OSError) as error:
        sys.exit(f"modadc: {error}")
