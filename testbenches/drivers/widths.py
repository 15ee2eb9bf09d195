"""Drives `modadc_widths`. The job gives addresses, entries, and whether each fits."""

import cocotb
from cocotb.triggers import Timer

from drivers.common import drive, read, read_job


@cocotb.test()
async def judges(dut):
    for address, entry, fits in read_job()["trials"]:
        drive(dut.address_i, address)
        drive(dut.entry_i, entry)
        for level in (0, 1):
            dut.clk_i.value = level
            await Timer(5, "ns")
        assert read(dut.fits_o) == fits, f"fits_o is {read(dut.fits_o)} for {entry} at {address}"
