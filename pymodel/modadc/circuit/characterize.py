"""Extract f(V) from a ring, one ngspice job for each voltage."""

from collections.abc import Iterable, Sequence
from itertools import takewhile

import numpy as np
from numpy.typing import ArrayLike

from modadc import __version__, limits
from modadc.arrays import Floats
from modadc.circuit.deck import Deck
from modadc.circuit.faults import Fault
from modadc.circuit.noise_sweep import with_noise
from modadc.circuit.oscillation import STEPS_PER_TRANSITION, Point, measure
from modadc.circuit.ring import InverterRing, Ring
from modadc.circuit.simulator import Simulator, simulator
from modadc.circuit.tech import technology
from modadc.converters.curve import RateCurve
from modadc.errors import InputError, warn
from modadc.jobs import Jobs

TOLERANCE = 1e-4
_TOLERANCES = (1e-6, 1e-2)
_HIGHEST_V = 100.0


def characterize(
    ring: Ring,
    voltage_v: ArrayLike,
    jobs: Jobs | None = None,
    tolerance: float = TOLERANCE,
    noise: bool = False,
) -> RateCurve:
    """f(V) at these voltages, less any at either end where the ring is dead.

    At each, the time step is halved until that changes f by less than `tolerance`, relatively.
    With `noise`, the curve has the jitter and flicker of the ring's devices too.
    """
    voltages = np.unique(checked_voltages(ring, voltage_v))
    limits.check_range("the number of voltages", len(voltages), limits.TABLE_POINTS)
    with simulator(jobs) as spice:
        ring = ring.located(spice, voltages.tolist())
        curve = _rate_curve(ring, voltages, spice, tolerance)
        return with_noise(curve, ring, spice) if noise else curve


def _rate_curve(ring: Ring, voltages: Floats, spice: Simulator, tolerance: float) -> RateCurve:
    simulated = ring.shortened()
    deck = simulated.deck(spice)
    points = alive(measure_points(spice, [(deck, voltage) for voltage in voltages], tolerance))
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
        **ring.provenance,
        "netlist_digest": deck.digest,
        "simulator": f"ngspice {spice.version}",
        "step_error": f"{step_error:.1e}",
        "made_by": f"modadc {__version__}",
    }
    if early := [f"{point.voltage_v:.4g}" for point in points if not point.in_turn]:
        warn(
            f"at {', '.join(early[:8])} {deck.unit} a stage switches before its input has crossed "
            "the threshold. f is right, but a sampled state may be illegal; even out rise and fall"
        )
    rate_hz = [point.rate_hz for point in points]
    if np.ptp(rate_hz) < TOLERANCE * rate_hz[0]:
        warn("the input does not change f; check that --supply or --control reaches the ring")
    return RateCurve([point.voltage_v for point in points], rate_hz, provenance, unit=deck.unit)


def checked_voltages(ring: Ring, voltage_v: ArrayLike) -> Floats:
    voltages = np.asarray(voltage_v, dtype=float)
    if voltages.ndim != 1 or not len(voltages) or not (np.abs(voltages) <= _HIGHEST_V).all():
        raise InputError(f"give a list of input voltages, each within ±{_HIGHEST_V:g} V")
    rated_v = technology(ring.tech).supply_v if isinstance(ring, InverterRing) else np.inf
    if voltages.max() > 1.25 * rated_v:
        warn(f"{voltages.max():g} V is far over the devices' {rated_v:g} V; distrust f there")
    return np.array([float(f"{each:.12g}") for each in voltages.round(18)])


def measure_points(
    spice: Simulator, places: Sequence[tuple[Deck, float]], tolerance: float = TOLERANCE
) -> list[Point | Fault]:
    low, high = _TOLERANCES
    if not low <= tolerance <= high:
        raise InputError(f"the tolerance is {tolerance:g}; give {low:g} to {high:g}")
    items = [(deck, float(voltage), tolerance) for deck, voltage in places]
    label = "f(V)" if len(items) > 2 else ""
    return spice.map(measure, items, lambda item: f"ngspice at {item[1]:.6g} {item[0].unit}", label)


def alive(results: Sequence[Point | Fault]) -> list[Point]:
    """Drop the dead points at the ends of a rising sweep. Any other fault is an error."""

    def dead(ordered: Iterable[Point | Fault]) -> list[Fault]:
        run = takewhile(lambda each: isinstance(each, Fault) and each.dead, ordered)
        return [each for each in run if isinstance(each, Fault)]

    low = dead(results)
    high = dead(reversed(results[len(low) :]))
    points = []
    for result in results[len(low) : len(results) - len(high)]:
        if isinstance(result, Fault):
            raise result.error()
        points.append(result)
    for faults, side, verb, end in ((low, "lowest", "starts", 0), (high, "highest", "ends", -1)):
        if not faults:
            continue
        nearest = faults[-1]
        if len(points) < 2:
            raise nearest.error()
        warn(
            f"at {nearest.voltage_v:.6g} {nearest.unit} {nearest.name}, so the {side} "
            f"{len(faults)} of {len(results)} points are dropped and the table {verb} at "
            f"{points[end].voltage_v:.6g} {nearest.unit}"
        )
    return points


def standalone_deck(deck: Deck, voltage_v: float, rate_hz: float = 1e9) -> str:
    """A deck for `ngspice -b` that runs four periods, and prints f."""
    period, start = 2 * len(deck.nodes), deck.start(voltage_v)
    step_s, node = 1 / (STEPS_PER_TRANSITION * rate_hz), f"v({deck.nodes[0]})"
    levels = [start[each] for each in (*deck.nodes, *deck.complements) if each in start]
    half = (min(levels) + max(levels)) / 2 if len(levels) > 2 else voltage_v / 2
    crossing = f"{node} val={half:.12g} rise"
    analysis = (
        ".option num_threads=1\n"
        f".tran {step_s:.4g} {4 * period / rate_hz:.4g} 0 {step_s:.4g}{' uic' * deck.uic}\n"
        f".meas tran period_s trig {crossing}=2 targ {crossing}=3\n"
        f".meas tran transition_rate_hz param='{period}/period_s'"
    )
    return deck.text(f"{voltage_v:.12g}", start, analysis=analysis)
