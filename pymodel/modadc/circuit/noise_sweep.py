"""Add the devices' noise to a ring's f(V), one ngspice job for each voltage."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from modadc.circuit.deck import Deck
from modadc.circuit.faults import Fault
from modadc.circuit.listing import natural
from modadc.circuit.noise import NoisePoint, measure_noise
from modadc.circuit.ring import InverterRing, Ring
from modadc.circuit.simulator import Simulator
from modadc.converters.curve import RateCurve
from modadc.converters.device_noise import EXPONENTS, DeviceNoise
from modadc.errors import warn

_MOST_POINTS = 27
_STAGES = 5
"""A longer ring of like stages has the same noise in each, to 1%."""


def noise_ring(ring: Ring) -> Ring:
    """The shortest ring with the same noise in each stage. Mismatch hardly changes that."""
    if isinstance(ring, InverterRing) and not ring.source_ohm:
        return replace(ring, stages=min(ring.stages, _STAGES), mismatch_seed=None)
    return ring


def measure_noises(
    spice: Simulator, places: Sequence[tuple[Deck, float, float]]
) -> list[NoisePoint | Fault]:
    """At each deck, input and rough f."""
    label = "noise" if len(places) > 1 else ""
    return spice.map(
        measure_noise, places, lambda item: f"noise at {item[1]:.6g} {item[0].unit}", label
    )


def with_noise(curve: RateCurve, ring: Ring, spice: Simulator) -> RateCurve:
    """Noise is smooth, so a long table has it found at some of its points only."""
    count = len(curve.voltage_v)
    chosen = np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int)
    deck = noise_ring(ring).deck(spice)
    places = [(deck, float(curve.voltage_v[n]), float(curve.rate_hz[n])) for n in chosen]
    points = []
    for result in measure_noises(spice, places):
        if isinstance(result, Fault):
            raise result.error()
        points.append(result)
    noise = device_noise(points, len(deck.nodes), ring.stages)
    notes = {
        "noise": f"from the devices' models, at {len(points)} points and {len(deck.nodes)} stages",
        "noise_error": f"{max(point.error for point in points):.1e}",
        **omissions(points),
        **noise.notes,
    }
    return RateCurve(
        curve.voltage_v, curve.rate_hz, curve.provenance | notes, curve.scale, curve.unit, noise
    )


def device_noise(points: Sequence[NoisePoint], simulated: int, stages: int) -> DeviceNoise:
    """For a ring of `stages`, from points of one with `simulated` stages."""
    flickering = [point for point in points if point.flicker]
    exponents = [point.exponent for point in flickering] or [1.0]
    exponent = round(float(np.clip(np.median(exponents), *EXPONENTS)), 3)
    if np.abs(np.subtract(exponents, exponent)).max() > 0.1:
        warn(
            f"the flicker's exponent runs from {min(exponents):.2f} to {max(exponents):.2f}, and "
            f"{exponent:.2f} stands for it; sweep only the range that the converter will use"
        )
    return DeviceNoise(
        np.array([point.voltage_v for point in points]),
        np.array([point.jitter for point in points]),
        np.array([point.flicker for point in points]) * np.sqrt(simulated / stages),
        exponent,
        stages,
        round(max(point.shared for point in points), 3),
    )


def omissions(points: Sequence[NoisePoint]) -> dict[str, str]:
    """Warn of what the figures leave out, and return that as notes for the table."""
    notes = {}
    if names := _listed(name for point in points for name in point.noiseless):
        notes["noiseless"] = names
        warn(
            f"ngspice has no noise for {names}, so the ring's noise may be too low; where one "
            "stands for a real part, draw that in transistors and resistors"
        )
    if names := _listed(name for point in points for name in point.steady):
        notes["without_flicker"] = names
        warn(
            f"there is no flicker noise in the models of {names}, so flicker is too low; give "
            "them kf, or noia for BSIM"
        )
    if names := _listed(name for point in points for name in point.inductors):
        notes["shorted_for_noise"] = names
        warn(f"the noise takes {names} for a short, so it misses any resonance")
    return notes


def _listed(names: Iterable[str]) -> str:
    ordered = sorted(set(names), key=natural)
    return ", ".join(ordered[:6]) + (f" and {len(ordered) - 6} more" if len(ordered) > 6 else "")
