import itertools

import numpy as np
import pytest

from modadc.design import lattice
from modadc.errors import InputError


def box(size, reach):
    return np.array(list(itertools.product(range(-reach, reach + 1), repeat=size)))


@pytest.mark.parametrize("seed", range(12))
def test_the_exact_search_finds_what_brute_force_finds(seed):
    size = 2 + seed % 3
    root = np.random.default_rng(seed).standard_normal((size, size)) + 0.5
    reduced = lattice.lll(root)
    points = box(size, 3) @ reduced
    chosen = []
    for point in points[np.argsort(lattice.variances(points, root))]:
        if len(chosen) < size and np.linalg.matrix_rank([*chosen, point]) > len(chosen):
            chosen.append(point)
    found = lattice.successive_minima(root)
    assert lattice.variances(found, root) == pytest.approx(
        lattice.variances(np.array(chosen), root)
    )


def test_the_optimal_matrix_need_not_be_unimodular():
    # Z⁵ with the centres of its cubes: the unit vectors are shortest, but miss the centres.
    root = np.vstack([np.eye(5)[:4], np.full(5, 0.5)])
    found = lattice.successive_minima(root)
    assert lattice.variances(found, root) == pytest.approx(np.ones(5))
    assert lattice.exact_inverse(found)[1] == 2


def test_lll_at_64_channels_has_an_exact_integer_inverse():
    rng = np.random.default_rng(0)
    root = np.hstack([1e6 * rng.standard_normal((64, 8)), np.eye(64)])
    matrix = lattice.forcing_matrix(root)
    inverse, denominator = lattice.exact_inverse(matrix)
    assert denominator == 1
    assert np.array_equal(matrix.astype(object) @ inverse.astype(object), np.eye(64, dtype=int))
    assert lattice.variances(matrix, root).max() < 1e4


def test_closest_points_match_brute_force():
    rng = np.random.default_rng(1)
    root = rng.standard_normal((4, 4))
    lower, targets = lattice.triangle(lattice.lll(root) @ root), rng.uniform(-1, 1, (100, 4))
    points, proved = lattice.closest_points(lower, targets, 10_000)
    candidates = box(4, 3)
    best = [np.argmin(lattice.variances(candidates - target, lower)) for target in targets]
    assert proved.all() and np.array_equal(points, candidates[best])
    assert not lattice.closest_points(lower, targets, 1)[1].any()


def test_an_exact_search_that_would_not_end_is_refused():
    with pytest.raises(InputError, match="lll"):
        lattice.forcing_matrix(np.eye(40), "exact")
