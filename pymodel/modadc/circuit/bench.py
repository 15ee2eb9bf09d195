"""Fit our bench to a user's circuit: find its supply and its input, and hold its other sources."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product

from modadc.circuit.deck import Deck
from modadc.circuit.listing import GROUND, Device, Listing, groups
from modadc.circuit.netlist import keyword
from modadc.circuit.sources import Sources, number, varies
from modadc.errors import InputError, warn

_SUPPLY_NAME = re.compile(r"[ad]?(vdd|vcc)\w*!?|v[ad]?pwr|vpb|vnw")
_GROUND_NAME = re.compile(r"[ad]?(vss|gnd)\w*!?|ground|vgnd|vnb|vpw|vsubs?")
_ENABLE_NAME = re.compile(r"en|ena|enable")
_MOST_HOLDS = 8
_LEAK_OHM = 1e7
"""A larger resistor is only there to give a held node a path to ground."""


@dataclass(frozen=True)
class Wiring:
    """What the user said of the bench. `supply` and `control` each name a node or a source."""

    nodes: tuple[str, ...]
    supply: str | None
    control: str | None
    vdd_v: float | None
    source_ohm: float


class Bench:
    """`loops` may hold the ring, and `supply` is the node that powers it.

    `control` is the node or source that takes the input, if the supply does not. `input` names
    whichever does, and `level` is the netlist's own value of it.
    """

    def __init__(self, listing: Listing, wiring: Wiring, end_s: float) -> None:
        self._listing, self._wiring = listing, wiring
        self._sources = sources = Sources(listing, end_s)
        self.loops = self._loops()
        self._core = {*wiring.nodes, *(self.loops[0] if self.loops else ())}
        self._upstream = listing.upstream(self._core)
        self._ties = self._ground_ties()
        self._near, self._feeds, currents = self._power_path()

        control = self._find(wiring.control) if wiring.control else None
        if not (wiring.control or wiring.supply) and len(currents) == 1:
            control = currents[0]
        self.supply = self._find_supply(control)
        is_supply = isinstance(control, Device) and sources.is_all_of(control, self.supply)
        self.control = None if is_supply or control == self.supply else control
        if wiring.vdd_v is not None and self.control is None:
            raise InputError("the supply is the input, so --vdd goes only with another --control")
        self.supply_v = wiring.vdd_v or sources.voltage(self.supply)
        driven = self.control or self.supply
        self.input = driven if isinstance(driven, str) else driven.name
        self.level = sources.voltage(driven) if isinstance(driven, str) else sources.peak(driven)

        self._ties |= self._supply_ties()
        self._replaced: dict[str, str] = {}
        self._bare = self._drive()

    def _loops(self) -> list[list[str]]:
        """Those that the named nodes are on, or else are driven by."""
        loops, named = self._listing.loops, {*self._wiring.nodes}
        if named:
            upstream = self._listing.upstream(named)
            on = [loop for loop in loops if named & {*loop}]
            return on or [loop for loop in loops if upstream & {*loop}]
        if not loops:
            raise InputError(
                "the circuit has no loop of stages that can be traced; check that the last stage "
                "drives the first, or name the stages' outputs in --nodes"
            )
        return loops

    def _find(self, name: str) -> Device | str:
        """A current source, else a node, else a voltage source."""
        source = self._sources.named(name)
        if source and (source.kind == "i" or name not in self._listing.nodes):
            return source
        return self._listing.node(name)

    def _ground_ties(self) -> dict[str, str]:
        """Ground pins with no way to ground: those of a file with no bench, or HSPICE's gnd!."""
        listing = self._listing
        apart = self._core | listing.rails.keys() | {*filter(_SUPPLY_NAME.fullmatch, listing.nodes)}
        among = [GROUND, *(node for node in listing.nodes if node not in apart)]
        island = groups(among, [each.ends for each in listing.devices.values()])
        pins = sorted(filter(_GROUND_NAME.fullmatch, among), key=len, reverse=True)
        one_each = {island[pin]: pin for pin in pins if island[pin] != island[GROUND]}
        return dict.fromkeys(one_each.values(), GROUND)

    def _supply_ties(self) -> dict[str, str]:
        """A file with no bench also leaves its wells and its enable open."""
        if self._sources.voltage(self.supply) is not None:
            return {}
        devices = self._listing.devices.values()
        driven = {node for each in devices for node in each.ends or each.nodes * (each.kind == "a")}
        known = driven | self._ties.keys() | {GROUND, self.supply, self.input}
        pins = [node for node in self._listing.nodes if node in self._upstream - known]
        ties = [n for n in pins if _SUPPLY_NAME.fullmatch(n) or _ENABLE_NAME.fullmatch(n)]
        charged = {each.nodes[0] for each in devices if " ic" in each.line} | {*self._listing.start}
        steering = {node for each in devices for node in each.inputs} - charged
        if floating := [node for node in pins if node not in ties and node in steering]:
            raise InputError(
                f"nothing drives {', '.join(floating[:6])}; name the ring's input in --control, "
                "and give any other pin a source in the netlist"
            )
        return dict.fromkeys(ties, self.supply)

    def _power_path(self) -> tuple[set[str], Counter[str], list[Device]]:
        """Where the ring's current flows.

        That is the nodes short of the rails, the number of devices from those to each live rail,
        and the current sources that stand in for a missing rail.
        """
        rails = self._listing.rails.keys() | self._ties.keys()
        label = self._listing.channels([n for n in self._listing.nodes if n not in rails])
        own = {label[node] for node in self._core & label.keys()}
        near = {node for node in label if label[node] in own}
        touching = [each for each in self._listing.devices.values() if {*each.ends} & near]
        reached = Counter(n for d in touching if d.kind not in "id" for n in d.ends if n in rails)
        levels = {
            node: 0 if node in self._ties else self._sources.voltage(node) for node in reached
        }
        feeds = Counter({node: count for node, count in reached.items() if levels[node] != 0})
        currents = [d for d in touching if d.kind == "i" and self._sources.levels[d.name][0]]
        return near, feeds, currents if len({*levels.values()}) < 2 else []

    def _find_supply(self, control: Device | str | None) -> str:
        nodes, voltage = self._listing.nodes, self._sources.voltage
        if named := self._wiring.supply:
            found = named if named in nodes else self._find(named)
            return found if isinstance(found, str) else max(found.ends, key=lambda n: n != GROUND)
        near = [node for node in nodes if node in self._near - self._core]
        for candidates in (
            ["vdd"] if self._wiring.nodes and "vdd" in near and not control else [],
            [*self._feeds],
            [node for node in near if isinstance(control, Device) and node in control.ends],
            [node for node in near if self._sources.floating(node)],
            [node for node in near if _SUPPLY_NAME.fullmatch(node)],
            [node for node in nodes if _SUPPLY_NAME.fullmatch(node)],
            [node for node in self._listing.rails if voltage(node) != 0 and node != control],
        ):
            if candidates:
                return max(candidates, key=self._likeness_to_a_supply)
        raise InputError("the ring's supply cannot be told from the circuit; name it in --supply")

    def _likeness_to_a_supply(self, node: str) -> tuple[bool, int, float, int]:
        named = bool(_SUPPLY_NAME.fullmatch(node.rpartition(".")[2]))
        return named, self._feeds[node], abs(self._sources.voltage(node) or 0), -len(node)

    def _drive(self) -> Deck:
        """Take over the sources that we drive. The deck has no circuit yet."""
        wiring, supply = self._wiring, self.supply
        ours = wiring.vdd_v is not None or wiring.source_ohm > 0
        control = self.control or (None if ours else self._sources.floating(supply))
        deck = Deck("", (), supply, source_ohm=float(wiring.source_ohm))
        if self.control and self.supply_v is None and (ours or not self._is_powered()):
            raise InputError(f"the netlist has no DC source on {supply}; give --vdd")
        if control is None or ours:
            deck = replace(deck, supply=self._take(supply, "modadc_supply"), supply_v=self.supply_v)
        else:
            main = self._sources.main(supply)
            deck = replace(deck, meter=main and (main[0].name, main[1]))
        if isinstance(control, Device):
            self._replaced[control.name] = ""
            return replace(deck, control=" ".join([control.name, *control.ends]))
        if control:
            return replace(deck, control=f"vmodadc_control {self._take(control, 'modadc_input')} 0")
        return deck

    def _is_powered(self) -> bool:
        """Whether a source of the netlist's own lies in the path of the ring's current."""
        sources = (d for d in self._listing.devices.values() if d.sets_voltage or d.kind == "i")
        path = {self.supply, *self._near} - {self.input}
        return bool(self._feeds) or any(path & {*each.ends} for each in sources)

    def _take(self, node: str, feed: str) -> str:
        """Free a node of its source, and return the node that we then drive."""
        if main := self._sources.main(node):
            # It stays as an ammeter, since other devices may refer to its current.
            source, sign = main
            ends = (source.ends[::sign][0], feed)[::sign]
            name = source.name if source.kind == "v" else f"v{source.name}"
            self._replaced[source.name] = f"{name} {' '.join(ends)} 0"
            return feed
        for each in self._listing.devices.values():
            above = each.ends[:1] == (node,) and not self._sources.is_zero(each)
            if each.sets_voltage and (above or each.ends == (GROUND, node)):
                self._replaced[each.name] = ""
        return node

    def _others(self) -> list[Device]:
        """The sources that have a hold on the ring, apart from those that we drive."""
        rails = self._listing.rails
        chained = {source for node in self._upstream for source, _ in rails.get(node, ())}
        inner = self._upstream - rails.keys()
        others = (each for each in self._sources.all if each.name not in self._replaced)
        return [each for each in others if each in chained or {*each.ends} & inner]

    def forgetful(self) -> set[str]:
        """The nodes beside the ring that end alike wherever they start, as decoupling does."""
        wires = [
            each.ends
            for each in self._listing.of_kind("rlv")
            if each.kind != "r" or (number(each.value.partition(" ")[0]) or 0) <= _LEAK_OHM
        ]
        label = groups([GROUND, *self._listing.nodes], wires)
        tied = {node for node in label if label[node] == label[GROUND]}
        return (tied | self._near) - self._core

    def holds(self) -> list[dict[str, int]]:
        """Ways to hold the sources, as places among their levels; the likeliest first."""
        powering = {source for source, _ in self._listing.rails.get(self.supply, ())}
        places = {}
        for each in self._others():
            levels = self._sources.levels[each.name]
            peak = [levels.index(self._sources.peak(each))]
            places[each.name] = peak if each in powering else range(len(levels))
        ways = sorted(islice(product(*places.values()), 4096), key=sum)[:_MOST_HOLDS]
        return [dict(zip(places, way, strict=True)) for way in ways]

    def _held_at(self, source: Device, held: Mapping[str, int]) -> float:
        levels = self._sources.levels[source.name]
        return levels[min(held.get(source.name, 0), len(levels) - 1)]

    def deck(self, statements: Sequence[str], held: Mapping[str, int]) -> Deck:
        """The statements on our bench, with no stages named yet and no start."""
        lines = dict(self._replaced)
        for each in self._sources.all:
            if varies(each.value) and each.name not in lines:
                level, times = self._held_at(each, held), re.findall(r"\bm ?= ?\S+", each.value)
                lines[each.name] = " ".join([each.name, *each.ends, f"{level:.12g}", *times])
        # A source may be in a subcircuit or an .if. So every statement of its name goes, and each
        # device that those made comes back flat, under the names that ngspice gave it.
        gone = {_written_name(name) for name in lines}
        kept = [each for each in statements if keyword(each) not in (*gone, ".ic")]
        for name, device in self._listing.devices.items():
            if _written_name(name) in gone:
                kept += filter(None, [lines.get(name, device.line)])
        kept += [f"vmodadc_tie{n} {a} {b} 0" for n, (a, b) in enumerate(self._ties.items())]

        deck = self._bare
        ideal = deck.control is None or deck.supply_v is not None
        fixed = {
            *self._ties,
            *[self.supply] * ideal,
            *[self.control] * isinstance(self.control, str),
        }
        behind_ohm = [deck.supply] * (deck.source_ohm > 0)
        free = [node for node in self._listing.free() if node not in fixed]
        upstream = [node for node in free if node in self._upstream]
        return replace(
            deck,
            circuit="\n".join(kept),
            free=(*free, *behind_ohm),
            upstream=(*upstream, *behind_ohm),
        )

    def report(self, held: Mapping[str, int]) -> list[str]:
        """Warn of what the bench changes or leaves behind. Return the sources that stay fixed."""
        for node, to in self._ties.items():
            warn(f"nothing drives {node}, so it is tied to {'ground' if to == GROUND else to}")
        fixed = []
        for each in self._others():
            level = f"{self._held_at(each, held):g} {'A' if each.kind == 'i' else 'V'}"
            if varies(each.value):
                warn(f"the source {each.name} varies in time; it is held at {level}")
            if not self._sources.is_zero(each):
                fixed.append(f"{each.name} at {level}")
        for node in self._feeds if self.control is None else ():
            if self._sources.main(node) == self._sources.main(self.supply):
                continue
            if self.supply in self._near:
                warn(
                    f"{self.supply} is driven directly, so what lies between it and {node} has no "
                    f"effect; give --supply {node} to include that"
                )
            else:
                warn(f"part of the ring is fed from {node}, which the sweep does not move")
        return fixed


def _written_name(name: str) -> str:
    """ngspice lists the source v1 of the instance x1 as v.x1.v1."""
    return name.rpartition(".")[2] if name[1:3] == ".x" else name
