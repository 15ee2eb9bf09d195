"""Measure variants of one ring about a bias: all that the ring model needs to stand for each."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from modadc.arrays import Floats
from modadc.circuit.characterize import alive, measure_points
from modadc.circuit.deck import Deck
from modadc.circuit.faults import Fault
from modadc.circuit.jitter import thermal_jitter
from modadc.circuit.noise import NoisePoint
from modadc.circuit.noise_sweep import device_noise, measure_noises, noise_ring, omissions
from modadc.circuit.oscillation import Point
from modadc.circuit.ring import Ring
from modadc.circuit.simulator import Simulator, simulator
from modadc.converters.curve import RateCurve
from modadc.converters.noise import RingNoise
from modadc.errors import CheckError, InputError, warn
from modadc.jobs import Jobs

_SPACING_V = 0.025


@dataclass(frozen=True)
class Chip:
    """A ring as ngspice found it: `curve` near the bias, and `point` and the noise at it."""

    curve: RateCurve
    point: Point
    jitter: float
    sweep_hz: Floats
    """f over a wider sweep; NaN where the ring does not run."""
    flicker: float | None = None
    """None, if only the jitter could be estimated."""
    flicker_exponent: float = 1.0

    def noise(self, assumed: RingNoise) -> RingNoise:
        """`assumed`, with what was measured or estimated here in place of its guesses.

        Flicker is among that only if `assumed` has some, since a design must allow for it.
        """
        if assumed.flicker and self.flicker:
            assumed = replace(assumed, flicker=self.flicker, flicker_exponent=self.flicker_exponent)
        return replace(assumed, jitter=self.jitter, dwell=self.point.dwell, mismatch=0, asymmetry=0)


def voltages_about(bias_v: float, reach_v: float) -> Floats:
    """Enough points for a spline to follow f to `reach_v` either side of the bias."""
    each_side = int(np.clip(np.ceil(abs(reach_v) / _SPACING_V), 2, 10))
    return bias_v + max(abs(reach_v), _SPACING_V) * np.linspace(-1, 1, 2 * each_side + 1)


def _decks(rings: Sequence[Ring], spice: Simulator) -> list[Deck]:
    """Draws of mismatch differ only in their seed, so the models are read once for them all."""
    read: dict[str, Deck] = {}
    decks = []
    for ring in rings:
        family = repr(replace(ring, mismatch_seed=ring.mismatch_seed and 0))
        if family not in read:
            read[family] = ring.deck(spice)
            if read[family].unit == "A" or not read[family].meter:
                raise InputError(
                    "a survey needs a voltage for the input, and a voltage source on the supply;"
                    " for this ring, run `modadc characterize` at each corner instead"
                )
        decks.append(replace(read[family], seed=ring.mismatch_seed or 0))
    return decks


def survey(
    rings: Sequence[Ring], near_v: Floats, sweep_v: Sequence[float] = (), jobs: Jobs | None = None
) -> list[Chip | CheckError]:
    """Each ring's `Chip`, or why it does not run. The bias is the middle one of `near_v`."""
    voltages, middle = np.append(near_v, sweep_v).round(12), len(near_v) // 2
    with simulator(jobs) as spice:
        decks = _decks(rings, spice)
        places = []
        for ring, deck in zip(rings, decks, strict=True):
            short = deck if ring.shortened() == ring else ring.shortened().deck()
            # Dwell times and leakage need every stage.
            places += [(deck if n == middle else short, each) for n, each in enumerate(voltages)]
        results = iter(measure_points(spice, places))
        chips = [
            _chip(ring, deck, list(islice(results, len(near_v))), islice(results, len(sweep_v)))
            for ring, deck in zip(rings, decks, strict=True)
        ]
        return _with_noise(chips, rings, decks, spice)


def _chip(
    ring: Ring, deck: Deck, near: Sequence[Point | Fault], sweep: Iterable[Point | Fault]
) -> Chip | CheckError:
    """With the formula's jitter."""
    sweep_hz = np.array([each.rate_hz if isinstance(each, Point) else np.nan for each in sweep])
    if isinstance(point := near[len(near) // 2], Fault):
        return point.error()
    try:
        points = alive(near)
    except CheckError as error:
        return error
    rates = [each.rate_hz for each in points]
    curve = RateCurve([each.voltage_v for each in points], rates, {"ring": ring.description})
    jitter = thermal_jitter(deck, point, float(curve.slope(point.voltage_v)))
    return Chip(curve, point, jitter, sweep_hz)


def _with_noise(
    chips: Sequence[Chip | CheckError],
    rings: Sequence[Ring],
    decks: Sequence[Deck],
    spice: Simulator,
) -> list[Chip | CheckError]:
    """The devices' own noise in place of the formula, wherever it can be found."""
    places: dict[Ring, tuple[Deck, float, float]] = {}
    for chip, ring, deck in zip(chips, rings, decks, strict=True):
        if isinstance(chip, Chip) and (short := noise_ring(ring)) not in places:
            point = chip.point
            places[short] = deck if short == ring else short.deck(), point.voltage_v, point.rate_hz
    found = dict(zip(places, measure_noises(spice, list(places.values())), strict=True))
    omissions([each for each in found.values() if isinstance(each, NoisePoint)])
    if faults := [each for each in found.values() if isinstance(each, Fault)]:
        warn(
            f"{faults[0].name} in {len(faults)} of {len(found)} cases ({faults[0].detail}), so "
            "they get a first-order estimate of jitter, from the power and the slope of f(V)"
        )
    result = list(chips)
    for place, (chip, ring) in enumerate(zip(chips, rings, strict=True)):
        short = noise_ring(ring)
        if isinstance(chip, Chip) and isinstance(measured := found[short], NoisePoint):
            noise = device_noise([measured], short.stages, ring.stages)
            result[place] = replace(
                chip,
                jitter=measured.jitter,
                flicker=float(noise.flicker[0]),
                flicker_exponent=noise.exponent,
            )
    return result
