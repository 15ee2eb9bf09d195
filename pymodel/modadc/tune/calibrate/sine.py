"""Refit f(V) from a capture of a slow sine.

The counts are a function of the sine alone, so the fit needs neither its frequency nor its phase.
"""

import dataclasses
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline, make_lsq_spline

from modadc import limits
from modadc.arrays import Floats
from modadc.converters.curve import RateCurve
from modadc.design.front_end import HEADROOM, FrontEnd
from modadc.design.model import Design
from modadc.errors import InputError, warn
from modadc.tune.calibrate.rebuild import check_slope
from modadc.tune.calibrate.wide import columns

_LEAST_PERIOD = 128
_MOST_SEGMENTS = 256
_ADVICE = "capture at least two periods of a clean sine, each of several thousand samples"


class _Ring(NamedTuple):
    shape: BSpline
    """The count against the sine, from −1 to 1."""
    cycles_per_sample: float
    residual: Floats


class SineFit(NamedTuple):
    front_end: FrontEnd
    cycles_per_sample: float
    residual: Floats
    """The counts less the fit, a column for each ring."""


def slow_sine(samples: int = 1 << 17, amplitude: float = HEADROOM) -> Floats:
    """A signal to calibrate with, in units of σ: a few periods that do not repeat their samples."""
    return amplitude * np.sin(2 * np.pi * (3 + np.sqrt(2)) * np.arange(samples) / samples)


def _unwrap_slow(codes: Floats, modulus: int) -> Floats:
    """The counts, less the first. A slow signal needs no predictor, and so no curve."""
    steps = (np.diff(codes) + modulus / 2) % modulus - modulus / 2
    if np.abs(steps).max() > 0.4 * modulus:
        steps = np.unwrap(steps, period=modulus)
        steps -= modulus * np.round(steps.mean() / modulus)
    return np.append(0, np.cumsum(steps))


def _spline(sine: Floats, counts: Floats, segments: int) -> BSpline:
    order = np.argsort(sine)
    knots = np.concatenate([[-1] * 3, np.linspace(-1, 1, segments + 1), [1] * 3])
    return make_lsq_spline(sine[order], counts[order], knots)


def _fit_sine(counts: Floats) -> _Ring:
    time = np.linspace(-0.5, 0.5, len(counts))
    windowed = (counts - counts.mean()) * np.hanning(len(counts))
    size = scipy.fft.next_fast_len(8 * len(counts), real=True)
    cycles = np.argmax(np.abs(scipy.fft.rfft(windowed, size))) / size * (len(counts) - 1)
    if not 1.7 <= cycles <= len(counts) / _LEAST_PERIOD:
        raise InputError(
            f"found {cycles:.3g} periods in {len(counts):,} samples; {_ADVICE}. For a live "
            "input, give --blind"
        )
    angle = 2 * np.pi * cycles * time
    angle += np.angle(windowed @ np.exp(-1j * angle))

    # Finer splines are tried for as long as every segment is sure to hold samples.
    best, best_score, segments = None, np.inf, 1
    while segments <= min(_MOST_SEGMENTS, len(counts) / cycles / 16):
        for _ in range(4 if segments <= 4 else 2):  # Gauss-Newton on the frequency and the phase
            shape = _spline(np.cos(angle), counts, segments)
            residual = counts - shape(np.cos(angle))
            slope = -shape(np.cos(angle), 1) * np.sin(angle)
            step = np.linalg.lstsq(np.column_stack([slope, slope * time]), residual)[0]
            angle += step[0] + step[1] * time
        power = max(np.mean(residual**2), 1e-12)
        score = len(counts) * np.log(power) + 2 * segments  # Akaike's criterion
        if score < best_score:
            rate = float(angle[-1] - angle[0]) / (2 * np.pi * (len(counts) - 1))
            best, best_score = _Ring(shape, rate, residual), score
        segments *= 2
    assert best is not None
    return best


