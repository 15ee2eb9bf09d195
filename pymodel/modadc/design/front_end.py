"""The analog side of a design, and the statistics of the counts that it gives."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from modadc.arrays import Floats
from modadc.converters.aperture import DROOP
from modadc.converters.curve import RateCurve
from modadc.converters.transfer import Transfer
from modadc.design import droop
from modadc.design.filters import Process
from modadc.design.spec import Spec
from modadc.design.statistics import (
    below,
    filtered,
    flat_band,
    from_autocovariance,
    hermite_series,
    lines,
)

HEADROOM = 5.0
"""The f(V) table must cover the input out to this many σ."""
LINEAR_RANGE = 6.0
"""The lineariser covers the input out to this many σ."""
_MOST_OVERLOAD = 3.0
_SLOPE_WEIGHT = 32.0  # the predictor fails on that term's rare peaks, and not on its power
_LINE_POWER = 0.01
_OFFSET_PASSED = 0.1


@dataclass(frozen=True, eq=False)
class FrontEnd:
    """A converter at one operating point.

    With a curve, the mean count for an input x is Ts·f(bias + gain·x), and `bias` and `gain` are
    the paper's a and b, in volts. Without one it is bias + gain·x, and they are in counts.
    """

    converter: Literal["ring", "ideal"]
    modulus: int
    sample_rate_hz: float
    bias: float
    gain: float
    curve: RateCurve | None = None
    reach: float = 1.0
    """`Spec.reach`, which widens both ranges of the input."""
    live: bool = False
    """A live start rides out an overload, so the linear range is as wide as f allows."""

    @property
    def headroom(self) -> float:
        return HEADROOM * self.reach

    @property
    def linear_range(self) -> float:
        return LINEAR_RANGE * self._wide_reach

    @cached_property
    def _wide_reach(self) -> float:
        if not self.live or (curve := self.curve) is None:
            return self.reach
        reaches = self.reach * np.linspace(1, _MOST_OVERLOAD, 65)
        voltage = self.bias + self.gain * LINEAR_RANGE * np.outer([-1, 1], reaches)
        low, high = curve.span_v
        steep = curve.slope(voltage) / curve.slope(self.bias) > 0.2
        usable = np.logical_and.accumulate((steep & (low <= voltage) & (voltage <= high)).all(0))
        return float(reaches[usable].max(initial=self.reach))

    @property
    def swing(self) -> float:
        """How far the count gets from rest within the headroom."""
        ends = self.transfer([-self.headroom, self.headroom])
        return float(np.abs(ends - self.rest_count).max())

    @cached_property
    def transfer(self) -> Transfer:
        if self.curve is None:
            return Transfer.straight(self.bias, self.gain)
        point = self.bias, self.gain, self.sample_rate_hz
        return Transfer.of_ring(self.curve, *point, self._wide_reach)

    @cached_property
    def _series(self) -> Floats:
        if self.curve is None:
            return np.array([self.bias, self.gain, 0])
        return hermite_series(self.transfer)

    @property
    def alpha(self) -> float:
        """Counts per σ of input: the slope of the best straight line."""
        return float(self._series[1])

    @property
    def mean_count(self) -> float:
        """Rounding down costs the ideal ADC half a step. The ring's Zₙ − Zₙ₋₁ has no mean."""
        return float(self._series[0]) - 0.5 * (self.converter == "ideal")

    @cached_property
    def rest_count(self) -> float:
        return float(self.transfer(0.0))

    @cached_property
    def linearizer(self) -> tuple[Transfer, Transfer]:
        """Count to value and value to count, where a value is α·x and counts are less the rest."""
        x = np.linspace(-self.linear_range, self.linear_range, 1025)
        counts = self.transfer(x) - self.rest_count
        forward = Transfer.through(self.alpha * x, counts, self.transfer.slope(x) / self.alpha)
        even = np.linspace(counts[0], counts[-1], 8193)
        values = np.interp(even, counts, self.alpha * x)
        for _ in range(2):  # Newton's method, from a guess that is already close
            values -= (forward(values) - even) / forward.slope(values)
        return Transfer.through(even, values, 1 / forward.slope(values)), forward

    def noise_autocovariance(
        self,
        spec: Spec,
        linearize: bool,
        lags: int,
        distortion_weight: float = 1.0,
        output: bool = False,
    ) -> Floats:
        """The autocovariance of all but α·X: quantisation, the ring's noise, the curve of f.

        That is in one ring's counts or values, or with `output` in what the smoother is given.
        """
        if self.converter == "ideal":
            return (np.arange(lags) == 0) / 12
        pair, undone = output and spec.pair, output and spec.undoes_droop
        more = lags + len(DROOP) * spec.no_hold
        ring = self.modulus >> spec.counter_bits, self.mean_count, self.sample_rate_hz
        per_volt = self.alpha / self.gain if self.curve else 0.0
        noise = spec.noise.autocovariance(more, *ring, per_volt, difference=pair)
        correlation = spec.correlation(more)
        if not linearize:
            powers = np.append([0, 0], distortion_weight * self._series[2:] ** 2)
            powers[::2] *= not pair  # the even harmonics cancel
            distortion = np.polynomial.polynomial.polyval(correlation, powers)
            return (
                noise[:lags] + (filtered(distortion, DROOP) if spec.no_hold else distortion)[:lags]
            )
        noise = filtered(noise, droop.FILTER) if undone else noise
        # The inverse curve scales each sample's noise by its own slope.
        noise = (noise * np.polynomial.polynomial.polyval(correlation, self._stretch**2))[:lags]
        if spec.no_hold:
            slope = droop.slope_error(self.transfer, spec, lags, undone, pair)
            noise += (1 if undone else _SLOPE_WEIGHT * distortion_weight) * self.alpha**2 * slope
        return noise

    def process(self, spec: Spec, linearize: bool, distortion_weight: float = 1.0) -> Process:
        """The statistics of the counts, or of their linearised values, for the Gaussian input."""
        ring = self._process(spec, linearize, distortion_weight, output=False)
        if not (spec.pair or spec.undoes_droop):
            return ring
        return replace(ring, output=lambda: self._process(spec, linearize, distortion_weight, True))

    def _process(self, spec: Spec, linearize: bool, weight: float, output: bool) -> Process:
        def covariance(lags: int) -> Floats:
            return self.noise_autocovariance(spec, linearize, lags, weight, output)

        def noise(samples: int) -> Floats:
            return from_autocovariance(covariance(samples))(samples)

        response = DROOP if spec.no_hold else None
        if output and spec.undoes_droop:
            response = np.convolve(DROOP, droop.FILTER)
        if (spectrum := spec.spectrum) is None:
            return Process(flat_band(spec.oversampling), self.alpha, noise, None, response)
        frequencies, powers = self._lines(spec)

        def signal(samples: int) -> Floats:
            return np.vstack([spectrum.root(samples), lines(frequencies, powers, samples)])

        def in_band() -> Process:
            edge, lags = 1 / spec.oversampling, max(512, round(32 * spec.oversampling))
            part = below(covariance(lags), edge)
            return Process(lambda n: spectrum.root(n, edge), self.alpha, part, None, response)

        return Process(signal, self.alpha, noise, in_band, response)

    def _lines(self, spec: Spec) -> tuple[Floats, Floats]:
        """Weak tones at 0 Hz and at B, which keep the predictor's gain low there, for about 0.1 dB.

        An input has some DC, a chip's rest count may lie anywhere in the modulus, and a test tone
        may lie at the very edge of the band.
        """
        band = np.pi / spec.oversampling
        inside, outside = (spec.density(side * band, 0.01 * band) for side in (0.99, 1.01))
        density = spec.density(0, 1 / spec.taps) + 0.01 / self.alpha**2
        # Where the residual is a tenth of the modulus, this much of an offset would reach it.
        passed = self.modulus / 10 / (self.alpha * np.sqrt(density))
        offset = max(_LINE_POWER, (passed / _OFFSET_PASSED - 1) * density / spec.taps)
        offset = _LINE_POWER if spec.wide_counter else offset
        edge = _LINE_POWER * max(inside - outside, 0) / spec.oversampling
        return np.array([0, band]), np.array([offset, edge])

    @cached_property
    def _stretch(self) -> Floats:
        return hermite_series(
            lambda x: self.alpha / self.transfer.slope(np.clip(x, -HEADROOM, HEADROOM))
        )
