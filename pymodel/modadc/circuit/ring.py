"""What to simulate: a ring of inverters in a built-in technology, or the user's own netlist."""

import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import jinja2

from modadc import limits
from modadc.circuit import prune
from modadc.circuit.deck import ROOM_C, Deck
from modadc.circuit.locate import Found, locate, varied
from modadc.circuit.netlist import read_statements
from modadc.circuit.pdk import find_models
from modadc.circuit.simulator import Simulator
from modadc.circuit.tech import CORNERS, GF180_RENAMED, technology
from modadc.converters.curve import Unit
from modadc.errors import InputError
from modadc.resources import shipped
from modadc.units import format_quantity

LONG_RING = 9
"""From this many like stages on, f is the same to 1e-6: each settles before the edge returns."""

_TEMPLATE = shipped("spice") / "ring.cir.j2"
_TEMPERATURE_C = (-200.0, 300.0)
_SEEDS = (0, 2**31 - 2)
_LARGEST_M = 1e-3
_LOGIC_WIDTHS_M = (0.5e-6, 1e-6, 2e-6)
_NODE = re.compile(r"[^\s=(){},;'\"$`\\]+")


@dataclass(frozen=True)
class CountingDeck(Deck):
    """A ring with a counter, whose wires are the count and then the copy, both from `preset`."""

    counter: tuple[str, ...] = ()
    preset: int = 0

    def start(self, input_v: float) -> dict[str, float]:
        bits = len(self.counter) // 2
        levels = {w: input_v * (self.preset >> k % bits & 1) for k, w in enumerate(self.counter)}
        return super().start(input_v) | levels


