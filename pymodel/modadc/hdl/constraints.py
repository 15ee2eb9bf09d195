"""Timing constraints (SDC) that hold an exported core to its design's budget of skew."""

from modadc.design.skew import readable_skew_s, skew_budget
from modadc.hdl.core import Core
from modadc.hdl.templating import render

CONSTRAINTS_FILE = "modadc.sdc"


def constraints(core: Core, clock_hz: float | None = None) -> str:
    """The SDC for `modadc_core`, by default at the slowest clock that keeps up with the samples."""
    design = core.design
    stages: list[int] = []
    counter: list[int] = []
    if readout := core.readout:
        for first in range(0, core.input_bits, readout.bits):
            stages += range(first, first + readout.stages)
            counter += range(first + readout.stages, first + readout.bits)
    return render(
        CONSTRAINTS_FILE,
        period_ns=1e9 / (clock_hz or core.clocks_per_sample * design.sample_rate_hz),
        stages=stages,
        counter=counter,
        budget_ns=1e9 * skew_budget(design),
        setup_ns=1e9 * design.spec.noise.setup_skew_s,
        allowance_ns=1e9 * readable_skew_s(design),
    )
