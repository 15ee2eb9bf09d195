"""Plays rows through `modadc_harness` under Icarus. `modadc.hdl.harness` describes the protocol."""

import os
import struct
from collections import deque

import cocotb
from cocotb.triggers import FallingEdge, Timer

RESET, STOP, LAST = 1, 8, 16
WORD = (1 << 64) - 1
KNOWN = str.maketrans("XZxz", "0000")


@cocotb.test()
async def play(dut):
    row, trace, edge = dut.row, dut.outputs, FallingEdge(dut.clk_i)
    row_bytes, trace_bytes = len(row) // 8, len(trace) // 8
    queues, clock, driven = [deque(), deque(), deque()], 0, None
    request_pipe, replies = map(int, os.environ["MODADC_PIPES"].split())
    os.write(replies, b"\0")
    await Timer(1, "ns")

    with os.fdopen(request_pipe, "rb") as requests:
        while header := requests.read(16):
            clocks, *offers = struct.unpack("<4I", header)
            rows = requests.read(clocks * row_bytes)
            for queue, count in zip(queues, offers, strict=True):
                queue.extend(struct.iter_unpack("<2Q", requests.read(16 * count)))

            for at in range(0, len(rows), row_bytes):
                inputs, offered = int.from_bytes(rows[at : at + row_bytes], "little"), []
                for channel, queue in enumerate(queues):
                    if inputs & RESET:
                        queue.clear()
                    if queue and queue[0][0] <= clock:
                        place = 64 * (1 + channel)
                        inputs = inputs & ~(WORD << place) | queue[0][1] << place
                        offered.append(channel)
                if inputs != driven:
                    row.value = driven = inputs
                await edge
                clock += 1
                outputs = int(str(trace.value).translate(KNOWN), 2)
                for channel in offered:
                    if outputs >> channel & 1:
                        queues[channel].popleft()
                last = outputs & STOP or at + row_bytes == len(rows)
                os.write(replies, (outputs | LAST * bool(last)).to_bytes(trace_bytes, "little"))
                if last:
                    break
