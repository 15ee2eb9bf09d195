"""Find the ring in a user's circuit, and check what was left out of its deck."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING

from modadc import limits
from modadc.circuit import prune
from modadc.circuit.deck import Deck, Start
from modadc.circuit.listing import GROUND
from modadc.circuit.oscillation import Point, measure
from modadc.circuit.prepare import Prepared
from modadc.circuit.simulator import Simulator
from modadc.circuit.trace import Attempt, Trace, trace
from modadc.errors import CheckError, InputError, warn

if TYPE_CHECKING:
    from modadc.circuit.ring import NetlistRing

_MOST_ATTEMPTS = 24
_MOST_WARNINGS = 6
_CHECK_TOLERANCE = 1e-2
_SAME = 1e-5


@dataclass(frozen=True)
class Found:
    """A located ring. `ring` is the repr of the one that `deck` is for.

    `level` and `supply_v` are the netlist's own input and supply, if it has them. `held` says at
    which of its levels each source is held.
    """

    ring: str
    deck: Deck
    input: str
    level: float | None
    supply_v: float | None
    held: dict[str, int]
    pruned: bool
    provenance: dict[str, str]


class NotStarted(CheckError):
    """No start made the ring run. `deck` at `input_v` is the one that the message is about."""

    def __init__(self, message: str, deck: Deck, input_v: float) -> None:
        super().__init__(message)
        self.deck, self.input_v = deck, input_v


def locate(ring: "NetlistRing", spice: Simulator, inputs: Sequence[float]) -> Found:
    circuit = Prepared(ring, spice)
    bench = circuit.bench
    levels = [bench.level]
    if inputs:
        levels += [max(inputs), min(inputs), (max(inputs) + min(inputs)) / 2]
    elif isinstance(bench.control, str) and bench.supply_v:
        levels.append(bench.supply_v / 2)
    # A control may well be at zero, but a supply may not.
    tried = [each for each in dict.fromkeys(levels) if each or (each == 0 and bench.control)]
    if not tried:
        raise InputError(f"the netlist gives {bench.input} no level; give --vmin and --vmax")
    if bench.loops:
        deck, held, level = _traced(ring, circuit, spice, tried)
    else:
        held, level = bench.holds()[0], tried[0]
        deck = _as_named(circuit, circuit.deck(held))
    limits.check_range("the number of stages", len(deck.nodes), (2, limits.STAGES[1]))
    fixed = bench.report(held)
    if not (ring.nodes and (ring.supply or ring.control)):
        kind = "differential " if deck.complements else ""
        said = (
            f"modadc: found {len(deck.nodes)} {kind}stages, {_some(deck.nodes)}, on the supply "
            f"{bench.supply}; the input is {bench.input}"
        )
        if fixed and not ring.control:
            said += f"; --control could sweep {', '.join(fixed[:6])}"
        print(said, file=sys.stderr)
    whole = circuit.deck(held, pruned=False, like=deck)
    pruned, check = _checked(ring, deck, whole, level, spice)
    if circuit.fullest is not circuit.whole:
        check += " (but for unused definitions, too many to load)"
    provenance = {"nodes": " ".join(deck.nodes)}
    if deck.complements:
        provenance |= {"complements": " ".join(deck.complements), "differential": "true"}
    models = ", and our copy of ".join(["the netlist's own", *circuit.stand_ins])
    provenance |= {"supply": bench.supply, "models": models, "check": check}
    levels_v = bench.level, bench.supply_v
    return Found(
        repr(ring), deck if pruned else whole, bench.input, *levels_v, held, pruned, provenance
    )


def varied(ring: "NetlistRing", found: Found, spice: Simulator) -> Deck:
    """The deck of a ring that was located at another corner, temperature or seed."""
    return Prepared(ring, spice).deck(found.held, found.pruned, like=found.deck)


def _starts(circuit: Prepared, deck: Deck, high_v: float) -> Iterator[tuple[list[str], Start]]:
    """Ways to start each loop. Holding one node low sets the rest to alternate: one edge."""
    listing, charged = circuit.listing, circuit.charged
    if absent := circuit.start.keys() - {*listing.nodes}:
        warn(f"the .ic on {_some(sorted(absent))} is ignored: the circuit has no such node")
    own = {node: level for node, level in circuit.start.items() if node in deck.free}
    for loop in circuit.bench.loops[:3]:
        if charged or own.keys() & {*loop}:
            yield loop, Start(tuple(own.items()), uic=bool(charged))
        # A grounded capacitor's charge is a node's level, so only other devices need `uic`.
        beside = [(each, level) for each, level in charged if not {*each.nodes} & {*loop}]
        held = {d.nodes[0]: level for d, level in beside if (d.kind, d.nodes[1]) == ("c", GROUND)}
        uic = len(held) < len(beside)
        rest = [(n, v) for n, v in (own | held).items() if n not in loop and n in deck.free]
        free = [node for node in (*circuit.nodes, *loop) if node in loop and node in deck.free]
        for node in free[:1]:
            given = dict(zip(circuit.nodes, circuit.complements, strict=False)).get(node)
            mutual = [n for n in free if n != node and {(n, node), (node, n)} <= listing.links]
            for other in [given] if given in deck.free else mutual[:1]:
                yield loop, Start((*rest, (node, 0), (str(other), high_v)), uic=uic)
            yield loop, Start((*rest, (node, high_v * uic)), uic=uic)
    yield circuit.bench.loops[0], Start(tuple(own.items()), uic=not charged)


def _traced(
    ring: "NetlistRing", circuit: Prepared, spice: Simulator, levels: Sequence[float]
) -> tuple[Deck, dict[str, int], float]:
    """Try starts, levels of the input and levels of the sources that vary, until the ring runs."""
    bench, holds = circuit.bench, circuit.bench.holds()
    lap = circuit.listing.shortest_lap(bench.loops[0])
    if (stages := lap if lap % 2 else lap // 2) > limits.STAGES[1]:
        raise InputError(f"the ring has {stages} stages; shorten it to {limits.STAGES[1]} or fewer")
    decks = [circuit.deck(held) for held in holds]
    starts = [*_starts(circuit, decks[0], bench.supply_v or levels[0])]
    ways = product(range(len(holds)), range(len(levels)), range(len(starts)))
    faults = []
    for hold, place, way in sorted(ways, key=sum)[:_MOST_ATTEMPTS]:
        (loop, start), level = starts[way], levels[place]
        deck = replace(decks[hold], nodes=tuple(loop), initial=start)
        attempt = Attempt(deck, circuit.listing, level, circuit.nodes, circuit.complements)
        (found,) = spice.map(trace, [attempt], lambda _: "ngspice looking for the ring")
        if isinstance(found, Trace):
            break
        faults.append((found, deck))
    else:
        fault, deck = min(faults, key=lambda each: each[0].dead)
        raise NotStarted(str(fault.error()), deck, fault.voltage_v)
    _pass_on(found.warnings)
    elsewhere = any(not {*each.nodes} & found.state.keys() for each, _ in circuit.charged)
    if not start.uic or (circuit.charged and not elsewhere):
        # The state of the running ring is one edge, whatever it took to get there.
        rest = tuple(each for each in start.fixed if each[0] not in found.state)
        if bench.control is None:
            start = Start(rest, tuple((node, v / level) for node, v in found.state.items()))
        else:
            start = Start((*rest, *found.state.items()))
    for other in () if circuit.nodes else bench.loops:
        if not circuit.listing.upstream(other) & found.stage.keys():
            warn(f"the circuit has a second loop, {_some(other)}; --nodes could choose that one")
            break
    nodes, complements = _chosen(ring, circuit, found)
    return replace(deck, nodes=nodes, complements=complements, initial=start), holds[hold], level


def _pass_on(warnings: Sequence[str]) -> None:
    for matter in warnings[:_MOST_WARNINGS]:
        warn(f"ngspice says: {matter}")
    if more := warnings[_MOST_WARNINGS:]:
        warn(f"ngspice has {len(more)} more warnings; run it on the file that --deck writes")


def _chosen(
    ring: "NetlistRing", circuit: Prepared, found: Trace
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The ring's stages and their complements, from the first that the user named."""
    count, named = len(found.nodes), circuit.nodes
    if still := [node for node in (*named, *circuit.complements) if node not in found.stage]:
        raise InputError(
            f"{still[0]} does not swing with the ring, whose stages are {_some(found.nodes)}; "
            "name those in --nodes, or leave it out"
        )
    stages = [found.stage[node] for node in named]
    first = next((stage for stage in stages if stage is not None), 0)
    # Beyond the end of an even ring comes the other half of its first stage.
    laps = found.nodes, found.complements if count % 2 == 0 else found.nodes
    others = found.complements, found.nodes if count % 2 == 0 else found.complements
    nodes, complements = ((*a[first:], *b[:first]) for a, b in (laps, others))
    if named and named[0] in complements:
        nodes, complements = complements, nodes
    if named and count % 2 and not circuit.complements:
        complements = ()
    places = [None if stage is None else (stage - first) % count for stage in stages]
    if ring.taps not in (None, count):
        apart = count // max(len(named), 1)
        if (
            len(named) != ring.taps
            or apart % 2 == 0
            or places != [*range(0, count, apart)]
            or count % apart
        ):
            raise InputError(
                f"--stages is {ring.taps} but the ring has {count}: {_some(nodes)}. Drop --stages; "
                f"or, to read only some stages, name {ring.taps} evenly spaced ones in --nodes"
            )
        warn(f"the ring has {count} stages; f counts only the transitions of the {ring.taps} named")
        return nodes[::apart], complements[::apart]
    if named and places != [*range(count)]:
        warn(
            f"--nodes is not every stage in order. The ring has {count}, {_some(nodes)}, and f "
            "counts the transitions of them all"
        )
    return nodes, complements


