"""Fit our bench to a user's circuit: find its supply and its input, and hold its other sources."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, product

from modadc.circuit import sources
from modadc.circuit.deck import SUPPLY_SOURCE, Deck
from modadc.circuit.listing import GROUND, Device, Listing
from modadc.circuit.netlist import keyword, top_level
from modadc.errors import InputError, warn

_FEED, _CONTROL_FEED = "modadc_supply", "modadc_control"
_SUPPLY_NAME = re.compile(r"[ad]?(vdd|vcc)\w*!?|vpwr|vpb|vnw|vd?pwr|vp|pwr")
_GROUND_NAME = re.compile(r"[ad]?(vss|gnd)\w*!?|vgnd|vnb|vpw|vsubs?|vn")
_ENABLE_NAME = re.compile(r"en|ena|enable")
_MOST_HOLDS = 8


@dataclass(frozen=True)
class Wiring:
    """What the user said of the bench. `supply` and `control` each name a node or a source."""

    named: tuple[str, ...]
    supply: str | None
    control: str | None
    vdd_v: float | None
    source_ohm: float


def placed(statements: Sequence[str], name: str) -> list[str]:
    """The netlist with one instance of a subcircuit in place of its own bench."""
    heads = [each.split() for each in statements if keyword(each) == ".subckt"]
    head = next((words for words in heads if words[1:2] == [name]), None)
    if head is None:
        known = ", ".join(" ".join(words[1:2]) for words in heads[-12:]) or "none"
        raise InputError(f"the netlist has no subcircuit {name}; it has {known}")
    ports = re.split(r" params?:| \S+ ?=", " ".join(head).replace("(", " ").replace(")", " "))[0]
    shared = {GROUND, "gnd"}.union(*(s.split() for s in statements if keyword(s) == ".global"))
    # A source on a global node belongs to the subcircuit as much as to the bench.
    bench = {
        index
        for index, each in top_level(statements)
        if keyword(each) == ".ic" or (each[0] != "." and not {*each.split()[1:3]} <= shared)
    }
    kept = [each for index, each in enumerate(statements) if index not in bench]
    return [*kept, " ".join(["xring", *ports.split()[2:], name])]


class Bench:
    """`supply` is the ring's supply node, and `level` the netlist's own value of the input.

    `control` is the node or source that takes the input, if the supply does not.
    """

    def __init__(self, listing: Listing, wiring: Wiring, end_s: float) -> None:
        self._listing, self._wiring = listing, wiring
        self._levels = {
            each.name: sources.levels(each.value, end_s) for each in listing.of_kind("vi")
        }
        self.loops = self._loops()
        self._core = [*self.loops[0], *wiring.named] if self.loops else [*wiring.named]
        self._ties = self._ground_ties()
        self._feeds, currents = self._feeding()
        self.control = self._find(wiring.control) if wiring.control else None
        if not (wiring.control or wiring.supply) and len(currents) == 1:
            self.control = currents[0]
        self.supply = self._find_supply()
        if isinstance(self.control, Device) and self._is_whole_supply(self.control):
            self.control = None
        if self.control == self.supply:
            self.control = None
        if wiring.vdd_v is not None and self.control is None:
            raise InputError("the supply is the input, so --vdd goes only with another --control")
        self.supply_v = wiring.vdd_v or self._rail_v(self.supply)
        if isinstance(self.control, Device):
            self.level: float | None = max(self._levels[self.control.name], key=abs)
        else:
            self.level = self._rail_v(self.control or self.supply)
        self._upstream = listing.upstream(self._core)
        self._ties |= self._supply_ties()

    @property
    def input(self) -> str:
        return (
            self.control.name if isinstance(self.control, Device) else self.control or self.supply
        )

    def _loops(self) -> list[list[str]]:
        """Those that the named nodes are on, or else are driven by."""
        loops, named = self._listing.loops, {*self._wiring.named}
        for among in (named, self._listing.upstream(named)) if named else ():
            if found := [loop for loop in loops if among & {*loop}]:
                return found
        if not loops and not named:
            raise InputError(
                "the circuit has no loop of stages that can be traced; check that the last stage "
                "drives the first, or name the stages' outputs in --nodes"
            )
        return [] if named else loops

    def _find(self, name: str) -> Device | str:
        """A current source, else a node, else a voltage source."""
        found = [each for each in self._listing.of_kind("vi") if each.name == name] or [
            each
            for each in self._listing.of_kind("vi")
            if f".{each.name[2:]}".endswith(f".{name}") and each.name[1:2] == "."
        ]
        if len(found) == 1 and (found[0].kind == "i" or name not in self._listing.nodes):
            return found[0]
        return self._listing.node(name)

    def _rail_v(self, node: str) -> float | None:
        """At its peak, if a source ramps it up."""
        chain = self._listing.rails.get(node)
        if chain is None or any(source.kind != "v" for source, _ in chain):
            floating = self._floating_source(node)
            return max(self._levels[floating.name], key=abs) if floating else None
        total = sum(sign * max(self._levels[source.name], key=abs) for source, sign in chain)
        return float(f"{total:.12g}")

    def _is_zero(self, source: Device) -> bool:
        return self._levels.get(source.name) == [0]

    def _main(self, node: str) -> tuple[Device, int] | None:
        """The source that sets a rail: the nearest that is no ammeter."""
        chain = self._listing.rails.get(node, ())
        return min(chain, key=lambda link: self._is_zero(link[0]), default=None)

    def _floating_source(self, node: str) -> Device | None:
        """A source with its plus end on the node, and no tie to ground."""
        found = (each for each in self._listing.of_kind("v") if each.ends[:1] == (node,))
        floating = (each for each in found if not self._is_zero(each))
        return None if node in self._listing.rails else next(floating, None)

    def _is_whole_supply(self, source: Device) -> bool:
        chain = self._listing.rails.get(self.supply, ())
        return [link for link in chain if not self._is_zero(link[0])] == [(source, 1)]

    def _loose(self, names: re.Pattern[str]) -> list[str]:
        """The outer nodes with such a name that no source touches."""
        fed = {end for each in self._listing.devices.values() for end in each.ends
               if each.sets_voltage or each.kind == "i"}  # fmt: skip
        return [node for node in self._listing.nodes if names.fullmatch(node) and node not in fed]

    def _ground_ties(self) -> dict[str, str]:
        """A file with no bench leaves its ground pins open."""
        powered = any(self._rail_v(node) != 0 for node in self._listing.rails)
        if self._listing.of_kind("i") or (powered and not self._loose(_SUPPLY_NAME)):
            return {}
        grounded = any(GROUND in each.ends for each in self._listing.of_kind("mnqj"))
        pins = [] if powered and grounded else self._loose(_GROUND_NAME)
        return dict.fromkeys([node for node in pins if node not in self._core], GROUND)

    def _supply_ties(self) -> dict[str, str]:
        """It also leaves open its wells, and its enable."""
        if self._rail_v(self.supply) is not None and self._wiring.vdd_v is None:
            return {}
        devices = self._listing.devices.values()
        driven = {end for each in devices for end in each.ends} | self._listing.rails.keys()
        driven |= {n for each in devices if each.kind in "ca" for n in each.nodes} - {
            *self._loose(_ENABLE_NAME), *self._loose(_SUPPLY_NAME)
        }  # fmt: skip
        known = driven | self._ties.keys() | {self.supply, self.control}
        pins = [node for node in self._listing.nodes if node in self._upstream - known]
        ties = [
            node for node in pins if _SUPPLY_NAME.fullmatch(node) or _ENABLE_NAME.fullmatch(node)
        ]
        steering = {node for each in devices for node in each.inputs}
        if floating := [node for node in pins if node not in ties and node in steering]:
            raise InputError(
                f"nothing drives {', '.join(floating[:6])}; name the ring's input in --control, "
                "and give any other pin a source in the netlist"
            )
        return dict.fromkeys(ties, self.supply)

    def _feeding(self) -> tuple[Counter[str], list[Device]]:
        """The devices from the ring to each live rail; and the current sources that power it."""
        rails = self._listing.rails.keys() | self._ties.keys()
        label = self._listing.channels([n for n in self._listing.nodes if n not in rails])
        own = {label.get(node) for node in self._core} - {None}
        self._near = {node for node in label if label[node] in own}
        touching = [each for each in self._listing.devices.values() if {*each.ends} & self._near]
        reached = Counter(
            n for each in touching if each.kind not in "id" for n in {*each.ends} & rails
        )
        currents = [each for each in touching if each.kind == "i" and self._levels[each.name][0]]
        levels = {node: 0 if node in self._ties else self._rail_v(node) for node in reached}
        feeds = Counter({node: count for node, count in reached.items() if levels[node] != 0})
        return feeds, currents if len({*levels.values()}) < 2 else []

    def _find_supply(self) -> str:
        if self._wiring.supply:
            named = self._wiring.supply
            found = named if named in self._listing.nodes else self._find(named)
            return found if isinstance(found, str) else max(found.ends, key=lambda n: n != GROUND)
        if self._wiring.named and "vdd" in self._near and not isinstance(self.control, Device):
            return "vdd"

        def rank(node: str) -> tuple[bool, int, float]:
            named = bool(_SUPPLY_NAME.fullmatch(node.rpartition(".")[2]))
            return named, self._feeds[node], abs(self._rail_v(node) or 0)

        if self._feeds:
            return max(self._feeds, key=rank)
        if isinstance(self.control, Device) and (fed := {*self.control.ends} & self._near):
            return min(fed)
        floating = [node for node in sorted(self._near) if self._floating_source(node)]
        live = [node for node in self._listing.rails if self._rail_v(node) != 0]
        pins = sorted(self._loose(_SUPPLY_NAME), key=lambda node: node not in self._near)
        if candidates := floating or pins[:1] or [node for node in live if node != self.control]:
            return max(candidates, key=rank)
        raise InputError("the ring's supply cannot be told from the circuit; name it in --supply")

    def _taken(self) -> tuple[dict[str, str], dict[str, object]]:
        """The lines that replace the sources which we drive, and the fields of the deck."""
        lines: dict[str, str] = {}
        control, ours = self.control, self._wiring.vdd_v is not None or self._wiring.source_ohm
        if control is None and not ours:
            control = self._floating_source(self.supply)
        fields: dict[str, object] = {"supply": self.supply}
        if control is None or ours:
            if control is not None and self.supply_v is None:
                raise InputError(f"the netlist has no DC source on {self.supply}; give --vdd")
            fields = {"supply": self._take(self.supply, _FEED, lines), "supply_v": self.supply_v}
        elif main := self._main(self.supply):
            fields["meter"] = main[0].name, main[1]
        elif (
            self._feeds
            or isinstance(control, Device)
            or self.supply not in self._loose(re.compile(".*"))
        ):
            fields["meter"] = None
        else:
            raise InputError(f"the netlist has no DC source on {self.supply}; give --vdd")
        if isinstance(control, Device):
            lines[control.name] = ""
            fields["control"] = " ".join([control.name, *control.ends])
        elif control:
            fields["control"] = f"v{_CONTROL_FEED} {self._take(control, _CONTROL_FEED, lines)} 0"
        return lines, fields

    def _take(self, node: str, feed: str, lines: dict[str, str]) -> str:
        """Free a node of its source, and return the node that we then drive."""
        if main := self._main(node):
            # It stays as an ammeter, since other devices may refer to its current.
            source, sign = main
            ends = (source.ends[::sign][0], feed)[::sign]
            name = source.name if source.kind == "v" else f"v{source.name}"
            lines[source.name] = f"{name} {' '.join(ends)} 0"
            return feed
        for each in self._listing.devices.values():
            grounded = {*each.ends} == {node, GROUND}
            if each.sets_voltage and (
                grounded or (each.ends[0] == node and not self._is_zero(each))
            ):
                lines[each.name] = ""
        return node

    def _others(self) -> list[Device]:
        """The sources that have a hold on the ring, apart from the input."""
        taken = self._taken()[0]
        chains = (self._listing.rails.get(node, ()) for node in self._upstream)
        names = {source.name for chain in chains for source, _ in chain}
        inner = self._upstream - self._listing.rails.keys()
        return [
            each
            for each in self._listing.of_kind("vi")
            if each.name not in taken and (each.name in names or {*each.ends} & inner)
        ]

    def holds(self) -> list[dict[str, int]]:
        """Ways to hold the sources, as places in `sources.levels`; the likeliest first."""
        powering = {source.name for source, _ in self._listing.rails.get(self.supply, ())}
        places = {}
        for each in self._others():
            levels = self._levels[each.name]
            peak = [levels.index(max(levels, key=abs))]
            places[each.name] = peak if each.name in powering else range(len(levels))
        ways = sorted(islice(product(*places.values()), 4096), key=sum)[:_MOST_HOLDS]
        return [dict(zip(places, way, strict=True)) for way in ways]

    def _held_at(self, name: str, held: Mapping[str, int]) -> float:
        levels = self._levels[name]
        return levels[min(held.get(name, 0), len(levels) - 1)]

    def deck(self, statements: Sequence[str], held: Mapping[str, int]) -> Deck:
        """The statements on our bench, with no nodes named yet and no start."""
        lines, fields = self._taken()
        for each in self._listing.of_kind("vi"):
            if sources.varies(each.value) and each.name not in lines:
                level = f"{self._held_at(each.name, held):.12g}"
                scale = re.findall(r"\bm ?= ?\S+", each.value)
                lines[each.name] = " ".join([each.name, *each.ends, level, *scale])
        # A source may be in a subcircuit or an .if. So every statement of its name goes, and each
        # device that those made comes back flat, under the names that ngspice gave it.
        gone = {_written_name(name) for name in lines}
        devices = [
            each for each in self._listing.devices.values() if _written_name(each.name) in gone
        ]
        added = [lines.get(each.name, each.line) for each in devices]
        added += [f"vmodadc_tie{n} {a} {b} 0" for n, (a, b) in enumerate(self._ties.items())]
        kept = [each for each in statements if keyword(each) not in (*gone, ".ic")]
        driven = {self.supply, self.control, *self._ties}
        free = [node for node in self._listing.free() if node not in driven - self._open(fields)]
        return Deck(
            "\n".join([*kept, *filter(None, added)]),
            (),
            source_ohm=float(self._wiring.source_ohm),
            free=tuple(free),
            upstream=tuple(node for node in free if node in self._upstream),
            **fields,  # type: ignore[arg-type]
        )

    def _open(self, fields: Mapping[str, object]) -> set[str]:
        """The supply node, if no ideal source of ours holds it."""
        ideal = fields.get("meter", (SUPPLY_SOURCE,)) == (SUPPLY_SOURCE,)
        return set() if ideal and not self._wiring.source_ohm else {self.supply}

    def report(self, held: Mapping[str, int]) -> list[str]:
        """Warn of what the bench changes or leaves behind. Return the sources that stay fixed."""
        for node, to in self._ties.items():
            warn(f"nothing drives {node}, so it is tied to {'ground' if to == GROUND else to}")
        fixed = []
        for each in self._others():
            level = f"{self._held_at(each.name, held):g} {'A' if each.kind == 'i' else 'V'}"
            if sources.varies(each.value):
                warn(f"the source {each.name} varies in time; it is held at {level}")
            if not self._is_zero(each):
                fixed.append(f"{each.name} at {level}")
        for node in self._feeds if self.control is None else ():
            if self._main(node) == self._main(self.supply):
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
