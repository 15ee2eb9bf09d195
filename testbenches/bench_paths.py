"""The several-path unwrapper in both forms, with and without the lineariser.

It also covers the modules inside: values, table, predict, fir, extend, rank and their parts.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from modadc.fixed.chain import make_unwrapper
from modadc.hdl.core import flat, paths_parameters, unwrap_entries
from modadc.hdl.timing import paths_clocks, paths_latency
from tools.bench import Record, stream_bench
from tools.designs import bench_design, hard_codes, hard_predictors


def record(fixed, codes, other=None):
    """Some of the codes come with a count that is said to be true.

    Once there has been time to load them, some use the `other` design's tables.
    """
    loaded = np.arange(len(codes)) > len(flat(unwrap_entries(fixed))) // 9
    banks = loaded & (np.arange(len(codes)) % 7 < 3) & (other is not None)
    unwrapper, known = make_unwrapper(fixed), np.isin(np.arange(len(codes)), [20, 21, 22, 34])
    counts = (codes - fixed.offset) % fixed.modulus - fixed.modulus * (codes % 2)
    parts, missed = [], np.zeros_like(known)
    for n in range(len(codes)):
        if n and banks[n] != banks[n - 1]:
            unwrapper.load_tables(other if banks[n] else fixed)
        if known[n]:
            part, (missed[n],) = unwrapper.follow(counts[n : n + 1] + fixed.offset)
        parts.append(part if known[n] else unwrapper.process(codes[n : n + 1]))
    outputs = {
        f"{name}_o": np.hstack(each) for name, *each in zip(part._fields, *parts, strict=True)
    }
    outputs |= {"known_o": known, "missed_o": missed}
    inputs = {"code_i": codes, "bank_i": banks, "known_i": known, "known_count_i": counts}
    return Record(inputs, outputs, flat(unwrap_entries(fixed)))


def moved(table):
    return replace(table, first=table.first + 3, entries=table.entries - table.entries // 64)


def bench(compact, *converter, **decoder):
    design = bench_design(*converter, **decoder)
    fixed, codes = design.fixed, hard_codes(design, 180)
    records = [record(fixed, codes)]
    records += [record(replace(fixed, prune_cost=cost), codes[-50:]) for cost in (8, 0)]
    records += [record(hard, codes[-40:]) for hard in hard_predictors(fixed)]
    if fixed.inverse:
        other = replace(fixed, inverse=moved(fixed.inverse), forward=moved(fixed.forward))
        records.append(record(fixed, codes[:100], other))
        assert records[-1].inputs["bank_i"].sum() > 10
    parameters = {"COMPACT": int(compact), **paths_parameters(fixed)}
    clocks, latency = paths_clocks(fixed, compact), paths_latency(fixed, compact)
    made = stream_bench(
        "modadc_paths", parameters, records, clocks_per_sample=clocks, latency=latency
    )
    if fixed.inverse:
        made.job["records"][-1]["second_bank"] = flat(unwrap_entries(other))
    return made


DECODERS = {
    # Coarse costs make ties common, and a short delay makes paths disagree with the decision.
    "w3-ties": {
        "alpha": 20.0,
        "paths": 3,
        "taps": 6,
        "delay": 2,
        "residual_bits": 4,
        "prune_cost": 12,
    },
    "w4": {"alpha": 130.0, "paths": 4},
    "w3-linearized": {"alpha": 30.0, "paths": 3, "taps": 9, "delay": 12, "linearize": True},
    "w8": {"modulus": 10, "alpha": 5.0, "paths": 8, "taps": 8, "delay": 16},
    "w1-linearized": {"modulus": 126, "alpha": 40.0, "taps": 2, "linearize": True},
}
# Where the older taps, and not the newest, set the pace; and where there are none.
PARALLEL = {
    "w6-linearized": {"alpha": 30.0, "paths": 6, "taps": 10, "delay": 1, "linearize": True},
    "w1-p28": {"taps": 28},
    "w2-p1": {"modulus": 10, "alpha": 1.0, "paths": 2, "taps": 1, "delay": 3, "residual_bits": 9},
}
CASES = {
    f"{name}-{form}": partial(bench, form == "compact", **decoder)
    for name, decoder in DECODERS.items()
    for form in ("parallel", "compact")
} | {f"{name}-parallel": partial(bench, False, **decoder) for name, decoder in PARALLEL.items()}
