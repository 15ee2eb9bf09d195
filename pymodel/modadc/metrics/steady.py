"""Notice a record that is no steady tone, whose SNDR would mislead. Each finding is a message."""

import math

import numpy as np
from numpy.typing import NDArray

from modadc.arrays import Floats
from modadc.metrics.sinefit import SineFit

_MOST_SEGMENTS = 32
# Under this share of the tone's power there is only rounding.
_NEGLIGIBLE = 1e-16


def misread_sign(values: Floats) -> str | None:
    """Whether the words make a far better tone with their top bit turned over."""
    low, high = values.min(), values.max()
    if high > 2**53 or low < -(2**53) or (values != np.rint(values)).any():
        return None
    bits = int(high).bit_length() if low >= 0 else int(max(high, -low - 1)).bit_length() + 1
    half = 2 ** (bits - 1)
    if bits < 4 or np.abs(np.diff(values)).max() < half:
        return None
    if _impurity((values + (half if low >= 0 else 0)) % (2 * half)) > _impurity(values) / 10:
        return None
    if low >= 0:
        return (
            f"the values wrap round like {bits}-bit two's complement words that were written "
            f"unsigned; give --signed {bits}"
        )
    return (
        f"the values wrap round like {bits}-bit unsigned words that were read as two's "
        "complement; export them unsigned"
    )


def _impurity(values: Floats) -> float:
    """The share of the power that is not in the strongest sine."""
    power = np.abs(np.fft.rfft((values - values.mean()) * np.hanning(len(values)))) ** 2
    top = int(power.argmax())
    return float(1 - power[max(top - 3, 0) : top + 4].sum() / (power.sum() + 1e-300))


def unsteadiness(fit: SineFit, band: Floats, first_row: int) -> str | None:
    """A glitch, or a change of gain or frequency, that matters beside the noise.

    `band` is the spectrum of the fit's residual within the band, over the tone's power. Rows are
    numbered from `first_row`.
    """
    glitch, glitch_power = _glitch(fit.residual / fit.amplitudes[0], first_row)
    change, change_power = _modulation(fit, band, first_row)
    # Each shows as the other too: a drift leaves most at the ends, and a burst bends the envelope.
    return change if change and 4 * change_power > glitch_power else glitch


def _glitch(residual: Floats, first_row: int) -> tuple[str | None, float]:
    """Samples far from the fit, and their power over the tone's. The window hides the ends."""
    size, count = np.abs(residual), len(residual)
    middle = size[count // 4 : count - count // 4]
    # The largest errors of a clipped or coarsely quantised tone recur, and so set the level.
    level = max(3.5 * float(np.quantile(middle, 0.98)), math.sqrt(_NEGLIGIBLE))
    rows = np.flatnonzero(size > level)
    power = float(size[rows] @ size[rows]) / count
    if count < 64 or 10 * power <= residual @ residual / count:
        return None, 0.0
    early, late = rows[rows < count // 4], rows[rows >= count - count // 4]
    if len(early) + len(late) < len(rows):
        if np.count_nonzero(np.diff(rows) > count / 100) > 4:
            return None, 0.0  # They recur, so they belong to the converter.
        return (
            f"there is a glitch at row {first_row + size.argmax():,}, and it counts as noise; "
            "measure one side of it with --skip and --samples"
        ), 2 * power
    start, stop = early[-1] + 1 if len(early) else 0, late[0] if len(late) else count
    ends = [f"first {start:,}"] * bool(start) + [f"last {count - stop:,}"] * bool(len(late))
    options = [f"--skip {first_row + start}"] * bool(first_row + start)
    options += [f"--samples {stop - start}"] * bool(len(late))
    return (
        f"the {' and the '.join(ends)} samples hold a glitch, or the level has not settled there. "
        f"The window gives them little weight; leave them out with {' '.join(options)}"
    ), 2 * power


def _modulation(fit: SineFit, band: Floats, first_row: int) -> tuple[str | None, float]:
    """Slow changes of the tone's amplitude and phase, and their power over the tone's."""
    count = len(fit.residual)
    place = abs(math.remainder(fit.cycles[0], count))
    # A segment needs two cycles, and must take in only a small part of the band.
    segments = int(min(_MOST_SEGMENTS, place / 2, (count / 2 - place) / 2, len(band) / 4))
    if segments < 3:
        return None, 0.0
    centres, phasors = _envelope(fit, count // segments)
    amplitude, phase = np.abs(phasors), np.unwrap(np.angle(phasors))
    bend = phase - np.polyval(np.polyfit(centres, phase, 1), centres)
    gain_power, phase_power = float(np.var(amplitude) / np.mean(amplitude**2)), float(np.var(bend))
    power = gain_power + phase_power
    distance = np.abs(np.arange(len(band)) - place)
    beside = band[(distance > segments) & (distance <= 3 * segments)]
    if power < max(band[distance > segments].sum(), 15 * segments * np.median(beside), _NEGLIGIBLE):
        return None, 0.0
    if gain_power > 4 * phase_power:
        share = np.ptp(amplitude) / amplitude.max()
        row = first_row + int(centres[1:][np.abs(np.diff(amplitude)).argmax()] - centres[0] / 2)
        return (
            f"the tone's amplitude is not steady: it varies by {100 * share:.2g}%, "
            f"fastest near row {row:,}, and that counts as noise; hold the gain, or measure a "
            "steady part with --skip and --samples"
        ), power
    if phase_power > 4 * gain_power:
        spread = np.ptp(np.diff(phase) / np.diff(centres)) * count / (2 * np.pi * place)
        return (
            f"the tone's frequency drifts or its phase jumps, by {1e6 * spread:,.0f} ppm, and that "
            "counts as noise; lock the source to the sampling clock, look for lost samples, or "
            "measure a shorter part with --samples"
        ), power
    # What is merely added to the tone moves its amplitude and its phase alike.
    return (
        "the tone's amplitude and frequency both vary, or a second tone lies close to it; measure "
        "a steady part with --skip and --samples"
        if power > 1e-3
        else None
    ), power


def _envelope(fit: SineFit, length: int) -> tuple[Floats, NDArray[np.complex128]]:
    """The centres of half-overlapping segments, and in each the tone over the fitted one."""
    count, rows = len(fit.residual), np.arange(length)
    turn = 2 * np.pi * fit.cycles[0] / count
    probe = np.sin(np.pi * (rows + 0.5) / length) ** 2 * np.exp(-1j * turn * rows) * 4 / length
    starts = np.arange(0, count - length + 1, length // 2)
    left = np.array([probe @ fit.residual[start : start + length] for start in starts])
    centres = (starts + length / 2).astype(float)
    return centres, 1 + left * np.exp(-1j * turn * (starts - count / 2)) / fit.phasor
