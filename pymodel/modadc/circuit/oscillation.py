"""Measure a ring at one input voltage, or say why it does not run. This runs in a worker."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from modadc.arrays import Flags, Floats, Ints
from modadc.circuit import ngspice
from modadc.circuit.deck import LOOSE, TIGHT, Deck
from modadc.circuit.faults import ConvergenceError, Failed, Fault
from modadc.circuit.settle import Drift, settle
from modadc.circuit.waveforms import Edges, Waveforms, mean_between

STEPS_PER_TRANSITION = 30
_FASTEST_HZ = 1e11
_LONGEST_S = 1.0
_SCOUT_STEPS = 10
_SMALLEST_SWING_V = 1e-3
_SETTLING = 12
"""Transitions after which the start is forgotten, unless the circuit has a slow node."""
_WINDOW = 18
_DRIFT = 1e-5
_WORST_DRIFT = 1e-3
_LENGTHENINGS = 4
_HALVINGS = 5

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Point:
    """A ring at one input voltage.

    `step_error` is the relative change of f when the time step was last halved. `dwell` is the
    time in each state Q over the mean, and `power_w` what the supply gives. A ring is
    `railed` if its nodes swing well across half the supply; any other is timed at mid-swing.
    Its nodes cross their thresholds `in_turn` unless one switches before its input has crossed.
    """

    voltage_v: float
    rate_hz: float
    step_error: float
    dwell: tuple[float, ...]
    power_w: float
    supply_v: float
    railed: bool
    in_turn: bool


@dataclass(frozen=True)
class _Run:
    rate_hz: float
    drift: float
    dwell: tuple[float, ...]
    power_w: float
    supply_v: float
    railed: bool
    in_turn: bool
    slow: Drift | None
    vectors: Mapping[str, Floats]
    last_s: tuple[float, float]


def measure(job: tuple[Deck, float, float]) -> Point | Fault:
    """f at a voltage, with the step halved until that changes f by less than a tolerance."""
    deck, voltage_v, tolerance = job
    return _probed(deck, voltage_v, lambda probe: probe.measure(tolerance))


def orbit(deck: Deck, voltage_v: float, rate_hz: float) -> dict[str, Floats] | Fault:
    """Every vector through one settled period, of a ring whose f is about `rate_hz`."""
    return _probed(deck, voltage_v, lambda probe: probe.orbit(rate_hz))


def _probed(deck: Deck, voltage_v: float, ask: Callable[["_Probe"], Answer]) -> Answer | Fault:
    for tolerances in (TIGHT, LOOSE):
        try:
            with ExitStack() as loaded:
                return ask(_Probe(deck, voltage_v, tolerances, loaded))
        except ConvergenceError as error:
            detail = str(error)
        except Failed as failure:
            return Fault(failure.kind, voltage_v, failure.detail, deck.unit)
    return Fault("convergence", voltage_v, detail, deck.unit)


def scout(simulate: Callable[[float, float], Waveforms], stages: int) -> tuple[float, int]:
    """A first period, and the column that showed it.

    The runs get ever longer and coarser, since f may be anywhere in ten decades.
    """
    transitions = 6 * stages
    stop_s = transitions / _FASTEST_HZ
    while stop_s < _LONGEST_S * stages:
        step_s = stop_s / (transitions * _SCOUT_STEPS)
        waves = simulate(step_s, stop_s)
        tail = waves.during(stop_s / 4)
        swing_v = np.ptp(tail.node_v, axis=0)
        edges = tail.about(tail.middle_v).edges()
        times = edges.time_s[edges.stage == swing_v.argmax()]
        if len(times) >= 3 and swing_v.max() > _SMALLEST_SWING_V:
            period_s = times[-1] - times[-3]
            # Anything faster is the trapezoidal rule ringing about a fixed level.
            if period_s > 6 * step_s:
                return float(period_s), int(swing_v.argmax())
        seen = len(waves.edges().time_s)
        stop_s *= float(np.clip(transitions / max(seen, 1), 1.5, 6))
    levels = ", ".join(f"{level:.2f}" for level in waves.node_v[-1, :9])
    raise Failed("stuck", f"its nodes rest at {levels}{', …' * (waves.node_v.shape[1] > 9)} V")


class _Probe:
    def __init__(self, deck: Deck, voltage_v: float, tolerances: str, loaded: ExitStack) -> None:
        self._deck, self._voltage_v, self._tolerances = deck, voltage_v, tolerances
        self._loaded = loaded
        self._stages = len(deck.nodes)
        self._period = 2 * self._stages
        self._load(deck.start(voltage_v), deck.uic)

    def _load(self, start: Mapping[str, float], uic: bool = False) -> None:
        self._loaded.close()
        text = self._deck.text(f"{self._voltage_v:.12g}", start, self._tolerances)
        circuit = self._loaded.enter_context(ngspice.loaded(text, self._deck.osdi))
        self._transient = partial(circuit.transient, uic=uic)

    def _simulate(self, step_s: float, stop_s: float) -> Waveforms:
        return Waveforms.of(self._deck, self._transient(step_s, stop_s))

    def _settled(self, run: _Run) -> _Run:
        """A like run, once the slow nodes have settled."""

        def again(start: dict[str, float]) -> Drift:
            nonlocal run
            self._load(start)
            run = self._run(run.rate_hz, STEPS_PER_TRANSITION, _SETTLING)
            assert run.slow
            return run.slow

        if run.slow and run.slow.moving.any():
            settle(self._deck, run.slow, again)
        return run

    def _steady(self, rate_hz: float) -> tuple[_Run, float, int]:
        """A run that has settled, with the f and the settling that it was given."""
        settling = _SETTLING
        coarse = self._settled(self._run(rate_hz, STEPS_PER_TRANSITION, settling))
        for _ in range(_LENGTHENINGS):
            if coarse.drift < _DRIFT and abs(coarse.rate_hz / rate_hz - 1) < 0.05:
                break
            rate_hz = coarse.rate_hz
            settling *= 4 if coarse.drift >= _DRIFT else 1
            coarse = self._run(rate_hz, STEPS_PER_TRANSITION, settling)
        if coarse.drift > _WORST_DRIFT:
            raise Failed("unsettled", f"it drifts by {coarse.drift:.1e} after {settling} edges")
        return coarse, rate_hz, settling

    def orbit(self, rate_hz: float) -> dict[str, Floats]:
        run = self._steady(rate_hz)[0]
        time_s, (start_s, stop_s) = run.vectors["time"], run.last_s
        # It starts on a point that ngspice solved, and ends a period later.
        first = np.searchsorted(time_s, start_s) - 1
        end_s = time_s[first] + stop_s - start_s
        kept = slice(first, np.searchsorted(time_s, end_s))
        return {
            name: np.append(values[kept], np.interp(end_s, time_s, values))
            for name, values in run.vectors.items()
        }

    def measure(self, tolerance: float) -> Point:
        guess_hz = self._period / scout(self._simulate, self._stages)[0]
        coarse, rate_hz, settling = self._steady(guess_hz)
        for halving in range(1, _HALVINGS + 1):
            fine = self._run(rate_hz, STEPS_PER_TRANSITION << halving, settling)
            change = fine.rate_hz - coarse.rate_hz
            if abs(change) < tolerance * fine.rate_hz:
                break
            coarse = fine
        # The trapezoidal rule's error goes as the step squared, so a third of the change is left.
        rate_hz = fine.rate_hz + change / 3
        step_error = abs(change) / rate_hz
        rest = fine.dwell, fine.power_w, fine.supply_v, fine.railed, fine.in_turn
        return Point(self._voltage_v, rate_hz, step_error, *rest)

    def _run(self, rate_hz: float, steps: int, settling: int) -> _Run:
        # Each edge of the window gives one whole period, over which unlike stages average out.
        window = min(self._period, _WINDOW)
        needed = self._period + window
        stop_s = (settling + needed + 1) / rate_hz
        for _ in range(3):
            vectors = self._transient(1 / (steps * rate_hz), stop_s)
            waves = Waveforms.of(self._deck, vectors)
            tail = waves.during(stop_s - 1.2 * self._period / rate_hz)
            if not (railed := self._is_railed(tail)):
                waves = waves.about(tail.middle_v)
            edges = waves.edges()
            if len(edges.time_s) >= needed + settling * 3 // 4:
                break
            stop_s *= 1.5
        else:
            raise Failed("stuck", f"it stops after {len(edges.time_s)} transitions")
        in_turn = self._is_in_turn(edges)
        times = edges.time_s[-needed:]
        periods = times[self._period :] - times[:window]
        last_s = times[-self._period - 1], times[-1]
        return _Run(
            float(self._period / periods.mean()),
            max(_drift(periods), 0 if railed else _fading(waves, *last_s)),
            self._dwell(edges),
            float(mean_between(waves.time_s, waves.power_w[:, None], *last_s)[0]),
            float(waves.supply_v[-1]),
            railed,
            in_turn,
            Drift.of(self._deck, vectors, times) if self._deck.upstream else None,
            vectors,
            last_s,
        )

    def _is_railed(self, waves: Waveforms) -> bool:
        """Whether each node swings well across half the supply. A user's ring need not."""
        low, high = waves.node_v.min(axis=0), waves.node_v.max(axis=0)
        supply_v = waves.supply_v.mean()
        short = np.maximum(low - 0.4 * supply_v, 0.6 * supply_v - high)
        if short.max() <= 0 and not self._deck.complements:
            return True
        worst = (high - low).argmin() if self._deck.initial else short.argmax()
        swings = (high - low)[worst] > _SMALLEST_SWING_V
        if swings and self._deck.initial:
            return False
        raise Failed(
            "swing" if swings else "stuck",
            f"{self._deck.nodes[worst]} stays between {low[worst]:.3f} and {high[worst]:.3f} V "
            f"on a supply of {supply_v:.3f} V",
        )

    def _is_in_turn(self, edges: Edges) -> bool:
        """Whether each node switches next, the other way from the last. Only one edge may run."""
        stage, rising = edges.stage[-self._period - 1 :], edges.rising[-self._period - 1 :]
        # An even ring is crossed over where it closes.
        inverts = (stage[1:] > 0) | bool(self._stages % 2)
        follows = np.diff(stage) % self._stages == 1
        if (follows & ((rising[1:] != rising[:-1]) == inverts)).all():
            return True
        # With k edges in the ring, going once through the states takes k periods.
        states, times_s = self._states(stage[1:], rising[1:]), edges.time_s[-self._period :]
        if len(set(states)) == self._period:
            entered_s = times_s[np.argsort(states)]
            lags = (np.roll(entered_s, -1) - entered_s) / (
                times_s[-1] - edges.time_s[-self._period - 1]
            )
            lags = (lags + 0.25) % 1 - 0.25
            if round(lags.sum()) == 1 and self._deck.initial:
                return False
            if lags.min() > 0 and 1 < round(lags.sum()) < self._stages:
                raise Failed("mode", f"{round(lags.sum())} edges go round at once")
        order = np.roll(stage[1:], -int(np.argmax(stage[1:] == 0)))[: self._stages]
        raise Failed("order", f"they switch as {','.join(self._deck.nodes[n] for n in order)}")

    def _states(self, stage: Ints, level: Flags) -> Ints:
        """The state that each edge enters: Q = (I − 1) + N((I + B) mod 2)."""
        return np.asarray(stage + self._stages * ((stage + 1 + level) % 2))

    def _dwell(self, edges: Edges) -> tuple[float, ...]:
        """The time in each state, over the mean."""
        last = slice(-self._period - 1, -1)
        dwell = np.zeros(self._period)
        lengths = np.diff(edges.time_s[-self._period - 1 :])
        dwell[self._states(edges.stage[last], edges.rising[last])] = lengths / lengths.mean()
        return tuple(dwell.tolist())


def _drift(periods: Floats) -> float:
    """The relative change of the period across the window, beyond what noise explains."""
    place = np.arange(len(periods))
    line = np.polynomial.Polynomial.fit(place, periods / periods.mean(), 1)
    scatter = np.std(periods / periods.mean() - line(place))
    change = abs(line(place[-1]) - line(0))
    return float(change if change > 4 * scatter else 0)


def _fading(waves: Waveforms, start_s: float, stop_s: float) -> float:
    """The relative change of the swing in a period. A ring that dies away keeps its period."""
    earlier_s = (stop_s - start_s) / 2
    spans = waves.during(start_s - earlier_s, stop_s - earlier_s), waves.during(start_s, stop_s)
    before, after = (np.ptp(span.node_v, axis=0).mean() for span in spans)
    change = float(abs(after / before - 1))
    return change if change > _WORST_DRIFT else 0
