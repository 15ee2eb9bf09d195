"""The interpolated table: at its knots, between them, beyond its ends, and at its steepest."""

from functools import partial

import numpy as np

from modadc.design.fixed_point import Table
from modadc.fixed.linearize import linearize
from modadc.hdl.core import flat, table_entries
from tools.bench import Record, stream_bench


def bench(segments, shift, argument_bits, result_bits=14):
    rng = np.random.default_rng(segments)
    rail, reach = 1 << (result_bits - 1), 1 << (argument_bits - 1)
    random = rng.integers(-rail, rail, segments + 1)
    zigzag = np.resize([-rail, rail - 1], segments + 1)
    records, tables = [], []
    for first, entries in ((-reach // 2, random), (-reach, zigzag), (reach - 3, random)):
        knots = first + (np.arange(segments + 1) << shift)
        anywhere = rng.integers(-reach, reach, 100)
        arguments = np.concatenate([knots - 1, knots, knots + 1, anywhere, [-reach, reach]])
        arguments = arguments.clip(-reach, reach - 1)
        table = Table(first, shift, entries)
        results = {"result_o": linearize(table, arguments)}
        # The last entry belongs to whatever follows the table on the load port.
        loaded = [*flat(table_entries("", table)), 1234]
        records.append(Record({"argument_i": arguments, "bank_i": 0 * arguments}, results, loaded))
        tables.append(table)

    # The second bank is read once there has been time to write it.
    banks = rng.integers(2, size=len(arguments)) * (np.arange(len(arguments)) > segments + 2)
    results = np.choose(banks, [linearize(table, arguments) for table in tables[:2]])
    inputs = {"argument_i": arguments, "bank_i": banks}
    records.append(Record(inputs, {"result_o": results}, records[0].coefficients))

    parameters = {"SEGMENTS": segments, "SHIFT": shift, "ARGUMENT_BITS": argument_bits}
    parameters["RESULT_BITS"] = result_bits
    made = stream_bench("modadc_linearize", parameters, records, latency=5)
    made.job["records"][-1]["second_bank"] = records[1].coefficients
    return made


CASES = {
    "s11": partial(bench, 11, 5, 10),
    "s16-wider-than-input": partial(bench, 16, 4, 7),
    "s5-two-multipliers": partial(bench, 5, 12, 16, 22),
    "s3-adders": partial(bench, 3, 4, 7, 19),
    "s1": partial(bench, 1, 1, 5),
}
