"""Drive a ring with a sample-and-hold signal, and read its state at each sampling instant.

A long record runs in pieces, each starting from every node's voltage at the end of the last. That
bounds the memory, shows progress, and lets an interrupted run resume from the cache.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from modadc import limits
from modadc.arrays import Bits, Floats, Ints
from modadc.circuit import ngspice
from modadc.circuit.characterize import checked_voltages, measure_points
from modadc.circuit.deck import CLOCK, LOOSE, Deck
from modadc.circuit.faults import ConvergenceError, Fault
from modadc.circuit.ring import Ring
from modadc.circuit.simulator import Simulator, simulator
from modadc.circuit.waveforms import Waveforms
from modadc.errors import InputError
from modadc.jobs import Jobs
from modadc.progress import progress

STEPS_PER_TRANSITION = 15
"""At a piece's highest f, which it biases by about 3e-4."""
_PIECE_SIZE = 12_000
"""Transitions times stages: some seconds of work and some tens of MB."""
_MOST_TRANSITIONS = 20_000_000
_MOST_PER_SAMPLE = 20_000
_RAMP = 0.005
"""The share of a sample period in which the input moves, and the clock."""
_EXCERPT_SAMPLES = 2


@dataclass(frozen=True)
class Excerpt:
    """A few samples' waveforms: a row of `node_v` and of `bits` for each time."""

    time_s: Floats
    node_v: Floats
    supply_v: Floats
    bits: Bits
    sample_times_s: Floats


@dataclass(frozen=True)
class Sampled:
    """K samples of a ring.

    `words` holds K + 1 states, each read just before the input steps: by the flip-flops if the
    ring has them, else as `node_words`, the nodes against half the supply. `counts` holds each
    sample's transitions, from the waveforms' threshold crossings and not from the words.
    """

    words: Bits
    node_words: Bits
    counts: Ints
    excerpt: Excerpt


@dataclass(frozen=True)
class _Piece:
    deck: Deck
    start: dict[str, float]
    before_v: float
    voltage_v: tuple[float, ...]
    period_s: float
    step_s: float
    uic: bool
    railed: bool


@dataclass(frozen=True)
class _Result:
    """Row n of `node_words` is read as sample n ends, and of `latched` as it starts."""

    node_words: Bits
    latched: Bits
    counts: Ints
    end: dict[str, float]
    excerpt: Excerpt


