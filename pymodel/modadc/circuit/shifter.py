"""Measure the level shifters that carry a ring's wires to the supply of the logic."""

from dataclasses import replace
from typing import NamedTuple

from numpy.typing import ArrayLike

from modadc.circuit import ngspice
from modadc.circuit.characterize import checked_voltages
from modadc.circuit.deck import LOOSE, Deck
from modadc.circuit.faults import ConvergenceError, Fault
from modadc.circuit.oscillation import Point
from modadc.circuit.ring import InverterRing
from modadc.circuit.sampling import running_points
from modadc.circuit.simulator import simulator
from modadc.circuit.waveforms import Waveforms, mean_between
from modadc.jobs import Jobs

_STEPS_PER_TRANSITION = 10
_TURNS = 3  # one to settle, one to measure, and room for the shifters' load to slow the ring


class Shifting(NamedTuple):
    """`edge_j` is what a wire's shifter and the latch behind it add to one transition, from both
    supplies. They `follow` if every output switches twice in a turn."""

    edge_j: float
    follow: bool


def shifting(ring: InverterRing, voltage_v: ArrayLike, jobs: Jobs | None = None) -> list[Shifting]:
    """At each voltage, with the flip-flops' clock at rest."""
    voltages = checked_voltages(ring, voltage_v).tolist()
    with simulator(jobs) as spice:
        bare = running_points(spice, replace(ring, readout=False).deck(), voltages)
        deck = replace(ring, readout=True).deck()
        items = [(deck, point) for point in bare]
        return spice.map(_shifting, items, lambda job: f"the shifters at {job[1].voltage_v:g} V")


def _shifting(job: tuple[Deck, Point]) -> Shifting:
    deck, bare = job
    states, voltage_v = 2 * len(deck.nodes), bare.voltage_v
    try:
        with ngspice.loaded(deck.text(f"{voltage_v:.12g}", deck.start(voltage_v), LOOSE)) as run:
            stage_s = 1 / bare.rate_hz
            vectors = run.transient(stage_s / _STEPS_PER_TRANSITION, _TURNS * states * stage_s)
    except ConvergenceError as error:
        raise Fault("convergence", voltage_v, str(error), deck.unit).error() from None
    waves = Waveforms.of(deck, vectors)
    start_s, stop_s = waves.edges().time_s[[-states - 1, -1]]
    power_w = waves.power_w - deck.logic_v * vectors["vlogic#branch"]
    turn_j = mean_between(waves.time_s, power_w[:, None], start_s, stop_s)[0] * (stop_s - start_s)
    outputs = waves.of_nodes(vectors, [f"d{k + 1}" for k in range(len(deck.nodes))])
    edges = outputs.about(deck.logic_v / 2).during(start_s, stop_s).edges()
    follow = len(edges.stage) >= states - 1  # One may fall on the end of the turn.
    return Shifting(float(turn_j / states - bare.power_w / bare.rate_hz), follow)
