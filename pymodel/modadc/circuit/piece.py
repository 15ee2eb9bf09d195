"""One piece of a sampled record: a transient from given node voltages. This runs in a worker."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from modadc.arrays import Bits, Floats, Ints
from modadc.circuit import ngspice
from modadc.circuit.deck import CLOCK, LOOSE, Deck
from modadc.circuit.faults import ConvergenceError, Fault
from modadc.circuit.ring import CountingDeck
from modadc.circuit.waveforms import Waveforms

_RAMP = 0.005
"""The share of a sample period in which the input moves, and the clock."""
EXCERPT_SAMPLES = 2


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
class Piece:
    deck: Deck
    start: dict[str, float]
    before_v: float
    voltage_v: Floats
    period_s: float
    step_s: float
    uic: bool
    railed: bool


class Rows(NamedTuple):
    """Row n of `node_words` is read as sample n ends, and of `latched` as it starts."""

    node_words: Bits
    latched: Bits
    counts: Ints
    advance: Floats


@dataclass(frozen=True)
class Result:
    rows: Rows
    ends: dict[str, Floats]
    """Each node's voltage at the end of each sample."""
    excerpt: Excerpt


def counter_wires(deck: Deck) -> tuple[str, ...]:
    return deck.counter if isinstance(deck, CountingDeck) else ()


def _sources(piece: Piece, instants_s: Floats) -> tuple[str, str]:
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


def simulate(piece: Piece) -> Result:
    deck, period_s, samples = piece.deck, piece.period_s, len(piece.voltage_v)
    instants_s: Floats = np.arange(samples + 1, dtype=float) * period_s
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
    counter = waves.of_nodes(vectors, counter_wires(deck))
    # The source's corners are time points, up to rounding.
    slack_s = 1e-3 * min(_RAMP * period_s, piece.step_s)
    rows = np.searchsorted(waves.time_s, instants_s + slack_s) - 1
    latched = waves.of_nodes(vectors, deck.outputs).about(deck.logic_v / 2).bits[rows[1:]]
    # A # marks a current, or a node within a device.
    free = deck.free or [n for n in vectors if n not in ("time", deck.pin, CLOCK) and "#" not in n]
    ends = {node: vectors[node][rows[1:]] for node in free}
    shown_s = instants_s[max(samples - EXCERPT_SAMPLES, 0) :]
    shown, counter_v = waves.during(shown_s[0]), counter.during(shown_s[0]).node_v
    time_s, sample_times_s = shown.time_s - shown_s[0], shown_s - shown_s[0]
    excerpt = Excerpt(time_s, shown.node_v, shown.supply_v, shown.bits, sample_times_s, counter_v)
    words = np.hstack([waves.bits, counter.bits])[rows[1:]]
    return Result(Rows(words, latched, *_count(waves, rows)), ends, excerpt)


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
