"""The space-time decoder on its buses: rows, flags, counters, and new coefficients."""

import cocotb
from cocotbext.axi import AxiResp

from drivers.common import clocks, compare, start_clock
from drivers.core import CoreBench, mask, pauses
from modadc.hdl.beats import User
from modadc.hdl.registers import ENTRY_BYTES, FIRST_ENTRY, REGISTERS


class SpaceTimeBench(CoreBench):
    async def start(self):
        self.dut.sample_i.value = 0
        await start_clock(self.dut)
        await clocks(self.dut)
        self.dut.rst_i.value = 0

    async def check(self, record, spacing=1):
        """Play a record after a start, and compare its rows. Returns them."""
        await self.read("STATUS")  # which waits for the coefficients
        await self.give(record, spacing)
        beats = self.beats()
        for sample, (ours, theirs) in enumerate(zip(beats, record["beats"], strict=False)):
            compare(sample, "m_axis_tdata", ours[0], theirs[0])
            compare(sample, "m_axis_tuser", ours[1], theirs[1])
        assert len(beats) == len(record["beats"]), f"{len(beats)} rows came out"
        return beats

    async def give(self, record, spacing):
        await clocks(self.dut, 4)
        for values in zip(*record["inputs"].values(), strict=True):
            for port, value in zip(record["inputs"], values, strict=True):
                self.dut[port].value = value
            self.dut.sample_i.value = 1
            await clocks(self.dut)
            self.dut.sample_i.value = 0
            self.dut.code_i.value = (1 << len(self.dut.code_i)) - 1  # illegal, were it taken
            await clocks(self.dut, spacing - 1)
        await clocks(self.dut, 60)

    def beats(self):
        frames = [self.sink.recv_nowait() for _ in range(self.sink.count())]
        return [[frame.tdata[0], frame.tuser] for frame in frames]


def flagged(beats, flag):
    return sum(bool(user & flag) for _, user in beats)


@cocotb.test()
async def rows_and_counters(dut):
    bench = SpaceTimeBench(dut)
    await bench.start()
    bench.pause_bus(0.3)
    await bench.expect(ENTRIES=len(bench.job["entries"]))
    assert await bench.staged() == bench.job["entries"]
    for spacing, record in enumerate(bench.job["records"], 1):
        bench.sink.set_pause_generator(pauses(0.3 * (spacing > 1), spacing))
        beats = await bench.check(record, spacing)
        overflows, lost = flagged(beats, User.OVERFLOW), not beats[-1][1] & User.LOCKED
        await bench.expect(ROWS=len(beats), OVERFLOWS=overflows, DROPS=0)
        await bench.expect(ILLEGALS=record["illegals"], LOCK_LOSSES=lost)
        status = await bench.read("STATUS")
        saw = {"SAW_OVERFLOW": overflows, "SAW_ILLEGAL": record["illegals"], "SAW_LOCK_LOSS": lost}
        high = [name for name, on in ({"LOADED": True, "LOCKED": not lost} | saw).items() if on]
        assert status == mask("STATUS", *high), f"STATUS is {status:#x}"
        await bench.write("COMMAND", "RESTART", "CLEAR")


@cocotb.test()
async def a_full_fifo_drops_rows_and_marks_the_gap(dut):
    bench = SpaceTimeBench(dut)
    await bench.start()
    await bench.read("STATUS")
    record, bench.sink.pause = bench.job["records"][0], True
    await bench.give(record, 1)
    bench.sink.pause = False
    await clocks(dut, 40)
    assert bench.beats() == record["beats"][:17]
    await bench.expect(DROPS=len(record["beats"]) - 17)
    await bench.give({"inputs": {"code_i": [0, 0]}}, 1)
    assert [bool(user & User.GAP) for _, user in bench.beats()] == [True, False]


@cocotb.test()
async def new_coefficients_wait_for_a_commit(dut):
    bench = SpaceTimeBench(dut)
    await bench.start()
    other = bench.job["other"]
    await bench.stage(other["entries"])
    await bench.check(bench.job["records"][0])
    await bench.write("COMMAND", "COMMIT")
    await bench.check(other)


@cocotb.test()
async def an_entry_that_is_too_wide_is_refused(dut):
    bench = SpaceTimeBench(dut)
    await bench.start()
    commit = mask("COMMAND", "COMMIT").to_bytes(4, "little")
    for index, bits in bench.job["widths"]:
        rail = 1 << (bits - 1)
        for value in (rail, -rail - 1, rail - 1, -rail):
            data = value.to_bytes(ENTRY_BYTES, "little", signed=True)
            await bench.bus.write(FIRST_ENTRY + ENTRY_BYTES * index, data)
            reply = await bench.bus.write(REGISTERS["COMMAND"].address, commit)
            assert (reply.resp == AxiResp.OKAY) == (-rail <= value < rail), (index, value)
