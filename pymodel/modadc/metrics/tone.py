"""SNDR, SNR, SFDR, THD and ENOB of a tone.

The offset, the tone and its harmonics are fitted and taken out in the time domain, so they do not
leak, wherever they fall between bins. The noise is the Hann-windowed spectrum of what is left.
"""

import math
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from modadc import limits
from modadc.arrays import Floats
from modadc.errors import InputError, warn
from modadc.metrics.sinefit import SineFit, fit_sines
from modadc.metrics.steady import misread_sign, unsteadiness
from modadc.units import format_quantity

LEAST_SAMPLES = 16
HARMONICS = (1, 50)

# Under a Hann window, sines closer than this many bins cannot be told apart.
_APART = 1.5
# Fitting a sine also takes out this many bins of noise: mean(w⁴) / mean(w²)² for Hann's w.
_FITTED_BINS = 35 / 18
_MOST_INTERFERERS = 4


@dataclass(frozen=True)
class Harmonic:
    order: int
    frequency_hz: float
    level_dbc: float


@dataclass(frozen=True)
class Tone:
    """Levels are against the tone itself, not full scale, and count only what is in band.

    ENOB is (SNDR − 1.76) / 6.02. THD is −∞ if no harmonic is in band.
    """

    sndr_db: float
    snr_db: float
    sfdr_db: float
    thd_db: float
    enob: float
    frequency_hz: float
    amplitude: float
    offset: float
    spur_hz: float
    samples: int
    sample_rate_hz: float
    bandwidth_hz: float
    harmonics: tuple[Harmonic, ...]
    spectrum: Floats = field(repr=False, compare=False)
    """Power in each FFT bin over the tone's, with each fitted sine whole in its nearest bin."""

    def summary(self) -> dict[str, Any]:
        """Everything but the spectrum, in plain types."""
        plain = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "spectrum"}
        return {**plain, "harmonics": [vars(harmonic) for harmonic in self.harmonics]}


def measure_tone(
    signal: ArrayLike,
    sample_rate_hz: float = 1.0,
    bandwidth_hz: float | None = None,
    *,
    harmonics: int = 5,
    tone_hz: float | None = None,
    first_row: int = 0,
) -> Tone:
    """Measure the strongest tone from DC to `bandwidth_hz`, or the one near `tone_hz`.

    The band is by default all up to Nyquist. `harmonics` is the highest order that counts as
    distortion; higher ones count as noise. A record that is no steady tone gets a warning, which
    numbers its rows from `first_row`.
    """
    values = np.asarray(signal, dtype=float)
    bandwidth_hz = sample_rate_hz / 2 if bandwidth_hz is None else bandwidth_hz
    _check(values, sample_rate_hz, bandwidth_hz, harmonics, tone_hz)
    if wrapped := misread_sign(values):
        warn(wrapped)
    samples, bin_hz = len(values), sample_rate_hz / len(values)
    edge = bandwidth_hz / bin_hz * (1 + 1e-12)
    window = np.sin(np.pi * (np.arange(samples) + 0.5) / samples) ** 2
    # Centred and scaled, so that the fit is as sound in nanovolts as on a large offset.
    centre, scale = values.mean(), np.ptp(values)
    values = (values - centre) / scale

    fit, orders, floor = _fit(values, window, edge, harmonics, tone_hz and tone_hz / bin_hz)
    places = _folded(fit.cycles, samples)
    carrier = fit.amplitudes[0] ** 2 / 2
    floor, lines = floor / carrier, fit.powers / carrier
    band = floor[: int(edge) + 1]

    first = len(places) - len(orders)
    in_band = [index for index in range(first, len(places)) if places[index] <= edge]
    # What the fit took of the noise: at DC, at the tone, and in tuning the tone's frequency.
    noise = band.sum() + _FITTED_BINS * (_near(band, 0) / 2 + 4 / 3 * _near(band, places[0]))
    distortion = lines[in_band].sum()
    under_harmonics = _FITTED_BINS * sum(_near(band, places[index]) for index in in_band)
    lobes = np.convolve(band, np.ones(3), "same")
    spurs = [
        (lobes.max(), float(lobes.argmax())),
        *zip(lines[in_band], places[in_band], strict=True),
    ]
    spur, spur_at = max(spurs)
    sndr_db = -_db(noise + distortion)
    if not wrapped and (doubt := unsteadiness(fit, band, first_row)):
        warn(doubt)
    if sndr_db < 0 and not wrapped:
        warn("the tone is weaker than the rest of the band; check that the record is of one sine")
    np.add.at(floor, np.minimum(np.rint(places).astype(int), len(floor) - 1), lines)
    return Tone(
        sndr_db=sndr_db,
        snr_db=-_db(noise + min(under_harmonics, distortion)),
        sfdr_db=-_db(spur),
        thd_db=_db(distortion),
        enob=(sndr_db - 1.76) / 6.02,
        frequency_hz=float(places[0] * bin_hz),
        amplitude=float(fit.amplitudes[0] * scale),
        offset=float(centre + fit.offset * scale),
        spur_hz=float(spur_at * bin_hz),
        samples=samples,
        sample_rate_hz=sample_rate_hz,
        bandwidth_hz=bandwidth_hz,
        harmonics=tuple(
            Harmonic(orders[i - first], float(places[i] * bin_hz), _db(lines[i])) for i in in_band
        ),
        spectrum=floor,
    )


