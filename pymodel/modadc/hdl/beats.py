"""What comes out of `modadc_decoder`, and the golden model of it with the ramp off."""

from enum import IntFlag
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from modadc.arrays import Flags, Ints
from modadc.decode.stream import Rows
from modadc.design.fixed_point import FixedPoint
from modadc.fixed.chain import FixedChain, Words
from modadc.fixed.difference import difference
from modadc.fixed.readout import read_phases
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
    """Less the offset."""
    signal: Ints
    user: Ints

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
    differs = np.any([a[:length] != b[:length] for a, b in zip(actual, expected, strict=True)], 0)
    if differs.any():
        n = int(differs.argmax())
        pairs = {
            name: (getattr(actual, name), getattr(expected, name)) for name in Beats._fields[:2]
        }
        pairs |= {str(bit.name).lower(): (actual.flag(bit), expected.flag(bit)) for bit in User}
        name, (ours, theirs) = next((k, v) for k, v in pairs.items() if v[0][n] != v[1][n])
        values = f"{int(ours[n])} in the RTL and {int(theirs[n])} in the model"
        return Mismatch(first + n, f"sample {first + n}: {name} is {values}")
    if len(actual.user) != len(expected.user):
        counts = f"{first + len(actual.user)} rows and the model {first + len(expected.user)}"
        return Mismatch(first + length, f"sample {first + length}: the RTL gave {counts}")
    return None


class TopModel:
    """Samples in, beats out, from rest. Chunks give the same result as the whole."""

    def __init__(self, core: Core) -> None:
        self._core = core
        self._chain = FixedChain(core.design.fixed, core.keep_wide)
        self.reset()

    def reset(self) -> None:
        self._chain.reset()
        self._phase, self._illegal_word = np.zeros(0, np.int64), np.zeros(0, bool)
        self._marks = np.zeros(0, bool)
        self.rows = 0
        """How many have come out since the reset."""
        self.disputed = np.zeros(0, bool)
        """Which of the latest beats are unlocked only because a rival came close."""

    def _codes(self, samples: Samples) -> tuple[Ints, Flags]:
        modulus, readout = self._core.design.modulus, self._core.readout
        if not readout:
            illegal = samples >= modulus
            return np.where(illegal, 0, samples).astype(np.int64), illegal
        phase, illegal = read_phases(readout, np.asarray(samples, np.uint8))
        phase, illegal = np.append(self._phase, phase), np.append(self._illegal_word, illegal)
        self._phase, self._illegal_word = phase[-1:], illegal[-1:]
        return difference(phase, readout.modulus), illegal[1:] | illegal[:-1]

    def process(self, samples: Samples) -> Beats:
        codes, illegal = self._codes(samples)
        words = self._chain.words(codes)
        illegal, self._marks = np.split(np.append(self._marks, illegal), [len(words.count)])
        user = words.trusted * int(User.LOCKED) + words.overflow * int(User.OVERFLOW)
        user += illegal * int(User.ILLEGAL) + words.wide * int(User.WIDE)
        if self.rows == 0:
            user[:1] += int(User.GAP)
        self.rows, self.disputed = self.rows + len(user), words.disputed
        return Beats(words.count, words.signal, user)

    def samples(self, codes: Ints) -> Samples:
        """The next samples that would give these codes."""
        if not (readout := self._core.readout):
            return codes
        phases = np.cumsum(np.append(self._phase.sum(), codes))
        return readout.words(phases[len(self._phase) :])

    def likeliest_codes(self) -> Ints:
        return self._chain.padding()

    @property
    def near_misses(self) -> Flags:
        return self._chain.near_misses

    def padding(self) -> Samples:
        """The likeliest next samples. Processing them brings out the remaining rows."""
        return self.samples(self.likeliest_codes())
