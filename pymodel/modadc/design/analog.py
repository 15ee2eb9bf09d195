"""The spectrum of an analog input once it is sampled: through a filter, or from a table."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from modadc.arrays import Floats
from modadc.design.spectrum import Spectrum, step_edges
from modadc.errors import InputError, warn
from modadc.units import format_quantity, parse_quantity

FAMILIES = {
    "butterworth": (),
    "bessel": (),
    "chebyshev": ("ripple",),
    "inverse-chebyshev": ("stopband",),
    "elliptic": ("ripple", "stopband"),
    "rc": (),
}
"""Each family of low-pass filter, and the figures that may follow its corner."""
_SPELLINGS = {
    "butter": "butterworth", "thomson": "bessel", "cauer": "elliptic", "ellip": "elliptic",
    "chebyshev1": "chebyshev", "cheby1": "chebyshev",
    "chebyshev2": "inverse-chebyshev", "cheby2": "inverse-chebyshev",
}  # fmt: skip
_USUAL_DB = {"ripple": 0.5, "stopband": 60.0}
_MOST_ORDER = 20
_ZONES = 32
"""Nyquist zones that are folded one by one. What lies beyond is spread evenly."""


@dataclass(frozen=True)
class Analog:
    """A one-sided density against hertz, which is smooth between its knots and zero outside."""

    density: Callable[[Floats], Floats]
    knots_hz: Floats
    origin: str

    def through(self, other: "Analog") -> "Analog":
        knots = np.union1d(self.knots_hz, other.knots_hz)
        knots = knots[knots <= min(self.knots_hz[-1], other.knots_hz[-1])]
        origin = f"{self.origin} through {other.origin}"
        return Analog(lambda hz: self.density(hz) * other.density(hz), knots, origin)

    def of_white_noise(self) -> "Analog":
        return replace(self, origin=f"white noise through {self.origin}")

    def sampled(self, bandwidth_hz: float, oversampling: float, floored: bool = False) -> Spectrum:
        """With every alias."""
        edges, nyquist_hz = step_edges(oversampling), bandwidth_hz * oversampling
        end_hz = self.knots_hz[-1:]
        if end_hz < 0.99 * nyquist_hz and self.density(end_hz) and not floored:
            warn(
                f"the spectrum ends at {format_quantity(end_hz[0], 'Hz')}, and the input is taken "
                f"to have nothing beyond; extend it to {format_quantity(nyquist_hz, 'Hz')}, or add "
                "--input-floor"
            )
        images = [zone + (1 - edges if zone % 2 else edges) for zone in range(_ZONES)]
        knots = self.knots_hz / nyquist_hz
        cuts = np.union1d(np.concatenate(images), knots)
        cuts = cuts[(knots[0] <= cuts) & (cuts <= knots[-1])]
        middles, widths = (cuts[:-1] + cuts[1:]) / 2, np.diff(cuts)
        nodes, weights = np.polynomial.legendre.leggauss(3)
        parts = (
            self.density(nyquist_hz * (middles + np.outer(nodes, widths / 2))).T @ weights * widths
        )
        near = middles < _ZONES
        step = np.searchsorted(edges[1:-1], np.abs((middles[near] + 1) % 2 - 1))
        powers = np.bincount(step, parts[near], len(edges) - 1) + parts[~near].sum() * np.diff(
            edges
        )
        return Spectrum.of_powers(edges, powers, self.origin)


def _poles_and_zeros(family: str, order: int, figures: list[float]) -> tuple[Floats, Floats]:
    """With the corner at 1: the end of the ripple, or else where half the power passes."""
    from scipy import signal  # slow to import

    if family == "rc":
        return np.zeros(0), np.full(order, -1 / math.sqrt(2 ** (1 / order) - 1))
    if family == "inverse-chebyshev":
        zeros, poles, _ = signal.cheb2ap(order, *figures)
        stop = math.cosh(math.acosh(math.sqrt(10 ** (figures[0] / 10) - 1)) / order)
        return zeros * stop, poles * stop
    if family == "bessel":
        return signal.besselap(order, "mag")[:2]
    make = {"butterworth": signal.buttap, "chebyshev": signal.cheb1ap, "elliptic": signal.ellipap}
    return make[family](order, *figures)[:2]


def low_pass(text: str, bandwidth_hz: float, sample_rate_hz: float) -> Analog:
    """The power response of FAMILY:ORDER[:CORNER[:RIPPLE_DB][:STOPBAND_DB]]."""
    name, *fields = (field.strip() for field in text.replace("@", ":").split(":"))
    family = _SPELLINGS.get(name.lower(), name.lower())
    if family not in FAMILIES:
        raise InputError(
            f"{name!r} is an unknown filter; give one of {', '.join(FAMILIES)} and its order, "
            "such as butterworth:4"
        )
    extras = FAMILIES[family]
    if not 1 <= len(fields) <= 2 + len(extras) or not fields[0].isdecimal():
        form = "".join(f"[:{extra.upper()}_DB]" for extra in extras)
        raise InputError(
            f"the filter {text!r} is not of the form {family}:ORDER[:CORNER]{form}; write it like "
            f"{family}:4 or {family}:4:500k"
        )
    if len(fields[0]) > 9 or not 1 <= (order := int(fields[0])) <= _MOST_ORDER:
        raise InputError(f"the filter's order is {fields[0]}; give 1 to {_MOST_ORDER}")
    fields += [""] * 3
    corner_hz = parse_quantity(fields[1], "Hz") if fields[1] else bandwidth_hz
    if not 1e-4 * bandwidth_hz <= corner_hz <= 100 * sample_rate_hz:
        raise InputError(
            f"the filter's corner is {format_quantity(corner_hz, 'Hz')}, and the band "
            f"{format_quantity(bandwidth_hz, 'Hz')}; give a corner near the band, in hertz"
        )
    given = dict(zip(extras, fields[2:], strict=False))
    figures = {k: parse_quantity(v, "dB") if v else _USUAL_DB[k] for k, v in given.items()}
    if not (1e-3 <= figures.get("ripple", 1) <= 6 and 10 <= figures.get("stopband", 10) <= 160):
        raise InputError(
            "give a filter's ripple as 0.001 to 6 dB, and its stopband as 10 to 160 dB"
        )
    zeros, poles = map(np.atleast_1d, _poles_and_zeros(family, order, list(figures.values())))

    def density(hz: Floats) -> Floats:
        s, response = 1j * hz / corner_hz, np.ones(hz.shape)
        for roots, power in ((poles, -2), (zeros, 2)):
            for root in roots:
                response *= np.abs(1 - s / root) ** power
        return response

    end_hz = 1e4 * max(corner_hz, sample_rate_hz)
    if len(zeros) == len(poles):
        end_hz = max(sample_rate_hz, 4 * corner_hz)
        warn(
            f"an even-order {family} filter passes −{figures['stopband']:g} dB at every high "
            f"frequency, so its input is taken to end at {format_quantity(end_hz, 'Hz')}; add "
            "--input-floor for what aliases from beyond that"
        )
    details = "".join(f", {figure:g} dB {extra}" for extra, figure in figures.items())
    origin = f"an order-{order} {family} filter at {format_quantity(corner_hz, 'Hz')}{details}"
    return Analog(density, np.append(0, np.geomspace(corner_hz / 100, end_hz, 4000)), origin)


def tabulated(frequency_hz: ArrayLike, density: ArrayLike, bandwidth_hz: float) -> Analog:
    """Straight lines through a table's points, on log axes."""
    hz, psd = np.asarray(frequency_hz, float), np.asarray(density, float)
    if hz.ndim != 1 or hz.shape != psd.shape or not np.isfinite([hz, psd]).all():
        raise InputError("a spectrum is a finite density for each of a list of frequencies")
    if len(hz) < 2 or not psd.any():
        cause = "every density is zero" if len(hz) > 1 else f"it has {len(hz)} point(s)"
        raise InputError(f"the spectrum is empty: {cause}; give the density from 0 Hz up")
    if (psd < 0).any():
        raise InputError(
            f"the spectrum is negative at {format_quantity(hz[psd < 0][0], 'Hz')}, and a power "
            "cannot be; if it is in decibels, name its column psd_db"
        )
    if hz.min() < 0:
        raise InputError("the spectrum has negative frequencies; give one side, from 0 Hz up")
    if (np.diff(hz) < 0).any():
        order = (
            np.argsort(hz, kind="stable")
            if hz[0] <= hz[-1]
            else np.lexsort((-np.arange(len(hz)), hz))
        )
        hz, psd = hz[order], psd[order]
    if hz[-1] < (1 - 1e-6) * bandwidth_hz or hz[0] > 0.1 * bandwidth_hz:
        low, high, band = (format_quantity(f, "Hz") for f in (hz[0], hz[-1], bandwidth_hz))
        raise InputError(
            f"the spectrum runs from {low} to {high}, which is short of the band, 0 to {band}; "
            "extend it, check its unit, or lower the bandwidth"
        )
    psd = psd / psd.max()

    def between(points: Floats) -> Floats:
        # A line on a linear scale would fill a decade-wide fall with the level at its start.
        right = np.clip(np.searchsorted(hz, points), 1, len(hz) - 1)
        low, high, first, last = hz[right - 1], hz[right], psd[right - 1], psd[right]
        with np.errstate(all="ignore"):
            along = np.clip(np.nan_to_num((points - low) / (high - low)), 0, 1)
            curved = np.where(
                low > 0, np.log(np.maximum(points / low, 1)) / np.log(high / low), along
            )
            power_law = first * (last / first) ** np.nan_to_num(curved)
        return np.where((first > 0) & (last > 0), power_law, first + (last - first) * along)

    return Analog(between, np.append(0, hz), "a given spectrum")


def with_floor(spectrum: Spectrum, floor_db: float, oversampling: float) -> Spectrum:
    """A flat density added beyond the band, `floor_db` from the mean density within it."""
    if not -300 <= floor_db <= 0:
        raise InputError(
            f"the floor is {floor_db:g} dB; give −300 to 0, relative to the band, such as -40"
        )
    edges, band = step_edges(oversampling), 1 / oversampling
    floor = 10 ** (floor_db / 10) * spectrum.share_below(band) / band
    powers = spectrum.powers(edges) + floor * np.diff(edges) * (edges[:-1] >= band)
    origin = f"{spectrum.origin}, with a floor at {floor_db:g} dB beyond the band"
    return Spectrum.of_powers(edges, powers, origin, spectrum.peak)
