"""`rtl/modadc_spacetime_top.v`, the space-time decoder on its buses: its parameters and model."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modadc.arrays import Flags, Ints
from modadc.hdl.beats import Beats, User
from modadc.hdl.export import Ports, bus_ports, port_list
from modadc.spacetime import rtl
from modadc.spacetime.design import SpaceTimeDesign
from modadc.spacetime.fixed import FixedSpaceTime, SpaceTimeWords
from modadc.spacetime.supervisor import HOLD

MODULE = "modadc_spacetime_top"
TOP = "modadc_spacetime_axi"
"""`MODULE` with the parameters of one design."""


def illegal_samples(codes: Ints, known: Flags, modulus: int) -> Flags:
    """A code is not looked at where its count is known."""
    return np.asarray((codes >= modulus).any(axis=1) & ~known)


class BusModel:
    """Samples in, beats out, from a restart. The last `hold` rows stay inside."""

    def __init__(self, words: SpaceTimeWords, hold: int) -> None:
        self._decoder, self._hold, self._spoilt = FixedSpaceTime(words), hold, False
        self._waiting = np.zeros((0, 1 + len(words.bias)), np.int64)
        self._modulus, self.rows = words.modulus, 0
        self.in_lock = np.zeros(0, bool)
        """After each of the latest samples."""

    def take(self, codes: Ints, known: Flags, given: Ints) -> Beats:
        """`given` holds the counts of the samples that are `known`."""
        illegal = illegal_samples(codes, known, self._modulus)
        codes = np.where(codes < self._modulus, codes, 0)
        # The decoder takes known counts only at the head of a chunk.
        cuts = [0, *(1 + np.flatnonzero(known[1:] & ~known[:-1])), len(codes)]
        chunks = [
            self._decoder.process(codes[a:b], given[a:b][known[a:b]])
            for a, b in itertools.pairwise(cuts)
        ]
        counts, overflow, tracking = map(np.concatenate, zip(*chunks, strict=True))
        self.in_lock = tracking & ~np.logical_or.accumulate(illegal) & (not self._spoilt)
        self._spoilt |= bool(illegal.any())

        flags = overflow * int(User.OVERFLOW) + illegal * int(User.ILLEGAL)
        line = np.vstack([self._waiting, np.column_stack([flags, counts])])
        rows, self._waiting = np.split(line, [max(0, len(line) - self._hold)])
        user = rows[:, 0] + self.in_lock[len(codes) - len(rows) :] * int(User.LOCKED)
        user[:1] += int(User.GAP) * (self.rows == 0)
        self.rows += len(rows)
        return Beats(rows[:, 1:], rows[:, :0], user)


@dataclass(frozen=True)
class SpaceTimeCore:
    design: SpaceTimeDesign
    hold: int = HOLD

    form = "parallel"
    compact = False
    hardwired = False
    clocks_per_sample = 1
    latency_clocks = 6
    entry_bits = 64
    user_bits = 5

    @cached_property
    def words(self) -> SpaceTimeWords:
        return SpaceTimeWords.of(self.design)

    @property
    def entries(self) -> list[int]:
        return rtl.coefficients(self.words)

    @property
    def field_bits(self) -> int:
        return 32 if self.design.count_bits <= 32 else 64

    @property
    def code_bits(self) -> int:
        return (self.design.modulus - 1).bit_length()

    def parameters(self) -> dict[str, int]:
        return {"HOLD": self.hold, "FIELD_BITS": self.field_bits, **rtl.parameters(self.words)}

    def ports(self) -> Ports:
        channels = self.design.channels
        inputs = {"clk_i": 1, "rst_i": 1, "sample_i": 1, "code_i": channels * self.code_bits}
        inputs |= {"known_i": 1, "count_i": channels * self.design.count_bits, "m_axis_tready": 1}
        outputs = {"m_axis_tdata": channels * self.field_bits, "m_axis_tuser": self.user_bits}
        return port_list(inputs, outputs | {"m_axis_tvalid": 1}) + bus_ports()

    def beats(self, codes: Ints, known: Ints) -> tuple[Ints, Ints]:
        """The counts and `tuser` of the rows that follow a restart. The last `hold` stay inside.

        `known` holds the counts of the first rows.
        """
        first, given = np.arange(len(codes)) < len(known), np.zeros_like(codes)
        given[first] = known
        counts, _, user = BusModel(self.words, self.hold).take(codes, first, given)
        return counts, user
