"""Refit f(V) from a capture of the live input, with no test signal."""

import dataclasses
import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.optimize
import scipy.signal
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from modadc.arrays import Floats
from modadc.converters.curve import RateCurve
from modadc.design import droop
from modadc.design.front_end import HEADROOM, FrontEnd
from modadc.design.model import Design
from modadc.design.statistics import hermite_series
from modadc.tune.calibrate.bend import REACH, bias_power, corrected, fit_bend, splines
from modadc.tune.calibrate.judge import check_clipping, check_level, judged_loss_db
from modadc.tune.calibrate.rebuild import check_slope
from modadc.tune.calibrate.wide import wide_counts

_WILD = 8.0  # in standard deviations; a count beyond is corrupt
_MOST_GAIN = 2.0  # no chip is this far off, so a capture louder still is a loud input
_OTHER_CHIP = 1.15  # a mean count off by this factor is another corner's
_TABLE_REACH = 18.0  # in σ: the most that a live start's lineariser covers
_X = np.linspace(-HEADROOM, HEADROOM, 401)
_ROOT_DENSITY = np.exp(-(_X**2) / 4) / np.linalg.norm(np.exp(-(_X**2) / 4))


@dataclass(frozen=True)
class BlindFit:
    front_end: FrontEnd
    counts: Floats
    """The capture's, a column for each ring."""
    rms: float
    """The level at which the capture is taken to be, in σ."""
    gain_from: str
    """What set that level: "given", "design" or "capture"."""
    error_power: float
    """What the fit's uncertainty is expected to add to the error, for an input of unit power."""
    loss_db: float
    """What that costs."""
    reshaped: bool
    """False if the fit could not beat the design's own curve, which is then only moved."""


class _Smooth:
    """A cubic spline that goes on straight."""

    def __init__(self, x: Floats, y: Floats) -> None:
        self._spline, self._span = CubicSpline(x, y), (x[0], x[-1])

    def __call__(self, x: ArrayLike, scale: float = 1.0) -> Floats:
        x = np.multiply(x, scale)
        inside = np.clip(x, *self._span)
        return np.asarray(self._spline(inside) + self.slope(x) * (x - inside))

    def slope(self, x: ArrayLike) -> Floats:
        return np.asarray(self._spline(np.clip(x, *self._span), 1))


def _whole_curve(front_end: FrontEnd, curve: RateCurve) -> tuple[_Smooth, _Smooth]:
    """x to count and count to x, for as far as the design's f keeps rising."""
    bias, gain = front_end.bias, front_end.gain
    slow, fast = np.sort((np.array(curve.span_v) - bias) / gain)
    room = (fast - slow) / 2
    x = np.linspace(slow - room, fast + room, 4097)

    def slope(x: ArrayLike) -> Floats:
        return curve.slope(bias + np.multiply(gain, x)) * gain / front_end.sample_rate_hz

    # Below its table a ring slows exponentially, as the curve does. Above it, the bend dies away.
    over, top = np.maximum(x - fast, 0), slope(fast)
    bend = (top - slope(fast - room / 50)) * 50 / room
    length = room / max(2, 2 * room * abs(bend / top)) if top else room
    counts = curve(bias + gain * (x - over)) / front_end.sample_rate_hz
    counts += top * over + bend * length * (over + length * np.expm1(-over / length))
    flat = (np.gradient(counts, x) < 0.003 * slope(0)) | (counts <= 0)
    kept = (x > x[flat & (x < 0)].max(initial=-np.inf)) & (
        x < x[flat & (x > 0)].min(initial=np.inf)
    )
    return _Smooth(x[kept], counts[kept]), _Smooth(counts[kept], x[kept])


def _likeliest_speed(design: Design, inverse: _Smooth, counts: Floats) -> float:
    """How much faster the chip is, if it is otherwise the design's ring with its thresholds moved.

    That is most of a chip's difference. The fit starts there, and falls back on it where the
    capture did not reach.
    """
    whitener, part = np.append(1, -design.predictor), counts[:16_384, 0]

    def misfit(log_speed: float) -> float:
        slowed = part * math.exp(-log_speed)
        residual = np.convolve(inverse(slowed), whitener, "valid")
        size = np.abs(residual - np.median(residual))
        spread = np.minimum(size, np.quantile(size, 0.97)).mean() + 1e-300
        return float(np.log(spread) - np.log(np.abs(inverse.slope(slowed))).mean() + log_speed)

    apart = math.log(max(np.median(counts), 1) / design.rest_count)
    bounds = min(apart, 0) - 0.4, max(apart, 0) + 0.4
    best = scipy.optimize.minimize_scalar(misfit, bounds=bounds, options={"xatol": 2e-3})
    return math.exp(best.x)


