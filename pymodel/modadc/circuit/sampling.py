"""Drive a ring with a held or a moving signal, and read its state at each sampling instant.

A long record runs in pieces, each starting from every node's voltage at the end of the last. That
bounds the memory, shows progress, and lets an interrupted run resume from the cache.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from modadc import limits
from modadc.arrays import Bits, Flags, Floats, Ints
from modadc.circuit import ngspice
from modadc.circuit.characterize import checked_voltages, measure_points
from modadc.circuit.deck import CLOCK, LOOSE, Deck
from modadc.circuit.faults import ConvergenceError, Fault
from modadc.circuit.oscillation import Point
from modadc.circuit.ring import CountingDeck, InverterRing, Ring
from modadc.circuit.simulator import Simulator, simulator
from modadc.circuit.waveforms import Waveforms
from modadc.errors import InputError
from modadc.jobs import Jobs
from modadc.progress import progress

STEPS_PER_TRANSITION = 15
"""At the record's highest f, which it biases by about 3e-4."""
_PIECE_SIZE = 12_000
"""Transitions times stages: some seconds of work and some tens of MB."""
_STAGES_PER_WIRE = 2
"""What a wire of the counter adds to a piece's size. It has more transistors, but most are idle."""
_MOST_TRANSITIONS = 20_000_000
_MOST_PER_SAMPLE = 20_000
_RAMP = 0.005
"""The share of a sample period in which the input moves, and the clock."""
_EXCERPT_SAMPLES = 2

Acquiring = Callable[[Bits], Flags]
"""From the words so far, whether the counter's upper bits run in the sample after each."""


@dataclass(frozen=True)
class Excerpt:
    """A few samples' waveforms: a row of `node_v`, `bits` and `counter_v` for each time."""

    time_s: Floats
    node_v: Floats
    supply_v: Floats
    bits: Bits
    sample_times_s: Floats
    counter_v: Floats


@dataclass(frozen=True)
class Sampled:
    """K samples of a ring.

    `words` holds K + 1 states, each read just before the input steps: by the flip-flops if the
    ring has them, else as `node_words`, the nodes against half the supply. `counts` holds each
    sample's transitions, from the waveforms' threshold crossings and not from the words, and
    `advance` the same with the fractions that the times of those crossings give.
    """

    words: Bits
    node_words: Bits
    counts: Ints
    advance: Floats
    acquire: Flags
    """Whether the upper bits of a counter ran, in each sample."""
    excerpt: Excerpt


@dataclass(frozen=True)
class _Piece:
    deck: Deck
    start: dict[str, float]
    before_v: float
    voltage_v: Floats
    period_s: float
    step_s: float
    uic: bool
    railed: bool


class _Rows(NamedTuple):
    """Row n of `node_words` is read as sample n ends, and of `latched` as it starts."""

    node_words: Bits
    latched: Bits
    counts: Ints
    advance: Floats


@dataclass(frozen=True)
class _Result:
    rows: _Rows
    ends: dict[str, Floats]
    """Each node's voltage at the end of each sample."""
    excerpt: Excerpt