@dataclass(frozen=True)
class InverterRing:
    """N inverters powered by the input. A size that is None is the technology's own.

    `mismatch_seed` draws the models' mismatch. `readout` adds a level shifter and a flip-flop to
    each wire, and `source_ohm` a resistance to the supply.

    `counter_bits` and `acquire_bits` add a counter of turns, whose upper bits run if `acquire`.
    Its clock is `counter_lead` states ahead of stage 1; `counter.tapped` finds the best lead.
    """

    stages: int = 17
    tech: str = "generic"
    corner: str = "tt"
    temperature_c: float = ROOM_C
    load_f: float = 0.0
    wn_m: float = 1e-6
    wp_m: float = 2e-6
    length_m: float | None = None
    diffusion_m: float | None = None
    source_ohm: float = 0.0
    mismatch_seed: int | None = None
    readout: bool = False
    counter_bits: int = 0
    acquire_bits: int = 0
    acquire: bool = True
    counter_lead: int = 10

    def __post_init__(self) -> None:
        limits.check_stages(self.stages)
        limits.check_range("counter bits", self.counter_bits, limits.COUNTER_BITS)
        limits.check_range("acquire bits", self.acquire_bits, (0, limits.ACQUIRE_BITS[1]))
        if self.counter_lead % 2:
            raise InputError("the counter's lead must be even, since every other edge falls")
        _check_conditions(self)
        _check_not_negative("the load", self.load_f)
        if self.corner not in CORNERS:
            raise InputError(f"the corner is {self.corner!r}; choose {', '.join(CORNERS)}")
        for name, size_m in self._sizes.items():
            if not 0 < size_m <= _LARGEST_M:
                raise InputError(f"{name[:-2]} is {size_m:g} m; give a size such as 1u, up to 1 mm")
        if self._sizes["length_m"] < (shortest := technology(self.tech).length_m) * (1 - 1e-9):
            raise InputError(
                f"{self.tech} needs a length of {format_quantity(shortest, 'm')} or more"
            )

    @property
    def _sizes(self) -> dict[str, float]:
        tech = technology(self.tech)
        return {
            "wn_m": self.wn_m,
            "wp_m": self.wp_m,
            "length_m": tech.length_m if self.length_m is None else self.length_m,
            "diffusion_m": tech.diffusion_m if self.diffusion_m is None else self.diffusion_m,
        }

    @property
    def turn_bits(self) -> int:
        return self.counter_bits + self.acquire_bits

    @property
    def _wires(self) -> tuple[str, ...]:
        """In the order of a state word."""
        counter = (f"{name}{k}" for name in ("count", "copy") for k in range(self.turn_bits))
        return *(f"n{k}" for k in range(1, self.stages + 1)), *counter

    @property
    def unit(self) -> Unit:
        return "V"

    def default_sweep(self, points: int) -> tuple[float, float] | None:
        return technology(self.tech).lowest_v, technology(self.tech).supply_v

    @property
    def description(self) -> str:
        sizes = {name: format_quantity(size, "m") for name, size in self._sizes.items()}
        parts = [
            f"{self.stages} inverters in {self.tech} ({technology(self.tech).summary})",
            *_conditions(self),
            "Wn {wn_m}, Wp {wp_m}, L {length_m}, diffusions {diffusion_m}".format(**sizes),
            f"load {format_quantity(self.load_f, 'F')}" if self.load_f else "no added load",
        ]
        parts += [f"a {self.turn_bits}-bit counter"] * bool(self.turn_bits)
        return ", ".join(parts + ["level shifters and flip-flops"] * self.readout)

    @property
    def models(self) -> str:
        wheel = technology(self.tech).wheel
        return find_models(wheel)[1] if wheel else "generic.lib"

    @property
    def provenance(self) -> dict[str, str]:
        return {"models": self.models}

    def located(self, spice: Simulator, inputs: Sequence[float] = ()) -> "InverterRing":
        return self

    def shortened(self) -> "InverterRing":
        """The shortest ring with the same f."""
        if self.mismatch_seed is not None or self.source_ohm:
            return self
        if self.turn_bits:  # Only its clock's buffer touches the ring, and only at one stage.
            return replace(self, counter_bits=1, acquire_bits=0)
        return replace(self, stages=min(self.stages, LONG_RING))

    def netlist(self) -> str:
        """spice/ring.cir.j2, filled in."""
        return jinja2.Template(_TEMPLATE.read_text(encoding="utf-8")).render(
            {**vars(self), **self._sizes, "logic_v": technology(self.tech).supply_v}
            | {"temperature_c": float(self.temperature_c), "load_f": float(self.load_f)}
            | {"turn_bits": self.turn_bits, "wires": self._wires}
            | {"tap": -self.counter_lead % self.stages + 1}
        )

    def deck(self, spice: Simulator | None = None) -> Deck:
        tech = technology(self.tech)
        folders = find_models(tech.wheel)[0] if tech.wheel else []
        statements = prune.circuit_only(read_statements(self.netlist(), _TEMPLATE, folders))
        for old, new in GF180_RENAMED.items():
            if any(each.startswith(f".subckt {new} ") for each in statements):
                statements = [
                    each.replace(f" b {old} w={{", f" b {new} w={{") for each in statements
                ]
        others_m = _LOGIC_WIDTHS_M * bool(self.readout or self.turn_bits)
        sizes_m = {
            kind: [(each, self._sizes["length_m"]) for each in (width_m, *others_m)]
            for kind, width_m in (("nmos", self.wn_m), ("pmos", self.wp_m))
        }
        statements = prune.bins_for(prune.used_only(statements), sizes_m)
        if self.mismatch_seed is not None:
            statements = prune.with_mismatch(statements)
        deck = Deck(
            "\n".join(statements),
            self._wires[: self.stages],
            "vdd",
            source_ohm=float(self.source_ohm),
            seed=self.mismatch_seed or 0,
        )
        if self.turn_bits:
            deck = CountingDeck(**vars(deck), counter=self._wires[self.stages :])
        if self.readout:
            outputs = tuple(f"q{k + 1}" for k in range(len(self._wires)))
            return replace(deck, outputs=outputs, logic_v=tech.supply_v)
        return deck


