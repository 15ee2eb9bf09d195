"""Start a user's circuit, and follow the edge round it to find its stages. This runs in a worker.

The circuit says which node steers which, and the waveforms say how much later each one switches.
The ring is the path with the most inverting stages that the edge goes round in half a period.
That leaves out buffers, dividers, feed-forward paths and the branches that a multiplexer skips.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from modadc.arrays import Flags, Floats
from modadc.circuit import ngspice
from modadc.circuit.deck import LOOSE, Deck
from modadc.circuit.faults import ConvergenceError, Failed, Fault
from modadc.circuit.listing import Listing, cycles, matrix
from modadc.circuit.oscillation import scout
from modadc.circuit.waveforms import Waveforms

_PERIODS = (6, 30)
_STEPS, _SAMPLES = 200, 2048
_LIVE = 0.2
"""A node with this share of the ring's own amplitude takes part; a rail's ripple is less."""
_AT_ONCE = 0.3
"""Two nodes switch together if they are under this share of a stage's delay apart."""
_PER_STAGE = 1e-6
"""Taken off a path's phase for each stage, so that of two equal paths the longer wins."""


@dataclass(frozen=True)
class Attempt:
    """`deck.nodes` are the nodes to watch. The user has `named` some, and their `complements`."""

    deck: Deck
    listing: Listing
    input_v: float
    named: tuple[str, ...]
    complements: tuple[str, ...]


@dataclass(frozen=True)
class Trace:
    """`stage` maps each node that swings with the ring to its stage, or to None off the loop."""

    nodes: tuple[str, ...]
    complements: tuple[str, ...]
    stage: dict[str, int | None]
    state: dict[str, float]
    warnings: list[str]


def trace(attempt: Attempt) -> Trace | Fault:
    deck, input_v = attempt.deck, attempt.input_v
    text = deck.text(f"{input_v:.12g}", deck.start(input_v), LOOSE)
    pairs = dict(zip(attempt.named, attempt.complements, strict=False))
    try:
        with ngspice.loaded(text, deck.osdi) as circuit:

            def simulate(step_s: float, stop_s: float) -> Waveforms:
                return Waveforms.of(deck, circuit.transient(step_s, stop_s, deck.uic))

            period_s, column = scout(simulate, stages=5)
            # A rail that is still on its way changes the period, so it gets longer runs.
            for periods in _PERIODS:
                vectors = circuit.transient(period_s / _STEPS, periods * period_s, deck.uic)
                try:
                    phase, stray = _phases(vectors, attempt.listing.nodes, deck.nodes[column])
                    break
                except Failed:
                    if periods == _PERIODS[-1]:
                        raise
            warnings = circuit.warnings()
        nodes, complements = _Graph(attempt.listing, phase, stray).ring(deck.nodes, pairs)
    except ConvergenceError as error:
        return Fault("convergence", input_v, str(error), deck.unit)
    except Failed as failure:
        return Fault(failure.kind, input_v, failure.detail, deck.unit)
    label = attempt.listing.channels(phase)
    places = {node: n for side in (nodes, complements) for n, node in enumerate(side)}
    # Where resistors or pass gates join several stages, a channel does not tell the stage.
    shared = Counter(label[node] for node in places)
    by_label = {label[node]: n for node, n in places.items() if shared[label[node]] == 1}
    stage = {node: places.get(node, by_label.get(label[node])) for node in phase}

    def output(gate: str) -> str:
        """A stage's output, and not the far end of a wire or a base resistor after it."""
        alike = [n for n in phase if label[n] == label[gate] and np.cos(phase[n] - phase[gate]) > 0]
        named = (n for n in alike if n in (*attempt.named, *attempt.complements))
        wider = (n for n in alike if np.std(vectors[n]) > 1.5 * np.std(vectors[gate]))
        return next(chain(named, wider), gate) if label[gate] in by_label else gate

    state = {node: round(float(vectors[node][-1]), 6) for node in deck.free if node in phase}
    return Trace((*map(output, nodes),), (*map(output, complements),), stage, state, warnings)


def _phases(
    vectors: Mapping[str, Floats], nodes: Sequence[str], watched: str
) -> tuple[dict[str, float], set[str]]:
    """How far each node that swings with `watched` lags; and those that swing to another beat."""
    time_s, wave = vectors["time"], vectors[watched][:, None]
    late = wave[time_s > time_s[-1] / 2]
    alone = Waveforms(time_s, wave, wave[:, 0], wave[:, 0]).about(late.min() + np.ptp(late) / 2)
    rises_s = alone.edges().time_s[-5::2]
    if len(rises_s) < 3 or np.ptp(late) < 1e-3:
        raise Failed("stuck", "its swing dies away")
    if abs(np.log(np.divide(*np.diff(rises_s)))) > 0.1:
        raise Failed("mode", f"the periods at {watched} are uneven")
    turn = np.arange(_SAMPLES) / _SAMPLES
    before_s, grid_s = (np.interp(turn + n, range(3), rises_s) for n in range(2))
    waves, earlier = (
        {node: np.interp(each_s, time_s, vectors[node]) for node in nodes if node in vectors}
        for each_s in (grid_s, before_s)
    )
    if waves[watched].std() < 0.9 * earlier[watched].std():
        raise Failed("stuck", "its swing dies away")
    kernel = np.exp(2j * np.pi * turn) / _SAMPLES
    tone = {node: values @ kernel for node, values in waves.items()}
    live = [
        node
        for node, values in waves.items()
        if abs(tone[node]) > max(_LIVE * abs(tone[watched]), (values - earlier[node]).std())
    ]
    stray = {node for node in waves if waves[node].std() > 0.7 * waves[watched].std()} - {*live}
    return {node: float(np.angle(tone[node])) for node in live}, stray


