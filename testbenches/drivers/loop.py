"""Closes the start-up loop: `gain_o` scales the input of the ring model, whose words go back in.

The input is at full strength from the first sample, the ring has drifted from the design by nearly
half the modulus, and one state word is corrupted in mid-run.
"""

import cocotb
import numpy as np

from drivers.common import clocks, read
from drivers.core import CoreBench, check_beats, mask
from modadc.codec.encoder import Encoder
from modadc.files.design import load_design
from modadc.fixed.chain import FixedChain
from modadc.fixed.slew import slew
from modadc.hdl.beats import User
from modadc.signals import gaussian


async def watch(dut, edges, limited, losses):
    """Note which codes were slewed, and at which the decoder started, stopped or lost its lock."""
    stopped = True
    while True:
        await clocks(dut)
        if stopped != (stopped := read(dut.stop) == 1):
            edges.append(len(limited))
        if read(dut.lock_lost) == 1:
            losses.append(len(limited))
        if read(dut.coded):
            limited.append(read(dut.slew))


@cocotb.test()
async def ramps_locks_and_recovers(dut):
    design, bench = load_design("design.json"), CoreBench(dut)
    fixed, spacing = design.fixed, bench.job["clocks_per_sample"]
    lap = 5 * design.ramp_step + design.modulus + 2 * fixed.latency + 60
    signal = gaussian(np.random.default_rng(1), 2 * lap, design.spec.oversampling)
    words = design.readout.words(np.arange(design.modulus)) @ (1 << np.arange(len(dut.ring_i)))
    await bench.start()
    edges, limited, losses = [], [], []
    cocotb.start_soon(watch(dut, edges, limited, losses))
    await clocks(dut, bench.job["load_clocks"])

    ring, full = Encoder(design), design.ramp_step**3
    drift = bench.job["drift_counts"] / design.alpha
    counts, phases = [], [0]
    await bench.send(int(words[0]), spacing)
    for sample, x in enumerate(signal):
        counts.append(int(ring.counts([x * read(dut.gain_o) / full + drift])[0]))
        phases.append((sum(counts) + design.modulus // 2 * (sample == lap)) % design.modulus)
        await bench.send(int(words[phases[-1]]), spacing)
    await bench.play([])
    await bench.expect(LOCK_LOSSES=1, DROPS=0)
    assert await bench.read("STATUS") & mask("STATUS", "LOCKED")

    beats, codes = np.array(bench.received()), np.diff(phases) % design.modulus
    runs = np.split(beats, np.flatnonzero(beats[:, 2] & User.GAP)[1:])
    assert len(runs) == 2 and len(edges) == 3, f"{len(runs)} runs, with starts and stops at {edges}"
    for run, start in zip(runs, edges[::2], strict=True):
        # Bit for bit as the model, given the same codes.
        walk = np.array(limited[start:], bool)
        model = FixedChain(fixed).words(slew(codes[start:], walk, fixed.offset, fixed.modulus))
        model.locked[: walk.argmin()] = False
        expected = np.transpose([model.count, model.signal, model.trusted + 2 * model.overflow])
        check_beats(
            (run & [-1, -1, User.LOCKED | User.OVERFLOW]).tolist(), expected[: len(run)].tolist()
        )

        # No row that claims lock is wrong, and those that are not ramping follow the input.
        locked, ramping = (run[:, 2] & bit != 0 for bit in (User.LOCKED, User.RAMPING))
        span = slice(start, start + len(run))
        assert np.array_equal(run[locked, 0] + fixed.offset, np.array(counts)[span][locked])
        good = locked & ~ramping
        error = (run[:, 1] / 2**fixed.signal_fraction - drift - signal[span])[good]
        assert ramping[: 3 * design.ramp_step].all() and len(error) > 50
        assert -10 * np.log10(np.mean(error**2)) > design.snr_db - 3
    assert not runs[0][-1, 2] & User.LOCKED and runs[1][-1, 2] & User.LOCKED

    # The datasheet's recovery: rest, walk, ramp and settle.
    usable = edges[2] + np.argmax(runs[1][:, 2] & (User.LOCKED | User.RAMPING) == User.LOCKED)
    promised = 5 * design.ramp_step + design.modulus // 2 + design.spec.taps + 8
    assert abs(usable - losses[0] - promised) <= 1, f"lost at {losses}, and usable from {usable}"
