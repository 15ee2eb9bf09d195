"""Extract f(V) from a ring, one ngspice job for each voltage."""

from collections.abc import Sequence
from itertools import takewhile

import numpy as np
from numpy.typing import ArrayLike

from modadc import __version__, limits
from modadc.arrays import Floats
from modadc.circuit.deck import Deck
from modadc.circuit.faults import Fault
from modadc.circuit.oscillation import STEPS_PER_TRANSITION, Point, measure
from modadc.circuit.ring import Ring
from modadc.circuit.simulator import Simulator, simulator
from modadc.converters.curve import RateCurve
from modadc.errors import InputError, warn
from modadc.jobs import Jobs

TOLERANCE = 1e-4
_TOLERANCES = (1e-6, 1e-2)
_HIGHEST_V = 100.0


def characterize(
    ring: Ring, voltage_v: ArrayLike, jobs: Jobs | None = None, tolerance: float = TOLERANCE
) -> RateCurve:
    """f(V) at these voltages, less any at the low end where the ring is dead.

    At each, the time step is halved until that changes f by less than `tolerance`, relatively.
    """
    voltages = np.unique(checked_voltages(ring, voltage_v))
    limits.check_range("the number of voltages", len(voltages), limits.TABLE_POINTS)
    simulated = ring.shortened()
    deck = simulated.deck()
    with simulator(jobs) as spice:
        results = measure_points(spice, [(deck, voltage) for voltage in voltages], tolerance)
    points = alive(results)
    step_error = max(point.step_error for point in points)
    if step_error > tolerance:
        warn(
            f"halving the finest time step still changes f by {step_error:.1e}, over the tolerance "
            f"of {tolerance:g}; look for ideal switches or nodes without capacitance"
        )
    provenance = {
        "ring": ring.description,
        "stages": str(ring.stages),
        "simulated_stages": str(simulated.stages),
        "models": ring.models,
        "netlist_digest": deck.digest,
        "simulator": f"ngspice {spice.version}",
        "step_error": f"{step_error:.1e}",
        "made_by": f"modadc {__version__}",
    }
    return RateCurve([p.voltage_v for p in points], [p.rate_hz for p in points], provenance)


def checked_voltages(ring: Ring, voltage_v: ArrayLike) -> Floats:
    voltages = np.asarray(voltage_v, dtype=float)
    if voltages.ndim != 1 or not len(voltages) or not (np.abs(voltages) <= _HIGHEST_V).all():
        raise InputError(f"give a list of input voltages, each within ±{_HIGHEST_V:g} V")
    if ring.sweep_v and voltages.max() > 1.25 * ring.sweep_v[1]:
        warn(
            f"{voltages.max():g} V is far over the devices' {ring.sweep_v[1]:g} V; distrust f there"
        )
    return voltages.round(12)


def measure_points(
    spice: Simulator, places: Sequence[tuple[Deck, float]], tolerance: float = TOLERANCE
) -> list[Point | Fault]:
    low, high = _TOLERANCES
    if not low <= tolerance <= high:
        raise InputError(f"the tolerance is {tolerance:g}; give {low:g} to {high:g}")
    items = [(deck, float(voltage), tolerance) for deck, voltage in places]
    label = "f(V)" if len(items) > 2 else ""
    return spice.map(measure, items, lambda item: f"ngspice at {item[1]:.6g} V", label)


def alive(results: Sequence[Point | Fault]) -> list[Point]:
    """Drop the dead points at the low end of a rising sweep. Any other fault is an error."""
    dead = list(takewhile(lambda each: isinstance(each, Fault) and each.dead, results))
    points = []
    for result in results[len(dead) :]:
        if isinstance(result, Fault):
            raise result.error()
        points.append(result)
    if dead and isinstance(highest := dead[-1], Fault):
        if len(points) < 2:
            raise highest.error()
        warn(
            f"at {highest.voltage_v:.6g} V {highest.name}, so the lowest {len(dead)} of "
            f"{len(results)} points are dropped and the table starts at {points[0].voltage_v:.6g} V"
        )
    return points


def standalone_deck(deck: Deck, voltage_v: float, rate_hz: float = 1e9) -> str:
    """A deck for `ngspice -b` that runs four periods, and prints f."""
    period = 2 * len(deck.nodes)
    step_s, node = 1 / (STEPS_PER_TRANSITION * rate_hz), f"v({deck.nodes[0]})"
    half = f"{{({deck.supply_level})/2}}" if deck.control else f"{voltage_v / 2:.12g}"
    analysis = (
        ".option num_threads=1\n"
        f".tran {step_s:.4g} {4 * period / rate_hz:.4g} 0 {step_s:.4g}\n"
        f".meas tran period_s trig {node} val={half} rise=2 targ {node} val={half} rise=3\n"
        f".meas tran transition_rate_hz param='{period}/period_s'"
    )
    return deck.text(f"{voltage_v:.12g}", deck.start(voltage_v), analysis=analysis)
