"""A ring ready for ngspice: its flattened circuit, and the bench that we put around it."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass

# Newton's tolerance, not the time step, sets a table's noise: 1e-6 at ngspice's defaults and 1e-7
# at these. trtol undoes reltol's effect on the step, so that the step is the one that we set.
TIGHT = "reltol=1e-6 vntol=1e-9 abstol=1e-15 trtol=1e3"
LOOSE = "reltol=1e-3"
SUPPLY_SOURCE = "vmodadc_supply"
SUPPLY_PIN = "modadc_pin"
CLOCK = "clock"
ROOM_C = 27.0


@dataclass(frozen=True)
class Deck:
    """`nodes` are the stages' outputs in ring order.

    The input drives `supply`, or else `control` while the supply stays at `supply_level`, a SPICE
    expression. `outputs` are flip-flops on `logic_v`, if the circuit has them.
    """

    circuit: str
    nodes: tuple[str, ...]
    supply: str
    control: str | None = None
    supply_level: str | None = None
    source_ohm: float = 0.0
    seed: int = 0
    outputs: tuple[str, ...] = ()
    logic_v: float = 0.0

    @property
    def digest(self) -> str:
        """Changes with any device or model, and with no comment."""
        return hashlib.sha256(self.text("0", self.start(0.0)).encode()).hexdigest()[:16]

    @property
    def temperature_c(self) -> float:
        found = re.findall(r"^\.(?:option.* )?temp[ =]+(-?\d+\.?\d*)", self.circuit, re.MULTILINE)
        return float(found[-1]) if found else ROOM_C

    @property
    def pin(self) -> str:
        """The node of the supply's source, ahead of its resistance."""
        return SUPPLY_PIN if self.source_ohm else self.supply

    def start(self, input_v: float) -> dict[str, str]:
        """Alternate levels, which hold exactly one edge. Other starts stick, or hold three."""
        high = f"{{{self.supply_level}}}" if self.control else f"{input_v:.12g}"
        return {node: high if stage % 2 else "0" for stage, node in enumerate(self.nodes)}

    def text(
        self,
        drive: str,
        start: Mapping[str, str],
        tolerances: str = TIGHT,
        clock: str = "0",
        analysis: str = "",
    ) -> str:
        """The whole deck. `drive` and `clock` are what follows a SPICE source's nodes."""
        lines = ["* modadc ring", f".option {tolerances}", f".option seed={self.seed + 1}"]
        lines += [self.circuit, "* The bench"]
        if self.control:
            lines.append(f"vmodadc_control {self.control} 0 {drive}")
            drive = f"{{{self.supply_level}}}"
        lines.append(f"{SUPPLY_SOURCE} {self.pin} 0 {drive}")
        if self.source_ohm:
            lines.append(f"rmodadc_source {self.pin} {self.supply} {self.source_ohm:.12g}")
        if self.outputs:
            lines.append(f"vmodadc_clock {CLOCK} 0 {clock}")
        lines += [f".ic v({node})={level}" for node, level in start.items()]
        return "\n".join([*lines, *filter(None, [analysis]), ".end", ""])
