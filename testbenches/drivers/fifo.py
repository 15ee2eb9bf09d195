"""Drives `modadc_fifo`, and checks it clock by clock against a queue and an output register."""

import itertools
import random
from collections import deque

import cocotb
from cocotb.triggers import ReadOnly

from drivers.common import clocks, compare, read, start_clock


@cocotb.test()
async def against_a_queue(dut):
    rng, depth = random.Random(1), int(dut.DEPTH.value)
    await start_clock(dut)
    for load, readiness in itertools.product((1, 0.5), (0.1, 0.5, 1)):
        dut.rst_i.value = 1
        await clocks(dut)
        dut.rst_i.value = 0
        queue, offer, gap = deque(), None, False
        for clock in range(120):
            valid, ready, data = rng.random() < load, rng.random() < readiness, rng.randrange(256)
            dut.valid_i.value, dut.ready_i.value, dut.data_i.value = valid, ready, data
            await ReadOnly()
            full = len(queue) == depth
            compare(clock, "dropped_o", read(dut.dropped_o), valid and full)
            compare(clock, "valid_o", read(dut.valid_o), offer is not None)
            if offer:
                compare(clock, "(data_o, gap_o)", (read(dut.data_o), read(dut.gap_o)), offer)
            if ready or not offer:
                offer = queue.popleft() if queue else None
            if valid:
                queue.extend([] if full else [(data, gap)])
                gap = full
            await clocks(dut)