def _as_named(circuit: Prepared, deck: Deck) -> Deck:
    """For a loop through devices whose inputs we cannot tell from their outputs."""
    if not circuit.complements:
        limits.check_stages(len(circuit.nodes))
    warn(
        f"no loop can be traced through {circuit.nodes[0]}, so the stages are not counted: f is "
        "right only if --nodes names every one"
    )
    _pass_on(circuit.warnings)
    sides = enumerate((circuit.nodes, circuit.complements))
    levels = [
        (node, float((n + side) % 2)) for side, nodes in sides for n, node in enumerate(nodes)
    ]
    high_v = circuit.bench.supply_v or 1.0
    fixed = Start(tuple((node, level * high_v) for node, level in levels))
    start = fixed if deck.control else Start(scaled=tuple(levels))
    return replace(deck, nodes=circuit.nodes, complements=circuit.complements, initial=start)


def _checked(
    ring: "NetlistRing", deck: Deck, whole: Deck, level: float, spice: Simulator
) -> tuple[bool, str]:
    """Whether the pruned deck stands for the whole one, and how that is known."""

    def rate_hz(each: Deck) -> float | None:
        job = each, level, _CHECK_TOLERANCE
        (point,) = spice.map(measure, [job], lambda _: "ngspice checking the netlist")
        return point.rate_hz if isinstance(point, Point) else None

    def same(one: float | None, other: float | None) -> bool:
        return bool(one and other and abs(one / other - 1) <= _SAME)

    random = prune.has_random_terms([deck.circuit])
    if whole.circuit == deck.circuit and not random:
        return True, "nothing is left out"
    ours, place = rate_hz(deck), f"{level:g} {deck.unit}"
    try:
        # With another seed, one run shows that neither the pruning nor a random term matters.
        theirs = rate_hz(replace(whole, seed=deck.seed + 1))
    except InputError as error:
        warn(f"a part of the netlist that the ring does not use is left out, since {error}")
        theirs = None
    if same(ours, theirs):
        return True, f"the netlist gives the same f unpruned, at {place}"
    redrawn = rate_hz(replace(deck, seed=deck.seed + 1)) if random else ours
    if ours and redrawn and not same(ours, redrawn):
        if ring.mismatch_seed is None:
            warn(
                "the netlist has random terms, such as agauss, so the table is of one draw; the "
                f"next seed moves f by {redrawn / ours - 1:+.2%}. Choose one with --mismatch-seed"
            )
        return True, "none, since the unpruned netlist would draw other random terms"
    if not theirs:
        return True, f"none, since the unpruned netlist does not run at {place}"
    warn("f changes without the netlist's unused definitions, so they are all simulated")
    return False, "nothing is left out"


def _some(names: Sequence[str]) -> str:
    return " ".join(names if len(names) <= 12 else [*names[:8], "…", names[-1]])