def _less_line(columns: Floats) -> Floats:
    """Functions at `_X`, weighted so that squares sum to their power, less gain and offset."""
    line, weighted = np.vander(_X, 2) * _ROOT_DENSITY[:, None], (columns.T * _ROOT_DENSITY).T
    return np.asarray(weighted - line @ np.linalg.lstsq(line, weighted)[0])


def _unit(design: Design, to_count: _Smooth, spread: float) -> tuple[float, str]:
    """One σ in the fitted values, whose rms is `spread`, and `BlindFit.gain_from`.

    The counts show only the chip's gain times the input's level. A loud capture is put down to the
    chip, which is the safe side. A quiet one is so only if the chip is plainly not the design's.
    """
    unit = spread
    for _ in range(20):
        unit *= design.alpha / hermite_series(partial(to_count, scale=unit))[1]
    alike = 1 / _OTHER_CHIP < to_count(0.0) / design.rest_count < _OTHER_CHIP
    if (1 if alike else 1 / _MOST_GAIN) < spread / unit < _MOST_GAIN:
        return spread, "capture"
    return unit, "design"


def _table(design: Design, curve: RateCurve, x: Floats, counts: Floats, source: str) -> FrontEnd:
    front_end, running = design.front_end, counts > 0
    voltage_v = front_end.bias + front_end.gain * x[running]
    order = np.argsort(voltage_v)
    rate_hz = counts[running][order] * design.sample_rate_hz
    new = RateCurve(voltage_v[order], rate_hz, {"source": source}, "log", curve.unit)
    return dataclasses.replace(front_end, curve=new)


def fit_blind(design: Design, curve: RateCurve, codes: ArrayLike, rms: float | None) -> BlindFit:
    """The design's front end with the f(V) that gave these codes. See `calibrate`."""
    counts = whole = wide_counts(design, codes)
    check_level(design, counts, rms)
    if design.spec.no_hold:  # f at the middle of each period, as the lineariser is given it
        counts = scipy.signal.convolve(whole, droop.FILTER[:, None], "valid", "direct")
    forward, inverse = _whole_curve(design.front_end, curve)
    speed = _likeliest_speed(design, inverse, counts)
    guess = inverse(counts / speed)
    low, centre, high = np.quantile(guess, [0.1, 0.5, 0.9])
    scale = (high - low) / 2.56
    tame = np.clip(guess, centre - _WILD * scale, centre + _WILD * scale)
    bad = np.asarray((tame != guess).any(axis=1))
    scale = max(1, np.quantile(np.abs(guess[~bad] - centre), 0.999) / (0.7 * REACH))
    step = inverse.slope(counts[~bad] / speed) / speed
    check_clipping(guess[~bad], step)
    u = (tame - centre) / scale
    bend = fit_bend(design, u, bad)

    # Out from the middle, the fitted curve holds for as long as it rises.
    grid = np.linspace(-30, 30, 1921)
    values = corrected(grid, bend.weights)
    falls = grid[1:][np.diff(values) < 0.1 * np.diff(grid)]
    kept = (grid > falls[falls < 0].max(initial=-np.inf) + 0.5) & (
        grid < falls[falls >= 0].min(initial=np.inf) - 0.5
    )
    if np.count_nonzero(kept) < 4:  # no curve at all, which its uncertainty will show
        values, kept = grid, np.isfinite(grid)
    seen = corrected(u[~bad], bend.weights)
    signal = seen @ [0.5, -0.5] if design.spec.pair else seen[:, 0]
    grid, values = grid[kept], values[kept] - seen.mean()
    to_u, to_count = _Smooth(values, grid), _Smooth(values, speed * forward(centre + scale * grid))
    spread = float(signal.std())
    unit, gain_from = (spread / rms, "given") if rms else _unit(design, to_count, spread)

    basis = _less_line(splines(to_u(unit * _X)) / unit)
    error_power = max(float(np.sum(basis @ each * basis)) for each in bend.covariances)
    error_power += bias_power(bend, u[~bad], step / scale) / unit**2

    # The fit's error is part of how far it lies from the design's curve.
    old = inverse(to_count(unit * _X))
    gain = np.polyfit(_X, old, 1, w=_ROOT_DENSITY)[0]
    reshaped = bool(np.sum(_less_line(old / gain) ** 2) > 3 * error_power)
    x = np.linspace(-1, 1, 769) * _TABLE_REACH * design.spec.reach
    new = to_count(unit * x) if reshaped else forward(np.interp(0, _X, old) + gain * x)
    front_end = _table(design, curve, x, new, f"calibrated blind from {len(whole):,} samples")

    loss_db = judged_loss_db(design, front_end, bend, signal / unit, unit, error_power)
    check_slope(design, x, front_end.transfer(x))
    return BlindFit(front_end, whole, spread / unit, gain_from, error_power, loss_db, reshaped)
