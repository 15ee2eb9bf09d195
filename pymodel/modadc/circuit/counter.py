"""Measure the counter of turns at transistor level: its delay, its reading and its energy."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from modadc.arrays import Bits, Floats, Ints
from modadc.circuit import ngspice
from modadc.circuit.characterize import checked_voltages
from modadc.circuit.deck import LOOSE
from modadc.circuit.faults import ConvergenceError, Fault
from modadc.circuit.ring import CountingDeck, InverterRing
from modadc.circuit.sampling import running_points
from modadc.circuit.simulator import simulator
from modadc.circuit.waveforms import Waveforms, mean_between
from modadc.converters.states import Readout
from modadc.errors import CheckError, InputError
from modadc.fixed.readout import read_phases
from modadc.jobs import Jobs

Value = TypeVar("Value")

_STEPS_PER_TRANSITION = 6
_CYCLED_BITS = 4


@dataclass(frozen=True)
class Timing:
    """The counter at one input voltage, with a row of `words` for each of ngspice's time points.

    `transitions` are the ring's own, from its nodes' crossings. `skew` has an entry for each edge
    of the counter's wires: the stage delays by which it follows the state at which it is due.
    """

    voltage_v: float
    rate_hz: float
    readout: Readout
    words: Bits
    transitions: Ints
    skew: Floats

    @property
    def margin(self) -> float:
        """The stage delays that are left of the allowance."""
        return float(self.readout.stages // 2 - np.abs(self.skew).max(initial=0))

    def misreadings(self, naive: bool = False) -> int:
        """The words that give a wrong number of transitions. A `naive` reader ignores the copy."""
        stages, bits = self.readout.stages, self.readout.turn_bits
        read = read_phases(self.readout, self.words)[0]
        if naive:
            count = self.words[:, stages : stages + bits] @ (1 << np.arange(bits))
            read = read % (2 * stages) + 2 * stages * count
        # The counter may start anywhere, so the commonest offset is no error.
        offsets = (read - self.transitions) % self.readout.modulus
        return len(read) - int(np.unique(offsets, return_counts=True)[1].max())


class Energy(NamedTuple):
    """What the supply gives in one turn, in joules."""

    ring_j: float
    counter_j: float


class _Job(NamedTuple):
    deck: CountingDeck
    voltage_v: float
    rate_hz: float
    turns: int
    lead: int


def timing(
    ring: InverterRing, voltage_v: ArrayLike, jobs: Jobs | None = None, turns: int = 4
) -> list[Timing]:
    """Watch `turns` turns at each voltage. Early in them, one carry turns every bit over."""
    preset = (1 << ring.turn_bits) // 2 - 3
    return _map(_timing, replace(ring, acquire=True), voltage_v, turns, preset, jobs)


def tapped(
    ring: InverterRing, voltage_v: ArrayLike, jobs: Jobs | None = None
) -> tuple[InverterRing, list[Timing]]:
    """The ring with the lead that best centres its counter's edges, and the timing then."""
    found = timing(ring, voltage_v, jobs)
    delay = np.concatenate([each.skew for each in found]) + ring.counter_lead
    if len(delay) and (lead := 2 * round((delay.min() + delay.max()) / 4)) != ring.counter_lead:
        ring = replace(ring, counter_lead=lead)
        found = timing(ring, voltage_v, jobs)
    for each in found:
        if each.margin < 0 or each.misreadings():
            cause = "it miscounts"
            if each.margin < 0:
                cause = (
                    f"its edges are up to {np.abs(each.skew).max():.1f} stage delays out of place, "
                    f"and {ring.stages // 2} are allowed"
                )
            raise CheckError(
                f"at {each.voltage_v:.3g} V the counter cannot follow a ring of {ring.stages} "
                f"stages: {cause}; use more --stages, or slow them with --load"
            )
    return ring, found


def energy(ring: InverterRing, voltage_v: ArrayLike, jobs: Jobs | None = None) -> list[Energy]:
    """The mean energy of a turn at each voltage, with the upper bits as `ring.acquire` has them.

    The lowest bits go through all their values. The one carry out of them turns two more bits
    over, as it does on average.
    """
    turns = 1 << min(ring.turn_bits, _CYCLED_BITS)
    return _map(_energy, ring, voltage_v, turns, turns, jobs)


def _map(
    function: Callable[[_Job], Value],
    ring: InverterRing,
    voltage_v: ArrayLike,
    turns: int,
    preset: int,
    jobs: Jobs | None,
) -> list[Value]:
    deck, voltages = ring.deck(), checked_voltages(ring, voltage_v).tolist()
    if not isinstance(deck, CountingDeck):
        raise InputError("this ring has no counter; give it counter bits or acquire bits")
    deck = replace(deck, preset=preset)
    bare = replace(ring, counter_bits=0, acquire_bits=0)
    with simulator(jobs) as spice:
        points = running_points(spice, bare.shortened().deck(), voltages)
        items = [_Job(deck, p.voltage_v, p.rate_hz, turns, ring.counter_lead) for p in points]
        return spice.map(function, items, lambda job: f"the counter at {job.voltage_v:g} V")


def _run(job: _Job) -> tuple[dict[str, Floats], Waveforms, Floats]:
    """The waveforms, and the times of the transitions in whole turns after one to settle."""
    deck, states = job.deck, 2 * len(job.deck.nodes)
    text = deck.text(f"{job.voltage_v:.12g}", deck.start(job.voltage_v), LOOSE)
    # The counter's clock slows the ring by under one stage delay in each half turn.
    stop_s = ((job.turns + 1) * (states + 2) + 4) / job.rate_hz
    try:
        with ngspice.loaded(text) as circuit:
            vectors = circuit.transient(1 / (_STEPS_PER_TRANSITION * job.rate_hz), stop_s)
    except ConvergenceError as error:
        raise Fault("convergence", job.voltage_v, str(error), deck.unit).error() from None
    waves = Waveforms.of(deck, vectors)
    times_s = waves.edges().time_s
    return vectors, waves, times_s[states : (job.turns + 1) * states + 1]


def _timing(job: _Job) -> Timing:
    vectors, waves, times_s = _run(job)
    stages, bits = len(job.deck.nodes), len(job.deck.counter) // 2
    counter = waves.of_nodes(vectors, job.deck.counter).during(times_s[0], times_s[-1])
    waves, edges = waves.during(times_s[0], times_s[-1]), counter.edges()
    # The ring starts just before stage 1 rises, so the count is due at transition 0.
    due = np.where(edges.stage < bits, 0, stages)
    delay = np.interp(edges.time_s, times_s, np.arange(len(times_s))) - due + job.lead
    # Which turn an edge belongs to is not plain, but none is much quicker than the first bit's.
    least = (delay[edges.stage == 0] % (2 * stages)).min(initial=2 * stages) - stages / 2
    return Timing(
        job.voltage_v,
        (len(times_s) - 1) / (times_s[-1] - times_s[0]),
        Readout(stages, bits),
        np.hstack([waves.bits, counter.bits]),
        np.searchsorted(times_s, waves.time_s) - 1,
        (delay - least) % (2 * stages) + least - job.lead,
    )


def _energy(job: _Job) -> Energy:
    vectors, waves, times_s = _run(job)
    counter_w = waves.supply_v * vectors["vcounter#branch"]
    powers_w = np.column_stack([waves.power_w - counter_w, counter_w])
    turn_s = (times_s[-1] - times_s[0]) * 2 * len(job.deck.nodes) / (len(times_s) - 1)
    return Energy(
        *(mean_between(waves.time_s, powers_w, times_s[0], times_s[-1]) * turn_s).tolist()
    )