def sample_ring(
    ring: Ring, voltage_v: ArrayLike, sample_rate_hz: float, jobs: Jobs | None = None
) -> Sampled:
    """Hold the ring's input at each voltage in turn, for one sample period."""
    limits.check_positive("the sample rate", sample_rate_hz)
    voltages = checked_voltages(ring, voltage_v)
    # A sample ahead lets the start settle; one behind lets the flip-flops show the last state.
    padded = np.pad(voltages, 1, mode="edge")
    results: list[_Result] = []
    with simulator(jobs) as spice:
        ring = ring.located(spice, voltages.tolist())
        limits.check_stages(ring.stages, differential=True)
        deck = ring.deck(spice)
        fastest_hz, railed = _fastest(spice, ring, voltages)
        per_sample = fastest_hz / sample_rate_hz
        if per_sample > _MOST_PER_SAMPLE or per_sample * len(voltages) > _MOST_TRANSITIONS:
            raise InputError(
                f"{len(voltages):,} samples of up to {per_sample:,.0f} transitions each are too "
                "many to simulate; raise the sample rate, slow the ring or take fewer samples"
            )
        effort = max(per_sample, 10) * ring.stages * (10 if deck.outputs else 1)
        length = max(_EXCERPT_SAMPLES + 1, int(_PIECE_SIZE / effort))
        step_s = min(1 / (STEPS_PER_TRANSITION * fastest_hz), 0.02 / sample_rate_hz)
        start, before_v = deck.start(padded[0]), float(padded[0])
        with progress("transistors", len(padded), "sample") as bar:
            for held in np.array_split(padded, -(-len(padded) // length)):
                timing = 1 / sample_rate_hz, step_s, deck.uic and not results
                piece = _Piece(deck, start, before_v, tuple(held.tolist()), *timing, railed)
                (result,) = spice.map(_simulate, [piece], lambda _: "ngspice on the held input")
                results.append(result)
                start, before_v = result.end, piece.voltage_v[-1]
                bar.update(len(held))
    node_words = np.concatenate([each.node_words for each in results])[:-1]
    latched = np.concatenate([each.latched for each in results])[1:]
    counts = np.concatenate([each.counts for each in results])[1:-1]
    excerpt = results[len(results) // 2].excerpt
    return Sampled(latched if deck.outputs else node_words, node_words, counts, excerpt)


def _fastest(spice: Simulator, ring: Ring, voltages: Floats) -> tuple[float, bool]:
    """The highest f at the ends of the input's range, and whether the ring is railed at both."""
    deck = ring.shortened().deck(spice)
    points = []
    for result in measure_points(spice, [(deck, voltages.min()), (deck, voltages.max())], 1e-2):
        if isinstance(result, Fault):
            raise result.error()
        points.append(result)
    return max(point.rate_hz for point in points), all(point.railed for point in points)


def _simulate(piece: _Piece) -> _Result:
    deck, period_s, samples = piece.deck, piece.period_s, len(piece.voltage_v)
    instants_s = np.arange(samples + 1) * period_s
    ramp_s = _RAMP * period_s
    starts_s, ends_s, middles_s = instants_s[:-1], instants_s[1:], instants_s[:-1] + period_s / 2
    held = np.array(piece.voltage_v)
    drive = _pwl(piece.before_v, [starts_s + ramp_s, ends_s], [held, held])
    high, low = np.full(samples, deck.logic_v), np.zeros(samples)
    clock_s = [starts_s + ramp_s, middles_s, middles_s + ramp_s, ends_s]
    clock = _pwl(0, clock_s, [high, high, low, low])
    try:
        with ngspice.loaded(deck.text(drive, piece.start, LOOSE, clock), deck.osdi) as circuit:
            vectors = circuit.transient(piece.step_s, instants_s[-1], piece.uic)
    except ConvergenceError as error:
        voltage = piece.voltage_v[min(int(error.reached_s / period_s), samples - 1)]
        raise Fault("convergence", voltage, str(error), deck.unit).error() from None
    waves = Waveforms.of(deck, vectors)
    if not (piece.railed or deck.complements):
        # Some stage is always high and another low, so this follows the swing as the input steps.
        waves = waves.about((waves.node_v.min(axis=1) + waves.node_v.max(axis=1))[:, None] / 2)
    # The source's corners are time points, up to rounding.
    rows = np.searchsorted(waves.time_s, instants_s + 1e-3 * min(ramp_s, piece.step_s)) - 1
    latched = np.zeros((samples, len(deck.outputs)), dtype=np.uint8)
    for stage, output in enumerate(deck.outputs):
        latched[:, stage] = vectors[output][rows[1:]] > deck.logic_v / 2
    # A # marks a current, or a node within a device.
    free = deck.free or [n for n in vectors if n not in ("time", deck.pin, CLOCK) and "#" not in n]
    end = {node: float(f"{vectors[node][-1]:.9g}") for node in free}
    shown_s = instants_s[max(samples - _EXCERPT_SAMPLES, 0) :]
    shown = waves.during(shown_s[0])
    excerpt = Excerpt(
        shown.time_s - shown_s[0], shown.node_v, shown.supply_v, shown.bits, shown_s - shown_s[0]
    )
    return _Result(waves.bits[rows[1:]], latched, _count(waves, rows), end, excerpt)


def _pwl(first_v: float, times_s: list[Floats], levels_v: list[Floats]) -> str:
    """A piecewise-linear source. Each array gives one corner of every sample."""
    corners = zip(np.ravel(times_s, "F"), np.ravel(levels_v, "F"), strict=True)
    return f"pwl(0 {first_v:.12g}" + "".join(f"\n+ {t:.17g} {v:.12g}" for t, v in corners) + ")"


def _count(waves: Waveforms, rows: Ints) -> Ints:
    """The transitions between each two rows.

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
    return np.diff(totals[np.searchsorted(edges.step, rows)])
