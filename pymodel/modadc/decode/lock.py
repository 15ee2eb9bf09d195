"""The lock detector. `design.lock.LockRule` explains its two tests."""

import numpy as np
from numba import njit

from modadc.arrays import Flags, Floats
from modadc.design.lock import LockRule


@njit(cache=True, nogil=True)
def _watch(
    rule: tuple[float, ...], state: Floats, residuals: Floats, costs: Floats, near: Flags
) -> int:
    allowance, limit, tone_limit, a, b = rule
    excess, tone, earlier = state
    for n in range(len(costs)):
        excess = max(excess + (costs[n] - allowance), 0.0)
        tone, earlier = residuals[n] - b * earlier + a * tone, tone
        near[n] = 4 * excess > 3 * limit
        if excess > limit or abs(tone) > tone_limit:
            return n
    state[0], state[1], state[2] = excess, tone, earlier
    return len(costs)


class Lock:
    """`locked` falls on the sample that trips a test, and stays down until reset."""

    def __init__(self, rule: LockRule) -> None:
        self._rule = (rule.allowance, rule.limit, rule.tone_limit, *rule.resonator)
        self.reset()

    def reset(self) -> None:
        self._state, self._lost = np.zeros(3), False
        self.near_misses = np.zeros(0, bool)

    def process(self, residuals: Floats, costs: Floats) -> Flags:
        near = self.near_misses = np.zeros(len(costs), bool)
        held = 0 if self._lost else _watch(self._rule, self._state, residuals, costs, near)
        self._lost |= held < len(costs)
        locked = np.zeros(len(costs), bool)
        locked[:held] = True
        return locked
