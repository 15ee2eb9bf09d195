"""Lattice searches behind integer forcing.

A covariance Σ comes as a square root S, with Σ = S·Sᵀ. An integer combination a of the channels
then has variance |aᵀS|², the squared length of a point in the lattice of the rows of S.
"""

from typing import Literal

import numba
import numpy as np
from flint import fmpq_mat, fmpz_mat

from modadc.arrays import Flags, Floats, Ints
from modadc.errors import CheckError, InputError

Search = Literal["auto", "exact", "lll"]

EXACT_CHANNELS = 16
"""The most channels for the exact search, whose time is exponential in them."""
_AUTO_EXACT_CHANNELS = 8
# The thinnest direction of the lattice keeps this many bits when it is rounded to integers.
_GUARD_BITS = 30


def _integers(matrix: fmpz_mat) -> Ints:
    rows = [[int(entry) for entry in row] for row in matrix.tolist()]
    if max(abs(entry) for row in rows for entry in row) >= 2**50:
        raise CheckError("the integer matrix has entries beyond 2^50; lower alpha or the block")
    return np.array(rows, dtype=np.int64)


def triangle(root: Floats) -> Floats:
    """The lower-triangular square root of root·rootᵀ, found without forming that product."""
    lower = np.asarray(np.linalg.qr(root.T, mode="r")).T
    return np.ascontiguousarray(lower * np.where(np.diag(lower) < 0, -1.0, 1.0))


def variances(matrix: Ints, root: Floats) -> Floats:
    """The variance of each row's combination."""
    return np.square(matrix @ root).sum(axis=1)


def exact_inverse(matrix: Ints) -> tuple[Ints, int]:
    """A⁻¹ as an integer matrix and its denominator, which is 1 where A is unimodular."""
    exact = fmpz_mat(matrix.tolist())
    if exact.det() == 0:
        raise InputError("the integer-forcing matrix is singular; its rows must be independent")
    numerator, denominator = fmpq_mat(exact).inv().numer_denom()
    return _integers(numerator), int(denominator)


def lll(root: Floats) -> Ints:
    """A unimodular matrix whose rows are an LLL-reduced basis, by FLINT."""
    lower = triangle(root)
    scale = 2.0**_GUARD_BITS / np.linalg.svd(lower, compute_uv=False)[-1]
    basis = fmpz_mat([[int(entry) for entry in row] for row in np.rint(lower * scale)])
    return _integers(basis.lll(True)[1])


@numba.njit(cache=True)
def _nearest(lower: Floats, target: Floats, outside: int, budget: int) -> tuple[Ints, bool]:
    """The integer z that minimises |(z − target)ᵀ·lower|, by Schnorr and Euchner's search.

    With `outside` = k ≥ 0, z[k:] may not be all zero. The flag is false if the search stopped
    after `budget` steps; z is then the best so far, and no worse than Babai's nearest plane.
    """
    size = len(target)
    point, best, step = np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size, np.int64)
    centre, above = np.zeros(size), np.zeros(size + 1)
    least, level, descended = np.inf, size - 1, True
    for _ in range(budget + size):
        if descended:
            pull = 0.0
            for row in range(level + 1, size):
                pull += (point[row] - target[row]) * lower[row, level]
            centre[level] = target[level] - pull / lower[level, level]
            point[level] = np.rint(centre[level])
            step[level] = 1 if centre[level] >= point[level] else -1
        distance = above[level + 1] + ((point[level] - centre[level]) * lower[level, level]) ** 2
        allowed = level != outside or bool(point[level:].any())
        descended = distance < least and allowed and level > 0
        if descended:
            above[level] = distance
            level -= 1
            continue
        if distance >= least:
            level += 1
            if level == size:
                return best, True
        elif allowed:
            least = distance
            best[:] = point
        # Zigzag outward from the centre, so that the distance never falls within a level.
        point[level] += step[level]
        step[level] = -step[level] - np.sign(step[level])
    return best, False


def closest_points(lower: Floats, targets: Floats, budget: int) -> tuple[Ints, Flags]:
    """For each row t, the integer z of least |(z − t)ᵀ·lower|, and whether that is proved."""
    points = np.empty(targets.shape, np.int64)
    proved = np.empty(len(targets), np.bool_)
    for index, target in enumerate(np.ascontiguousarray(targets)):
        points[index], proved[index] = _nearest(lower, target, -1, budget)
    return points, proved


def successive_minima(root: Floats) -> Ints:
    """Independent lattice points, each as short as can be: the paper's optimal A.

    From five channels up they need not be a basis, so the determinant may exceed 1.
    """
    size = len(root)
    if size > EXACT_CHANNELS:
        raise InputError(
            f"the exact search takes at most {EXACT_CHANNELS} channels, not {size}; use 'lll'"
        )
    basis = lll(root)
    rows = []
    for found in range(size):
        # The first `found` rows of the basis span the points so far; the next lies outside.
        point, proved = _nearest(triangle(basis @ root), np.zeros(size), found, 10**9)
        if not proved:
            raise CheckError("the exact search does not finish on this covariance; use 'lll'")
        rows.append(point @ basis)
        _, to_gcd = fmpz_mat([[int(entry)] for entry in point[found:]]).hnf(True)
        basis[found:] = exact_inverse(_integers(to_gcd))[0].T @ basis[found:]
    return np.array(rows)


def forcing_matrix(root: Floats, search: Search = "auto") -> Ints:
    """The matrix A of integer forcing: independent integer rows of small variance.

    'auto' searches exactly for up to 8 channels, and uses LLL for more.
    """
    if search not in ("auto", "exact", "lll"):
        raise InputError(f"search is {search!r}; give 'auto', 'exact' or 'lll'")
    if search == "exact" or (search == "auto" and len(root) <= _AUTO_EXACT_CHANNELS):
        return successive_minima(root)
    reduced, plain = lll(root), np.eye(len(root), dtype=np.int64)
    # LLL shortens the first rows, and can leave the longest one longer than it was.
    return min(reduced, plain, key=lambda matrix: variances(matrix, root).max())
