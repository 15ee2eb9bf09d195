"""One candidate's SNR from second-order statistics, and what it costs."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import scipy.special

from modadc import limits
from modadc.converters.noise import RingNoise
from modadc.design import droop, filters
from modadc.design.build import float_design, with_word_lengths
from modadc.design.front_end import FrontEnd
from modadc.design.lock import idle_lock_rule
from modadc.design.model import Design, FloatDesign
from modadc.design.operating_point import (
    LEAST_ALPHA,
    Family,
    alpha_at_backoff,
    least_distortion,
    ring_family,
)
from modadc.design.spec import BLOCK, Spec
from modadc.design.wide_counter import bits_for_table
from modadc.errors import CheckError
from modadc.studies.explore.logic import core_parts, reader_parts
from modadc.studies.explore.space import Candidate, Space
from modadc.tune.procedure import TAIL_WEIGHT, usual_backoff

PLACES = ("on chip", "off chip")
"""Where the decoder is."""

_AIM = 0.5  # of the target of block errors
_GAIN_STEP = 0.7


class Power(NamedTuple):
    """In watts. The parts add up to the whole converter."""

    ring: float
    shifters: float
    counter: float
    logic: float
    link: float


class Cost(NamedTuple):
    power: Power
    area_um2: float
    bits: int
    """Of each sample that comes out: the signal on the chip, or the codes off it."""

    @property
    def power_w(self) -> float:
        return sum(self.power)


@dataclass(frozen=True)
class Point:
    candidate: Candidate
    gain_v: float
    whole_bits: int
    """The counter bits that the same ring needs as a wide counter."""
    snr_db: float
    """For the Gaussian input, with aliases as error."""
    costs: dict[str, Cost]
    """For each of `PLACES`."""


class _RoughNoise(RingNoise):
    """Skew's variance is a mean over many chips, and so is kept for rates within 2%."""

    def phase_variance(self, modulus: int, rate_hz: float) -> float:
        noise = replace(self, jitter=0.0, flicker=0.0)
        return _phase_variance(noise, modulus, 1.02 ** round(math.log(rate_hz, 1.02)))


_phase_variance = lru_cache(maxsize=4096)(RingNoise.phase_variance)


def priced(space: Space, candidate: Candidate, design: Design, snr_db: float) -> Point:
    circuit, logic = space.circuits[candidate.load_f], space.logic
    analog_w = circuit.draw(design)
    analog_um2 = circuit.area_um2(design, logic.inverter_um2, logic.flip_flop_um2)
    rate_hz, code_bits = design.sample_rate_hz, (design.modulus - 1).bit_length()

    def cost(parts: dict[str, float], bits: int, link_j: float) -> Cost:
        power = Power(*analog_w, logic.power_w(parts, rate_hz), bits * rate_hz * link_j)
        return Cost(power, analog_um2 + logic.area_um2(parts), bits)

    on = cost(core_parts(design), design.fixed.signal_bits, 0.0)
    off = cost(reader_parts(design), design.spec.rings * code_bits, space.link_j)
    front_end, snr_db = design.front_end, space.with_aliases(snr_db, candidate.oversampling)
    costs = dict(zip(PLACES, (on, off), strict=True))
    whole_bits = bits_for_table(circuit.curve, candidate.stages, design.spec)
    return Point(candidate, front_end.gain, whole_bits, snr_db, costs)


def _sigmas(spec: Spec) -> float:
    """How far a Gaussian error may stray, for the target of block errors."""
    return float(-scipy.special.ndtri(_AIM * spec.block_error / BLOCK / 2))


def _backed_off(family: Family, spec: Spec, alpha: float) -> float:
    """Lower the gain in coarse steps, while the curve of f costs more than it brings."""

    def distortion(alpha: float) -> float:
        return filters.smoother(family(alpha).process(spec, False), spec.smoother)[1]

    least = distortion(alpha)
    while alpha > 1 and (lower := distortion(_GAIN_STEP * alpha)) < least:
        least, alpha = lower, _GAIN_STEP * alpha
    return alpha


def operating_point(
    space: Space, candidate: Candidate, rough: bool = True
) -> tuple[FrontEnd, Spec] | None:
    """At the best gain that statistics allow, or None if the candidate cannot be built."""
    circuit, stages = space.circuits[candidate.load_f], candidate.stages
    if candidate.modulus > limits.MODULUS[1]:
        return None
    if candidate.counter_bits and not circuit.can_count(stages, candidate.bias_v):
        return None
    spec = space.spec(candidate)
    spec = replace(spec, noise=_RoughNoise(**vars(spec.noise))) if rough else spec
    family, ceiling = ring_family(circuit.curve, stages, spec, candidate.bias_v)
    if not ceiling > LEAST_ALPHA:
        return None
    if spec.wide_counter and spec.counter_bits < bits_for_table(circuit.curve, stages, spec):
        return None
    paths_gain = usual_backoff(Spec(1.0)) - usual_backoff(spec)
    backoff = math.log2(_sigmas(spec) / math.sqrt(3)) - paths_gain
    alpha = alpha_at_backoff(family, spec, backoff, ceiling, TAIL_WEIGHT)
    if alpha <= 1.001 * LEAST_ALPHA:
        return None
    if not rough:
        alpha = least_distortion(family, spec, alpha)
    elif not spec.linearize:
        alpha = _backed_off(family, spec, alpha)
    return family(alpha), spec


def sketch(front_end: FrontEnd, spec: Spec) -> Design:
    """The sizes of a decoder, in half the time that its lock detector's thresholds would take."""
    if spec.wide_counter:
        return with_word_lengths(float_design(front_end, spec))
    process = front_end.process(spec, spec.linearize)
    predictor, rms = filters.predictor(process, spec.taps)
    smoother, distortion = filters.smoother(process, spec.smoother)
    several = spec.paths > 1
    hold = 64 * (1 + several) + droop.AHEAD * spec.undoes_droop
    draft = FloatDesign(
        spec=spec,
        front_end=front_end,
        predictor=predictor,
        prediction_rms=rms,
        smoother=smoother,
        predicted_snr_db=-10 * math.log10(distortion / spec.band_power),
        delay=32 * several,
        prune_cost=0.5,
        ramp_step=16,
        lock=idle_lock_rule(hold),
    )
    return with_word_lengths(draft)


def untuned(space: Space, candidate: Candidate, rough: bool = False) -> Design:
    """A working design from statistics alone. If `rough`, it has the gain of its estimate."""
    found = operating_point(space, candidate, rough)
    assert found
    return with_word_lengths(float_design(*found))


def estimate(space: Space, candidate: Candidate) -> Point | None:
    if not (found := operating_point(space, candidate)):
        return None
    try:
        design = sketch(*found)
    except CheckError:  # Its sums are too wide.
        return None
    # A pair's mismatch is an offset, which Monte Carlo counts and the filters' statistics do not.
    offset = design.spec.noise.pair_mismatch / 2 * design.mean_count / design.alpha
    error = 10 ** (-design.predicted_snr_db / 10) + offset**2 / design.spec.band_power
    return priced(space, candidate, design, -10 * math.log10(error))
