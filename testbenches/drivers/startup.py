"""Drives `modadc_startup`. The job gives the gain before each sample of a start."""

import cocotb

from drivers.common import clocks, compare, read, read_job, start_clock


async def pulse(dut, port, level=1):
    port.value = level
    await clocks(dut)
    port.value = 1 - level


async def follow(dut, samples=None, stopped=True):
    """Check a start. The decoder is `stopped` through the rest, or else only as the rest ends."""
    job = read_job()
    step, walk = job["step"], job["walk"]
    for sample, gain in enumerate(job["gains"][:samples]):
        await clocks(dut, sample % 3)
        compare(sample, "gain_o", read(dut.gain_o), gain)
        compare(sample, "ramping_o", read(dut.ramping_o), sample < 5 * step + walk)
        compare(sample, "slew_o", read(dut.slew_o), sample < step + walk)
        await pulse(dut, dut.sample_i)
        compare(
            sample, "stop_o", read(dut.stop_o), sample == step - 1 or (stopped and sample < step)
        )
        if read(dut.stop_o):  # as the decoder would, a clock later
            await clocks(dut)
            dut.locked_i.value = 1


@cocotb.test()
async def starts(dut):
    step = read_job()["step"]
    dut.sample_i.value = dut.restart_i.value = dut.locked_i.value = 0
    dut.ramp_i.value = 1
    await start_clock(dut)
    dut.rst_i.value = 0
    await follow(dut)

    for samples in (3 * step + 5, None):  # the second loss comes in mid-ramp
        dut.locked_i.value = 0
        await clocks(dut)
        await follow(dut, samples, stopped=False)

    await pulse(dut, dut.restart_i)
    await follow(dut, step // 2)

    # Without the ramp the gain is full at once, and a loss of lock restarts nothing.
    dut.ramp_i.value = dut.locked_i.value = 0
    for sample in range(2 * step):
        await pulse(dut, dut.sample_i)
        state = read(dut.gain_o), read(dut.ramping_o), read(dut.stop_o)
        compare(sample, "(gain_o, ramping_o, stop_o)", state, (step**3, 0, 0))
    await pulse(dut, dut.restart_i)
    assert read(dut.stop_o) == 1
    await clocks(dut)
    assert read(dut.stop_o) == 0

    # Turning it on again disturbs nothing while lock holds.
    dut.ramp_i.value = dut.locked_i.value = 1
    await clocks(dut, 3)
    assert (read(dut.gain_o), read(dut.stop_o)) == (step**3, 0)
