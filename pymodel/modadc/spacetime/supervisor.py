"""Starts a space-time unwrapper, and starts it again when lock is lost."""

from functools import cached_property
from typing import Any

import numpy as np

from modadc.arrays import Flags, Floats
from modadc.errors import InputError, warn
from modadc.spacetime.design import SpaceTimeDesign
from modadc.spacetime.fixed import FixedSpaceTime, SpaceTimeWords
from modadc.spacetime.start import COLD_START_RISK, RESTART_RISK, Start, block_start, stepped_start
from modadc.spacetime.unwrap import SpaceTimeUnwrapper
from modadc.spacetime.watch import LIMIT_NATS, Watch

HOLD = 64
"""A loss is seen late, so it also unlocks this many rows before it, and rows wait for as long."""

_END = 16  # the last rows of a record, in which a fault has too little time to show
_PIECE = 1 << 11  # codes unwrapped at once; those after a loss are wasted
_LONGEST_SKIP = 1 << 13


class Supervisor:
    """Codes to counts and `locked`. Chunks give the same result as the whole.

    Out of lock the unwrapper runs on, since its counts are still the best guess.
    """

    def __init__(self, design: SpaceTimeDesign, engine: str, start: str, simulator: str) -> None:
        self._design, self._start = design, start
        self._unwrapper: Any
        if engine == "float":
            self._unwrapper = SpaceTimeUnwrapper(design)
        elif engine == "fixed":
            self._unwrapper = FixedSpaceTime(SpaceTimeWords.of(design))
        elif engine == "rtl":
            from modadc.spacetime.rtl import RtlSpaceTime  # cocotb is slow to import

            self._unwrapper = RtlSpaceTime(SpaceTimeWords.of(design), simulator)
        else:
            raise InputError(f"engine is {engine!r}; give 'float', 'fixed' or 'rtl'")
        self.plan = Start(np.empty(0), None, [])
        if start != "rest":
            self.plan = self._cold if start == "cold" else stepped_start(design)
        self.reset()

    @cached_property
    def _cold(self) -> Start:
        return block_start(self._design)

    def reset(self) -> None:
        self._unwrapper.reset()
        self.watch = Watch(self._design)
        self._waiting = self._counts = np.empty((0, self._design.channels))
        self._locked = np.empty(0, bool)  # with `_counts`, the rows that are held
        self._position = 0  # the sample that `_waiting` begins with
        self._in_lock = True
        self._retry_at: int | None = None
        self._skip = self.losses = 0

    def process(self, codes: Floats, ended: bool = False) -> tuple[Floats, Flags]:
        """The rows that these codes complete; all that remain, if the record has `ended`."""
        first = not (self._position or len(self._waiting))
        self._waiting = np.concatenate([self._waiting, codes])
        parts = []
        while len(self._waiting) and self._step(ended):
            parts.append(self._release(-HOLD))
        calm = self.watch.evidence <= LIMIT_NATS / 2
        if ended and not calm:
            self._locked[-_END:] = False
        # Programs give a whole record to one call and never flush, so that call holds nothing back.
        parts.append(self._release(len(self._locked) if ended or (first and calm) else 0))
        counts, locked = zip(*parts, strict=True)
        return np.concatenate(counts), np.concatenate(locked)

    def _release(self, end: int) -> tuple[Floats, Flags]:
        counts, self._counts = self._counts[:end], self._counts[end:]
        locked, self._locked = self._locked[:end], self._locked[end:]
        return counts, locked

    def _hold(self, counts: Floats, locked: Flags) -> None:
        self._counts = np.concatenate([self._counts, counts])
        self._locked = np.concatenate([self._locked, locked])
        self._waiting, self._position = self._waiting[len(counts) :], self._position + len(counts)

    def _step(self, ended: bool) -> bool:
        """Decode some of the waiting codes, unless a start needs more of them."""
        if self._position == 0 and len(self.plan.alphas):
            needed, start = len(self.plan.alphas), self._begin
        elif self._position == self._retry_at:
            needed, start = 2 * len(self._cold.alphas), self._restart
        else:
            room = _PIECE if self._retry_at is None else self._retry_at - self._position
            self._track(self._waiting[: min(room, _PIECE)], self._waiting[:0])
            return True
        if ready := ended or len(self._waiting) >= needed:
            start(self._waiting[:needed])
        return ready

    def _unwrap(self, codes: Floats, known: Floats, watched: bool) -> tuple[Floats, int]:
        """The counts, and how many of the first are in lock. `known` holds a start's counts."""
        if isinstance(self._unwrapper, SpaceTimeUnwrapper):
            counts, locked = self._unwrapper.process(codes, known)
        else:
            limit = 2 ** (self._design.count_bits - 1)
            fitted = np.clip(known, -limit, limit - 1).astype(np.int64)
            words, _, locked = self._unwrapper.process(codes.astype(np.int64), fitted)
            counts, locked = words.astype(float), locked & (fitted == known).all()
        if not watched:
            return counts, 0
        return counts, self.watch.rows_in_lock(counts[locked], len(known), self._position)

    def _begin(self, codes: Floats) -> None:
        plan = self.plan
        if plan.block and len(codes) < len(plan.alphas):
            plan = block_start(self._design, len(codes))
        if plan.block and plan.failure_bound > COLD_START_RISK:
            self._in_lock = False
            warn(
                "a cold start is beyond reach for this design and record: the counts may be off by "
                "multiples of the modulus, so none is marked locked. Encode with a ramp and start "
                "from rest, or use a larger modulus"
            )
        self._track(codes, plan.counts(codes[None])[0])

    def _track(self, codes: Floats, known: Floats) -> None:
        counts, good = self._unwrap(codes, known, self._in_lock)
        if self._in_lock and good < len(codes):
            self._in_lock, self._skip, self.losses = False, 0, self.losses + 1
            # An offset may be the input's own, and a restart would then put a step in the counts.
            if not self.watch.offset and self._cold.failure_bound <= RESTART_RISK:
                counts, self._retry_at = counts[: good + 1], self._position + good + 1
            if self.losses == 1 or self._retry_at is None:
                self._warn(self._position + good + 1)
            self._locked[max(len(self._locked) + good - HOLD, 0) :] = False
            good -= HOLD
        self._hold(counts, np.arange(len(counts)) < good)

    def _restart(self, codes: Floats) -> None:
        """Start cold on one block, and trust that if a cold start on the next block agrees.

        The first block stays unlocked, since it may hold the end of the fault.
        """
        self._unwrapper.reset()
        block = len(self._cold.alphas)
        if len(codes) < 2 * block:
            counts, _ = self._unwrap(codes, codes[:0], watched=False)
        else:
            first, second = self._cold.counts(codes.reshape(2, block, -1))
            counts, good = self._unwrap(codes, first, watched=True)
            self._in_lock = good == len(codes) and bool(np.abs(counts[block:] - second).max() < 1)
        self._hold(counts, self._in_lock & (np.arange(len(counts)) >= block))
        # A search on noise is slow, so each failure skips further.
        self._retry_at = None if self._in_lock else self._position + self._skip
        self._skip = min(2 * self._skip + block, _LONGEST_SKIP)

    def _warn(self, sample: int) -> None:
        cause = (
            f"lock was lost shortly before sample {sample:,}. If that is early, check the start; "
            "else a code is corrupt, or the input outran the design and needs more headroom"
        )
        if sample <= self._design.taps and self._start == "rest":
            cause = "the codes do not start from rest; encode with a ramp, or start cold"
        outcome = "The decoder starts again after each loss; use only the rows that are locked"
        if self.watch.offset:
            outcome = (
                "The counts look off by a multiple of the modulus, or else the input's mean is far "
                "from the design's, so no later row is locked"
            )
        elif self._retry_at is None:
            outcome = "A restart is beyond reach for this design, so no later row is locked"
        warn(f"{cause}. {outcome}")
