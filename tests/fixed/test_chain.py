"""The golden model against a naive one in Python's own integers, and against float."""

import numpy as np
import pytest

import modadc
from modadc.fixed.chain import FixedChain, make_unwrapper
from modadc.fixed.linearize import linearize
from modadc.tune.compare import compare, sweep_word_lengths

DESIGNS = [
    {},
    {"stages": 3},
    {"stages": 255, "bandwidth_hz": 1e3},
    {"paths": 4, "backoff": 1.1},
    {"stages": 63, "curve": "sky130", "linearize": True},
    {"stages": 255, "curve": "sky130", "bandwidth_hz": 44.1e3, "linearize": True},
    {"curve": "sky130", "linearize": True, "paths": 3, "backoff": 1.2},
]


def look_up(table, argument):
    if table is None:
        return argument
    knots = table.first + (np.arange(len(table.entries)) << table.shift)
    return int(np.floor(np.interp(min(argument, knots[-1] - 1), knots, table.entries)))


def naive_counts(fixed, codes):
    """Whole paths as lists, sorted afresh at each step. Also where a rival was dropped."""
    one, rail, taps = 1 << fixed.fold_fraction, 1 << (fixed.fold_bits - 1), fixed.predictor.tolist()
    paths, decided, rivals = [(0, [0] * (len(taps) + fixed.delay))], [], []
    for code in codes.tolist():
        y, children = (code - fixed.offset) % fixed.modulus, []
        for metric, past in paths:
            total = sum(h * look_up(fixed.inverse, past[-i]) for i, h in enumerate(taps, 1))
            target = look_up(fixed.forward, (total + fixed.predictor_bias) >> fixed.predictor_shift)
            target -= y * fixed.reciprocal
            nearest = (target + one // 2) // one
            for fold in (nearest, nearest + (1 if target >= nearest * one else -1)):
                residual = ((target - fold * one) << fixed.residual_bits) // one
                count = y + fixed.modulus * min(max(fold, -rail), rail - 1)
                children.append((metric + (residual**2 >> fixed.cost_shift), [*past, count]))
        children.sort(key=lambda child: child[0])
        least, best = children[0]
        decided.append(best[-1 - fixed.delay])
        paths = [
            (metric - least, past)
            for metric, past in children[: fixed.paths]
            if metric - least <= fixed.prune_cost and past[-1 - fixed.delay] == decided[-1]
        ]
        close = [past for metric, past in children if 2 * (metric - least) <= fixed.prune_cost]
        rivals.append(fixed.paths > 1 and len(close) > sum(past in close for _, past in paths))
    return decided, rivals


@pytest.mark.parametrize("options", DESIGNS)
def test_the_unwrapper_matches_a_naive_one_in_overload_too(quick_design, record, options):
    design = quick_design(**options)
    noise = np.random.default_rng(0).integers(0, design.modulus, 120)
    codes = np.append(record(design, 120)[2], noise)
    counts, _, _, rivals = make_unwrapper(design.fixed).process(codes)
    assert (counts.tolist(), rivals.tolist()) == naive_counts(design.fixed, codes)
    assert rivals.any() == (design.paths > 1)


@pytest.mark.parametrize("options", DESIGNS[::2])
def test_the_signal_is_the_rounded_convolution_of_the_counts(quick_design, record, options):
    fixed = quick_design(**options).fixed
    words = FixedChain(fixed).words(record(quick_design(**options))[2])
    total = np.convolve(linearize(fixed.inverse, words.count), fixed.smoother, "same")
    expected = (total + fixed.smoother_bias) >> fixed.smoother_shift
    assert np.array_equal(words.signal[22:-22], expected[22:-22])


@pytest.mark.parametrize("options", DESIGNS)
def test_fixed_point_is_within_a_tenth_of_a_decibel_of_float(quick_design, options):
    result = compare(quick_design(**options), 50)
    assert result.passed and 0 < result.loss_db < 0.1 and result.unwrap_mismatches == 0


def test_much_shorter_words_would_not_do(quick_design):
    sweep = sweep_word_lengths(quick_design())
    assert not sweep[-3].passed and sweep[2].loss_db < sweep[0].loss_db


def test_too_large_an_input_saturates_is_flagged_and_unlocks(quick_design):
    design = quick_design(backoff=2.6)
    counts = modadc.Encoder(design).counts(np.linspace(0, 20, 2000))
    rows = FixedChain(design.fixed).process(counts % 34)
    first = rows.overflow.argmax()
    assert 600 < first < 900 and np.array_equal(rows.count[:first], counts[:first])
    assert rows.signal.max() < 8 and not rows.locked[-1]
    assert np.array_equal(rows.count % 34, counts[: len(rows.count)] % 34)
