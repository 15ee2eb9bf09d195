"""The interpolated table: at its knots, between them, beyond its ends, and at its steepest."""

from functools import partial

import numpy as np

from modadc.design.fixed_point import Table
from modadc.fixed.linearize import linearize
from modadc.hdl.core import flat, table_entries
from tools.bench import Record, stream_bench

RESULT_BITS = 14


def bench(segments, shift, argument_bits):
    rng = np.random.default_rng(segments)
    rail, reach = 1 << (RESULT_BITS - 1), 1 << (argument_bits - 1)
    random = rng.integers(-rail, rail, segments + 1)
    zigzag = np.resize([-rail, rail - 1], segments + 1)
    records = []
    for first, entries in ((-reach // 2, random), (-reach, zigzag), (reach - 3, random)):
        knots = first + (np.arange(segments + 1) << shift)
        anywhere = rng.integers(-reach, reach, 100)
        arguments = np.concatenate([knots - 1, knots, knots + 1, anywhere, [-reach, reach]])
        arguments = arguments.clip(-reach, reach - 1)
        table = Table(first, shift, entries)
        results = {"result_o": linearize(table, arguments)}
        # The last entry belongs to whatever follows the table on the load port.
        loaded = [*flat(table_entries("", table)), 1234]
        records.append(Record({"argument_i": arguments}, results, loaded))
    parameters = {"SEGMENTS": segments, "SHIFT": shift, "ARGUMENT_BITS": argument_bits}
    parameters["RESULT_BITS"] = RESULT_BITS
    return stream_bench("modadc_linearize", parameters, records, latency=5)


CASES = {
    "s11": partial(bench, 11, 5, 10),
    "s16-wider-than-input": partial(bench, 16, 4, 7),
    "s1": partial(bench, 1, 1, 5),
}
