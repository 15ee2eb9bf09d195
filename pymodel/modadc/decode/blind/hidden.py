"""Take off the sequences of whole folds that a predictor cannot see.

A polynomial or a periodic sequence of whole numbers leaves the codes unchanged and is perfectly
predictable, so a path may hold one and still fit. It shows over a long stretch, as a drift or as
spectral lines, and the path with the least of those is taken for the input.
"""

import numpy as np
import scipy.special
from numpy.typing import NDArray

from modadc.arrays import Floats
from modadc.decode.blind.sines import few_tones
from modadc.decode.blind.track import ORDER, SURE_NATS
from modadc.design import lattice

# Sequences of these periods have so few lines that the input can bury them all.
_BURIED = (6, 4, 10, 24)
# Every short period divides one of these, as does each whose sequences can have 8 lines or fewer.
_PERIODS = (*_BURIED, *range(ORDER // 2 + 1, ORDER + 2), 34, 36, 40, 42, 48, 60)
# Each period whose sequences can have 4 lines or fewer divides one of these.
_TONAL = (14, 16, 18, 20, 24, 30)
_HIGHEST_DEGREE = 3
_STEEPEST = 0.15
_HOP_SAMPLES = 8192
_HOP_BINS = (0.0, 0.3), (0.5, 0.15), (1.0, 0.15)
_BLOCKS = 128
_LINE_NATS = 12.0
_FAINT_LINE = 0.002
_Lines = NDArray[np.complex128]


def _level(values: Floats) -> float:
    return float(np.average(values, weights=np.hanning(len(values) + 2)[1:-1] ** 2))


def _without_polynomial(path: Floats, trusted: slice) -> Floats:
    for degree in range(_HIGHEST_DEGREE, 0, -1):
        if whole := round(_level(np.diff(path[trusted], degree))):
            path = path - whole * scipy.special.comb(np.arange(len(path)), degree).round()
    return path


def drifts(path: Floats) -> bool:
    """Whether the path climbs so steadily that a slope one fold less would do as well."""
    steps, quarter = np.diff(path), len(path) // 4
    return max(abs(_level(steps[quarter:])), abs(_level(steps[:-quarter]))) > _STEEPEST


def hops(path: Floats) -> bool:
    """Whether the path nearly repeats after some lag, but for jumps of a whole fold.

    Tones that have been rounded onto the wrong folds do so, and can still be predictable. A true
    tone near a simple fraction of the sample rate takes so few values that it can seem to.
    """
    path = path[:_HOP_SAMPLES]
    spectrum = np.abs(np.fft.fft(np.exp(2j * np.pi * path), 2 * len(path))) ** 2
    lags = np.arange(1, len(path) // 2)
    likeness = np.abs(np.fft.ifft(spectrum)[lags]) / (len(path) - lags)
    for lag in lags[np.argsort(-likeness)[:8]]:
        change = path[lag:] - path[:-lag]
        change = np.abs(change - np.median(change))
        none, half, whole = (int(np.sum(abs(change - at) < reach)) for at, reach in _HOP_BINS)
        if min(none, whole) - 1.5 * half > 3 * np.sqrt(min(none, whole) + half):
            return not few_tones(path)
    return False


def _lines(path: Floats, period: int) -> tuple[_Lines, Floats]:
    """The complex amplitude at each harmonic of the period, and the variance of that estimate.

    Each harmonic is shifted to zero frequency and decimated. Its amplitude is then the mean of an
    autoregression, which a tone or a band's edge close by does not disturb.
    """
    steps = np.diff(path)
    cycles = max(len(steps) // (period * _BLOCKS), 1)
    hop = cycles * period
    rows = steps[: len(steps) // hop * hop].reshape(-1, hop)
    rise = np.sin(np.pi / 2 * (np.arange(hop) + 0.5) / hop) ** 2
    blocks = (rows[:-1] * rise + rows[1:] * (1 - rise)).reshape(-1, cycles, period).sum(axis=1)
    turns = np.exp(2j * np.pi * np.arange(1, period // 2 + 1) / period)
    series = (np.fft.rfft(blocks)[:, 1:] / (hop * (turns - 1))).T
    centre = series.mean(axis=1)

    order = min(len(blocks) // 12, 6)
    windows = np.lib.stride_tricks.sliding_window_view(series - centre[:, None], order + 1, axis=1)
    means = windows.mean(axis=1)
    varying = windows - means[:, None]
    products = varying.conj().swapaxes(1, 2) @ varying
    ridge = 1e-12 * products[:, :1, :1].real + 1e-14
    filters = np.linalg.inv(products + ridge * np.eye(order + 1))[..., -1]
    gain, size = filters.sum(axis=1), windows.shape[1]
    variance = filters[:, -1].real / np.abs(gain) ** 2 / (size * max(size - 2 * order - 2, 1))
    # Overlapping blocks are not independent, which a model of low order would miss.
    variance *= 1.35 if order < 2 else 1.1
    # Where the model claims to do far better than a plain mean, it is too hopeful.
    variance *= np.clip(series.var(axis=1) / size / variance, 1, 4)
    return centre + (filters * means).sum(axis=1) / gain, variance + _FAINT_LINE**2


def _nats(lines: _Lines, variance: Floats) -> Floats:
    """How unlikely these amplitudes are: each is noise, or else a true line of any size."""
    power = np.abs(lines) ** 2
    line = _LINE_NATS + np.log1p(power / variance) + 3 * np.minimum(power / 0.25**2, 1)
    return np.minimum(power / variance, line).sum(axis=-1)


def _nearest(lines: _Lines, variance: Floats, spectra: _Lines) -> Floats:
    """The whole sequence nearest to the lines in least squares, and its neighbours."""
    scaled = np.vstack([spectra, lines]) / np.sqrt(variance)
    points = np.hstack([scaled.real, scaled.imag])
    basis = lattice.lll(points[:-1])
    reduced = basis @ points[:-1]
    target = np.linalg.lstsq(reduced.T, points[-1])[0]
    [point], _ = lattice.closest_points(lattice.triangle(reduced), target[None], 2000)
    return point @ basis + np.vstack(
        [0 * point, basis, -basis, -point @ basis + basis, -point @ basis - basis]
    )


def _periodic_part(path: Floats, period: int) -> tuple[Floats, bool]:
    """One period of the likeliest hidden sequence, and whether no other comes close."""
    lines, variance = _lines(path, period)
    if period % 2 == 0:  # the line at the Nyquist frequency is real, and has half the evidence
        variance[-1] *= 2
    if period not in _BURIED and (np.abs(lines) ** 2 < _LINE_NATS * variance).all():
        return np.zeros(period), True
    spectra = np.fft.rfft(np.eye(period))[1:, 1:] / period  # the first sample is left as it is
    candidates = [np.zeros((1, period - 1)), _nearest(lines, variance, spectra)]
    # The input may have a true line, so each that is left is in turn allowed to be large.
    left = np.abs(lines - candidates[1][0] @ spectra) ** 2 / variance
    for line in np.flatnonzero(left > _LINE_NATS):
        loose = np.where(np.arange(len(lines)) == line, 4.0, variance)
        candidates.append(_nearest(lines, loose, spectra))
    sequences = np.unique(np.vstack(candidates), axis=0)
    nats = _nats(lines - sequences @ spectra, variance)
    best, rival = np.argsort(nats)[:2]
    return np.append(0, sequences[best]), bool(nats[rival] - nats[best] >= SURE_NATS)


def _without_periodic(path: Floats, trusted: slice) -> tuple[Floats, bool]:
    for _ in range(3):
        sure, changed = True, False
        for period in _PERIODS:
            if len(path[trusted]) > 6 * period:
                hidden, clear = _periodic_part(path[trusted], period)
                path = path - hidden[(np.arange(len(path)) - trusted.start) % period]
                sure, changed = sure and clear, changed or bool(hidden.any())
        if not changed:
            break
    return path, sure and not changed


def remove_hidden(path: Floats, trusted: slice) -> tuple[Floats, bool]:
    """The likeliest path with the same codes, by its trusted part, and whether it is sure."""
    path, sure = _without_periodic(_without_polynomial(path, trusted), trusted)
    rise = 12 * _level(np.diff(path[trusted]))
    if not sure and round(rise) and abs(rise - round(rise)) < 0.2:
        # A staircase, such as 0, 0, 1, 1, 2, 2, is a ramp and a periodic sequence at once.
        flat, sure = _without_periodic(path - np.arange(len(path)) * round(rise) // 12, trusted)
        path = flat if sure else path
    # A tone close by blurs a line, but a fit of the tones themselves can tell the two apart.
    return path, sure or few_tones(path[trusted], clear_of=_TONAL)
