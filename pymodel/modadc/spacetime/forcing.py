"""Unwrap a Gaussian vector from its codes, by integer forcing or by the closest lattice point."""

import math
from typing import Literal

import numpy as np
import scipy.linalg
import scipy.special
from numpy.typing import ArrayLike

from modadc import limits
from modadc.arrays import Floats, Ints
from modadc.design import bounds, lattice
from modadc.design.source import covariance_root
from modadc.errors import InputError, warn
from modadc.spacetime.design import count_root

_SEARCH_STEPS = 2_000_000


def checked_codes(codes: ArrayLike, channels: int, modulus: int, first: int = 0) -> Floats:
    """The codes with one row a sample. `first` is the number of the first row, for messages."""
    rows = np.asarray(codes)
    if rows.dtype.kind not in "iuf":
        raise InputError(f"the codes are of type {rows.dtype}; give real numbers")
    if rows.ndim == 1 and (channels == 1 or not rows.size):
        rows = rows.reshape(-1, channels)
    if rows.ndim != 2 or rows.shape[1] != channels:
        raise InputError(
            f"the codes have shape {rows.shape}, but the design has {channels} channels; "
            "give one row a sample and one column a channel"
        )
    wrong = np.argwhere(~((rows >= 0) & (rows < modulus)))
    if len(wrong):
        row, channel = wrong[0]
        raise InputError(
            f"sample {first + row + 1:,} of channel {channel + 1} is {rows[row, channel]:g}, "
            f"outside a modulus of {modulus}; check that the codes belong to this design"
        )
    return np.ascontiguousarray(rows, dtype=float)


class _VectorDecoder:
    """`root` is the lower-triangular square root of the covariance of V, in counts."""

    def __init__(self, root: Floats, modulus: int) -> None:
        limits.check_range("modulus", modulus, limits.MODULUS)
        self.modulus = int(modulus)
        self.channels = len(root)

    def process(self, codes: ArrayLike, expected: Floats | float = -0.5) -> Floats:
        """V, congruent to the codes: one vector, or one a row. `expected` is the mean of V."""
        rows = checked_codes(np.atleast_2d(codes), self.channels, self.modulus)
        distance = (expected - rows) / self.modulus
        whole = np.rint(distance)
        counts = rows + self.modulus * (whole + self._folds(distance - whole))
        return counts.reshape(np.shape(codes))

    def _folds(self, fraction: Floats) -> Floats | Ints:
        """The integer vector that each row of `fraction` differs from by −E/M."""
        raise NotImplementedError


class IntegerForcing(_VectorDecoder):
    """Unwraps the integer combinations A·V, which are small, and solves for V.

    `matrix` is A and `rate_bits` the paper's R_IFSC.
    """

    def __init__(self, root: Floats, modulus: int, search: lattice.Search = "auto") -> None:
        super().__init__(root, modulus)
        self.matrix = lattice.forcing_matrix(root, search)
        self._inverse, self._denominator = lattice.exact_inverse(self.matrix)
        self.rate_bits = bounds.rate(lattice.variances(self.matrix, root).max())

    @property
    def overload_bound(self) -> float:
        """Proposition 3: a vector is wrong with at most this probability."""
        return bounds.overload(math.log2(self.modulus) - self.rate_bits, self.channels)

    def _folds(self, fraction: Floats) -> Floats:
        combined = np.rint(fraction @ self.matrix.T).astype(np.int64)
        # Integer products may wrap on the way, but a sum that fits comes out exact.
        return np.rint(combined @ self._inverse.T / self._denominator)


class ClosestPoint(_VectorDecoder):
    """Takes the V that would be most likely if V were Gaussian. The search is exponential in K."""

    def __init__(self, root: Floats, modulus: int) -> None:
        super().__init__(root, modulus)
        basis = modulus * scipy.linalg.solve_triangular(root, np.eye(len(root)), lower=True).T
        self._reduction = lattice.lll(basis)
        self._inverse, _ = lattice.exact_inverse(self._reduction)
        self._lower = lattice.triangle(self._reduction @ basis)

    @property
    def overload_bound(self) -> float:
        """The chance that the nearest-plane point, the first that the search tries, is wrong.

        It takes V to be Gaussian, and bounds the closest point's error from above.
        """
        return min(1.0, float(scipy.special.erfc(np.diag(self._lower) / math.sqrt(8)).sum()))

    def nearest_found(self, codes: Floats, steps: int) -> Floats:
        """For each row of codes, the best V within `steps` steps of search."""
        fraction = -(codes + 0.5) / self.modulus
        points, _ = lattice.closest_points(self._lower, fraction @ self._inverse, steps)
        return codes + self.modulus * (points @ self._reduction)

    def _folds(self, fraction: Floats) -> Ints:
        points, proved = lattice.closest_points(
            self._lower, fraction @ self._inverse, _SEARCH_STEPS
        )
        if not proved.all():
            warn(
                f"the closest-point search was cut short for {(~proved).sum()} vectors, which got "
                "the best point so far; use fewer channels or a larger modulus"
            )
        return points @ self._reduction


def vector_decoder(
    covariance: ArrayLike,
    modulus: int,
    alpha: float,
    method: Literal["forcing", "closest"] = "forcing",
    search: lattice.Search = "auto",
) -> IntegerForcing | ClosestPoint:
    """Make the decoder for K ideal modulo ADCs that each convert one entry of a random vector.

    It uses only how the entries vary together, and nothing of earlier vectors. Its `process` takes
    a vector of codes, or one in each row, and returns the counts. Its `overload_bound` is the most
    that a vector is likely to be wrong, if the input is Gaussian with a mean of zero.

    Args:
        covariance: The K×K covariance of the vector, in its own units squared.
        modulus: The number of codes of each converter.
        alpha: The gain, in counts per unit of the vector.
        method: "forcing" is the paper's integer forcing. "closest" finds the likeliest counts,
            which is wrong less often, in a time that grows exponentially with K.
        search: How integer forcing finds its matrix: "exact", "lll" for the quicker lattice
            reduction, or "auto" to choose by K.

    Example:
        >>> import modadc
        >>> decoder = modadc.vector_decoder([[1.0, 0.62], [0.62, 0.385]], modulus=64, alpha=30)
        >>> decoder.process([75 % 64, 47 % 64])
        array([75., 47.])
    """
    if method not in ("forcing", "closest"):
        raise InputError(f"method is {method!r}; give 'forcing' or 'closest'")
    limits.check_positive("alpha", alpha)
    root = count_root(alpha * covariance_root(covariance))
    if method == "closest":
        return ClosestPoint(root, modulus)
    return IntegerForcing(root, modulus, search)