@dataclass(frozen=True)
class NetlistRing:
    """A ring in a SPICE file. What is not named here is found in the circuit, by `located`.

    `nodes` are its stages' outputs, and `complements` their other halves in a differential ring.
    The input drives `supply`. With `control`, a node or a source, it drives that, and the supply
    stays at `vdd_v` or as the netlist has it. `subckt` is the ring, in place of the netlist's top
    level. `taps` is the N that the user expects. A condition that is None stays as it is.
    """

    path: str | os.PathLike[str]
    nodes: tuple[str, ...] = ()
    supply: str | None = None
    control: str | None = None
    vdd_v: float | None = None
    corner: str | None = None
    temperature_c: float | None = None
    source_ohm: float = 0.0
    mismatch_seed: int | None = None
    complements: tuple[str, ...] = ()
    subckt: str | None = None
    osdi: tuple[str, ...] = ()
    taps: int | None = None
    found: Found | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        _check_conditions(self)
        most = max(len(self.nodes), self.taps or 0, limits.STAGES[0])
        limits.check_range("stages", most, limits.STAGES)
        if self.complements and len(self.complements) != len(self.nodes):
            raise InputError("--complements needs one node for each of --nodes, in the same order")
        names = [name.lower() for name in (*self.nodes, *self.complements)]
        driven = {name.lower() for name in (self.supply, self.control) if name is not None}
        for name in (names := [*names, *sorted(driven)]):
            if not _NODE.fullmatch(name) or not name.isprintable() or name in ("0", "gnd"):
                raise InputError(f"{name!r} cannot be a node of the ring; give a name such as n1")
            if names.count(name) > 1:
                raise InputError(f"the node {name} is named twice; give each node once")
        if self.vdd_v is not None:
            limits.check_positive("the supply voltage", self.vdd_v)

    def located(self, spice: Simulator, inputs: Sequence[float] = ()) -> "NetlistRing":
        """With its stages and its input found. It may be started at any of `inputs` for that."""
        return self if self.found else replace(self, found=locate(self, spice, inputs))

    @property
    def _found(self) -> Found:
        assert self.found, "call `located` first"
        return self.found

    @property
    def stages(self) -> int:
        return len(self._found.deck.nodes)

    @property
    def unit(self) -> Unit:
        return self._found.deck.unit

    def default_sweep(self, points: int) -> tuple[float, float] | None:
        """From half the netlist's own level, which is one of the points.

        A supply goes up to that level, and a control half as far again, but not past the supply.
        """
        found = self._found
        level, supply_v = found.level, found.supply_v if self.unit == "V" else None
        if not level:
            return (0, supply_v) if supply_v else None
        size = abs(level)
        top = min(1.5 * size, max(size, abs(supply_v or math.inf)))
        below = math.ceil((points - 1) * (size / 2) / (top - size / 2) - 1e-9)
        ends = level / 2, level / 2 * (1 + (points - 1) / max(below, 1))
        return min(ends), max(ends)

    @property
    def description(self) -> str:
        kind = "differential " * bool(self._found.deck.complements)
        head = f"{self.stages} {kind}stages in {Path(self.path).name}"
        supply = [f"supply {self.vdd_v:g} V"] if self.vdd_v else []
        return ", ".join([head, f"input on {self._found.input}", *supply, *_conditions(self)])

    @property
    def provenance(self) -> dict[str, str]:
        return self._found.provenance

    def shortened(self) -> "NetlistRing":
        return self

    def deck(self, spice: Simulator | None = None) -> Deck:
        """`spice` lists the circuit again if the conditions have changed since it was located."""
        if self._found.ring == repr(self):
            return self._found.deck
        assert spice
        return varied(self, self._found, spice)


Ring = InverterRing | NetlistRing


def _check_not_negative(name: str, value: float) -> None:
    if not (math.isfinite(value) and value >= 0):
        raise InputError(f"{name} is {value:g}; give zero or more")


def _check_conditions(ring: Ring) -> None:
    low, high = _TEMPERATURE_C
    if ring.temperature_c is not None and not low <= ring.temperature_c <= high:
        raise InputError(f"the temperature is {ring.temperature_c:g}; give {low:g} to {high:g} °C")
    _check_not_negative("the source resistance", ring.source_ohm)
    if ring.mismatch_seed is not None:
        limits.check_range("the mismatch seed", ring.mismatch_seed, _SEEDS)


def _conditions(ring: Ring) -> list[str]:
    parts = [
        ring.corner,
        ring.temperature_c is not None and f"{ring.temperature_c:g} °C",
        ring.mismatch_seed is not None and f"mismatch seed {ring.mismatch_seed}",
        ring.source_ohm > 0 and f"source resistance {format_quantity(ring.source_ohm, 'Ω')}",
    ]
    return [part for part in parts if isinstance(part, str)]
