"""The bias and gain that second-order statistics favour."""

import math
from collections.abc import Callable

import numpy as np
import scipy.optimize

from modadc.converters.curve import RateCurve
from modadc.converters.states import Readout
from modadc.design import filters
from modadc.design.front_end import HEADROOM, LINEAR_RANGE, FrontEnd
from modadc.design.spec import Spec
from modadc.errors import InputError

LEAST_ALPHA = 0.02
MOST_ALPHA = 2.0**24  # about 160 dB; beyond it the fixed-point sums outgrow 64 bits
_LEAST_SLOPE = 0.07  # of the slope at the bias

Family = Callable[[float], FrontEnd]
"""The front ends of one bias, by their nominal α: the counts per σ at small gain."""


def ring_family(curve: RateCurve, stages: int, spec: Spec, bias_v: float) -> tuple[Family, float]:
    """The family at this bias, and the largest α at which the input stays inside the table.

    The input must also stay where f is monotonic and, to be linearised, not too flat: there the
    inverse magnifies the noise, which the predictor carries into the steeper samples that follow.
    With skew, the ring must stay slow enough for its words to be read.
    """
    low, high = curve.span_v
    headroom, linear_range = HEADROOM * spec.reach, LINEAR_RANGE * spec.reach
    slope = float(curve.slope(bias_v))
    most_gain_v = min(bias_v - low, high - bias_v) / headroom
    voltage = np.linspace(low, high, 2001)
    turned = voltage[curve.slope(voltage) * slope <= 0]
    if len(turned):
        most_gain_v = min(most_gain_v, 0.98 * np.abs(turned - bias_v).min() / linear_range)
    flat = voltage[curve.slope(voltage) * slope < _LEAST_SLOPE * slope**2]
    if spec.linearize and len(flat):
        most_gain_v = min(most_gain_v, np.abs(flat - bias_v).min() / headroom)
    allowance = Readout(stages, spec.counter_bits + spec.acquire_bits).allowance
    if len(fast := np.flatnonzero(curve(voltage) * spec.noise.spread_s > allowance)):
        room_v = np.abs(voltage[fast] - bias_v).min() - (voltage[1] - voltage[0])
        most_gain_v = min(most_gain_v, room_v / headroom)
    rate_hz, modulus = spec.sample_rate_hz, spec.ring_modulus(stages)

    def family(alpha: float) -> FrontEnd:
        gain_v = alpha * rate_hz / slope
        live = spec.acquire_bits > 0
        return FrontEnd("ring", modulus, rate_hz, bias_v, gain_v, curve, spec.reach, live)

    return family, min(most_gain_v * abs(slope) / rate_hz, MOST_ALPHA)


def counter_reach(modulus: int, acquire_bits: int) -> int:
    """How far from rest a live start reads a count. The outermost folds mean overflow."""
    return modulus * ((1 << acquire_bits - 1) - 1)


def within_counter(family: Family, ceiling: float, acquire_bits: int) -> float:
    """The largest α, up to `ceiling`, whose counts a live start can read."""
    while (front_end := family(ceiling)).swing > (
        reach := counter_reach(front_end.modulus, acquire_bits)
    ):
        ceiling *= max(0.9, 0.999 * reach / front_end.swing)
    return ceiling


def alpha_at_backoff(
    family: Family, spec: Spec, backoff: float, ceiling: float, distortion_weight: float = 1.0
) -> float:
    """The α, within its bounds, at which σₚ leaves this backoff δ. A wide counter needs none."""
    if spec.wide_counter:
        return ceiling

    def excess(log_alpha: float) -> float:
        front_end = family(math.exp(log_alpha))
        process = front_end.process(spec, spec.linearize, distortion_weight)
        rms = filters.predictor(process, spec.taps)[1]
        return math.log2(math.sqrt(12) * rms / front_end.modulus) + backoff

    low, high = math.log(min(LEAST_ALPHA, ceiling)), math.log(ceiling)
    if excess(high) <= 0:
        return ceiling
    if excess(low) >= 0:
        return math.exp(low)
    return math.exp(scipy.optimize.brentq(excess, low, high, xtol=1e-4))


def _log_distortion(front_end: FrontEnd, spec: Spec) -> float:
    return math.log(filters.smoother(front_end.process(spec, spec.linearize), spec.smoother)[1])


def least_distortion(family: Family, spec: Spec, ceiling: float) -> float:
    """The best α up to `ceiling`. Past it, the curve of f costs more than the gain brings."""

    def distortion(log_alpha: float) -> float:
        return _log_distortion(family(math.exp(log_alpha)), spec)

    high = math.log(ceiling)
    if distortion(high) <= distortion(high - 0.01):
        return ceiling
    best = scipy.optimize.minimize_scalar(
        distortion, bounds=(high - 14, high), method="bounded", options={"xatol": 0.02}
    )
    return math.exp(best.x)


def best_bias(
    curve: RateCurve,
    stages: int,
    spec_at: Callable[[float], Spec],
    backoff: float,
    distortion_weight: float = 1.0,
) -> float:
    """The bias of least distortion, each bias being given its best gain within the backoff.

    `spec_at` gives the specification at a bias, on which a table's noise depends.
    """

    def distortion(bias_v: float) -> float:
        spec = spec_at(bias_v)
        family, ceiling = ring_family(curve, stages, spec, bias_v)
        if ceiling < 1e-6:
            return 1.0
        ceiling = alpha_at_backoff(family, spec, backoff, ceiling, distortion_weight)
        return _log_distortion(family(least_distortion(family, spec, ceiling)), spec)

    if np.ptp(curve.rate_hz) < 1e-9 * curve.rate_hz.max():
        raise InputError("f does not change over the table; sweep the voltage that controls it")
    grid = np.linspace(*curve.span_v, 15)
    scores = np.array([distortion(bias_v) for bias_v in grid[1:-1]])
    # Among equals, as on a straight f, the middle of the table leaves the most room.
    best = 1 + int(np.argmin(scores + 1e-3 * np.abs(np.linspace(-1, 1, len(scores)))))
    refined = scipy.optimize.minimize_scalar(
        distortion,
        bounds=(grid[best - 1], grid[best + 1]),
        method="bounded",
        options={"xatol": (grid[1] - grid[0]) / 200},
    )
    return float(refined.x if refined.fun < scores[best - 1] - 1e-3 else grid[best])
