"""A ring's node voltages over time, and the edges in them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from modadc.arrays import Bits, Flags, Floats, Ints
from modadc.circuit.deck import Deck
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
    """`node_v` has a row for each time and a column for each stage.

    A differential stage's column is the difference of its outputs. `threshold_v` has the shape of
    `node_v`; without it, the threshold is half the present supply.
    """

    time_s: Floats
    node_v: Floats
    supply_v: Floats
    power_w: Floats
    threshold_v: Floats | None = None

    @classmethod
    def of(cls, deck: Deck, vectors: Mapping[str, Floats]) -> "Waveforms":
        needed = (*deck.nodes, *deck.complements, deck.supply)
        if missing := [node for node in needed if node not in vectors]:
            raise InputError(f"ngspice gives no voltage for {missing[0]}; name an analog node")
        node_v = np.column_stack([vectors[node] for node in deck.nodes])
        power_w = np.full(len(node_v), np.nan)
        if deck.meter:
            power_w = -deck.meter[1] * vectors[deck.pin] * vectors[f"{deck.meter[0]}#branch"]
        waves = cls(vectors["time"], node_v, vectors[deck.supply], power_w)
        if not deck.complements:
            return waves
        other_v = np.column_stack([vectors[node] for node in deck.complements])
        return replace(waves, node_v=node_v - other_v).about(0)

    def of_nodes(self, vectors: Mapping[str, Floats], nodes: Sequence[str]) -> "Waveforms":
        """Other nodes of the same run, against half the same supply."""
        node_v = np.reshape([vectors[node] for node in nodes], (len(nodes), len(self.time_s))).T
        return replace(self, node_v=node_v, threshold_v=None)

    def about(self, threshold_v: Floats | float) -> "Waveforms":
        """With another threshold: one level, one for each stage, or a column of them in time."""
        return replace(self, threshold_v=np.broadcast_to(threshold_v, self.node_v.shape))

    def during(self, start_s: float, stop_s: float = np.inf) -> "Waveforms":
        kept = (start_s <= self.time_s) & (self.time_s <= stop_s)
        return replace(self, **{n: v[kept] for n, v in vars(self).items() if v is not None})

    @property
    def middle_v(self) -> Floats:
        """The middle of each stage's swing."""
        return np.asarray(self.node_v.min(axis=0) + np.ptp(self.node_v, axis=0) / 2)

    @property
    def _above_v(self) -> Floats:
        half_v = self.supply_v[:, None] / 2
        return self.node_v - (half_v if self.threshold_v is None else self.threshold_v)

    @property
    def bits(self) -> Bits:
        return (self._above_v > 0).astype(np.uint8)

    def edges(self) -> Edges:
        above = self._above_v
        step, stage = np.nonzero((above[:-1] > 0) != (above[1:] > 0))
        time_s = _zero_times(self.time_s, above, step, stage)
        order = np.argsort(time_s, kind="stable")
        return Edges(time_s[order], step[order], stage[order], (above[step, stage] <= 0)[order])


def mean_between(time_s: Floats, values: Floats, start_s: float, stop_s: float) -> Floats:
    """The mean of each column over a span of time."""
    inner = (start_s < time_s) & (time_s < stop_s)
    ends = [np.interp([start_s, stop_s], time_s, column) for column in values.T]
    first, last = np.transpose(ends)
    rows, times_s = np.vstack([first, values[inner], last]), np.r_[start_s, time_s[inner], stop_s]
    return np.asarray(np.diff(times_s) @ (rows[1:] + rows[:-1]) / (2 * (stop_s - start_s)))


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
