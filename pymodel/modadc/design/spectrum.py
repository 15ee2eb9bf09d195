"""The power spectrum of one sampled channel, as a table of steps that a design file can hold."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.special
from numpy.typing import ArrayLike

from modadc.arrays import Floats
from modadc.design.statistics import lines, triangle
from modadc.errors import InputError

_STEPS_IN_BAND = 128
_WIDEST_STEP = 1 / 384
_MOST_STEPS = 20_000


def step_edges(oversampling: float) -> Floats:
    """Fine enough for the longest predictor, and with an edge at B. 1 is the Nyquist frequency."""
    band = 1 / oversampling
    edges = list(np.linspace(0, band, max(_STEPS_IN_BAND, math.ceil(band / _WIDEST_STEP)) + 1))
    while edges[-1] < 1:
        edges.append(min(edges[-1] + min(edges[-1] / _STEPS_IN_BAND, _WIDEST_STEP), 1))
    return np.array(edges)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Unit power, with the density `levels[i]` from `edges[i]` to `edges[i + 1]`.

    Frequencies are shares of the Nyquist frequency. Called with ω, it gives S(ω).
    """

    edges: Floats
    levels: Floats
    origin: str = "a given spectrum"
    """Where it came from, in words."""
    peak: float = 0.0
    """The largest sample of the record that it was taken from, in σ; 0 without a record."""

    def __post_init__(self) -> None:
        edges, levels = self.edges, self.levels
        ordered = len(edges) > 1 and (edges[0], edges[-1]) == (0, 1) and (np.diff(edges) > 0).all()
        if not ordered or len(edges) != len(levels) + 1 or len(levels) > _MOST_STEPS:
            raise InputError("the spectrum's steps do not run from 0 to the Nyquist frequency")
        if not (levels >= 0).all() or not abs(self.share_below(1) - 1) < 1e-4:
            raise InputError("the spectrum is negative somewhere, or its power is not 1")
        if not 0 <= self.peak < 1e4:
            raise InputError(f"a peak of {self.peak:g} σ is no signal's; check the record")

    @classmethod
    def flat(cls, oversampling: float) -> "Spectrum":
        edges = np.unique([0, 1 / oversampling, 1])
        return cls(edges, np.array([oversampling, 0.0])[: len(edges) - 1], "a flat band")

    @classmethod
    def of_powers(cls, edges: Floats, powers: Floats, origin: str, peak: float = 0) -> "Spectrum":
        """From the power in each step, on any scale."""
        if not np.isfinite(powers).all() or (powers < 0).any() or not powers.any():
            raise InputError("a power spectrum must be finite, nowhere negative and not all zero")
        powers = powers / powers.max()
        levels = np.array(
            [float(f"{level:.6g}") for level in powers / powers.sum() / np.diff(edges)]
        )
        new = np.append(True, levels[1:] != levels[:-1])
        return cls(np.append(edges[:-1][new], 1), levels[new], origin, peak)

    @classmethod
    def of_density(cls, density: Callable[[Floats], ArrayLike], oversampling: float) -> "Spectrum":
        """From S(ω), on any scale."""
        edges = step_edges(oversampling)
        points = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(32) + 0.5) / 32
        values = np.broadcast_to(np.asarray(density(np.pi * points.ravel()), float), points.size)
        # The least value stands for a step where it is negative, so that a mean cannot hide it.
        steps = values.reshape(points.shape)
        levels = np.where(steps.min(axis=1) < 0, steps.min(axis=1), steps.mean(axis=1))
        return cls.of_powers(edges, levels * np.diff(edges), cls.origin)

    def __call__(self, frequency: ArrayLike) -> Floats:
        step = np.searchsorted(self.edges[1:-1], np.asarray(frequency) / np.pi, "right")
        return self.levels[step]

    def share_below(self, edge: float) -> float:
        return float(np.diff(np.minimum(self.edges, edge)) @ self.levels)

    def powers(self, edges: Floats) -> Floats:
        """The power between each two of these rising frequencies, which run from 0 to 1."""
        cuts = np.union1d(self.edges, edges)
        middles = (cuts[:-1] + cuts[1:]) / 2
        parts = self(np.pi * middles) * np.diff(cuts)
        return np.bincount(np.searchsorted(edges, middles) - 1, parts, len(edges) - 1).astype(float)

    def correlation(self, lags: int) -> Floats:
        return _correlation(self, lags)

    def root(self, samples: int, below: float = 1.0) -> Floats:
        """A `statistics.Root`: of the whole, or of the part below a frequency."""
        return _root(self, samples, below)


@lru_cache(maxsize=256)
def _correlation(spectrum: Spectrum, lags: int) -> Floats:
    edges, total = spectrum.edges, np.zeros(lags)
    for low, high, level in zip(edges[:-1], edges[1:], spectrum.levels, strict=True):
        half = np.arange(lags) / 2
        total += (
            level
            * (high - low)
            * np.sinc((high - low) * half)
            * np.cos(np.pi * (low + high) * half)
        )
    return total


@lru_cache(maxsize=512)
def _root(spectrum: Spectrum, samples: int, below: float) -> Floats:
    """By Gauss-Legendre quadrature on each step."""
    edges = np.pi * np.minimum(spectrum.edges, below)
    frequencies, powers = [np.zeros(0)], [np.zeros(0)]
    for low, width, level in zip(edges, np.diff(edges), spectrum.levels, strict=False):
        if width and level:
            nodes, weights = _legendre(2 + int(samples * width / 2 + min(200 * width, 22)))
            frequencies.append(low + (nodes + 1) * width / 2)
            powers.append(level * weights * width / (2 * np.pi))
    rows = lines(np.concatenate(frequencies), np.concatenate(powers), samples)
    return triangle(np.vstack([rows, np.zeros((samples, samples))]))


_legendre = lru_cache(maxsize=256)(scipy.special.roots_legendre)