def _fit_ring(codes: Floats, modulus: int) -> _Ring:
    fit = _fit_sine(codes[0] + _unwrap_slow(codes, modulus))
    swing, left = float(fit.shape(1) - fit.shape(-1)), fit.residual.std()
    if left > max(0.02 * swing, 0.6) or swing < 4:
        raise InputError(
            f"the capture does not follow a slow sine: {left:.3g} counts rms are left over of a "
            f"swing of {swing:.3g}; {_ADVICE}, with no corrupt codes. For a live input, give "
            "--blind"
        )
    return fit


def fit_sine(
    design: Design, curve: RateCurve, codes: ArrayLike, amplitude: float | None
) -> SineFit:
    """The design's front end with the f(V) that gave these codes. See `calibrate`."""
    front_end, modulus, record = design.front_end, design.code_modulus, columns(design, codes)
    if len(record) < 2 * _LEAST_PERIOD:
        raise InputError(f"the capture is not a row of at least 256 codes; {_ADVICE}")
    rings = [_fit_ring(ring, modulus) for ring in record.T]
    # The rings of a pair share one table, so it is their mean, with their hidden turns made alike.
    apart = modulus * round(float(rings[-1].shape(0) - rings[0].shape(0)) / modulus)

    def shape(sine: ArrayLike, order: int = 0) -> Floats:
        mean = np.mean([ring.shape(sine, order) for ring in rings], axis=0)
        return np.asarray(mean - apart / 2 * (order == 0))

    swing = float(shape(1) - shape(-1))
    nominal = front_end.transfer
    if amplitude is None:
        guesses = np.linspace(0, 20, 2001)
        amplitude = float(np.interp(swing, nominal(guesses) - nominal(-guesses), guesses))
        warn(
            f"the sine's amplitude was not given; the design's curve puts it at {amplitude:.3g}σ. "
            "The curve's shape is corrected, but not its gain"
        )
    limits.check_positive("amplitude", amplitude)
    if amplitude < 0.95 * front_end.headroom:
        warn(
            f"the sine reaches only {amplitude:.3g}σ, so the curve beyond is a guess from the old "
            f"one; use a sine of {front_end.headroom:.3g}σ"
        )

    # Beyond the sine, the old curve is scaled to join on.
    x = np.linspace(-front_end.linear_range, front_end.linear_range, 769)
    edge = np.clip(x, -amplitude, amplitude)
    stretch = shape(edge / amplitude, 1) / amplitude / nominal.slope(edge)
    counts = shape(edge / amplitude) + stretch * (nominal(x) - nominal(edge))
    check_slope(design, x, counts)
    if not (np.diff(counts) > 0).all():
        raise InputError(f"the fitted curve is not monotonic; {_ADVICE}, or a longer record")
    # The codes hide a whole number of turns. It does not affect decoding, so take the likeliest.
    likely = design.rest_count * swing / float(nominal(amplitude) - nominal(-amplitude))
    slowest = float(shape(-1)) if design.spec.acquire_bits else counts[0]
    turns = max(round((likely - float(shape(0))) / modulus), np.floor(-slowest / modulus) + 1)
    if design.spec.wide_counter:  # which hides none
        turns = -(float(shape(0)) // modulus)
    counts = counts + modulus * turns
    voltage_v, counts = front_end.bias + front_end.gain * x[counts > 0], counts[counts > 0]
    provenance = {
        "source": f"calibrated from {len(record):,} samples of a sine of {amplitude:.4g} sigma",
        "ambiguity": f"any multiple of {modulus * design.sample_rate_hz:.9g} Hz may be added",
    }
    order = np.argsort(voltage_v)
    rate_hz = counts[order] * design.sample_rate_hz
    new = RateCurve(voltage_v[order], rate_hz, provenance, "linear", curve.unit)
    residual = np.column_stack([ring.residual for ring in rings])
    return SineFit(dataclasses.replace(front_end, curve=new), rings[0].cycles_per_sample, residual)
