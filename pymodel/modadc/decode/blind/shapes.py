"""Model spectra, each with what it takes to unwrap a few steps from cold."""

import itertools
from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np
import scipy.fft
import scipy.linalg

from modadc.arrays import Floats
from modadc.decode.blind.track import ORDER, Predictor, whitener
from modadc.design import lattice

_FREQUENCY = (np.arange(4096) + 0.5) / 4096  # as a share of the Nyquist frequency
WINDOW = 44
_SPREAD = 0.12
_BUDGET = 4000


class Shape:
    """A spectrum, scaled so that its predictor's error is near the most that can be unwrapped.

    The likeliest first steps are the nearest point of a lattice. Reducing its basis spreads the
    uncertainty of the first few, which are barely predictable, over the whole window.
    """

    def __init__(self, density: Floats) -> None:
        lags = scipy.fft.dct(density * np.sin(np.pi * _FREQUENCY / 2) ** 2)[:WINDOW]
        lags[0] *= 1 + 1e-13
        root = np.linalg.cholesky(scipy.linalg.toeplitz(lags))
        root *= _SPREAD / root[ORDER, ORDER]
        errors = scipy.linalg.solve_triangular(root, np.eye(WINDOW), lower=True)
        self.predictor = Predictor(-_SPREAD * errors[ORDER, :ORDER], _SPREAD)
        self.cost = float(np.log(np.diag(root) / _SPREAD).sum())
        """The log of how many ways there are to start: the price of a louder model."""
        self._basis = lattice.lll(errors.T).astype(float)
        self._lower = lattice.triangle(self._basis @ errors.T)
        self._inverse = np.linalg.inv(self._basis)

    def open(self, wrapped: Floats) -> Floats:
        """The likeliest first steps."""
        first = wrapped[:WINDOW]
        point, _ = lattice.closest_points(self._lower, -first[None] @ self._inverse, _BUDGET)
        return first + point[0] @ self._basis


@cache
def _band(centre: float, reach: float, skirt: int, range_db: int, ring: bool = False) -> Shape:
    """Butterworth's response of order `skirt` about a centre, over white noise or a ring's."""
    away = np.abs(_FREQUENCY - centre) / reach
    floor = 0.03 + 2 * np.sin(np.pi * _FREQUENCY / 2) ** 2 if ring else 1
    return Shape(
        floor + 10 ** (range_db / 10) / (1 + np.minimum(away, 10 ** (10 / skirt)) ** (2 * skirt))
    )


_SHARP = 100


def _edges(centre: float, ranges_db: tuple[int, ...]) -> Iterator[Shape]:
    for reach in (0.03, 0.07, 0.12, 0.18, 0.26, 0.34, 0.42, 0.51, 0.62, 0.76):
        for range_db in ranges_db:
            if reach * range_db < 32:
                yield _band(centre, reach, _SHARP, range_db)
    for reach, skirt, range_db in itertools.product((0.04, 0.12, 0.3), (2, 4, 8), ranges_db):
        if range_db < 22 * skirt:
            yield _band(centre, reach, skirt, range_db)


def _middles(
    widths: Iterable[float], pitch: float, spare_db: float, ring: bool = False
) -> Iterator[Shape]:
    """Bands whose predictor's error is `spare_db` above the floor, or less if they are narrow."""
    for width in widths:
        for low in np.linspace(0, 1 - width, round((1 - width) / pitch) + 1)[1:-1]:
            range_db = round(spare_db / max(width, 0.36))
            yield _band(float(low + width / 2), width / 2, _SHARP, range_db, ring)


def common() -> Iterator[Shape]:
    """Low-pass spectra, which most oversampled inputs have."""
    return _edges(0.0, (12, 24, 36, 48, 60))


def rare() -> Iterator[Iterator[Shape]]:
    """The other spectra, in groups, the likelier first."""
    yield _middles((0.14, 0.26, 0.4, 0.56), 0.05, 10)
    yield _middles((0.14, 0.26, 0.4, 0.56), 0.05, 18)
    yield itertools.chain(_edges(1.0, (12, 24, 36, 48, 60)), _edges(0.0, (75, 90)))
    yield itertools.chain(_middles((0.07,), 0.025, 14), _middles((0.2, 0.33, 0.48), 0.03, 12))
    yield _middles((0.33, 0.4, 0.47, 0.54), 0.03, 20, ring=True)
    yield _middles((0.2, 0.31, 0.36, 0.44, 0.48, 0.52, 0.61, 0.67), 0.025, 20)


def like(predictor: Predictor) -> Iterator[Shape]:
    """The spectrum that this predictor was fitted to, and the same under a higher floor."""
    response = np.fft.rfft(whitener(predictor.taps), 4 * len(_FREQUENCY))[1::2]
    density = np.minimum(np.abs(response) ** -2, 1e9)
    for floor in (1e-3, 1):
        yield Shape(density + floor)
