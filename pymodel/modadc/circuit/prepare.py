"""From a user's file to statements that ngspice can run, under the conditions asked for."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from modadc.circuit import dialect, prune, sources
from modadc.circuit.bench import Bench, Wiring
from modadc.circuit.deck import Deck
from modadc.circuit.listing import GROUND, Listing, expand
from modadc.circuit.netlist import keyword, own_subcircuits, read_netlist, top_level
from modadc.circuit.simulator import Simulator
from modadc.circuit.tech import GF180_RENAMED
from modadc.errors import InputError, warn
from modadc.files import sizes
from modadc.files.atomic import note_input
from modadc.resources import shipped

if TYPE_CHECKING:
    from modadc.circuit.ring import NetlistRing

_MOST_OSDI_BYTES = 64 << 20
_AFFORDABLE = 2_000_000
"""Characters. ngspice loads this much in a few seconds, and sky130's 5.6 million in a minute."""
_NOMINAL = {
    "sky130_fd_pr__nfet_01v8": {"mc_mm_switch": 0, "mc_pr_switch": 0},
    "nmos_3p3": {"sw_stat_global": 0, "sw_stat_mismatch": 0, "mc_skew": 3, "fnoicor": 0},
}
"""A foundry's device, and the switches that its models need if the netlist does not set them."""


class Prepared:
    """A netlist under a ring's conditions, in three sizes.

    It is `whole`, or has only the definitions that are `used`, or is `lean` of other bins too.
    """

    def __init__(self, ring: "NetlistRing", spice: Simulator) -> None:
        self._ring, self._osdi = ring, tuple(map(_read_osdi, ring.osdi))
        self.stand_ins: list[str] = []
        read = read_netlist(Path(ring.path), [shipped("spice")], ring.corner, self.stand_ins)
        uic = any(keyword(each) == ".tran" and "uic" in each.split() for each in read)
        self.whole = _with_conditions(ring, _with_instance(ring, prune.circuit_only(read)))
        self.used = prune.used_only(self.whole)
        if ring.mismatch_seed is not None:
            self.used, self.whole = map(prune.with_mismatch, (self.used, self.whole))
        self.listing, self.warnings = self._listed(spice)
        self.lean = self.used
        with suppress(InputError):  # ngspice has found a bin for each device, so it knows better.
            self.lean = prune.bins_for(self.used, _sizes_m(self.listing, self.used))
        self.nodes, self.complements = (
            tuple(self.listing.node(name.lower()) for name in names)
            for names in (ring.nodes, ring.complements)
        )
        supply, control = (name and name.lower() for name in (ring.supply, ring.control))
        wiring = Wiring(self.nodes, supply, control, ring.vdd_v, ring.source_ohm)
        self.bench = Bench(self.listing, wiring, sources.run_length_s(read))
        # A netlist may start its decoupling empty, and the ring would then never be seen to run.
        forgetful = self.bench.forgetful() | {GROUND}
        starts = self.listing.start.items()
        self.start = {n: sources.number(text) or 0.0 for n, text in starts if n not in forgetful}
        self.charged = [
            (each, sources.number(found[1]) or 0.0)
            for each in self.listing.devices.values()
            if uic
            and {*each.nodes} - forgetful
            and (found := re.search(r" ic ?= ?(\S+)", each.line))
        ]
        """The devices with an ic=, which only `uic` gives them. Else it only slows the start."""

    def _listed(self, spice: Simulator) -> tuple[Listing, list[str]]:
        text = "\n".join(["* modadc ring", ".option seed=1", *prune.outlined(self.used), ".end"])
        try:
            ((lines, said),) = spice.map(
                expand, [(text, self._osdi)], lambda _: "ngspice's listing"
            )
        except InputError:
            compiled = [keyword(each) for each in self.used if each[0] == "n"]
            if self._osdi or not compiled:
                raise
            raise InputError(
                f"{compiled[0]} is a Verilog-A device. Name its compiled model in --osdi, since a "
                f"netlist may not load code itself; or {dialect.BRING_A_TABLE}"
            ) from None
        return Listing(lines), said

    @property
    def fullest(self) -> list[str]:
        """The most of the netlist that ngspice loads in good time."""
        return self.whole if sum(map(len, self.whole)) <= _AFFORDABLE else self.used

    def deck(self, held: dict[str, int], pruned: bool = True, like: Deck | None = None) -> Deck:
        """With the stages and the start of `like`."""
        deck = self.bench.deck(self.lean if pruned else self.fullest, held)
        deck = replace(deck, seed=self._ring.mismatch_seed or 0, osdi=self._osdi)
        if like is None:
            return deck
        return replace(deck, nodes=like.nodes, complements=like.complements, initial=like.initial)


def _read_osdi(path: str) -> bytes:
    sizes.check_file(path, _MOST_OSDI_BYTES)
    note_input(path)
    return Path(path).read_bytes()


def _with_instance(ring: "NetlistRing", statements: list[str]) -> list[str]:
    if ring.subckt:
        return _placed(statements, ring.subckt.lower())
    if any(each[0] not in ".vi" for _, each in top_level(statements)):
        return statements
    used = {word for each in statements if each[0] == "x" for word in each.split()}
    tops = [name for name in own_subcircuits(Path(ring.path)) if name not in used]
    if len(tops) != 1:
        raise InputError(
            f"{ring.path} has no device outside a .subckt; name the ring's subcircuit in --subckt"
            + f": it has {', '.join(tops[:12])}" * bool(tops)
        )
    warn(f"{ring.path} places no device, so its subcircuit {tops[0]} is taken for the ring")
    return _placed(statements, tops[0])


def _placed(statements: Sequence[str], name: str) -> list[str]:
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


def _with_conditions(ring: "NetlistRing", statements: list[str]) -> list[str]:
    if ring.temperature_c is not None:
        statements = [each for each in statements if keyword(each) != ".temp"]
        statements.append(f".temp {ring.temperature_c:.12g}")
    if not any(keyword(each) == ".option" and "wnflag" in each for each in statements):
        # Foundries bin by the width of one finger. Their .spiceinit says so, unread.
        statements = [*statements, ".option wnflag=1"]
    defined = {each.split()[1] for each in statements if each.startswith(".subckt ")}
    for old, new in GF180_RENAMED.items():
        if old in defined and new not in defined:
            statements = [re.sub(rf"^(x.* ){new}\b", rf"\1{old}", each) for each in statements]
    settings = " ".join(each for each in statements if each.startswith(".param "))
    for device in sorted(_NOMINAL.keys() & defined):
        for name, value in _NOMINAL[device].items():
            if not re.search(rf"\b{name} ?=(?!=)", settings):
                statements = [f".param {name}={value}", *statements]
    return statements


def _sizes_m(listing: Listing, statements: Sequence[str]) -> dict[str, set[prune.Size]]:
    """Each model's transistors, both whole and by the finger."""
    options = " ".join(each for each in statements if keyword(each) == ".option")
    scale = sources.number(["1", *re.findall(r" scale ?= ?(\S+)", options)][-1]) or 1
    found: dict[str, set[prune.Size]] = defaultdict(set)
    for device in listing.of_kind("m"):
        given = {n: sources.number(v) for n, v in re.findall(r" (w|l|nf) ?= ?(\S+)", device.line)}
        width, length = (scale * (given.get(name) or 0) for name in "wl")
        model = device.line.split()[len(device.nodes) + 1].rpartition(":")[2]
        found[model] |= {(width, length), (width / (given.get("nf") or 1), length)}
    return found
