"""What every driver needs: its job, a clock, and a comparison that names what differs.

Drivers write and read at falling edges, clear of the edges that the design uses.
"""

import json
from pathlib import Path

from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import FallingEdge, RisingEdge, Timer

PERIOD_NS = 10


def read_job():
    return json.loads(Path("job.json").read_text())


async def start_clock(dut):
    dut.rst_i.value = 1
    Clock(dut.clk_i, PERIOD_NS, "ns", impl="gpi").start(start_high=False)
    await RisingEdge(dut.clk_i)
    await FallingEdge(dut.clk_i)


async def clocks(dut, count=1):
    """From one falling edge to a later one, without waking at those between."""
    if count > 1:
        await Timer(count * PERIOD_NS - 1, "ns")
    if count > 0:
        await FallingEdge(dut.clk_i)


def now():
    """The time, in clocks."""
    return int(get_sim_time("ns")) // PERIOD_NS


async def each_high(dut, strobe, action):
    """Call `action` in every clock in which `strobe` is not low."""
    while True:
        await FallingEdge(dut.clk_i)
        if str(strobe.value) == "0":
            await strobe.value_change
        else:
            action()


def drive(port, value):
    port.value = value % (1 << len(port))


def read(port, signed=False):
    """The value of a port, or its text if any bit is unknown."""
    bits = str(port.value)
    if bits.strip("01"):
        return bits
    return int(bits, 2) - (int(bits[0]) << len(bits) if signed else 0)


def compare(sample, signal, actual, expected):
    assert actual == expected, (
        f"sample {sample}: {signal} is {actual} in the RTL and {expected} in the model"
    )
