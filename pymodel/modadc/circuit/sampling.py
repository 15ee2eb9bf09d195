"""Drive a ring with a held or a moving signal, and read its state at each sampling instant.

A long record runs in pieces, each starting from every node's voltage at the end of the last. That
bounds the memory, shows progress, and lets an interrupted run resume from the cache.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from modadc import limits
from modadc.arrays import Bits, Flags, Floats, Ints
from modadc.circuit.characterize import checked_voltages, measure_points
from modadc.circuit.deck import Deck
from modadc.circuit.faults import Fault
from modadc.circuit.oscillation import Point
from modadc.circuit.piece import (
    EXCERPT_SAMPLES,
    Excerpt,
    Piece,
    Result,
    Rows,
    counter_wires,
    simulate,
)
from modadc.circuit.ring import InverterRing, Ring
from modadc.circuit.simulator import Simulator, simulator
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

Acquiring = Callable[[Bits], Flags]
"""From the words so far, whether the counter's upper bits run in the sample after each."""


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
        size = ring.stages + _STAGES_PER_WIRE * len(counter_wires(deck))
        self.effort = max(per_sample, 10) * size * (10 if deck.outputs else 1)
        self._timing = 1 / sample_rate_hz, min(1 / (steps * fastest_hz), 0.02 / sample_rate_hz)
        self._railed = all(point.railed for point in ends)
        # A sample ahead lets the start settle; one behind lets the flip-flops show the last state.
        self.padded = np.pad(voltages, len(voltages) // shape[0], "edge").reshape(shape[0] + 2, -1)
        self._start = deck.start(voltages[0])
        self._rows: list[Rows] = []
        self._excerpts: list[Excerpt] = []  # of the pieces in which the whole counter ran

    def piece(self, first: int, stop: int, acquire: bool) -> Piece:
        deck, before_v = self._decks[acquire], float(self.padded[first - 1, -1])
        drive = before_v if first else float(self.padded[0, 0]), self.padded[first:stop]
        return Piece(deck, self._start, *drive, *self._timing, deck.uic and not first, self._railed)

    def keep(self, result: Result, samples: int, acquire: bool) -> None:
        if samples:
            self._rows.append(Rows._make(part[:samples] for part in result.rows))
            self._excerpts += [result.excerpt] * acquire
            self._start = {node: float(f"{v[samples - 1]:.9g}") for node, v in result.ends.items()}

    def words(self, *more: Rows) -> Bits:
        """The word at the start of each sample, the first padding's aside."""
        rows = [*self._rows, *more]
        if self._decks[0].outputs:
            return np.concatenate([each.latched for each in rows])[1:]
        return np.concatenate([each.node_words for each in rows])[:-1]

    def sampled(self, acquire: Flags) -> Sampled:
        rows = Rows._make(map(np.concatenate, zip(*self._rows, strict=True)))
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

    Without that, the upper bits of a counter always run. With it, a piece runs with them as they
    were. If they should have changed within it, the rest is dropped and the next starts there.
    """
    limits.check_positive("the sample rate", sample_rate_hz)
    with simulator(jobs) as spice:
        records = [_Record(spice, *each, sample_rate_hz, steps) for each in driven]
        total, effort = len(records[0].padded), max(each.effort for each in records)
        length = max(EXCERPT_SAMPLES + 1, int(_PIECE_SIZE / effort))
        acquire, done, least = np.ones(total, bool), 0, 1
        with progress("transistors", total, "sample") as bar:
            for part in np.array_split(np.arange(total), -(-total // length)):
                while done < (stop := int(part[-1]) + 1):
                    running = bool(acquire[done])
                    pieces = [each.piece(done, stop, running) for each in records]
                    results = spice.map(simulate, pieces, lambda _: "ngspice on the input")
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
