import itertools

import numpy as np
import pytest

from modadc.decode.chain import make_unwrapper
from modadc.decode.paths import Paths, cut_off
from modadc.decode.unwrap import Unwrap


def papers_algorithm(predictor, modulus, mean, rest, codes):
    counts = [rest] * len(predictor)
    for code in codes:
        prediction = mean + sum(h * (counts[-i] - mean) for i, h in enumerate(predictor, 1))
        folded = (code - prediction) % modulus
        counts.append(round(prediction + (folded + modulus / 2) % modulus - modulus / 2))
    return counts[len(predictor) :]


@pytest.mark.parametrize("taps", [1, 3, 4, 5, 12, 25, 40])
def test_one_path_is_the_papers_algorithm_even_on_noise(quick_design, taps):
    design, codes = quick_design(taps=taps), np.random.default_rng(taps).integers(0, 34, 500)
    expected = papers_algorithm(design.predictor, 34, design.mean_count, design.rest_count, codes)
    assert make_unwrapper(design).process(codes).count.tolist() == expected


def test_a_first_difference_is_numpy_unwrap():
    codes = np.random.default_rng(0).integers(0, 35, 500)
    unwrap = Unwrap([1], 35, codes[0], codes[0])
    assert np.array_equal(unwrap.process(codes).count, np.unwrap(codes, period=35))


@pytest.mark.parametrize("seed", range(5))
def test_enough_paths_find_the_best_sequence_of_an_exhaustive_search(seed):
    predictor, codes = np.array([1.37, -0.91, 0.23]), np.random.default_rng(seed).integers(0, 10, 9)

    def follow(choices):
        counts, cost = [0, 0, 0], 0
        for code, choice in zip(codes, choices, strict=True):
            prediction = 0.3 * (1 - predictor.sum()) + predictor @ counts[:-4:-1]
            count = sorted(code + 10 * np.arange(-9, 9), key=lambda c: abs(c - prediction))[choice]
            counts, cost = [*counts, count], cost + ((count - prediction) / 10) ** 2
        return cost, counts[3:]

    cost, counts = min(map(follow, itertools.product((0, 1), repeat=9)))
    paths = Paths(predictor, 10, 0.3, 0, paths=512, delay=9, prune_cost=1e9)
    assert paths.process(codes).cost.sum() == pytest.approx(cost)
    assert paths.pending(0)[0].tolist() == counts


def test_cut_off_is_an_order_statistic():
    for seed in range(50):
        values = np.random.default_rng(seed).integers(0, 12, 20).astype(float)
        assert cut_off(values, np.inf, 7, np.empty(21)) == np.sort(values)[6]


def test_several_paths_hold_where_one_fails(quick_design, record):
    design = quick_design(paths=4, backoff=1.0)
    _, counts, codes = record(design, 30_000)
    assert np.array_equal(make_unwrapper(design).process(codes).count[32:], counts[:-32])
    assert not np.array_equal(Unwrap.of(design).process(codes).count, counts)
