"""`rtl/modadc_spacetime_top.v`, the space-time decoder on its buses: its parameters and model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modadc.arrays import Ints
from modadc.hdl.beats import User
from modadc.hdl.export import Ports, bus_ports, port_list
from modadc.spacetime import rtl
from modadc.spacetime.design import SpaceTimeDesign
from modadc.spacetime.fixed import FixedSpaceTime, SpaceTimeWords
from modadc.spacetime.supervisor import HOLD

MODULE = "modadc_spacetime_top"
TOP = "modadc_spacetime_axi"
"""`MODULE` with the parameters of one design."""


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
        beyond = codes >= self.design.modulus
        beyond[: len(known)] = False
        model = FixedSpaceTime(self.words)
        counts, overflow, tracking = model.process(np.where(beyond, 0, codes), known)
        illegal = beyond.any(axis=1)
        locked = (tracking & ~np.logical_or.accumulate(illegal))[self.hold :]
        rows = len(locked)
        user = User.LOCKED * locked + User.GAP * (np.arange(rows) == 0)
        user += (User.OVERFLOW * overflow + User.ILLEGAL * illegal)[:rows]
        return counts[:rows], user
