"""What each entry may hold: the model of `rtl/modadc_widths.v`. And a design with other entries."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from modadc.design.fixed_point import Table
from modadc.hdl.core import Core, chain_entries


def _signed(bits: int) -> range:
    return range(-(1 << bits - 1), 1 << bits - 1)


def entry_ranges(core: Core) -> dict[str, range]:
    """The values that `COMMIT` accepts in each run of entries."""
    fixed = core.design.fixed
    bits = {name: value for name, value in core.parameters().items() if isinstance(value, int)}
    value_bits = bits["VALUE_BITS"] if fixed.inverse else fixed.count_bits
    cost_bits = 2 * fixed.residual_bits - fixed.cost_shift - 1
    product_bits = bits["PREDICTOR_BITS"] + value_bits

    def first(table: Table, argument_bits: int) -> range:
        span_bits = max(1, (len(table.entries) - 2).bit_length()) + table.shift
        return _signed(max(argument_bits, span_bits) + 1)

    ranges = {
        "lock_allowance": range(1 << cost_bits),
        "lock_limit": range(1 << bits["LIMIT_BITS"]),
        "tone_limit": range(1 << bits["TONE_BITS"]),
        "smoother_bias": _signed(bits["SMOOTHER_BITS"] + value_bits),
        "smoother": _signed(bits["SMOOTHER_BITS"]),
        "code_offset": range(fixed.modulus),
        "prune_cost": range((1 << bits["METRIC_BITS"]) - (2 << cost_bits)),
        "predictor_bias": _signed(product_bits),
        "predictor": _signed(bits["PREDICTOR_BITS"]),
    }
    if fixed.inverse and fixed.forward:
        sum_bits = product_bits + (len(fixed.predictor) + 2).bit_length() - 1
        ranges |= {
            "inverse_first": first(fixed.inverse, fixed.count_bits),
            "inverse": _signed(value_bits),
            "forward_first": first(fixed.forward, sum_bits - fixed.predictor_shift),
            "forward": _signed(bits["FORWARD_BITS"]),
        }
    if fixed.acquire_bits:
        ranges |= {
            "upper_offset": range(1 << fixed.acquire_bits),
            "wake_allowance": ranges["lock_allowance"],
            "wake_limit": ranges["lock_limit"],
        }
    kept = _signed(core.entry_bits)
    return {
        name: range(max(each.start, kept.start), min(each.stop, kept.stop))
        for name, each in ranges.items()
    }


def entry_names(core: Core) -> list[str]:
    """The run that each entry belongs to."""
    return [name for name, run in chain_entries(core.design.fixed).items() for _ in run]


def with_entries(core: Core, entries: Sequence[int]) -> Core:
    """The core as it computes once these entries are committed."""
    fixed, values = core.design.fixed, iter(entries)
    runs = {
        name: np.array(list(itertools.islice(values, len(run))), np.int64)
        for name, run in chain_entries(fixed).items()
    }
    for name in ("inverse", "forward"):
        if table := getattr(fixed, name):
            table = Table(int(runs.pop(f"{name}_first")[0]), table.shift, runs.pop(name))
            fixed = replace(fixed, **{name: table})  # type: ignore[arg-type]
    half, predictor = runs.pop("smoother"), runs.pop("predictor")
    numbers = {name: int(value) for name, (value,) in runs.items()}
    folds = numbers.pop("upper_offset", fixed.offset // fixed.modulus)
    numbers["offset"] = folds * fixed.modulus + numbers.pop("code_offset")
    fixed = replace(fixed, smoother=np.append(half, half[-2::-1]), predictor=predictor)
    fixed = replace(fixed, **numbers)  # type: ignore[arg-type]
    return replace(core, design=replace(core.design, fixed=fixed))
