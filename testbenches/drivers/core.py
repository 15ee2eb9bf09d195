"""The core with cocotbext-axi on both its buses, each of which pauses at random."""

import itertools
import random

from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiResp, AxiStreamBus, AxiStreamSink

from drivers.common import clocks, compare, read_job, start_clock
from modadc.hdl.registers import ENTRY_BYTES, FIRST_ENTRY, REGISTERS, mask


def pauses(share, seed):
    rng = random.Random(seed)
    return (rng.random() < share for _ in itertools.count())


class CoreBench:
    def __init__(self, dut):
        self.dut, self.job = dut, read_job()
        self.sink = AxiStreamSink(
            AxiStreamBus.from_prefix(dut, "m_axis"), dut.clk_i, dut.rst_i, byte_lanes=1
        )
        self.bus = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axil"), dut.clk_i, dut.rst_i)

    async def start(self):
        self.dut.sample_i.value = self.dut.ring_i.value = 0
        await start_clock(self.dut)
        await clocks(self.dut)
        self.dut.rst_i.value = 0

    def pause_bus(self, share):
        write, read = self.bus.write_if, self.bus.read_if
        channels = [write.aw_channel, write.w_channel, write.b_channel]
        for seed, channel in enumerate([*channels, read.ar_channel, read.r_channel]):
            channel.set_pause_generator(pauses(share, seed))

    async def read(self, name):
        reply = await self.bus.read(REGISTERS[name].address, 4)
        assert reply.resp == AxiResp.OKAY
        return int.from_bytes(reply.data, "little")

    async def write(self, name, *fields):
        data = mask(name, *fields).to_bytes(4, "little")
        assert (await self.bus.write(REGISTERS[name].address, data)).resp == AxiResp.OKAY

    async def expect(self, **registers):
        for name, expected in registers.items():
            actual = await self.read(name)
            assert actual == expected, f"{name} is {actual:#x}, not {expected:#x}"

    async def stage(self, entries):
        data = b"".join(entry.to_bytes(ENTRY_BYTES, "little", signed=True) for entry in entries)
        assert (await self.bus.write(FIRST_ENTRY, data)).resp == AxiResp.OKAY

    async def staged(self):
        reply = await self.bus.read(FIRST_ENTRY, ENTRY_BYTES * len(self.job["entries"]))
        assert reply.resp == AxiResp.OKAY
        return [
            int.from_bytes(reply.data[at : at + ENTRY_BYTES], "little", signed=True)
            for at in range(0, len(reply.data), ENTRY_BYTES)
        ]

    async def send(self, sample, spacing):
        """From a falling edge."""
        self.dut.ring_i.value, self.dut.sample_i.value = sample, 1
        await clocks(self.dut)
        self.dut.sample_i.value = 0
        await clocks(self.dut, spacing - 1)

    async def play(self, samples, spacing=None):
        await clocks(self.dut)
        for sample in samples:
            await self.send(sample, spacing or self.job["clocks_per_sample"])
        await clocks(self.dut, self.job["latency_clocks"] + 40)

    def received(self):
        """The beats so far, each as count, signal and tuser."""
        size, beats = len(self.dut.m_axis_tdata) // 16, []
        while not self.sink.empty():
            frame = self.sink.recv_nowait()
            data = frame.tdata[0].to_bytes(2 * size, "little")
            fields = (data[size:], data[:size])
            beats.append([*(int.from_bytes(x, "little", signed=True) for x in fields), frame.tuser])
        return beats


def check_beats(actual, expected):
    for sample, beats in enumerate(zip(actual, expected, strict=False)):
        for signal, ours, theirs in zip(("count", "signal", "tuser"), *beats, strict=True):
            compare(sample, signal, ours, theirs)
    assert len(actual) == len(expected), f"{len(actual)} rows came out, not {len(expected)}"
