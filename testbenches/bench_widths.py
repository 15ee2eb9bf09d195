"""Each entry at both ends of its range, just beyond them, and with each higher bit wrong."""

import re
from functools import partial

from modadc.hdl.core import Core
from modadc.hdl.entries import entry_names, entry_ranges
from modadc.hdl.sources import sources
from tools.bench import Bench
from tools.designs import bench_design

TOP = "modadc_widths"


def bench(*converter, **decoder):
    core = Core(bench_design(*converter, taps=3, smoother=1, **decoder))
    ranges, trials = entry_ranges(core), []
    for address, name in enumerate(entry_names(core)):
        fitting = ranges[name]
        values = [fitting.start - 1, fitting.start, fitting.stop - 1, fitting.stop]
        values += [1 << bit for bit in (17, 31, 32, 62)]
        trials += [(address, value, value in fitting) for value in values]
    known = re.findall(r"parameter integer (\w+)", sources(TOP)[0].read_text())
    parameters = core.parameters() | {"LIVE": int(bool(core.design.spec.acquire_bits))}
    parameters = {name: parameters[name] for name in known if name in parameters}
    return Bench(TOP, parameters, "widths", {"trials": trials})


CASES = {
    "plain": partial(bench, 18, 4.0),
    "linearized": partial(bench, 18, 6.0, linearize=True),
    "live-linearized": partial(bench, 18, 6.0, linearize=True, acquire_bits=6),
}
