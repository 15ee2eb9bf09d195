"""Codes to rows: in lock, through a loss of lock, and in overload.

It also covers `lane`, `value`, `droop`, `pair`, `rail`, `whole` and `pace`.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from modadc.codec.encoder import Encoder
from modadc.fixed.chain import FixedChain
from modadc.fixed.slew import slew
from modadc.hdl.core import chain_entries, chain_parameters, flat
from modadc.hdl.timing import chain_latency, clocks_per_sample
from modadc.signals import gaussian
from tools.bench import Record, stream_bench
from tools.designs import bench_design, hard_codes, hard_predictors


def packed(columns, bits):
    """A pair's two columns, as the one port that holds both."""
    return columns if columns.ndim == 1 else columns % (1 << bits) @ [1, 1 << bits]


def record(fixed, codes):
    marks = np.random.default_rng(0).integers(4, size=len(codes))
    limited = np.arange(len(codes)) < 6 + fixed.pair * fixed.modulus // 2
    failing = np.arange(len(codes)) == 2 * fixed.latency + 55
    words = FixedChain(fixed).words(slew(codes, limited, fixed.offset, fixed.modulus), failing)
    outputs = {"signal_o": words.signal, "overflow_o": words.overflow}
    outputs["count_o"] = packed(words.count, fixed.count_bits)
    outputs["locked_o"] = words.trusted & ~limited[: len(words.count)]
    outputs["marks_o"] = marks[: len(words.count)]
    outputs["overrun_o"] = np.zeros_like(words.signal)
    inputs = {"slew_i": limited, "marks_i": marks, "failing_i": failing, "bank_i": 0 * marks}
    inputs["code_i"] = packed(codes, (fixed.modulus - 1).bit_length())
    return Record(inputs, outputs, flat(chain_entries(fixed)))


def bench(compact, samples, *converter, **decoder):
    design = bench_design(*converter, **decoder)
    fixed, codes = design.fixed, hard_codes(design, samples)
    shape = fixed.latency + samples // 3, *codes.shape[1:]
    noise = np.random.default_rng(1).integers(fixed.modulus, size=shape)
    records = [record(fixed, np.r_[codes, noise]), record(hard_predictors(fixed)[-1], noise)]
    assert {*records[0].outputs["locked_o"][6:]} == {True, False}
    return chain_bench(fixed, compact, records)


def chain_bench(fixed, compact, records):
    return stream_bench(
        "modadc_chain",
        chain_parameters(fixed, compact),
        records,
        clocks_per_sample=clocks_per_sample(fixed, compact),
        latency=chain_latency(fixed, compact),
    )


def rivals(compact):
    """A short delay makes close paths disagree. The lock detector is kept out of the way."""
    design = bench_design(34, 20.0, paths=2, taps=6, smoother=2, hold=3, delay=2)
    fixed = replace(design.fixed, lock_limit=1 << 20, tone_limit=1 << 14, fold_bits=8)
    codes = hard_codes(design, 600)[:120]
    codes[[30, 70, 74]] = (codes[[30, 70, 74]] + 15) % fixed.modulus
    played = record(fixed, codes)
    rises = np.diff(played.outputs["locked_o"][6:].astype(int)) > 0
    assert rises.sum() >= 2
    return chain_bench(fixed, compact, [played])


def counter(compact, smoother, *options):
    """Rows are in doubt at the start and beyond the table, and then locked again."""
    kind = {"linearize": "linearize" in options, "options": ("wide_counter", *options)}
    design = bench_design(160, 5.0, smoother=smoother, counter_bits=4, **kind)
    calm = Encoder(design).process(gaussian(0, 6 * smoother + 70, 3))
    played = record(design.fixed, np.concatenate([calm, hard_codes(design, 60), calm]))
    assert played.outputs["locked_o"].any() and not played.outputs["locked_o"].all()
    return chain_bench(design.fixed, compact, [played])


SMALL = {"taps": 9, "smoother": 3, "hold": 5}
LINEARIZED = {"alpha": 20.0, "paths": 2, "delay": 6, "linearize": True, **SMALL}

CASES = {
    "paper": partial(bench, False, 400),
    "m4-narrow": partial(
        bench, False, 600, 4, 0.5, ideal=True, fold_bits=3, signal_bits=5, **SMALL
    ),
    "no-latency": partial(bench, False, 150, 18, 3.0, taps=3, smoother=0, hold=0),
    "long-smoother-compact": partial(bench, True, 90, 18, 3.0, taps=3, smoother=6, hold=2),
    "rivals-parallel": partial(rivals, False),
    "rivals-compact": partial(rivals, True),
    "w2-linearized-parallel": partial(bench, False, 120, **LINEARIZED),
    "w2-linearized-compact": partial(bench, True, 120, **LINEARIZED),
    "pair": partial(bench, False, 200, 18, 3.0, options=("pair",), **SMALL),
    "wide-counter": partial(counter, False, 0),
    "wide-counter-compact": partial(counter, True, 3, "linearize"),
    "wide-counter-longest": partial(counter, False, 81, "linearize", "pair", "no_hold"),
    "no-hold-compact": partial(bench, True, 120, options=("no_hold",), **LINEARIZED),
    "pair-no-hold": partial(bench, False, 120, options=("pair", "no_hold"), **LINEARIZED),
}
