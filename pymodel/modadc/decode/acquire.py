"""The live start, in float or in fixed point: the model of `rtl/modadc_acquire.v`.

A code is wide if its upper counter bits are read, which gives its count with no prediction. That
file's header has the rules.
"""

import copy
from typing import NamedTuple, Protocol

import numpy as np
from numba import njit

from modadc.arrays import Flags, Floats, Ints
from modadc.decode.dispute import Dispute
from modadc.decode.stream import Delay, Unwrapped, Unwrapping, likeliest_counts

_PIECE = 2048
_WANTED, _WIDE, _ALARM, _FIRST, _QUARTER = range(5)  # the first two have a bit for each code
_LAST_FOUR = 0b1111


class Loop(Protocol):
    """An unwrapper and its lock detector."""

    @property
    def unwrap(self) -> Unwrapping: ...

    def process(self, codes: Ints) -> tuple[Unwrapped, Flags]:
        """Unwrap, and say where lock holds."""

    def follow(self, counts: Ints) -> tuple[Unwrapped, Flags]:
        """Take these true counts, lock afresh, and say which of them the predictor missed."""


class Rule(NamedTuple):
    modulus: int
    bits: int
    offset: int
    """The middle of the counter's range."""
    allowance: float
    limit: float
    first_limit: float
    """Half of it, for the alarm that follows a reset."""
    keep_wide: bool


@njit(cache=True, nogil=True, inline="always")
def _next_is_wide(state: Ints) -> bool:
    return bool(state[_WANTED] >> 1 == _LAST_FOUR)


@njit(cache=True, nogil=True)
def _decide(
    rule: tuple[float, float, float, bool],
    state: Ints,
    unrest: float,
    costs: Floats,
    upset: Flags,
    quarters: Ints,
) -> tuple[Flags, float]:
    """The faults, while the codes stay wide or stay narrow. `upset` is a miss or a trip."""
    allowance, limit, first_limit, keep_wide = rule
    wide, faults = _next_is_wide(state), np.empty(len(costs), np.bool_)
    for n in range(len(costs)):
        if _next_is_wide(state) != wide:
            return faults[:n], unrest
        ceiling = first_limit if state[_FIRST] else limit
        unrest = min(max(unrest + costs[n] - allowance, 0), ceiling)
        if upset[n] or (state[_ALARM] and not wide):
            unrest = ceiling
        alarm = unrest == ceiling or (state[_ALARM] == 1 and unrest > 0)
        quarter = quarters[n] if wide else 0
        wrapped = abs(quarter - state[_QUARTER]) == 3
        faults[n] = (alarm and not wide) or (upset[n] and state[_WIDE] != _LAST_FOUR) or wrapped
        state[_WANTED] = (state[_WANTED] << 1 | (alarm or keep_wide)) & 0b11111
        state[_ALARM], state[_FIRST] = alarm, state[_FIRST] & alarm
        state[_WIDE], state[_QUARTER] = (state[_WIDE] << 1 | wide) & _LAST_FOUR, quarter
    return faults, unrest


class Acquire:
    """Runs a loop on codes modulo M·2^K, of which it reads the upper K bits only where wide.

    With K = 0 there is no live start, and the loop runs alone.
    """

    def __init__(self, loop: Loop, rule: Rule, latency: int, smoother: int) -> None:
        self._loop, self._rule, self._latency = loop, rule, latency
        self._state, self._unrest = np.array([0, 0, 1, 1, 0]), 0.0
        self._spoilt = Dispute(latency + smoother + 1)
        self._wide = Delay(latency, dtype=bool)

    def process(self, codes: Ints) -> tuple[Unwrapped, Flags, Flags]:
        """What the loop gave; and of the rows that come out now, which are locked, and wide."""
        if not self._rule.bits:
            return *self._loop.process(codes), np.zeros(len(codes), bool)
        parts = [self._stretch(codes[:_PIECE])]
        done = len(parts[0][-1])
        while done < len(codes):
            parts.append(self._stretch(codes[done : done + _PIECE]))
            done += len(parts[-1][-1])
        *unwrapped, faults, wide = map(np.concatenate, zip(*parts, strict=True))
        return Unwrapped(*unwrapped), ~self._spoilt.process(faults), self._wide.process(wide)

    def padding(self) -> Ints:
        rule, unwrap = self._rule, copy.deepcopy(self._loop.unwrap)
        counts = likeliest_counts(unwrap, rule.modulus, self._latency)
        span = rule.modulus << rule.bits
        if _next_is_wide(self._state):  # a wild guess must not run off the counter's end
            counts = np.clip(counts, rule.offset - span // 4, rule.offset + span // 4 - 1)
        return counts % span

    def _stretch(self, codes: Ints) -> tuple[Ints | Floats | Flags, ...]:
        """Take the first codes, up to where they turn wide or narrow.

        That place depends on the loop's own output. So the loop runs on as it is, and if it turns
        out to have run too far, it goes back and stops there.
        """
        rule, wide, before = self._rule, _next_is_wide(self._state), copy.deepcopy(self._loop)
        span = rule.modulus << rule.bits
        centred = (codes - rule.offset + span // 2) % span - span // 2

        def run(length: int) -> tuple[Unwrapped, Flags]:
            if wide:
                return self._loop.follow(centred[:length] + rule.offset)
            unwrapped, locked = self._loop.process(codes[:length] % rule.modulus)
            return unwrapped, ~locked

        unwrapped, upset = run(len(codes))
        faults, self._unrest = _decide(
            (float(rule.allowance), float(rule.limit), float(rule.first_limit), rule.keep_wide),
            self._state,
            self._unrest,
            unwrapped.cost.astype(float),
            upset,
            centred // (span // 4),
        )
        if len(faults) < len(codes):
            self._loop = before
            unwrapped, _ = run(len(faults))
        return *unwrapped, faults, np.full(len(faults), wide)
