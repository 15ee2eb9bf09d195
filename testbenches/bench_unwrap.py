"""The one-path loop: in lock, in overload, and with the widest sums that its words allow."""

from functools import partial

from modadc.fixed.unwrap import Unwrap
from modadc.hdl.core import flat, unwrap_entries, unwrap_parameters
from tools.bench import Record, stream_bench
from tools.designs import bench_design, hard_codes, hard_predictors


def record(fixed, codes):
    count, residual, cost, _ = Unwrap(fixed).process(codes)
    outputs = {"count_o": count, "residual_o": residual, "cost_o": cost}
    return Record({"code_i": codes}, outputs, flat(unwrap_entries(fixed)))


def bench(*converter, **decoder):
    design = bench_design(*converter, **decoder)
    codes = hard_codes(design, 300)
    records = [record(design.fixed, codes)]
    records += [record(fixed, codes[-70:]) for fixed in hard_predictors(design.fixed)]
    return stream_bench("modadc_unwrap", unwrap_parameters(design.fixed), records, latency=9)


CASES = {
    "n17-p25": bench,
    "n5-p1": partial(bench, 10, 1.0, taps=1),
    "n9-p5": partial(bench, 18, 6.0, taps=5),
    "n255-p40": partial(bench, 510, 9000.0, taps=40),
    "m2-p9": partial(bench, 2, 0.3, taps=9, ideal=True),
    "two-digits-p10": partial(bench, 18, 6.0, taps=10, fold_bits=9),
    "three-digits-p11": partial(bench, 18, 6.0, taps=11, fold_bits=10),
    "m256-p12": partial(bench, 256, 2000.0, taps=12, ideal=True),
}
