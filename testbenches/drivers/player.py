"""Plays samples through `modadc_decoder`. `modadc.hdl.player` describes the protocol."""

import os

import cocotb

from drivers.common import clocks, each_high, read_job, start_clock


@cocotb.test()
async def play(dut):
    job = read_job()
    spacing, size = job["clocks_per_sample"], job["sample_bytes"]
    ring, strobe, data, user = dut.ring_i, dut.sample_i, dut.m_axis_tdata, dut.m_axis_tuser
    data_bytes = len(data) // 8
    beats = []

    def receive():
        # An unknown bit is an error here, which ends the simulation with its name in the log.
        beat = int(str(user.value) + str(data.value), 2)
        beats.append(beat.to_bytes(data_bytes + 1, "little"))

    for port in (ring, strobe, dut.s_axil_awvalid, dut.s_axil_wvalid, dut.s_axil_arvalid):
        port.value = 0
    dut.m_axis_tready.value = 1
    await start_clock(dut)
    cocotb.start_soon(each_high(dut, dut.m_axis_tvalid, receive))

    request_pipe, reply_pipe = map(int, os.environ["MODADC_PIPES"].split())
    with os.fdopen(request_pipe, "rb") as requests, os.fdopen(reply_pipe, "wb") as replies:
        while header := requests.read(4):
            samples = requests.read(size * int.from_bytes(header, "little"))
            if not samples:
                dut.rst_i.value = 1
                await clocks(dut, 2)
                dut.rst_i.value = 0
            for at in range(0, len(samples), size):
                ring.value = int.from_bytes(samples[at : at + size], "little")
                strobe.value = 1
                await clocks(dut)
                if spacing > 1:
                    strobe.value = 0
                    await clocks(dut, spacing - 1)
            strobe.value = 0
            await clocks(dut, job["latency_clocks"] if samples else job["load_clocks"])
            replies.write(len(beats).to_bytes(4, "little") + b"".join(beats))
            replies.flush()
            beats.clear()
