"""A ring's node voltages over time, and the edges in them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from modadc.arrays import Bits, Flags, Floats, Ints
from modadc.circuit.deck import SUPPLY_SOURCE, Deck
from modadc.errors import InputError


@dataclass(frozen=True)
class Edges:
    """Threshold crossings in order of time. Each lies between time points `step` and `step + 1`."""

    time_s: Floats
    step: Ints
    stage: Ints
    rising: Flags


@dataclass(frozen=True)
class Waveforms:
    """`node_v` has a row for each time and a column for each stage."""

    time_s: Floats
    node_v: Floats
    supply_v: Floats
    power_w: Floats

    @classmethod
    def of(cls, deck: Deck, vectors: Mapping[str, Floats]) -> "Waveforms":
        if missing := [node for node in (*deck.nodes, deck.supply) if node not in vectors]:
            raise InputError(
                f"the circuit has no node {missing[0]}; a subcircuit's port goes by the name "
                "outside it, and its inner nodes like x1.n1"
            )
        node_v = np.column_stack([vectors[node] for node in deck.nodes])
        power_w = -vectors[deck.pin] * vectors[f"{SUPPLY_SOURCE}#branch"]
        return cls(vectors["time"], node_v, vectors[deck.supply], power_w)

    def during(self, start_s: float, stop_s: float = np.inf) -> "Waveforms":
        kept = (start_s <= self.time_s) & (self.time_s <= stop_s)
        return Waveforms(*(values[kept] for values in vars(self).values()))

    @property
    def bits(self) -> Bits:
        """Each node against half the present supply."""
        return (self.node_v > self.supply_v[:, None] / 2).astype(np.uint8)

    def edges(self, threshold_v: Floats | None = None) -> Edges:
        """The crossings of half the present supply, or of a level for each node."""
        above = self.node_v - (self.supply_v[:, None] / 2 if threshold_v is None else threshold_v)
        step, stage = np.nonzero((above[:-1] > 0) != (above[1:] > 0))
        time_s = _zero_times(self.time_s, above, step, stage)
        order = np.argsort(time_s, kind="stable")
        return Edges(time_s[order], step[order], stage[order], (above[step, stage] <= 0)[order])


def _zero_times(time_s: Floats, values: Floats, step: Ints, column: Ints) -> Floats:
    """Bisect the cubic through the four points around each crossing.

    A straight line would put 1e-5 of noise into a table.
    """
    around = np.clip(step - 1, 0, max(len(time_s) - 4, 0))[:, None] + np.arange(min(4, len(time_s)))
    start, width = time_s[step], time_s[step + 1] - time_s[step]
    knots = (time_s[around] - start[:, None]) / width[:, None]
    newton = values[around, column[:, None]]
    for order in range(1, knots.shape[1]):
        newton[:, order:] = np.diff(newton[:, order - 1 :]) / (knots[:, order:] - knots[:, :-order])
    began_above = values[step, column] > 0
    share = np.zeros(len(step))
    for halving in range(1, 41):
        trial = share + 0.5**halving
        value = np.zeros(len(step))
        for order in reversed(range(knots.shape[1])):
            value = value * (trial - knots[:, order]) + newton[:, order]
        share = np.where((value > 0) == began_above, trial, share)
    return np.asarray(start + share * width)
