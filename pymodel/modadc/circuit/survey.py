"""Measure variants of one ring about a bias: all that the ring model needs to stand for each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from modadc.arrays import Floats
from modadc.circuit.characterize import alive, measure_points
from modadc.circuit.deck import Deck
from modadc.circuit.faults import Fault
from modadc.circuit.jitter import thermal_jitter
from modadc.circuit.oscillation import Point
from modadc.circuit.ring import Ring
from modadc.circuit.simulator import Simulator, simulator
from modadc.converters.curve import RateCurve
from modadc.converters.noise import RingNoise
from modadc.errors import CheckError, InputError
from modadc.jobs import Jobs

_SPACING_V = 0.025


@dataclass(frozen=True)
class Chip:
    """A ring as ngspice found it: `curve` near the bias, and `point` and `jitter` at it."""

    curve: RateCurve
    point: Point
    jitter: float
    sweep_hz: Floats
    """f over a wider sweep; NaN where the ring does not run."""

    def noise(self, assumed: RingNoise) -> RingNoise:
        """`assumed`, with what was measured or estimated here in place of its guesses."""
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
                    "the jitter estimate needs a voltage for the input, and a voltage source on "
                    "the supply; for this ring, run `modadc characterize` at each corner instead"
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
    chips: list[Chip | CheckError] = []
    for ring, deck in zip(rings, decks, strict=True):
        near, sweep = list(islice(results, len(near_v))), list(islice(results, len(sweep_v)))
        try:
            if isinstance(point := near[middle], Fault):
                raise point.error()
            points = alive(near)
        except CheckError as error:
            chips.append(error)
            continue
        rates = [each.rate_hz for each in points]
        curve = RateCurve([each.voltage_v for each in points], rates, {"ring": ring.description})
        jitter = thermal_jitter(deck, point, float(curve.slope(point.voltage_v)))
        sweep_hz = np.array([each.rate_hz if isinstance(each, Point) else np.nan for each in sweep])
        chips.append(Chip(curve, point, jitter, sweep_hz))
    return chips