class _Lap(NamedTuple):
    """A way round, and how many edges are on it at once."""

    edges: int
    stages: list[int]
    complements: list[int]


class _Graph:
    """The swinging nodes that steer a device, linked to those that such a device drives."""

    def __init__(self, listing: Listing, phase: Mapping[str, float], stray: set[str]) -> None:
        label, drives = listing.channels(phase), listing.drives(phase)
        gates = [node for node in phase if any(node in inputs for inputs in drives.values())]
        # A flip-flop that divides the ring's output is a loop too, but a clock moves it on.
        gates = [node for node in gates if not drives[label[node]] & stray]
        links = matrix(gates, [(each, node) for node in gates for each in drives[label[node]]])
        self._nodes = [node for loop in cycles(gates, links) for node in loop]
        if not self._nodes:
            raise Failed("stuck", "no loop of stages carries an edge")
        order = [gates.index(node) for node in self._nodes]
        others = ~np.eye(len(order), dtype=bool)
        self._through_channels = links.toarray()[np.ix_(order, order)] & others
        self._direct = matrix(self._nodes, listing.links).toarray() & others
        labels = [label[node] for node in self._nodes]
        self._joined = np.equal.outer(labels, labels)
        angle = np.array([phase[node] for node in self._nodes])
        self._angle = angle[None, :] - angle[:, None]
        self._apart = np.abs(np.sin(self._angle))

    def _readings(self) -> Iterator[tuple[Flags, Flags, float]]:
        """Ways to link the nodes, the plainest first.

        Each gives the links, the pairs that are cross-coupled, and the phase that counts as none.
        Two nodes that steer each other are taken for one stage; failing that, for two stages of
        which the second drives a keeper.
        """
        for linked in (self._direct, self._through_channels):
            mutual = linked & linked.T
            one_way = linked & ~mutual
            delays = self._apart[one_way if one_way.any() else linked]
            slack = _AT_ONCE * float(np.median(delays)) if len(delays) else 0
            for coupled in (mutual, mutual & (self._apart < slack)):
                yield linked & ~coupled, coupled, slack

    def _complements(
        self, linked: Flags, coupled: Flags, slack: float, given: Mapping[str, str]
    ) -> dict[int, int]:
        """For each node that has one, the node that moves against it and is not a stage away."""
        coupled = (coupled | self._joined) & (np.cos(self._angle) < -0.5)
        together = (self._apart < slack) & (np.cos(self._angle) < 0)
        apart = np.where((coupled | together) & ~(linked | linked.T), self._apart - coupled, np.inf)
        found = {n: int(row.argmin()) for n, row in enumerate(apart) if row.min() < np.inf}
        for pair in given.items():
            if {*pair} <= {*self._nodes}:
                one, other = map(self._nodes.index, pair)
                if (
                    np.cos(self._angle[one, other]) > -0.5
                    or linked[one, other]
                    or linked[other, one]
                ):
                    raise Failed("pairs", f"{pair[0]} and {pair[1]} do not")
                found |= {one: other, other: one}
        return found

    def _laps(
        self, linked: Flags, slack: float, firsts: Sequence[int], other: dict[int, int]
    ) -> Iterator[_Lap]:
        """From each of these nodes, the way back to it or to its complement."""
        shifted = (self._angle + slack) % (2 * np.pi)
        inverts, lag = shifted >= np.pi, shifted % np.pi - slack
        weight = np.maximum(lag - _PER_STAGE * inverts, 1e-10)
        links = sparse.csr_array(weight * linked)
        distance, before = dijkstra(links, indices=firsts, return_predecessors=True)
        for row, first in enumerate(firsts):
            for goal in dict.fromkeys([first, other.get(first, first)]):
                closing = np.where(linked[:, goal], distance[row] + weight[:, goal], np.inf)
                if not 1 < closing.min() < np.inf:
                    continue
                path = [int(closing.argmin()), goal]
                while path[0] != first:
                    path.insert(0, int(before[row, path[0]]))
                # A follower or a wire is no stage.
                stages = [b for a, b in pairwise(path) if inverts[a, b]]
                edges, count = round(closing.min() / np.pi), len(stages)
                paired = {*stages} <= other.keys()
                if goal == first and count % 2:
                    stages = [stages[-1], *stages[:-1]]
                    yield _Lap(edges, stages, [other[n] for n in stages if paired])
                elif goal == first and count % 4 == 0 and edges % 2 == 0:
                    # Twice round a ring that is crossed over.
                    stages = stages[-1:] + stages[:-1]
                    yield _Lap(edges // 2, stages[: count // 2], stages[count // 2 :])
                elif goal != first and count % 2 == 0 and count and paired:
                    stages = [other[stages[-1]], *stages[:-1]]
                    yield _Lap(edges, stages, [other[n] for n in stages])

    def ring(self, through: Sequence[str], given: Mapping[str, str]) -> tuple[list[str], list[str]]:
        """The stages of the ring `through` any of these nodes, and their complements if any."""
        firsts = np.flatnonzero(np.isin(self._nodes, through)).tolist()
        for linked, coupled, slack in self._readings():
            found = self._laps(
                linked, slack, firsts, self._complements(linked, coupled, slack, given)
            )
            if laps := [lap for lap in found if len(lap.stages) > 1]:
                break
        else:
            raise Failed("stuck", "no loop of inverting stages carries an edge")
        lap = min(laps, key=lambda lap: (lap.edges, -len(lap.stages)))
        if lap.edges > 1:
            raise Failed("mode", f"{lap.edges} edges go round at once")
        if given and not lap.complements:
            raise Failed("pairs", "not every stage has a second output that does")
        return [self._nodes[n] for n in lap.stages], [self._nodes[n] for n in lap.complements]
