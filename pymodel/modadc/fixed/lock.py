"""The lock detector. `design.lock.LockRule` explains its two tests."""

import numpy as np
from numba import njit

from modadc.arrays import Flags, Ints
from modadc.design.fixed_point import FixedPoint


@njit(cache=True, nogil=True)
def _watch(
    rule: tuple[int, int, int, int, int], state: Ints, residuals: Ints, costs: Ints, near: Flags
) -> int:
    allowance, limit, tone_limit, detune_shift, leak_shift = rule
    excess, tone, earlier = state
    for n in range(len(costs)):
        excess = max(excess + costs[n] - allowance, 0)
        feedback = tone - (tone >> detune_shift) - earlier + (earlier >> leak_shift)
        tone, earlier = residuals[n] + feedback, tone
        near[n] = 4 * excess > 3 * limit
        if excess > limit or abs(tone) > tone_limit:
            return n
    state[0], state[1], state[2] = excess, tone, earlier
    return len(costs)


class Lock:
    """`locked` falls on the sample that trips a test, and stays down until reset."""

    def __init__(self, fixed: FixedPoint) -> None:
        limits = fixed.lock_allowance, fixed.lock_limit, fixed.tone_limit
        self._rule = (*limits, fixed.detune_shift, fixed.leak_shift)
        self.reset()

    def reset(self) -> None:
        self._state, self._lost = np.zeros(3, np.int64), False
        self.near_misses = np.zeros(0, bool)

    def process(self, residuals: Ints, costs: Ints, overflow: Flags) -> Flags:
        """An overflow loses lock too."""
        near = self.near_misses = np.zeros(len(costs), bool)
        held = 0 if self._lost else _watch(self._rule, self._state, residuals, costs, near)
        if overflow[:held].any():
            held = int(overflow.argmax())
        self._lost |= held < len(costs)
        return np.arange(len(costs)) < held