class _Record:
    """One ring's run so far."""

    def __init__(
        self, spice: Simulator, ring: Ring, voltage_v: ArrayLike, sample_rate_hz: float, steps: int
    ) -> None:
        shape = np.shape(voltage_v)
        moving = len(shape) == 2 and shape[1] > 1
        voltages = checked_voltages(ring, np.ravel(voltage_v) if moving else voltage_v)
        ring = ring.located(spice, voltages.tolist())
        limits.check_stages(ring.stages, differential=True)
        self._decks = [deck := ring.deck(spice)] * 2
        if isinstance(ring, InverterRing) and ring.acquire_bits:
            self._decks = [replace(ring, acquire=on).deck() for on in (False, True)]
        ends = running_points(spice, ring.shortened().deck(spice), [voltages.min(), voltages.max()])
        fastest_hz = max(point.rate_hz for point in ends)
        per_sample = fastest_hz / sample_rate_hz
        if per_sample > _MOST_PER_SAMPLE or per_sample * shape[0] > _MOST_TRANSITIONS:
            raise InputError(
                f"{shape[0]:,} samples of up to {per_sample:,.0f} transitions each are too "
                "many to simulate; raise the sample rate, slow the ring or take fewer samples"
            )
        size = ring.stages + _STAGES_PER_WIRE * len(_counter(deck))
        self.effort = max(per_sample, 10) * size * (10 if deck.outputs else 1)
        self._timing = 1 / sample_rate_hz, min(1 / (steps * fastest_hz), 0.02 / sample_rate_hz)
        self._railed = all(point.railed for point in ends)
        # A sample ahead lets the start settle; one behind lets the flip-flops show the last state.
        self.padded = np.pad(voltages, len(voltages) // shape[0], "edge").reshape(shape[0] + 2, -1)
        self._start = deck.start(voltages[0])
        self._rows: list[_Rows] = []
        self._excerpts: list[Excerpt] = []  # of the pieces in which the whole counter ran

    def piece(self, first: int, stop: int, acquire: bool) -> _Piece:
        deck, before_v = self._decks[acquire], float(self.padded[first - 1, -1])
        drive = before_v if first else float(self.padded[0, 0]), self.padded[first:stop]
        return _Piece(
            deck, self._start, *drive, *self._timing, deck.uic and not first, self._railed
        )

    def keep(self, result: _Result, samples: int, acquire: bool) -> None:
        if samples:
            self._rows.append(_Rows._make(part[:samples] for part in result.rows))
            self._excerpts += [result.excerpt] * acquire
            self._start = {node: float(f"{v[samples - 1]:.9g}") for node, v in result.ends.items()}

    def words(self, *more: _Rows) -> Bits:
        """The word at the start of each sample, the first padding's aside."""
        rows = [*self._rows, *more]
        if self._decks[0].outputs:
            return np.concatenate([each.latched for each in rows])[1:]
        return np.concatenate([each.node_words for each in rows])[:-1]

    def sampled(self, acquire: Flags) -> Sampled:
        rows = _Rows._make(map(np.concatenate, zip(*self._rows, strict=True)))
        inner = rows.counts[1:-1], rows.advance[1:-1], acquire[1:-1]
        excerpt = self._excerpts[len(self._excerpts) // 2]
        return Sampled(self.words(), rows.node_words[:-1], *inner, excerpt)


def sample_ring(
    ring: Ring, voltage_v: ArrayLike, sample_rate_hz: float, jobs: Jobs | None = None
) -> Sampled:
    """Hold the ring's input at each voltage in turn, for one sample period.

    If `voltage_v` has a row for each sample, there is no hold. The input then moves through the
    row's voltages at an even pace, from the start of the period to its end.
    """
    return sample_rings([(ring, voltage_v)], sample_rate_hz, jobs)[0]


def sample_rings(
    driven: Sequence[tuple[Ring, ArrayLike]],
    sample_rate_hz: float,
    jobs: Jobs | None = None,
    acquiring: Acquiring | None = None,
    steps: int = STEPS_PER_TRANSITION,
) -> list[Sampled]:
    """`sample_ring` for rings side by side, whose joined words `acquiring` answers.

    A piece runs with the upper bits as they were. If they should have changed within it, the rest
    of it is dropped, and the next piece starts there.
    """
    limits.check_positive("the sample rate", sample_rate_hz)
    with simulator(jobs) as spice:
        records = [_Record(spice, *each, sample_rate_hz, steps) for each in driven]
        total, effort = len(records[0].padded), max(each.effort for each in records)
        length = max(_EXCERPT_SAMPLES + 1, int(_PIECE_SIZE / effort))
        acquire, done, least = np.ones(total, bool), 0, 1
        with progress("transistors", total, "sample") as bar:
            for part in np.array_split(np.arange(total), -(-total // length)):
                while done < (stop := int(part[-1]) + 1):
                    running = bool(acquire[done])
                    pieces = [each.piece(done, stop, running) for each in records]
                    results = spice.map(_simulate, pieces, lambda _: "ngspice on the input")
                    ran, kept = list(zip(records, results, strict=True)), stop - done
                    if acquiring:
                        wanted = acquiring(np.hstack([a.words(b.rows) for a, b in ran]))
                        changed = np.append(True, wanted)[done:stop] != running
                        changed[:least] = False  # or a word on the brink could send us to and fro
                        if least := int(changed.any()):
                            kept = int(changed.argmax())
                            acquire[done + kept :] = not running
                    for record, result in ran:
                        record.keep(result, kept, running)
                    done += kept
                    bar.update(kept)
    return [each.sampled(acquire) for each in records]


def running_points(spice: Simulator, deck: Deck, voltages: Sequence[float]) -> list[Point]:
    """The ring at each voltage, roughly. It must run at all of them."""
    points = []
    for result in measure_points(spice, [(deck, voltage) for voltage in voltages], 1e-2):
        if isinstance(result, Fault):
            raise result.error()
        points.append(result)
    return points


def _counter(deck: Deck) -> tuple[str, ...]:
    return deck.counter if isinstance(deck, CountingDeck) else ()


def _sources(piece: _Piece, instants_s: Floats) -> tuple[str, str]:
    """The input and the clock."""
    starts_s, ends_s, ramp_s = instants_s[:-1], instants_s[1:], _RAMP * piece.period_s
    samples, points = piece.voltage_v.shape
    if points == 1:
        drive = _pwl(piece.before_v, [starts_s + ramp_s, ends_s], [piece.voltage_v[:, 0]] * 2)
    else:
        times_s = np.linspace(starts_s, ends_s, points)
        drive = _pwl(piece.before_v, list(times_s[1:]), list(piece.voltage_v.T[1:]))
    high, low = np.full(samples, piece.deck.logic_v), np.zeros(samples)
    middles_s = starts_s + piece.period_s / 2
    clock_s = [starts_s + ramp_s, middles_s, middles_s + ramp_s, ends_s]
    return drive, _pwl(0, clock_s, [high, high, low, low])


def _simulate(piece: _Piece) -> _Result:
    deck, period_s, samples = piece.deck, piece.period_s, len(piece.voltage_v)
    instants_s = np.arange(samples + 1) * period_s
    drive, clock = _sources(piece, instants_s)
    try:
        with ngspice.loaded(deck.text(drive, piece.start, LOOSE, clock), deck.osdi) as circuit:
            vectors = circuit.transient(piece.step_s, instants_s[-1], piece.uic)
    except ConvergenceError as error:
        voltage = piece.voltage_v[min(int(error.reached_s / period_s), samples - 1)].mean()
        raise Fault("convergence", float(voltage), str(error), deck.unit).error() from None
    waves = Waveforms.of(deck, vectors)
    if not (piece.railed or deck.complements):
        # Some stage is always high and another low, so this follows the swing as the input steps.
        waves = waves.about((waves.node_v.min(axis=1) + waves.node_v.max(axis=1))[:, None] / 2)
    counter = waves.of_nodes(vectors, _counter(deck))
    # The source's corners are time points, up to rounding.
    slack_s = 1e-3 * min(_RAMP * period_s, piece.step_s)
    rows = np.searchsorted(waves.time_s, instants_s + slack_s) - 1
    latched = waves.of_nodes(vectors, deck.outputs).about(deck.logic_v / 2).bits[rows[1:]]
    # A # marks a current, or a node within a device.
    free = deck.free or [n for n in vectors if n not in ("time", deck.pin, CLOCK) and "#" not in n]
    ends = {node: vectors[node][rows[1:]] for node in free}
    shown_s = instants_s[max(samples - _EXCERPT_SAMPLES, 0) :]
    shown, counter_v = waves.during(shown_s[0]), counter.during(shown_s[0]).node_v
    time_s, sample_times_s = shown.time_s - shown_s[0], shown_s - shown_s[0]
    excerpt = Excerpt(time_s, shown.node_v, shown.supply_v, shown.bits, sample_times_s, counter_v)
    words = np.hstack([waves.bits, counter.bits])[rows[1:]]
    return _Result(_Rows(words, latched, *_count(waves, rows)), ends, excerpt)


def _pwl(first_v: float, times_s: list[Floats], levels_v: list[Floats]) -> str:
    """A piecewise-linear source. Each array gives one corner of every sample."""
    corners = zip(np.ravel(times_s, "F"), np.ravel(levels_v, "F"), strict=True)
    return f"pwl(0 {first_v:.12g}" + "".join(f"\n+ {t:.17g} {v:.12g}" for t, v in corners) + ")"


def _count(waves: Waveforms, rows: Ints) -> tuple[Ints, Floats]:
    """The transitions between each two rows: whole, and with their fractions.

    A step of the supply can carry the threshold back across a node that has just switched. The
    node is then level with its input, which no true transition leaves it, and that counts as −1.
    """
    edges = waves.edges()
    level = waves.bits[0].tolist()
    signs = np.empty(len(edges.time_s), dtype=np.int64)
    for index, (stage, rising) in enumerate(zip(edges.stage, edges.rising, strict=True)):
        level[stage] = int(rising)
        crossed = stage == 0 and len(level) % 2 == 0  # an even ring crosses its wires here
        signs[index] = 1 if level[stage] != level[stage - 1] ^ crossed else -1
    totals = np.concatenate([[0], np.cumsum(signs)])
    whole = totals[np.searchsorted(edges.step, rows)]
    # Rises and falls take unequal times, which the middle of each state evens out.
    middles_s = (edges.time_s[1:] + edges.time_s[:-1]) / 2
    if len(middles_s) < 2:
        return np.diff(whole), np.diff(whole).astype(float)
    times_s = waves.time_s[rows]
    after = np.clip(np.searchsorted(middles_s, times_s), 1, len(middles_s) - 1)
    share = (times_s - middles_s[after - 1]) / (middles_s[after] - middles_s[after - 1])
    return np.diff(whole), np.diff(totals[after] + share * signs[after])
