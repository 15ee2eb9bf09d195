"""A ring ready for ngspice: its circuit, and the bench that we put around it."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # It loads SciPy, which each worker would wait for.
    from modadc.converters.curve import Unit

# Newton's tolerance, not the time step, sets a table's noise: 1e-6 at ngspice's defaults and 1e-7
# at these. trtol undoes reltol's effect on the step, so that the step is the one that we set.
TIGHT = "reltol=1e-6 vntol=1e-9 abstol=1e-15 trtol=1e3"
LOOSE = "reltol=1e-3"
SUPPLY_SOURCE = "vmodadc_supply"
SUPPLY_PIN = "modadc_pin"
CLOCK = "clock"
ROOM_C = 27.0

Levels = tuple[tuple[str, float], ...]
"""Nodes with their voltages."""


@dataclass(frozen=True)
class Start:
    """How a user's ring starts: `fixed` levels, and `scaled` ones that are per volt of input."""

    fixed: Levels = ()
    scaled: Levels = ()
    uic: bool = False


@dataclass(frozen=True)
class Deck:
    """`nodes` are the stages' outputs, each the inverse of the one before it.

    A differential ring has their `complements` too. If its stages are even in number, the first
    node is the inverse of the last complement.

    The input drives `supply`. Or else it is the value of `control`, a source's name and nodes,
    and we hold the supply at `supply_v` or leave it to the circuit. `meter` is the source that
    carries the supply's current, and the sign of that. `outputs` are flip-flops on `logic_v`.

    A user's ring has its own `initial` state, the `free` nodes that a restart may set, and among
    those the `upstream` ones that f depends on.
    """

    circuit: str
    nodes: tuple[str, ...]
    supply: str
    complements: tuple[str, ...] = ()
    control: str | None = None
    supply_v: float | None = None
    meter: tuple[str, int] | None = (SUPPLY_SOURCE, 1)
    source_ohm: float = 0.0
    seed: int = 0
    outputs: tuple[str, ...] = ()
    logic_v: float = 0.0
    initial: Start | None = None
    free: tuple[str, ...] = ()
    upstream: tuple[str, ...] = ()
    osdi: tuple[bytes, ...] = ()

    @property
    def digest(self) -> str:
        """Changes with any device or model, and with no comment."""
        text = self.text("0", self.start(0.0)).encode()
        return hashlib.sha256(b"".join([text, *self.osdi])).hexdigest()[:16]

    @property
    def unit(self) -> "Unit":
        """Of the input. For a current, every name here that ends in `_v` is in amperes."""
        return "A" if self.control and self.control[0] == "i" else "V"

    @property
    def uic(self) -> bool:
        return bool(self.initial and self.initial.uic)

    @property
    def temperature_c(self) -> float:
        found = re.findall(r"^\.(?:option.* )?temp[ =]+(-?\d+\.?\d*)", self.circuit, re.MULTILINE)
        return float(found[-1]) if found else ROOM_C

    @property
    def pin(self) -> str:
        """The node of the supply's source, ahead of its resistance."""
        return SUPPLY_PIN if self.source_ohm else self.supply

    def start(self, input_v: float) -> dict[str, float]:
        """Levels that hold exactly one edge. Other starts stick, or hold three."""
        if self.initial:
            return dict(self.initial.fixed) | {n: v * input_v for n, v in self.initial.scaled}
        return {node: input_v if stage % 2 else 0 for stage, node in enumerate(self.nodes)}

    def text(
        self,
        drive: str,
        start: Mapping[str, float],
        tolerances: str = TIGHT,
        clock: str = "0",
        analysis: str = "",
    ) -> str:
        """The whole deck. `drive` and `clock` are what follows a SPICE source's nodes."""
        lines = ["* modadc ring", f".option {tolerances}", f".option seed={self.seed + 1}"]
        lines += [self.circuit, "* The bench"]
        if self.control:
            lines.append(f"{self.control} {drive}")
            drive = "" if self.supply_v is None else f"{self.supply_v:.12g}"
        if drive:
            lines.append(f"{SUPPLY_SOURCE} {self.pin} 0 {drive}")
        if self.source_ohm:
            lines.append(f"rmodadc_source {self.pin} {self.supply} {self.source_ohm:.12g}")
        if self.outputs:
            lines.append(f"vmodadc_clock {CLOCK} 0 {clock}")
        lines += [f".ic v({node})={level:.12g}" for node, level in start.items()]
        return "\n".join([*lines, *filter(None, [analysis]), ".end", ""])
