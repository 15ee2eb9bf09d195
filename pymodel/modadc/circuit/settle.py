"""Bring a ring's slow nodes, such as a decoupled supply, to where they would end up.

Such a node may take a million periods to settle, and hardly moves in the few that we simulate.
So its drift in one period is taken as a function of its voltage, and Broyden's method finds the
voltage at which that is zero.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from modadc.arrays import Flags, Floats
from modadc.circuit.deck import Deck
from modadc.circuit.faults import Failed
from modadc.circuit.waveforms import mean_between

_QUIET = 0.1
"""A slow node's ripple is under this share of the ring's swing."""
_NOISE = 3e-3
"""A drift under this share of a node's ripple is the simulator's error."""
_NOISE_V = 1e-12
_PROBE, _LONGEST_STEP, _LAST_STEP = 0.01, 0.2, 1e-4
"""Steps, as shares of the ring's swing."""
_FAST = 0.1
"""A fast node undoes this share of a push in one period."""
_RUNS = 32
_STEADY_RUNS, _STEADY = 8, 1e-4


@dataclass(frozen=True)
class Drift:
    """A run's end. The arrays are over the deck's `upstream` nodes; `change_v` is in a period."""

    rate_hz: float
    swing_v: float
    level_v: Floats
    change_v: Floats
    moving: Flags
    end: dict[str, float]

    @classmethod
    def of(cls, deck: Deck, vectors: Mapping[str, Floats], edges_s: Floats) -> "Drift":
        """`edges_s` are the times of the last transitions, more than a period's."""
        period, time_s = 2 * len(deck.nodes), vectors["time"]
        values = np.column_stack([vectors[node] for node in (deck.nodes[0], *deck.upstream)])
        before = mean_between(time_s, values, edges_s[0], edges_s[-period - 1])[1:]
        after = mean_between(time_s, values, edges_s[period], edges_s[-1])[1:]
        ranges_v = np.ptp(values[time_s >= edges_s[-period - 1]], axis=0)
        swing_v, ripple_v = float(ranges_v[0]), ranges_v[1:]
        moving = np.abs(after - before) > _NOISE * ripple_v + _NOISE_V
        rate_hz = period / (edges_s[-1] - edges_s[-period - 1])
        end = {node: float(vectors[node][-1]) for node in deck.free}
        quiet = ripple_v < _QUIET * swing_v
        return cls(rate_hz, swing_v, after, after - before, moving & quiet, end)


Run = Callable[[dict[str, float]], Drift]


def settle(deck: Deck, drift: Drift, run: Run) -> None:
    """Call `run` with one start after another, until it is left at a settled one."""
    # What falls fast is only the start's echo, and needs no help.
    for _ in range(_RUNS):
        last, drift = drift, run(drift.end)
        if not drift.moving.any():
            return
        if (np.abs(drift.change_v) > np.abs(last.change_v) / 3)[drift.moving].any():
            break
    # A node that answers a push at once, as a bond wire's ringing does, settles by itself too.
    pushed = run(_shifted(deck, drift, np.sign(drift.change_v) * drift.moving * _PROBE))
    slow = drift.moving & (
        np.abs(pushed.change_v - drift.change_v) < _FAST * _PROBE * drift.swing_v
    )
    if slow.any():
        _solve(deck, drift, pushed, slow, run)
    else:
        run(drift.end)


def _solve(deck: Deck, last: Drift, drift: Drift, slow: Flags, run: Run) -> None:
    inverse, rested_v, rates = None, np.full(slow.sum(), np.inf), []
    for _ in range(_RUNS):
        change_v = drift.change_v[slow]
        moved, changed = (drift.level_v - last.level_v)[slow], change_v - last.change_v[slow]
        if inverse is None and moved @ changed < 0:
            inverse = np.eye(len(moved)) * (moved @ moved) / (moved @ changed)
        if inverse is not None and (scale := moved @ inverse @ changed):
            inverse += np.outer(moved - inverse @ changed, moved @ inverse) / scale
        step = np.zeros(len(slow))
        if inverse is not None:
            step[slow] = -inverse @ change_v / drift.swing_v
        if np.abs(step).max() < _LAST_STEP:
            away = np.abs(drift.level_v[slow] - rested_v).max() / drift.swing_v
            if away < 3 * _LAST_STEP or not drift.moving[slow].any():
                run(_shifted(deck, drift, step))
                return
            # A slower node may hide behind a faster one, so push, and see if all come back.
            rested_v = drift.level_v[slow]
            step = np.sign(drift.change_v) * (drift.moving & slow) * _PROBE
        step *= min(1, _LONGEST_STEP / np.abs(step).max())
        last, drift = drift, run(_shifted(deck, drift, step))
        rates.append(drift.rate_hz)
        # A node that leaks away, such as one within a gate that is off, may never rest.
        if len(rates) >= _STEADY_RUNS and np.ptp(rates[-_STEADY_RUNS:]) < _STEADY * rates[-1]:
            return
    worst = np.abs(drift.change_v * slow).argmax()
    raise Failed("unsettled", f"the node {deck.upstream[worst]} keeps drifting")


def _shifted(deck: Deck, drift: Drift, step: Floats) -> dict[str, float]:
    shifts_v = zip(deck.upstream, (step * drift.swing_v).tolist(), strict=True)
    return drift.end | {node: drift.end[node] + shift_v for node, shift_v in shifts_v}
