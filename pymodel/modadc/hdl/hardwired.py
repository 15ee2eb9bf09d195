"""The modules that a hardwired core has in place of the programmable one's.

Each keeps the name, parameters and ports of the module that it replaces, so the chain is the same.
"""

import re

from modadc.design.fixed_point import signed_bits
from modadc.hdl.constant_sum import ConstantSum, constant_sum
from modadc.hdl.core import Core, chain_entries
from modadc.hdl.templating import render
from modadc.hdl.timing import value_clocks

_HEADER = re.compile(r"^module .*?^\);", re.DOTALL | re.MULTILINE)


def _predictor_sum(core: Core) -> tuple[str, ConstantSum]:
    fixed, taps = core.design.fixed, core.design.fixed.predictor.tolist()
    if core.clocks_per_sample > 1:
        older = constant_sum(taps[1:] or [0], fixed.predictor_bias, fixed.value_bits)
        return "The predictor's sum, but for its newest tap", older
    bias = fixed.predictor_bias + (1 << fixed.fold_fraction - 1)
    whole = constant_sum([-fixed.reciprocal, *taps], bias, fixed.count_bits)
    return "The target, from the code and the counts before it", whole


def _smoother_sum(core: Core) -> tuple[str, ConstantSum]:
    fixed = core.design.fixed
    taps, word_bits = fixed.smoother.tolist(), fixed.value_bits + fixed.pair
    return "The smoother's sum", constant_sum(taps, fixed.smoother_bias, word_bits)


def _context(core: Core) -> dict[str, object]:
    fixed, address, settings, tables = core.design.fixed, 0, [], []
    for name, values in chain_entries(fixed).items():
        if name in ("inverse", "forward"):
            table = getattr(fixed, name)
            tables.append((name, address - 1, table, signed_bits(table.entries)))
        elif name != "smoother":
            settings.append((address, name, values[0]))
        address += len(values)
    # The zeros that come out of the hold after a reset clear the smoother, if there are enough.
    clears = fixed.latency < len(fixed.smoother) - 1
    pace = {"CLEARS": int(clears), "STRIDE": core.decimate, "FIRST ": fixed.latency % core.decimate}
    return {
        "core": core,
        "fixed": fixed,
        "settings": settings,
        "tables": tables,
        "shared": len(fixed.predictor)
        if core.clocks_per_sample == 1 and not fixed.wide_counter
        else 0,
        "valuing": value_clocks(fixed),
        "pace": ",\n".join(f"      .{name}({value})" for name, value in pace.items()),
    }


def hardwired_rtl(core: Core, rtl: dict[str, str]) -> dict[str, str]:
    """`rtl` is the text of each module of the programmable core, by its name."""
    sums, context = {"smoother": _smoother_sum(core)}, _context(core)
    leaves = ["setting", "delay", "beside", "fir"] + ["table"] * core.design.linearize
    if not core.design.fixed.wide_counter:
        sums["predictor"] = _predictor_sum(core)
        context["predictor"] = sums["predictor"][1]
        leaves.append("unwrap" if core.clocks_per_sample == 1 else "fir_parallel")
    made = {"modadc_history": render("hardwired/modadc_history.v")}
    for name, (purpose, total) in sums.items():
        module = f"modadc_{name}_sum"
        made[module] = render("hardwired/sum.v", module=module, purpose=purpose, sum=total)
    for leaf in leaves:
        header = _HEADER.findall(rtl[f"modadc_{leaf}"])[0].replace("output reg ", "output wire")
        made[f"modadc_{leaf}"] = render(f"hardwired/modadc_{leaf}.v", header=header, **context)
    if "unwrap" in leaves:
        rtl = {name: text for name, text in rtl.items() if name != "modadc_multiples"}
    return rtl | made
