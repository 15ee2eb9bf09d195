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

from modadc import limits
from modadc.arrays import Flags, Floats
from modadc.converters.curve import RateCurve
from modadc.design import droop, filters
from modadc.design.front_end import HEADROOM, FrontEnd
from modadc.design.model import Design
from modadc.design.statistics import hermite_series
from modadc.errors import InputError, warn
from modadc.tune.calibrate.bend import Bend, corrected, fit_bend, splines
from modadc.tune.calibrate.rebuild import check_slope
from modadc.tune.calibrate.wide import KEEP_WIDE, MOST_SAMPLES, wide_counts

_MOST_LOSS_DB, _WARNED_LOSS_DB = 3.0, 1.0
_LEAST_LEVEL = 0.2
_MOST_GAIN = 2.0  # no chip is this far off, so a capture louder still is a loud input
_OTHER_CHIP = 1.15  # a mean count off by this factor is another corner's
_MOST_DROPPED = 0.1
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
    slow, fast = np.sort((np.array(curve.span_v) - front_end.bias) / front_end.gain)
    # Below its table a ring slows exponentially, as the curve does. Above it, f is nearly straight.
    x = np.linspace(slow - (fast - slow) / 2, fast, 4097)
    voltage_v = front_end.bias + front_end.gain * x
    counts = curve(voltage_v) / front_end.sample_rate_hz
    flat = (curve.slope(voltage_v) / curve.slope(front_end.bias) < 0.003) | (counts <= 0)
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
        spread = np.abs(residual - np.median(residual)).mean() + 1e-300
        return float(np.log(spread) - np.log(np.abs(inverse.slope(slowed))).mean() + log_speed)

    apart = math.log(max(counts.mean(), 1) / design.mean_count)
    bounds = min(apart, 0) - 0.4, max(apart, 0) + 0.4
    best = scipy.optimize.minimize_scalar(misfit, bounds=bounds, options={"xatol": 2e-3})
    return math.exp(best.x)


def _less_line(columns: Floats) -> Floats:
    """Functions at `_X`, weighted so that squares sum to their power, less gain and offset."""
    line, weighted = np.vander(_X, 2) * _ROOT_DENSITY[:, None], (columns.T * _ROOT_DENSITY).T
    return np.asarray(weighted - line @ np.linalg.lstsq(line, weighted)[0])


def _cause(design: Design, x: Floats, unforeseen: float, excess: float) -> str:
    """Why this signal does not tell the curve. `excess` is by how much its error is too large."""
    power = np.sort(np.abs(np.fft.rfft((x - x.mean()) * np.hanning(len(x)))) ** 2)
    if unforeseen > max(0.6, 2 * design.prediction_rms / design.alpha):
        return (
            "it leaves no band empty, in which the curve's products would show; capture it through "
            "the filter that the design was made for"
        )
    if x.std() < 0.6:
        return (
            f"at {x.std():.2g}σ it is too quiet to reach the ends of the curve; capture it at the "
            "design's level"
        )
    if power[-16:].sum() > 0.9 * power.sum():
        return (
            "it is a tone or a few, which reach too little of the curve, or whose harmonics fall "
            "in the band or on one another; capture a noise-like signal, or leave out --blind and "
            "use a slow sine"
        )
    if (wanted := 2 ** math.ceil(math.log2(excess * len(x)))) <= MOST_SAMPLES:
        return f"{len(x):,} samples are too short a capture; give about {wanted:,}"
    return (
        "it has too much power beyond the band for this SNR, or the chip changed meanwhile; use a "
        "steeper filter, or calibrate with a slow sine"
    )


def _judge(design: Design, bend: Bend, x: Floats, unit: float, excess: float) -> float:
    """The loss in dB. `excess` is the fit's error power over what the chip would have anyway."""
    if bend.dropped > _MOST_DROPPED:
        raise InputError(
            f"{bend.dropped:.0%} of the capture lies near counts that do not follow from those "
            f"before them; look for corrupt or lost codes, and {KEEP_WIDE}"
        )
    if (loss_db := 10 * math.log10(1 + excess)) <= _WARNED_LOSS_DB:
        return loss_db
    too_much = excess / (10 ** (_WARNED_LOSS_DB / 10) - 1)
    cause = _cause(design, x, bend.residual_rms / unit / x.std(), too_much)
    if loss_db > _MOST_LOSS_DB:
        raise InputError(
            "this signal cannot tell the curve, which would be unsure enough to cost "
            f"{loss_db:.0f} dB: {cause}"
        )
    warn(f"this signal leaves the curve unsure enough to cost about {loss_db:.1f} dB: {cause}")
    return loss_db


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
    check_slope(design, x, counts)
    voltage_v = front_end.bias + front_end.gain * x[running]
    order = np.argsort(voltage_v)
    rate_hz = counts[running][order] * design.sample_rate_hz
    new = RateCurve(voltage_v[order], rate_hz, {"source": source}, "log", curve.unit)
    return dataclasses.replace(front_end, curve=new)


def _true_counts(design: Design, codes: ArrayLike, rms: float | None) -> tuple[Floats, Flags]:
    counts, bad = wide_counts(design, codes)
    if rms is not None:
        limits.check_positive("rms", rms)
    level = counts[~bad].std(axis=0).min() / design.alpha
    if min(level, rms or 1) < _LEAST_LEVEL:
        raise InputError(
            f"this signal cannot tell the curve: at {min(level, rms or 1):.2g}σ about its mean "
            "it is too quiet, or only DC; capture the input at about the design's level"
        )
    return counts, bad


def fit_blind(design: Design, curve: RateCurve, codes: ArrayLike, rms: float | None) -> BlindFit:
    """The design's front end with the f(V) that gave these codes. See `calibrate`."""
    whole, bad = _true_counts(design, codes, rms)
    counts = whole
    if design.spec.no_hold:  # f at the middle of each period, as the lineariser is given it
        counts = scipy.signal.convolve(whole, droop.FILTER[:, None], "valid", "direct")
        bad = np.convolve(bad, np.ones(len(droop.FILTER)), "valid") > 0
    forward, inverse = _whole_curve(design.front_end, curve)
    speed = _likeliest_speed(design, inverse, counts)
    guess = inverse(counts / speed)
    centre, scale = guess.mean(), max(1, guess.std())
    u = (guess - centre) / scale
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

    # The fit's error is part of how far it lies from the design's curve.
    old = inverse(to_count(unit * _X))
    gain = np.polyfit(_X, old, 1, w=_ROOT_DENSITY)[0]
    reshaped = bool(np.sum(_less_line(old / gain) ** 2) > 3 * error_power)
    x = np.linspace(-1, 1, 769) * _TABLE_REACH * design.spec.reach
    new = to_count(unit * x) if reshaped else forward(np.interp(0, _X, old) + gain * x)
    front_end = _table(design, curve, x, new, f"calibrated blind from {len(whole):,} samples")

    spec = design.spec
    anyway = filters.smoother(front_end.process(spec, spec.linearize), spec.smoother)[1]
    anyway = max(anyway / spec.band_power, 10 ** (-design.snr_db / 10))
    loss_db = _judge(design, bend, signal / unit, unit, error_power / anyway)
    return BlindFit(front_end, whole, spread / unit, gain_from, error_power, loss_db, reshaped)
