"""What the ring, its level shifters and its counter do and draw, from ngspice."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from modadc.arrays import Floats
from modadc.circuit import counter
from modadc.circuit.characterize import alive, characterize, measure_points
from modadc.circuit.ring import InverterRing
from modadc.circuit.shifter import shifting
from modadc.circuit.simulator import simulator
from modadc.circuit.tech import shipped_table, technology
from modadc.converters.curve import RateCurve
from modadc.design.model import Design
from modadc.errors import CheckError
from modadc.files.table import read_table
from modadc.jobs import Jobs
from modadc.units import format_quantity

LEAST_STAGES = 7
"""One table serves every ring from this length up."""
COUNTED_STAGES = 17
"""The counter is known to follow a ring this long with no load, and so any with a slower turn."""
CAPACITOR_F_PER_UM2 = 2e-15

_SHIFTER_SHARES = np.array([8, 9, 10, 12, 15, 18]) / 18  # of the supply
_COUNTER_SHARE = 0.75
_COUNTER_LOAD_F = 20e-15  # It slows a short ring enough for the counter.
_COUNTER_SIZES = ((1, 0), (2, 0), (2, 2))
_SHIFTER_INVERTERS = 5  # It has ten transistors.
_COUNTER_BIT_INVERTERS = 5  # Its gates, beside its two latches.
_X, _WEIGHTS = np.polynomial.hermite_e.hermegauss(9)


class Draw(NamedTuple):
    """In watts, for all the rings of a converter, with its input applied."""

    ring_w: float
    shifter_w: float
    counter_w: float


@dataclass(frozen=True, eq=False)
class Circuit:
    """The rings of one load, over the voltages at which their level shifters work."""

    load_f: float
    curve: RateCurve
    transition_j: Floats
    """At each of the curve's voltages."""
    shifter_v: Floats
    shifter_j: Floats
    """For one edge."""
    counter_j_per_v2: tuple[float, ...]
    """For one turn, with each of `_COUNTER_SIZES`."""
    unloaded: RateCurve

    def can_count(self, stages: int, bias_v: float) -> bool:
        return bool(stages / self.curve(bias_v) >= COUNTED_STAGES / self.unloaded(bias_v))

    def draw(self, design: Design) -> Draw:
        assert design.stages
        front_end, bits = design.front_end, design.spec.counter_bits
        voltage_v = np.clip(front_end.bias + front_end.gain * _X, *self.curve.span_v)
        rates_hz = design.spec.rings * self.curve(voltage_v) * _WEIGHTS / _WEIGHTS.sum()
        turns_hz = rates_hz / (2 * design.stages)
        # Bit k of the count, and of its copy, changes once in 2^k turns.
        edges_hz = rates_hz + turns_hz * 4 * (1 - 0.5**bits)
        return Draw(
            float(rates_hz @ np.interp(voltage_v, self.curve.voltage_v, self.transition_j)),
            float(edges_hz @ PchipInterpolator(self.shifter_v, self.shifter_j)(voltage_v)),
            float(turns_hz @ voltage_v**2 * self._counter_j_per_v2(bits)),
        )

    def _counter_j_per_v2(self, bits: int) -> float:
        one, two, four = self.counter_j_per_v2
        # Each further bit steps half as often as the last.
        return (0.0, one)[bits] if bits < 2 else two + (four - two) * (1 - 0.5 ** (bits - 2)) / 0.75

    def area_um2(self, design: Design, inverter_um2: float, flip_flop_um2: float) -> float:
        """Drawn in the library's cells, with each load a plate capacitor."""
        assert design.stages and design.readout
        stage = inverter_um2 + self.load_f / CAPACITOR_F_PER_UM2
        bit = flip_flop_um2 + _COUNTER_BIT_INVERTERS * inverter_um2
        shifters = design.readout.bits * _SHIFTER_INVERTERS * inverter_um2
        return design.spec.rings * (
            design.stages * stage + design.spec.counter_bits * bit + shifters
        )


def measure_circuits(
    tech: str, loads_f: Sequence[float], points: int, jobs: Jobs
) -> dict[float, Circuit]:
    """f(V) has `points` points for each load."""
    rings = [InverterRing(LEAST_STAGES, tech, load_f=load_f) for load_f in loads_f]
    counter_j_per_v2 = _counter(tech, jobs)
    unloaded, circuits = read_table(shipped_table(tech)), {}
    for ring in rings:
        shifter_v, shifter_j = _shifters(ring, jobs)
        voltage_v = np.linspace(shifter_v[0], shifter_v[-1], points)
        curve = characterize(ring, voltage_v, jobs, noise=True)
        with simulator(jobs) as spice:  # These are the table's own runs, from the cache.
            deck = ring.deck(spice)
            found = alive(measure_points(spice, [(deck, v) for v in curve.voltage_v]))
        transition_j = np.array([point.power_w / point.rate_hz for point in found])
        measured = curve, transition_j, shifter_v, shifter_j, counter_j_per_v2
        circuits[ring.load_f] = Circuit(ring.load_f, *measured, unloaded)
    return circuits


def _shifters(ring: InverterRing, jobs: Jobs) -> tuple[Floats, Floats]:
    """The voltages from which on they all follow the ring, and the energy of an edge at each."""
    voltage_v = (_SHIFTER_SHARES * technology(ring.tech).supply_v).round(6)
    edge_j, follow = np.array(shifting(ring, voltage_v, jobs)).T
    kept = np.logical_and.accumulate(follow[::-1])[::-1]
    if kept.sum() < 2:
        raise CheckError(
            f"with a load of {format_quantity(ring.load_f, 'F')} the level shifters cannot follow "
            "the ring; give larger --loads"
        )
    return voltage_v[kept], edge_j[kept]


def _counter(tech: str, jobs: Jobs) -> tuple[float, ...]:
    voltage_v, energies = _COUNTER_SHARE * technology(tech).supply_v, []
    for low, upper in _COUNTER_SIZES:
        ring = InverterRing(LEAST_STAGES, tech, load_f=_COUNTER_LOAD_F)
        ring = replace(ring, counter_bits=low, acquire_bits=upper)
        energies.append(counter.energy(ring, [voltage_v], jobs)[0].counter_j / voltage_v**2)
    return tuple(energies)
