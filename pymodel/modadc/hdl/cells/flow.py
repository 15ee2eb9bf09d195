"""From the folder of an export to a checked netlist, with its area, timing and power."""

from dataclasses import dataclass
from pathlib import Path

from modadc.hdl.cells.bench import play
from modadc.hdl.cells.library import Library
from modadc.hdl.cells.mapping import map_to_cells
from modadc.hdl.cells.power import Power, power
from modadc.hdl.cells.simulator import Simulator
from modadc.hdl.cells.timing import analyse
from modadc.hdl.core import Core

# The inverter's slews in a clock period below which ripple carries are not worth a try.
_TIGHT_SLEWS = 150


@dataclass(frozen=True)
class Cost:
    """A core in standard cells, before placement, at its design's sample rate."""

    area_um2: float
    cells: dict[str, int]
    flip_flops: int
    clock_gates: int
    power: Power
    """With no glitches, as a simulation with no delays gives."""
    glitch_w: float
    """What the glitches add, with the cells' own delays."""
    fmax_hz: float
    slowest_path: tuple[str, str]

    @property
    def power_w(self) -> float:
        return sum(self.power) + self.glitch_w


def implement(
    core: Core,
    library: Library,
    folder: Path,
    counted: range,
    *,
    gated: bool = True,
    seed: int = 0,
    time_limit_s: float | None = None,
) -> Cost:
    """Leave `netlist.v` and `cells.v` in `folder`. Power is that of the `counted` samples."""
    rate_hz = core.design.sample_rate_hz
    period_s = 1 / (rate_hz * core.clocks_per_sample)
    for quick in [False, True][period_s < _TIGHT_SLEWS * library.slew_s :]:
        netlist = map_to_cells(
            "modadc_core",
            {} if core.hardwired else {"COEFFICIENT_FILE": ""},
            library,
            folder,
            quick=quick,
            gated=gated,
            time_limit_s=time_limit_s,
        )
        timing = analyse(netlist, library)
        if timing.period_s <= period_s:
            break
    toggles = play(Simulator(netlist, timing, seed), core, folder, counted, time_limit_s)
    settled, every = (
        power(netlist, library, timing, (counts * rate_hz / len(counted)).tolist())
        for counts in toggles
    )
    used = netlist.used
    return Cost(
        area_um2=netlist.area_um2,
        cells={cell.name: count for cell, count in used.most_common()},
        flip_flops=used[library.flip_flop],
        clock_gates=used[library.clock_gate] if library.clock_gate else 0,
        power=settled,
        glitch_w=sum(every) - sum(settled),
        fmax_hz=1 / timing.period_s,
        slowest_path=timing.path,
    )
