"""Integers as signed binary digits, and a search for taps that have few of them."""

import numpy as np

from modadc.arrays import Floats, Ints
from modadc.design.statistics import triangle

_BEAM = 400
_HALVINGS = 14


def signed_digits(value: int) -> list[tuple[int, int]]:
    """The fewest (sign, place) whose sign·2^place add up to `value`: 7 is 8 − 1."""
    size, sign = abs(value), 1 if value > 0 else -1
    plus, minus = (3 * size & ~size) >> 1, (size & ~(3 * size)) >> 1
    return [
        (sign if plus >> place & 1 else -sign, place)
        for place in reversed(range(plus.bit_length()))
        if (plus | minus) >> place & 1
    ]


def digit_counts(values: Ints) -> Ints:
    sizes = np.abs(values)
    return np.bitwise_count(sizes ^ 3 * sizes).astype(np.int64)


def _candidates(wanted: Floats) -> Ints:
    """For each, the multiples of every power of two that lie on either side of it."""
    steps = 2 ** np.arange(int(np.abs(wanted).max() + 1).bit_length() + 1)
    below = np.floor(wanted[:, None] / steps).astype(np.int64) * steps
    return np.sort(np.hstack([below, below + steps]), axis=1)


def _search(taps: Floats, factor: Floats, price: float, mirrored: bool) -> tuple[Ints, float]:
    """The taps with the least error + price·cost that a beam finds, and their error."""
    chosen = np.zeros((1, 0), np.int64)
    errors, costs = np.zeros((2, 1))
    for n in reversed(range(len(taps))):
        # Where this tap is best, given those that are rounded and with the others still free.
        wanted = taps[n] - (chosen - taps[n + 1 :]) @ factor[n, n + 1 :] / factor[n, n]
        options = _candidates(wanted)
        error = errors[:, None] + (factor[n, n] * (options - wanted[:, None])) ** 2
        stored = (options != 0) | np.any(chosen, axis=1, keepdims=True)
        cost = costs[:, None] + digit_counts(options) + stored
        if mirrored and n:
            cost += stored.astype(int) + (options != 0)
        repeated = np.diff(options, axis=1, prepend=options[:, :1] - 1) == 0
        scores = np.where(repeated, np.inf, error + price * cost).ravel()
        kept = np.argsort(scores, kind="stable")[: min(_BEAM, int((~repeated).sum()))]
        chosen = np.column_stack([options.ravel()[kept], chosen[kept // options.shape[1]]])
        errors, costs = error.ravel()[kept], cost.ravel()[kept]
    return chosen[0], float(errors[0])


def cheapest_taps(taps: Floats, root: Floats, allowed: float, mirrored: bool = False) -> Ints:
    """Integers q near `taps` that cost little, with |root·(q − taps)|² ≤ `allowed` if any have.

    The cost is in rows of adders or of flip-flops, which are about the same size: one for each
    signed digit, and one for each word of history up to the last tap that is not zero. With
    `mirrored`, each tap but the first stands for two, and needs another word and another adder.

    The taps are rounded from the last to the first, and each rounding moves the best values of
    those that remain. That pushes the error to frequencies at which there is little signal.
    """
    # The ridge bounds the taps where the process has no power at all.
    ridge = np.eye(len(taps)) * np.linalg.norm(root) * 1e-9
    factor = triangle(np.vstack([root, ridge]))
    best, _ = _search(taps, factor, 0.0, mirrored)
    low, high = allowed * 1e-4, allowed
    for _ in range(_HALVINGS):
        price = (low * high) ** 0.5
        found, error = _search(taps, factor, price, mirrored)
        best, low, high = (found, price, high) if error <= allowed else (best, low, price)
    return best
