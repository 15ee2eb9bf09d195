"""The ways in which a ring fails, each with its remedy."""

from dataclasses import dataclass
from typing import Literal

from modadc.errors import CheckError

Kind = Literal["stuck", "swing", "mode", "order", "pairs", "unsettled", "convergence", "noise"]

_WORDS: dict[Kind, tuple[str, str]] = {
    "stuck": (
        "the ring is stuck and does not oscillate",
        "Raise the voltage or current, and check that the loop is closed, inverts and is enabled",
    ),
    "swing": (
        "the ring's swing is too small",
        "Each node must pass from under 40% to over 60% of the supply: raise the voltage, or use "
        "more stages",
    ),
    "mode": (
        "the ring runs in a three-edge mode or a higher one",
        "Give the netlist an .ic that sets the stages to alternate levels, which is one edge",
    ),
    "order": (
        "the nodes do not switch in ring order",
        "Check that each stage drives the next and switches once a period, or narrow the sweep",
    ),
    "pairs": (
        "each stage's two outputs should move against each other",
        "Give --complements in the order of --nodes. If they move together, couple them more "
        "strongly, or start them apart with .ic",
    ),
    "unsettled": (
        "the ring's frequency does not settle",
        "Look for a large capacitor on a bias or supply node, or a source that varies",
    ),
    "convergence": (
        "the simulation does not converge",
        "Look for floating nodes, loops of sources and ideal switches without capacitance, or "
        "add `.option method=gear` to the netlist",
    ),
    "noise": (
        "the ring's noise cannot be found",
        "Narrow the sweep, draw the ring in transistors and passives alone, or use fewer stages; "
        "or leave out --noise, and add the columns jitter and flicker from another simulator",
    ),
}


@dataclass(frozen=True)
class Fault:
    kind: Kind
    voltage_v: float
    detail: str
    unit: str = "V"

    @property
    def dead(self) -> bool:
        """Whether too low a voltage may be the cause."""
        return self.kind in ("stuck", "swing")

    @property
    def name(self) -> str:
        return _WORDS[self.kind][0]

    def error(self) -> CheckError:
        detail, newline, quoted = self.detail.partition("\n")
        return CheckError(
            f"at {self.voltage_v:.6g} {self.unit} {self.name}: {detail}. {_WORDS[self.kind][1]}"
            f"{newline}{quoted}"
        )


class Failed(Exception):
    """A fault, raised where the input is not at hand."""

    def __init__(self, kind: Kind, detail: str) -> None:
        self.kind, self.detail = kind, detail


class ConvergenceError(Exception):
    """ngspice gave up. The message ends with its own words."""

    def __init__(self, reached_s: float, quoted: str) -> None:
        super().__init__(f"ngspice gave up at {reached_s:.3g} s{quoted}")
        self.reached_s = reached_s
