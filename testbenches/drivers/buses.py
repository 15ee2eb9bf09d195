"""The core's registers and stream, with the ramp off."""

import random

import cocotb
from cocotb.triggers import RisingEdge
from cocotbext.axi import AxiResp

from drivers.common import clocks, now, read
from drivers.core import CoreBench, check_beats, mask, pauses
from modadc.hdl.registers import ENTRY_BYTES, FIRST_ENTRY, IDENTITY, REGISTERS

LOCKED, OVERFLOW, GAP = 1, 2, 16
test = cocotb.test(timeout_time=200, timeout_unit="us")


async def running(dut):
    bench = CoreBench(dut)
    await bench.start()
    await bench.stage(bench.job["entries"])
    await bench.write("COMMAND", "COMMIT")
    assert await bench.read("STATUS") & mask("STATUS", "LOADED")  # a read waits for the load
    return bench


@test
async def reset_loads_the_file(dut):
    bench = CoreBench(dut)
    job = bench.job
    await bench.start()
    await clocks(dut, job["load_clocks"])
    await bench.play(job["samples"][:30])
    beats = bench.received()
    assert bool(beats) == job["preloaded"] == await bench.read("STATUS") & 1
    check_beats(beats, job["beats"][: len(beats)])


@test
async def registers(dut):
    bench = await running(dut)
    bench.pause_bus(0.5)
    count = len(bench.job["entries"])
    await bench.expect(ID=IDENTITY, ENTRIES=count, CONTROL=0, COMMAND=0, ROWS=0, LOCK_LOSSES=0)
    await bench.write("CONTROL", "RAMP")
    await bench.bus.write(REGISTERS["CONTROL"].address + 1, b"\0")
    await bench.write("COMMAND", "RESTART")
    await bench.expect(CONTROL=1, STATUS=mask("STATUS", "LOADED", "RAMPING"))

    # Writes to the entries, while reads of something else compete for the bus.
    rail = 1 << (int(dut.ENTRY_BITS.value) - 1)
    rng = random.Random(1)
    entries = [rng.randrange(-rail, rail) & ~0xFF for _ in range(count)]
    writing = cocotb.start_soon(bench.stage(entries))
    while not writing.done():
        await bench.expect(ID=IDENTITY, CONTROL=1)
    await bench.bus.write(FIRST_ENTRY + ENTRY_BYTES + 2, b"\xa5")
    entries[1] = entries[1] & ~0xFF0000 | 0xA50000

    unmapped = [0x28, 0x48, FIRST_ENTRY - 4, FIRST_ENTRY + ENTRY_BYTES * count, 0x10008, 0x10100]
    for address in unmapped:
        reply = await bench.bus.read(address, 4)
        assert (reply.resp, reply.data) == (AxiResp.SLVERR, bytes(4)), f"at {address:#x}"
    for address in (0x00, 0x10, 0x24, *unmapped):
        assert (await bench.bus.write(address, bytes(4))).resp == AxiResp.SLVERR, f"at {address:#x}"
    await bench.expect(CONTROL=1)
    assert await bench.staged() == entries


@test
async def reads_and_writes_take_turns(dut):
    bench = await running(dut)
    for many, one in (
        (bench.staged(), bench.write("CONTROL")),
        (bench.stage([0] * 9), bench.read("ID")),
    ):
        burst = cocotb.start_soon(many)
        await clocks(dut, 10)
        await one
        assert not burst.done()
        await burst


@test
async def stream_under_back_pressure(dut):
    bench = await running(dut)
    job = bench.job
    bench.sink.set_pause_generator(pauses(0.6, 1))
    await bench.play(job["samples"], max(4, job["clocks_per_sample"]))
    check_beats(bench.received(), job["beats"])

    overflows = sum(bool(user & OVERFLOW) for *_, user in job["beats"])
    assert overflows and job["beats"][0][2] & LOCKED and not job["beats"][-1][2] & LOCKED
    await bench.expect(
        STATUS=mask("STATUS", "LOADED", "SAW_OVERFLOW", "SAW_ILLEGAL", "SAW_LOCK_LOSS"),
        ROWS=len(job["beats"]),
        OVERFLOWS=overflows,
        ILLEGALS=job["illegal_samples"],
        DROPS=0,
        LOCK_LOSSES=1,
    )
    await bench.write("COMMAND", "CLEAR")
    await bench.expect(STATUS=mask("STATUS", "LOADED"), ROWS=0, ILLEGALS=0, LOCK_LOSSES=0)


@test
async def full_fifo_drops_and_says_so(dut):
    bench = await running(dut)
    job, room = bench.job, int(dut.FIFO_DEPTH.value) + 1
    samples, beats = job["samples"], job["beats"]
    stalled = len(samples) - len(beats) + room + 7
    bench.sink.pause = True
    await bench.play(samples[:stalled])
    bench.sink.pause = False
    await clocks(dut, 2 * room)
    await bench.expect(DROPS=7, ROWS=room + 7)
    assert await bench.read("STATUS") & mask("STATUS", "SAW_DROP")

    await clocks(dut)
    sent = now()
    await bench.send(samples[stalled], 1)
    await RisingEdge(dut.m_axis_tvalid)
    await clocks(dut)
    assert now() - sent == job["latency_clocks"]
    await bench.play(samples[stalled + 1 :])
    count, signal, user = beats[room + 7]
    check_beats(bench.received(), [*beats[:room], [count, signal, user | GAP], *beats[room + 8 :]])


@test
async def coefficients_change_all_at_once(dut):
    bench = await running(dut)
    job = bench.job
    # A ring's next word follows on from its last, so a restart needs no first word again.
    first = job["samples"][: int(dut.RING.value)]
    rest = job["samples"][len(first) :]

    writing = cocotb.start_soon(bench.stage(job["other_entries"]))
    await bench.play(job["samples"])
    await writing
    check_beats(bench.received(), job["beats"])

    for command, beats in (("RESTART", job["beats"]), ("COMMIT", job["other_beats"])):
        await bench.play(first)
        bench.received()
        await bench.write("COMMAND", command)
        await clocks(dut, job["load_clocks"])
        await bench.play(rest)
        check_beats(bench.received(), beats)


@test
async def samples_too_fast_lose_lock(dut):
    bench = await running(dut)
    spacing = max(1, bench.job["clocks_per_sample"] - 1)
    await bench.play(bench.job["samples"][:20], spacing)
    if bench.job["clocks_per_sample"] > 1:
        await bench.expect(STATUS=mask("STATUS", "LOADED", "SAW_OVERRUN", "SAW_LOCK_LOSS"))
        assert not any(user & LOCKED for *_, user in bench.received())
        await bench.write("COMMAND", "RESTART", "CLEAR")
        await clocks(dut, 4)
    await bench.expect(STATUS=mask("STATUS", "LOADED", "LOCKED"))
    assert read(dut.gain_o) == 1 << (len(dut.gain_o) - 1)
