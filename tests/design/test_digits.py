import itertools

import numpy as np
import pytest

from modadc.design.digits import cheapest_taps, digit_counts, signed_digits
from modadc.design.hardwired import hardwire
from modadc.tune.evaluate import evaluate


def test_signed_digits_add_up_and_are_the_fewest():
    fewest = {0: 0}
    for count in range(1, 5):
        for value, sign, place in itertools.product(list(fewest), (1, -1), range(9)):
            fewest.setdefault(value + (sign << place), count)
    values = np.arange(-170, 171)
    assert digit_counts(values).tolist() == [fewest[value] for value in values]
    for value in values.tolist():
        digits = signed_digits(value)
        assert sum(sign << place for sign, place in digits) == value
        assert len(digits) == fewest[value]


@pytest.mark.parametrize("seed", range(4))
def test_the_search_is_within_a_digit_of_trying_everything(seed):
    rng = np.random.default_rng(seed)
    taps = rng.uniform(20, 50, 3) * [1, -1, 1]
    root = np.diag([3, 0.5, 0.1]) @ np.linalg.qr(rng.normal(size=(3, 3)))[0]
    every = np.round(taps).astype(int) + np.mgrid[-20:21, -20:21, -20:21].reshape(3, -1).T
    good = every[np.sum(((every - taps) @ root.T) ** 2, axis=1) <= 3]
    found = cheapest_taps(taps, root, 3)
    assert np.sum((root @ (found - taps)) ** 2) <= 3
    assert digit_counts(found).sum() <= digit_counts(good).sum(axis=1).min() + 1


@pytest.mark.parametrize(
    ("options", "loss_db"),
    [({}, 0.15), ({}, 1.0), ({"linearize": True}, 0.15), ({"pair": True}, 0.15)],
)
def test_hardwired_taps_lose_what_they_were_allowed(quick_design, options, loss_db):
    design = quick_design(curve="sky130", **options)
    wired = hardwire(design, loss_db)
    before, after = (evaluate(each, 30, engine="fixed") for each in (design, wired))
    assert loss_db / 3 < before.snr_db - after.snr_db < loss_db * 1.1 + 0.02
    assert after.block_errors == after.false_alarms == 0
    assert digit_counts(wired.fixed.smoother).sum() < digit_counts(design.fixed.smoother).sum() / 2
    again = hardwire(wired, loss_db).fixed
    assert np.array_equal(again.smoother, wired.fixed.smoother)
    assert again.smoother_bias == wired.fixed.smoother_bias
