"""Drives any module with `valid_i` and `valid_o`. `tools.bench.stream_bench` makes the job."""

import random

import cocotb

from drivers.common import clocks, compare, drive, each_high, now, read, read_job, start_clock

SETTLE_CLOCKS = 24  # fewer than modadc_coefficients allows
SECOND_BANK = 0x8000


class Stream:
    def __init__(self, dut, job):
        self.dut = dut
        self.strobe = dut[job["strobe"]]
        self.spacing = job["clocks_per_sample"]
        self.latency = job["latency"]
        self.random = random.Random(1)

    async def load(self, coefficients, first=0):
        dut = self.dut
        for address, value in enumerate(coefficients, first):
            dut.load_i.value, dut.load_address_i.value = 1, address
            drive(dut.load_data_i, value)
            await clocks(dut)
        dut.load_i.value = dut.load_address_i.value = 0

    async def reset(self, coefficients):
        dut = self.dut
        dut.rst_i.value = 1
        self.strobe.value = 0
        if coefficients:
            await self.load(coefficients)
            await clocks(dut, SETTLE_CLOCKS)
        await clocks(dut)
        dut.rst_i.value = 0
        assert read(dut.valid_o) == 0, "valid_o is not low after a reset"

    async def send(self, inputs, count, drain=True):
        """Send the first `count` samples, the middle third with gaps. Returns their times."""
        ports = [(self.dut[name], values) for name, values in inputs.items()]
        times = []
        for sample in range(count):
            for port, values in ports:
                drive(port, values[sample])
            self.strobe.value = 1
            times.append(now())
            await clocks(self.dut)
            idle = self.spacing - 1
            if count // 3 <= sample < 2 * count // 3:
                idle += self.random.choice((0, 0, 1, 1, 2, 7))
            if sample == count - 1:
                idle = 2 * self.spacing + (self.latency or 0) + 64 if drain else 0
            if idle:
                self.strobe.value = 0
                for port, _ in ports:
                    port.value = self.random.getrandbits(len(port))
                await clocks(self.dut, idle)
        return times

    async def check(self, inputs, outputs):
        ports = [(name, values, min(values) < 0) for name, values in outputs.items()]
        expected = len(ports[0][1])
        arrivals = []

        def receive():
            sample = len(arrivals)
            assert sample < expected, f"the RTL gave more than the model's {expected} outputs"
            compare(sample, "valid_o", read(self.dut.valid_o), 1)
            for name, values, signed in ports:
                compare(sample, name, read(self.dut[name], signed), values[sample])
            arrivals.append(now())

        monitor = cocotb.start_soon(each_high(self.dut, self.dut.valid_o, receive))
        departures = await self.send(inputs, len(next(iter(inputs.values()))))
        monitor.cancel()
        assert len(arrivals) == expected, (
            f"the RTL gave {len(arrivals)} outputs and the model {expected}"
        )
        if self.latency is not None:
            for sample, (sent, came) in enumerate(
                zip(departures[-expected:], arrivals, strict=True)
            ):
                compare(sample, "the latency", came - sent, self.latency)


@cocotb.test()
async def stream(dut):
    job = read_job()
    bench = Stream(dut, job)
    await start_clock(dut)
    for record in job["records"]:
        inputs = record["inputs"]
        await bench.reset(record["coefficients"])
        if "second_bank" in record:  # it is written while the first samples run
            cocotb.start_soon(bench.load(record["second_bank"], SECOND_BANK))
        await bench.check(inputs, record["outputs"])
        # The next reset comes with samples in flight.
        await bench.send(inputs, min(12, *map(len, inputs.values())), drain=False)
