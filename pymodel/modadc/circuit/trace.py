"""Start a user's circuit, and follow the edge round it to find its stages. This runs in a worker.

The circuit says which node steers which, and the waveforms say how much later each one switches.
The ring is the path with the most inverting stages that the edge goes round in half a period.
That leaves out buffers, dividers, feed-forward paths and the branches that a multiplexer skips.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from modadc.arrays import Floats
from modadc.circuit import ngspice
from modadc.circuit.deck import LOOSE, Deck
from modadc.circuit.faults import ConvergenceError, Failed, Fault
from modadc.circuit.listing import Listing, cycles, matrix
from modadc.circuit.oscillation import scout
from modadc.circuit.waveforms import Waveforms

_PERIODS, _STEPS, _SAMPLES = 6, 200, 2048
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
            vectors = circuit.transient(period_s / _STEPS, _PERIODS * period_s, deck.uic)
            warnings = circuit.warnings()
        phase, stray = _phases(vectors, attempt.listing.nodes, deck.nodes[column])
        nodes, complements = _Graph(attempt.listing, phase, stray).ring(deck.nodes, pairs)
    except ConvergenceError as error:
        return Fault("convergence", input_v, str(error), deck.unit)
    except Failed as failure:
        return Fault(failure.kind, input_v, failure.detail, deck.unit)
    label = attempt.listing.channels(phase)
    stages = {label[node]: n for side in (complements, nodes) for n, node in enumerate(side)}
    stage = {node: stages.get(label[node]) for node in phase}

    def output(gate: str) -> str:
        """A stage's output, and not the far end of a wire or a base resistor after it."""
        alike = [n for n in phase if label[n] == label[gate] and np.cos(phase[n] - phase[gate]) > 0]
        if sum(label[n] == label[gate] for n in (*nodes, *complements)) > 1:
            return gate
        wider = (n for n in alike if np.std(vectors[n]) > 1.5 * np.std(vectors[gate]))
        return next(
            chain((n for n in alike if n in (*attempt.named, *pairs.values())), wider), gate
        )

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
        linked = links.toarray()[np.ix_(order, order)] & ~np.eye(len(order), dtype=bool)
        angle = np.array([phase[node] for node in self._nodes])
        self._angle = angle[None, :] - angle[:, None]
        self._apart = np.abs(np.sin(self._angle))
        # A cross-coupled pair is one stage, not two.
        delay = np.median(self._apart[linked & ~linked.T]) if (linked & ~linked.T).any() else 1
        self._slack = _AT_ONCE * delay
        self._linked = linked & ~(linked.T & (self._apart < self._slack))
        shifted = (self._angle + self._slack) % (2 * np.pi)
        self._inverts, self._lag = shifted >= np.pi, shifted % np.pi - self._slack

    def _complements(self, given: Mapping[str, str]) -> dict[int, int]:
        """For each node that has one, the node that moves against it at the same moment."""
        opposed = np.cos(self._angle) < 0
        apart = np.where(opposed & ~(self._linked | self._linked.T), self._apart, np.inf)
        found = {n: int(row.argmin()) for n, row in enumerate(apart) if row.min() < self._slack}
        for pair in given.items():
            if {*pair} <= {*self._nodes}:
                one, other = map(self._nodes.index, pair)
                if np.cos(self._angle[one, other]) > -0.8:
                    raise Failed("pairs", f"{pair[0]} and {pair[1]} do not")
                found |= {one: other, other: one}
        return found

    def _laps(
        self, firsts: Sequence[int], other: Mapping[int, int]
    ) -> Iterator[tuple[int, list[int]]]:
        """From each node, the way back to it or to its complement: its edges, and its stages."""
        weight = np.maximum(self._lag - _PER_STAGE * self._inverts, 1e-10)
        links = sparse.csr_array(weight * self._linked)
        distance, before = dijkstra(links, indices=firsts, return_predecessors=True)
        for row, first in enumerate(firsts):
            for goal in dict.fromkeys([first, other.get(first, first)]):
                closing = np.where(self._linked[:, goal], distance[row] + weight[:, goal], np.inf)
                if not 1 < closing.min() < np.inf:
                    continue
                path = [int(closing.argmin()), goal]
                while path[0] != first:
                    path.insert(0, int(before[row, path[0]]))
                # A follower or a wire is no stage.
                stages = [b for a, b in pairwise(path) if self._inverts[a, b]]
                if goal == first and len(stages) % 2:
                    yield round(closing.min() / np.pi), [stages[-1], *stages[:-1]]
                elif (
                    goal != first and stages and len(stages) % 2 == 0 and {*stages} <= other.keys()
                ):
                    yield round(closing.min() / np.pi), [other[stages[-1]], *stages[:-1]]

    def ring(self, through: Sequence[str], given: Mapping[str, str]) -> tuple[list[str], list[str]]:
        """The stages of the ring `through` any of these nodes, and their complements if any."""
        other = self._complements(given)
        firsts = np.flatnonzero(np.isin(self._nodes, through)).tolist()
        laps = [lap for lap in self._laps(firsts, other) if len(lap[1]) > 1]
        if not laps:
            raise Failed("stuck", "no loop of inverting stages carries an edge")
        edges, stages = min(laps, key=lambda lap: (lap[0], -len(lap[1])))
        if edges > 1:
            raise Failed("mode", f"{edges} edges go round at once")
        paired = {*stages} <= other.keys()
        if given and not paired:
            raise Failed("pairs", "not every stage has a second output that does")
        names = self._nodes
        return [names[n] for n in stages], [names[other[n]] for n in stages if paired]
