"""What to simulate: a ring of inverters in a built-in technology, or the user's own netlist."""

import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import jinja2

from modadc import limits
from modadc.circuit import prune, sources
from modadc.circuit.deck import ROOM_C, Deck
from modadc.circuit.netlist import keyword, read_netlist, read_statements, top_level
from modadc.circuit.pdk import find_models
from modadc.circuit.tech import CORNERS, technology
from modadc.errors import InputError
from modadc.resources import shipped
from modadc.units import format_quantity

LONG_RING = 9
"""From this many like stages on, f is the same to 1e-6: each settles before the edge returns."""

_TEMPLATE = shipped("spice") / "ring.cir.j2"
_TEMPERATURE_C = (-200.0, 300.0)
_SEEDS = (0, 2**31 - 2)
_LARGEST_M = 1e-3
_READOUT_WIDTHS_M = (0.5e-6, 1e-6, 2e-6)
_NODE = re.compile(r"[^\s=(){},;'\"$`\\]+")
# Newer releases of gf180 renamed its devices.
_RENAMED = {"nmos_3p3": "nfet_03v3", "pmos_3p3": "pfet_03v3"}


@dataclass(frozen=True)
class InverterRing:
    """N inverters powered by the input. A size that is None is the technology's own.

    `mismatch_seed` draws the models' mismatch. `readout` adds a level shifter and a flip-flop to
    each stage, and `source_ohm` a resistance to the supply.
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

    def __post_init__(self) -> None:
        limits.check_stages(self.stages)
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
    def sweep_v(self) -> tuple[float, float] | None:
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
        return ", ".join(parts + ["level shifters and flip-flops"] * self.readout)

    @property
    def models(self) -> str:
        wheel = technology(self.tech).wheel
        return find_models(wheel)[1] if wheel else "generic.lib"

    def shortened(self) -> "InverterRing":
        """The shortest ring with the same f."""
        alike = self.mismatch_seed is None and not self.source_ohm
        return replace(self, stages=min(self.stages, LONG_RING)) if alike else self

    def netlist(self) -> str:
        """spice/ring.cir.j2, filled in."""
        return jinja2.Template(_TEMPLATE.read_text(encoding="utf-8")).render(
            {**vars(self), **self._sizes, "logic_v": technology(self.tech).supply_v}
            | {"temperature_c": float(self.temperature_c), "load_f": float(self.load_f)}
        )

    def deck(self) -> Deck:
        tech = technology(self.tech)
        folders = find_models(tech.wheel)[0] if tech.wheel else []
        statements = prune.circuit_only(read_statements(self.netlist(), _TEMPLATE, folders))
        for old, new in _RENAMED.items():
            if any(each.startswith(f".subckt {new} ") for each in statements):
                statements = [
                    each.replace(f" b {old} w={{", f" b {new} w={{") for each in statements
                ]
        others_m = _READOUT_WIDTHS_M * self.readout
        widths_m = {"nmos": (self.wn_m, *others_m), "pmos": (self.wp_m, *others_m)}
        statements = prune.bins_for(prune.used_only(statements), widths_m, self._sizes["length_m"])
        numbers = range(1, self.stages + 1)
        deck = _deck(self, statements, tuple(f"n{k}" for k in numbers), "vdd")
        if self.readout:
            return replace(deck, outputs=tuple(f"q{k}" for k in numbers), logic_v=tech.supply_v)
        return deck


@dataclass(frozen=True)
class NetlistRing:
    """A ring in a SPICE file. `nodes` are its stages' outputs, each driving the next.

    The input drives `supply`. With `control` it drives that node, and the supply stays at `vdd_v`
    or at the netlist's own level. A condition that is None stays as the netlist has it.
    """

    path: str | os.PathLike[str]
    nodes: tuple[str, ...]
    supply: str = "vdd"
    control: str | None = None
    vdd_v: float | None = None
    corner: str | None = None
    temperature_c: float | None = None
    source_ohm: float = 0.0
    mismatch_seed: int | None = None

    def __post_init__(self) -> None:
        limits.check_stages(self.stages)
        _check_conditions(self)
        names = [name.lower() for name in (*self.nodes, *self._driven)]
        for name in names:
            if not _NODE.fullmatch(name) or not name.isprintable() or name in sources.GROUND:
                raise InputError(f"{name!r} cannot be a node of the ring; give a name such as n1")
            if names.count(name) > 1:
                raise InputError(f"the node {name} is named twice; give each node once")
        if self.vdd_v is not None:
            limits.check_positive("the supply voltage", self.vdd_v)
            if self.control is None:
                raise InputError("the supply is the input, so --vdd goes only with --control")

    @property
    def _driven(self) -> list[str]:
        return [name.lower() for name in (self.supply, self.control) if name is not None]

    @property
    def stages(self) -> int:
        return len(self.nodes)

    @property
    def sweep_v(self) -> tuple[float, float] | None:
        return None

    @property
    def description(self) -> str:
        head = f"{self.stages} stages in {Path(self.path).name}, input on {self._driven[-1]}"
        supply = [f"supply {self.vdd_v:g} V"] if self.vdd_v else []
        return ", ".join([head, *supply, *_conditions(self)])

    @property
    def models(self) -> str:
        return "the netlist's own"

    def shortened(self) -> "NetlistRing":
        return self

    def deck(self) -> Deck:
        nodes = tuple(node.lower() for node in self.nodes)
        statements = read_netlist(Path(self.path), [shipped("spice")], self.corner)
        statements = prune.circuit_only(sources.hold_still(statements, self._driven))
        statements, level = sources.release(statements, self.supply.lower())
        if self.control:
            statements, _ = sources.release(statements, self.control.lower())
            level = level if self.vdd_v is None else f"{self.vdd_v:.12g}"
            if level is None:
                raise InputError(f"{self.path} has no DC source on {self.supply}; give --vdd")
        # The supply's level may be a parameter that nothing else uses.
        statements = prune.used_only([*statements, f"* {level}"])[:-1]
        self._check_nodes(statements, [*self._driven, *nodes])
        if self.temperature_c is not None:
            statements = [each for each in statements if keyword(each) != ".temp"]
            statements.append(f".temp {self.temperature_c:.12g}")
        if not any(keyword(each) == ".option" and "wnflag" in each for each in statements):
            # Foundries bin by the width of one finger. Their .spiceinit says so, unread.
            statements.append(".option wnflag=1")
        deck = _deck(self, statements, nodes, self.supply.lower())
        if self.control:
            return replace(deck, control=self.control.lower(), supply_level=level)
        return deck

    def _check_nodes(self, statements: Sequence[str], names: Sequence[str]) -> None:
        elements = [each for _, each in top_level(statements) if not each.startswith(".")]
        if not elements:
            raise InputError(
                f"{self.path} has no device outside a .subckt; add a line that places the ring, "
                "such as `x1 vdd ring`, and name its nodes like x1.n1"
            )
        elements += [each for each in statements if keyword(each) == ".global"]
        known = {word for each in elements for word in re.split(r"[ (),=]", each)}
        for name in names:
            # A node within a subcircuit is for ngspice to find.
            if name not in known and (name.partition(".")[0] not in known or name in self._driven):
                seen = dict.fromkeys(word for each in elements for word in each.split()[1:3])
                raise InputError(
                    f"{self.path} has no node {name}. Among its nodes are "
                    f"{', '.join([*seen][:20])}; name one within a subcircuit like x1.n1"
                )


Ring = InverterRing | NetlistRing


def _deck(ring: Ring, statements: list[str], nodes: tuple[str, ...], supply: str) -> Deck:
    if ring.mismatch_seed is not None:
        statements = prune.with_mismatch(statements)
    seed = ring.mismatch_seed or 0
    return Deck("\n".join(statements), nodes, supply, source_ohm=float(ring.source_ohm), seed=seed)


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
