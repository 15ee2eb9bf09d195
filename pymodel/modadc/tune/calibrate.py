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
from modadc.design.build import float_design, with_word_lengths
from modadc.design.front_end import HEADROOM, FrontEnd
from modadc.design.kind import check_kind
from modadc.design.model import Design
from modadc.design.wordlengths import choose_word_lengths
from modadc.errors import InputError, warn
from modadc.tune.compare import compare

MOST_SAMPLES = 1 << 20
_LEAST_PERIOD = 128
_MOST_SEGMENTS = 256
_ADVICE = "capture at least two periods of a clean sine, each of several thousand samples"


class SineFit(NamedTuple):
    shape: BSpline
    """The count against the sine, from −1 to 1."""
    cycles_per_sample: float
    residual_rms: float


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


def _fit_sine(counts: Floats) -> SineFit:
    time = np.linspace(-0.5, 0.5, len(counts))
    windowed = (counts - counts.mean()) * np.hanning(len(counts))
    size = scipy.fft.next_fast_len(8 * len(counts), real=True)
    cycles = np.argmax(np.abs(scipy.fft.rfft(windowed, size))) / size * (len(counts) - 1)
    if not 1.7 <= cycles <= len(counts) / _LEAST_PERIOD:
        raise InputError(f"found {cycles:.3g} periods in {len(counts):,} samples; {_ADVICE}")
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
            best, best_score = SineFit(shape, rate, float(np.sqrt(power))), score
        segments *= 2
    assert best is not None
    return best


def refit(design: Design, codes: ArrayLike, amplitude: float | None) -> tuple[FrontEnd, SineFit]:
    """The design's front end with the f(V) that gave these codes. See `calibrate`."""
    front_end, modulus = design.front_end, design.code_modulus
    if front_end.curve is None:
        raise InputError("this design has no f(V) to refit; design from a table")
    record = np.asarray(codes, dtype=float)[:MOST_SAMPLES]
    if record.ndim != 1 or len(record) < 2 * _LEAST_PERIOD or not np.isfinite(record).all():
        raise InputError(f"the capture is not a row of at least 256 codes; {_ADVICE}")
    fit = _fit_sine(record[0] + _unwrap_slow(record, modulus))
    swing = float(fit.shape(1) - fit.shape(-1))
    if fit.residual_rms > max(0.02 * swing, 0.6) or swing < 4:
        raise InputError(
            f"the capture does not follow a slow sine: {fit.residual_rms:.3g} counts rms are left "
            f"over of a swing of {swing:.3g}; {_ADVICE}, with no corrupt codes"
        )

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
    stretch = fit.shape(edge / amplitude, 1) / amplitude / nominal.slope(edge)
    counts = fit.shape(edge / amplitude) + stretch * (nominal(x) - nominal(edge))
    if not (np.diff(counts) > 0).all():
        raise InputError(f"the fitted curve is not monotonic; {_ADVICE}, or a longer record")
    # The codes hide a whole number of turns. It does not affect decoding, so take the likeliest.
    likely = design.rest_count * swing / float(nominal(amplitude) - nominal(-amplitude))
    turns = max(round((likely - fit.shape(0)) / modulus), np.floor(-counts[0] / modulus) + 1)
    voltage_v, counts = front_end.bias + front_end.gain * x, counts + modulus * turns
    provenance = {
        "source": f"calibrated from {len(record):,} samples of a sine of {amplitude:.4g} sigma",
        "ambiguity": f"any multiple of {modulus * design.sample_rate_hz:.9g} Hz may be added",
    }
    order = np.argsort(voltage_v)
    rate_hz = counts[order] * design.sample_rate_hz
    curve = RateCurve(voltage_v[order], rate_hz, provenance, "linear", front_end.curve.unit)
    return dataclasses.replace(front_end, curve=curve), fit


def redesign(design: Design, front_end: FrontEnd) -> Design:
    """The decoder for a new front end. It keeps the old word lengths if they serve."""
    draft = float_design(front_end, design.spec)
    lock = dataclasses.replace(draft.lock, hold=design.lock.hold)
    alike = dataclasses.replace(draft, lock=lock, ramp_step=design.ramp_step)
    kept = with_word_lengths(alike, choose_word_lengths(design))
    reach = front_end.transfer([-front_end.headroom, front_end.headroom]) - kept.fixed.offset
    inverse = kept.fixed.inverse
    top = inverse.first + ((len(inverse.entries) - 1) << inverse.shift) if inverse else np.inf
    if reach[1] < top and compare(kept, blocks=200).passed:
        return kept
    warn("this chip needs other word lengths or tables than the design's; export the core again")
    return with_word_lengths(draft)


def calibrate(design: Design, codes: ArrayLike, amplitude: float | None = None) -> Design:
    """Refit a design's f(V) and its decoder to a real chip, from a capture of a slow sine.

    The bias and the gain stay as they were. The `snr_db` of the result is a prediction.

    Args:
        design: The design that the chip was built to. It must have an f(V) table.
        codes: The chip's codes for a sine about the bias: two periods or more, each of some
            thousands of samples. The sine's own distortion ends up in the curve.
        amplitude: The sine's peak, in units of σ; 5 is best. Without it the curve's shape is
            corrected, but not its gain.

    Example:
        >>> import modadc, numpy as np
        >>> curve = modadc.RateCurve([0.5, 2.0], [1e9, 6e10])
        >>> design = modadc.design_ring(curve, 17, modadc.Spec(1e6, backoff=1.7))
        >>> chip = modadc.RateCurve(curve.voltage_v, 1.05 * curve.rate_hz)  # 5% faster
        >>> codes = modadc.Encoder(design, curve=chip).process(5 * np.sin(np.arange(8000) / 300))
        >>> round(modadc.calibrate(design, codes, amplitude=5).alpha / design.alpha, 2)
        1.05
    """
    check_kind(design, Design, "calibrate")
    return redesign(design, refit(design, codes, amplitude)[0])
