"""Whether an f(V) table is good enough for the SNR that a design claims from it.

Between its points, a table's errors bend f just as a circuit does, and a design cannot tell the
two apart. Both errors are estimated here from the table alone, as distortion at the input.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import CubicSpline, make_interp_spline

from modadc.arrays import Floats
from modadc.converters.curve import RateCurve, Scale
from modadc.design.model import Design
from modadc.errors import warn
from modadc.units import format_quantity

_MARGIN_DB = 6.0
"""An error this far below the design's distortion would cost it 1 dB."""
_X = np.linspace(-4, 4, 1601)
_ROOT_WEIGHT = np.exp(-(_X**2) / 4) / math.sqrt(np.exp(-(_X**2) / 2).sum())
_ORDER = 6
_NEIGHBOURS = 7
_DRAWS = 32


@dataclass(frozen=True)
class TableQuality:
    """The SNR that the table's spacing alone allows, and its noise alone."""

    spacing_snr_db: float
    noise_snr_db: float
    noise: float
    """The rms scatter of the points, as a share of f; 0 where the curve's shape hides it."""


def table_quality(curve: RateCurve, bias_v: float, gain_v: float) -> TableQuality:
    """For a Gaussian input of rms `gain_v` about `bias_v`."""
    voltage = np.clip(bias_v + gain_v * _X, *curve.span_v)
    knots, log_rate = curve.voltage_v, np.log(curve.rate_hz)
    if curve.scale == "linear" and len(knots) > 2:  # A polynomial, with points to spare.
        return TableQuality(math.inf, math.inf, 0.0)
    rate_hz = curve(voltage)
    signal_hz = abs(_ROOT_WEIGHT**2 @ (rate_hz * _X))

    # Two ways to join the points differ by about the error of the worse.
    if len(knots) >= _ORDER:
        other_hz = np.exp(make_interp_spline(knots, log_rate, k=5)(voltage))
    else:
        scale: Scale = "log" if curve.scale == "linear" else "linear"
        other_hz = RateCurve(knots, curve.rate_hz, scale=scale)(voltage)
    spacing_snr_db = _snr_db((other_hz - rate_hz)[:, None] / signal_hz)

    first, last = np.searchsorted(knots, [voltage.min(), voltage.max()])
    near = slice(max(first - _NEIGHBOURS, 0), last + _NEIGHBOURS)
    noise = _scatter(knots[near], log_rate[near])
    draws = noise * np.random.default_rng(0).standard_normal((len(knots[near]), _DRAWS))
    errors = CubicSpline(knots[near], draws)(voltage) * rate_hz[:, None] / signal_hz
    return TableQuality(spacing_snr_db, _snr_db(errors), noise)


def _snr_db(errors: Floats) -> float:
    """For errors in units of σ, a column a draw. Offset and gain are no distortion."""
    line = _ROOT_WEIGHT[:, None] * np.vander(_X, 2)
    weighted = _ROOT_WEIGHT[:, None] * errors
    bent = weighted - line @ np.linalg.lstsq(line, weighted)[0]
    power = np.sum(bent**2, axis=0).mean()
    return -10 * math.log10(power) if power > 0 else math.inf


def _scatter(x: Floats, y: Floats) -> float:
    """Differences of rising order fall away on a smooth curve, and level off at the noise."""
    if len(x) < _ORDER + 2:
        return 0.0
    low, high = _differences(x, y, _ORDER - 2), _differences(x, y, _ORDER)
    alternating = np.mean(high[1:] * high[:-1] < 0) > 0.55
    level = np.median(np.abs(high))
    return float(level / 0.6745) if alternating and level > np.median(np.abs(low)) / 4 else 0.0


def _differences(x: Floats, y: Floats, order: int) -> Floats:
    """Divided differences, scaled so that white noise keeps its rms."""
    windows = sliding_window_view(x, order + 1)
    gaps = (windows[:, :, None] - windows[:, None, :]) / np.ptp(windows, axis=1)[:, None, None]
    weights = 1 / np.prod(gaps + np.eye(order + 1), axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    return np.sum(weights * sliding_window_view(y, order + 1), axis=1)


def check_table(design: Design) -> None:
    """Warn if the design's table is too coarse or too noisy for its SNR, and say how to mend it."""
    curve, bias_v, gain_v = design.curve, design.bias_v, design.gain_v
    if curve is None or bias_v is None or gain_v is None:
        return
    quality = table_quality(curve, bias_v, gain_v)
    needed_db = design.snr_db + _MARGIN_DB
    low, high = curve.span_v
    claim = f"for the {design.snr_db:.1f} dB of this design"
    if quality.noise_snr_db < needed_db:
        wanted = quality.noise * 10 ** ((quality.noise_snr_db - needed_db - _MARGIN_DB) / 20)
        warn(
            f"the f(V) table is too noisy {claim}: its points scatter by {quality.noise:.1e} of f, "
            f"which alone allows about {quality.noise_snr_db:.0f} dB and passes for distortion of "
            f"the circuit. Bring the scatter under {wanted:.0e}: keep more digits, use a shorter "
            "time step and a tighter reltol (modadc characterize --tolerance 1e-5), or average "
            "each measured point for longer"
        )
    elif quality.spacing_snr_db < needed_db:
        above = np.clip(np.searchsorted(curve.voltage_v, bias_v), 1, len(curve.voltage_v) - 1)
        spacing_v = curve.voltage_v[above] - curve.voltage_v[above - 1]
        # A spline's error in curvature goes as the spacing squared.
        finer_v = spacing_v * min(0.5, 10 ** ((quality.spacing_snr_db - needed_db) / 40))
        points = max(14, math.ceil((high - low) / finer_v) + 1)
        warn(
            f"the f(V) table is too coarse {claim}: with points "
            f"{format_quantity(spacing_v, curve.unit)} apart, the error between them alone allows "
            f"about {quality.spacing_snr_db:.0f} dB. "
            f"Refine it: modadc characterize … --vmin {low:g} --vmax {high:g} --points {points}"
        )
