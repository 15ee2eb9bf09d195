"""A core with a live start, whose upper counter bits work only after a sample of `acquire_o`."""

import random

import cocotb

from drivers.common import clocks, now, read
from drivers.core import CoreBench, check_beats, mask
from modadc.hdl.beats import User


async def note_changes(signal, times):
    while True:
        await signal.value_change
        times.append(now())


async def play(bench, samples, spacing):
    """Returns in how many of the samples the upper bits had power."""
    dut, rng, changes, powered = bench.dut, random.Random(1), [0], 0
    await clocks(dut, bench.job["load_clocks"])
    cocotb.start_soon(note_changes(dut.acquire_o, changes))
    for sample in samples:
        powered += (on := read(dut.acquire_o))
        if not on or now() - changes[-1] < spacing:
            sample ^= rng.getrandbits(len(dut.ring_i)) & bench.job["upper_wires"]
        await bench.send(sample, spacing)
    await bench.play([])
    return powered


@cocotb.test()
@cocotb.parametrize(slowness=[1, 4])
async def starts_and_recovers(dut, slowness):
    bench = CoreBench(dut)
    job = bench.job
    await bench.start()
    samples = job["samples"][: 150 if slowness > 1 else None]
    powered = await play(bench, samples, slowness * job["clocks_per_sample"])
    rows = len(job["beats"]) - len(job["samples"]) + len(samples)
    check_beats(bench.received(), job["beats"][:rows])
    assert read(dut.gain_o) == 1 << len(dut.gain_o) - 1
    if slowness == 1:
        await bench.expect(LOCK_LOSSES=job["losses"], CONTROL=0)
        narrow = sum(not user & User.WIDE for _, _, user in job["beats"])
        assert len(samples) - powered > narrow - 25


@cocotb.test()
async def the_control_bit_holds_the_bits_on(dut):
    bench = CoreBench(dut)
    job = bench.job
    await bench.start()
    await bench.write("CONTROL", "WIDE", "RAMP")
    await bench.expect(CONTROL=mask("CONTROL", "WIDE"))
    assert await play(bench, job["samples"][:130], job["clocks_per_sample"]) == 130
    rows = len(job["beats"]) - len(job["samples"]) + 130
    check_beats(bench.received(), job["held_beats"][:rows])