def _check(
    values: Floats, rate_hz: float, bandwidth_hz: float, harmonics: int, tone_hz: float | None
) -> None:
    limits.check_positive("the sample rate", rate_hz)
    limits.check_positive("the bandwidth", bandwidth_hz)
    limits.check_range("harmonics", harmonics, HARMONICS)
    if values.ndim != 1 or len(values) < LEAST_SAMPLES:
        raise InputError(
            f"the signal has shape {values.shape}; give one channel of {LEAST_SAMPLES} samples or "
            "more"
        )
    if not np.isfinite(values).all():
        raise InputError(f"sample {np.argmin(np.isfinite(values))} is not finite; cut it out")
    if np.ptp(values) == 0:
        raise InputError("the signal is constant, so there is no tone; check the column")
    if bandwidth_hz > rate_hz / 2 * (1 + 1e-6):
        raise InputError(
            f"the bandwidth, {format_quantity(bandwidth_hz, 'Hz')}, is beyond Nyquist; give "
            f"{format_quantity(rate_hz / 2, 'Hz')} or less, or correct the sample rate"
        )
    if bandwidth_hz / rate_hz * len(values) < 5:
        raise InputError(
            f"{len(values):,} samples give under 5 bins in this band; record "
            f"{math.ceil(5 * rate_hz / bandwidth_hz):,} or more, or widen the band"
        )
    if tone_hz is not None and not 0 < tone_hz <= bandwidth_hz:
        raise InputError(
            f"the tone, {format_quantity(tone_hz, 'Hz')}, is outside the band; give a frequency "
            f"up to {format_quantity(bandwidth_hz, 'Hz')} (of its alias, if it is undersampled)"
        )


def _fit(
    values: Floats, window: Floats, edge: float, harmonics: int, near: float | None
) -> tuple[SineFit, list[int], Floats]:
    """The fit, the harmonics in it, and the spectrum of what is left."""
    samples, weights = len(values), window**2
    power = _spectrum(values, window)
    low, high = (near - 2, near + 2) if near else (1, edge + 0.5)
    free = [_peak(power, max(1, low), high)]
    if not near and power[1:].argmax() + 1 > edge + 2:
        warn("the strongest tone is beyond the bandwidth; the strongest in band was measured")
    free = list(fit_sines(values, weights, free).cycles)
    if min(free[0], samples / 2 - free[0]) < 0.75:
        raise InputError(
            "the strongest tone is within a bin of DC or of Nyquist, where its amplitude cannot "
            "be found; record more cycles, or name another with its frequency (--tone)"
        )
    orders = _distinct_orders(free[0], samples, harmonics, edge)
    while True:
        fit = fit_sines(values, weights, free, orders)
        floor = _spectrum(fit.residual, window)
        interferer = _interferer(floor, edge, _folded(fit.cycles, samples))
        if interferer is None or len(free) > _MOST_INTERFERERS:
            return fit, orders, floor
        free = [*fit.cycles[: len(free)], interferer]


def _spectrum(values: Floats, window: Floats) -> Floats:
    """One-sided power in each bin; the bins add up to the mean square."""
    power = np.abs(fft.rfft(values * window)) ** 2 / (len(values) * (window @ window))
    power[1 : (len(values) + 1) // 2] *= 2
    return power


def _peak(power: Floats, low: float, high: float) -> float:
    """Where the strongest sine between two bins is, from the shape of Hann's main lobe."""
    top = math.ceil(low) + int(power[math.ceil(low) : int(high) + 1].argmax())
    if top == len(power) - 1:
        return top - 0.5
    left, middle, right = np.sqrt(power[top - 1 : top + 2])
    return top + 2 * (right - left) / (left + 2 * middle + right + 1e-300)


def _folded(cycles: Any, samples: int) -> Any:
    """Where a frequency lands after aliasing."""
    return np.abs((cycles + samples / 2) % samples - samples / 2)


def _distinct_orders(cycles: float, samples: int, harmonics: int, edge: float) -> list[int]:
    """The harmonics that can be fitted. Of two in one place, the lower stands for both."""
    orders, taken = [], [0.0, cycles]
    for order in range(2, harmonics + 1):
        place = _folded(order * cycles, samples)
        distances = np.abs(np.array(taken) - place)
        if distances.min() >= _APART and 4 * len(taken) < samples:
            orders.append(order)
            taken.append(place)
        elif distances[:2].min() < _APART and place <= edge:
            warn(
                f"harmonic {order} falls on {'DC' if distances[0] < _APART else 'the tone'} and "
                "cannot be measured; record more cycles, or move the tone"
            )
    return orders


def _interferer(floor: Floats, edge: float, fitted: Floats) -> float | None:
    """A sine beyond the band that is strong enough to leak into it."""
    if edge + 2 >= len(floor):
        return None
    place = _peak(floor, edge, len(floor))
    lobe = floor[max(round(place) - 2, 0) : round(place) + 3].sum()
    # Hann's sidelobes add up to under 1e-2 / d⁵ of a sine's power beyond d bins.
    leak = lobe * min(1, 1 / max(place - edge, 1e-3) ** 5)
    stands_out = lobe > 100 * _near(floor, place) and place > edge
    clear = np.abs(fitted - place).min() >= _APART
    return place if stands_out and clear and leak > 0.01 * floor[: int(edge)].sum() else None


def _near(power: Floats, place: float) -> float:
    """The noise in a bin near `place`, from the median of its neighbours, which ignores spurs."""
    bins = np.arange(max(round(place) - 10, 2), min(round(place) + 11, len(power)))
    bins = bins[np.abs(bins - place) >= 2]
    return float(np.median(power[bins])) / math.log(2) if len(bins) else 0.0


def _db(power: float) -> float:
    return 10 * math.log10(power) if power > 0 else -math.inf
