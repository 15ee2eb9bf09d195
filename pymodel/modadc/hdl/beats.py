"""What comes out of `modadc_decoder`, and the golden model of it with the ramp off."""

from enum import IntFlag
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from modadc.arrays import Flags, Ints, by_ring, side_by_side
from modadc.decode.stream import Rows
from modadc.decode.vitals import Vitals
from modadc.design.fixed_point import FixedPoint
from modadc.fixed.chain import FixedChain, Words
from modadc.fixed.difference import difference
from modadc.fixed.readout import read_phases
from modadc.fixed.slew import slew
from modadc.hdl.core import Core

Samples = NDArray[Any]
"""State words, in two dimensions, or codes, in one."""


class User(IntFlag):
    """The bits of `m_axis_tuser`."""

    LOCKED = 1
    OVERFLOW = 2
    ILLEGAL = 4
    RAMPING = 8
    GAP = 16
    WIDE = 32


class Beats(NamedTuple):
    """Transfers of the output stream."""

    count: Ints  # type: ignore[assignment]
    """Less the offset. A pair's has two columns."""
    signal: Ints
    user: Ints

    def packed(self, field_bits: int) -> list[int]:
        """Each as the number {`m_axis_tuser`, `m_axis_tdata`}."""
        fields = np.column_stack([self.signal, self.count, self.user]).tolist()
        field = 1 << field_bits
        return [sum(x % field * field**place for place, x in enumerate(row)) for row in fields]

    def flag(self, bit: User) -> Flags:
        return self.user & int(bit) != 0

    def scaled(self, fixed: FixedPoint, disputed: Flags) -> Rows:
        """The stream does not say why a row is unlocked, so `disputed` comes from the model."""
        flags = self.flag(User.LOCKED) | disputed, self.flag(User.OVERFLOW), disputed
        return Words(self.count, self.signal, *flags, self.flag(User.WIDE)).scaled(fixed)


class Mismatch(NamedTuple):
    sample: int
    text: str


def first_mismatch(actual: Beats, expected: Beats, first: int = 0) -> Mismatch | None:
    """The earliest difference, where these beats start at sample number `first`."""
    length = min(len(actual.user), len(expected.user))
    ours, theirs = (np.column_stack(beats)[:length] for beats in (actual, expected))
    if (differs := (ours != theirs).any(axis=1)).any():
        n = int(differs.argmax())
        names = ["count", *["the second ring's count"] * (actual.count.ndim - 1), "signal"]
        pairs = dict(zip(names, zip(ours.T, theirs.T, strict=True), strict=False))
        pairs |= {str(bit.name).lower(): (actual.flag(bit), expected.flag(bit)) for bit in User}
        name, (got, wanted) = next((k, v) for k, v in pairs.items() if v[0][n] != v[1][n])
        values = f"{int(got[n])} in the RTL and {int(wanted[n])} in the model"
        return Mismatch(first + n, f"sample {first + n}: {name} is {values}")
    if len(actual.user) != len(expected.user):
        counts = f"{first + len(actual.user)} rows and the model {first + len(expected.user)}"
        return Mismatch(first + length, f"sample {first + length}: the RTL gave {counts}")
    return None


class TopModel:
    """Samples in, beats out, from rest. Chunks give the same result as the whole.

    The first `walk` codes are slewed, as the start-up controller has them, and are not locked.
    """

    def __init__(self, core: Core, walk: int = 0) -> None:
        self._core, self._walk = core, walk
        self._chain = FixedChain(core.design.fixed, core.keep_wide)
        self.reset()

    def reset(self) -> None:
        self._chain.reset()
        none = np.zeros((0, 2) if self._core.design.spec.pair else 0, np.int64)
        self._phase, self._illegal_word, self._walked = none, none.astype(bool), none
        self._marks, self._vitals = np.zeros(0, bool), Vitals(self._core.design.modulus)
        self.rows = 0
        """How many have come out since the reset."""
        self.disputed = np.zeros(0, bool)
        """Which of the latest beats are unlocked though lock holds, as when a rival came close."""
        self.failing = np.zeros(0, bool)
        """At which of the latest codes a ring looked dead."""

    def load_tables(self, fixed: FixedPoint) -> None:
        """What `COMMAND.TABLES` does, between two samples. The tables outlast a `reset`."""
        self._chain.load_tables(fixed)

    def _codes(self, samples: Samples) -> tuple[Ints, Flags]:
        design, readout = self._core.design, self._core.readout
        if not readout:
            illegal = samples >= design.modulus
            return np.where(illegal, 0, samples).astype(np.int64), illegal
        rings = np.hsplit(np.asarray(samples, np.uint8), design.spec.rings)
        read = [read_phases(readout, np.ascontiguousarray(words)) for words in rings]
        phase = np.concatenate([self._phase, side_by_side([each[0] for each in read])])
        illegal = np.concatenate([self._illegal_word, side_by_side([each[1] for each in read])])
        self._phase, self._illegal_word = phase[-1:], illegal[-1:]
        codes = side_by_side([difference(ring, readout.modulus) for ring in by_ring(phase)])
        return codes, illegal[1:] | illegal[:-1]

    def _slewed(self, codes: Ints) -> Ints:
        if (done := len(self._walked)) >= self._walk:
            return codes
        fixed, self._walked = self._core.design.fixed, np.concatenate([self._walked, codes])
        limited = np.arange(len(self._walked)) < self._walk
        return slew(self._walked, limited, fixed.offset, fixed.modulus)[done:]

    def process(self, samples: Samples) -> Beats:
        codes, illegal = self._codes(samples)
        self.failing = self._vitals.failing(codes, illegal) & self._core.ring
        words = self._chain.words(self._slewed(codes), self.failing)
        illegal = reduce(np.logical_or, by_ring(illegal))
        illegal, self._marks = np.split(np.append(self._marks, illegal), [len(words.count)])
        locked = words.trusted & (self.rows + np.arange(len(illegal)) >= self._walk)
        user = locked * int(User.LOCKED) + words.overflow * int(User.OVERFLOW)
        user += illegal * int(User.ILLEGAL) + words.wide * int(User.WIDE)
        if self.rows == 0:
            user[:1] += int(User.GAP)
        self.rows, self.disputed = self.rows + len(user), words.disputed
        return Beats(words.count, words.signal, user)

    @property
    def in_lock(self) -> Flags:
        """After each of the latest codes. Its falls are `LOCK_LOSSES`."""
        return self._chain.in_lock

    def samples(self, codes: Ints) -> Samples:
        """The next samples that would give these codes."""
        if not (readout := self._core.readout):
            return codes
        phases = np.cumsum(np.concatenate([[self._phase.sum(axis=0)], codes]), axis=0)
        return np.hstack([readout.words(ring) for ring in by_ring(phases[len(self._phase) :])])

    def likeliest_codes(self) -> Ints:
        return self._chain.padding()

    @property
    def near_misses(self) -> Flags:
        return self._chain.near_misses

    def padding(self) -> Samples:
        """The likeliest next samples. Processing them brings out the remaining rows."""
        return self.samples(self.likeliest_codes())
