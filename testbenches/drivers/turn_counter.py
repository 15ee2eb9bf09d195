"""Clocks `modadc_turn_counter` with stage 1 of the model's words, for a ring of three stages."""

import cocotb
from cocotb.triggers import Timer

from drivers.common import compare, read, read_job


def number(bits):
    return sum(bit << place for place, bit in enumerate(bits))


@cocotb.test()
@cocotb.parametrize(acquire=[1, 0])
async def counts_turns(dut, acquire):
    dut.stage_1_i.value = dut.rst_i.value = 1
    dut.acquire_i.value = acquire
    await Timer(1, "ns")
    dut.rst_i.value = 0
    bits = len(dut.count_o)
    running = bits if acquire else int(dut.COUNTER_BITS.value)
    for state, word in enumerate(read_job()["words"]):
        dut.stage_1_i.value = word[0]
        await Timer(1, "ns")
        compare(state, "count_o", read(dut.count_o), number(word[3:][:running]))
        compare(state, "copy_o", read(dut.copy_o), number(word[3 + bits :][:running]))
