"""The `rtl` engine: a decoder whose rows come from the simulated Verilog."""

import numpy as np

from modadc.arrays import Flags, Ints
from modadc.decode.stream import Rows
from modadc.design.model import Design
from modadc.errors import CheckError
from modadc.hdl.beats import TopModel, first_mismatch
from modadc.hdl.core import Core
from modadc.hdl.player import Player


class RtlChain:
    """A `decode.stream.Chain`. The simulator runs for as long as the object lives.

    The golden model runs beside it, to supply the padding and to check each row.
    """

    def __init__(self, design: Design, simulator: str = "icarus", keep_wide: bool = False) -> None:
        core = Core(design, ring=bool(design.stages), keep_wide=keep_wide)
        self._fixed, self.latency = design.fixed, design.fixed.latency
        self._model, self._player = TopModel(core), Player(core, simulator)

    def reset(self) -> None:
        self._model.reset()
        self._player.reset()

    def process(self, codes: Ints) -> Rows:
        samples, first = self._model.samples(np.asarray(codes, np.int64)), self._model.rows
        beats = self._player.play(samples)
        if mismatch := first_mismatch(beats, self._model.process(samples), first):
            raise CheckError(
                f"the RTL and the golden model differ at {mismatch.text}, counting from the "
                "decoder's last start; `modadc sim` with this design leaves the waveforms"
            )
        return beats.scaled(self._fixed, self._model.disputed)

    @property
    def near_misses(self) -> Flags:
        return self._model.near_misses

    def padding(self) -> Ints:
        return self._model.likeliest_codes()
