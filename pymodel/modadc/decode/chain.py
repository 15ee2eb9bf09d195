"""From codes to rows: unwrap, watch the lock, wait, linearise, smooth."""

import copy

import numpy as np

from modadc.arrays import Ints
from modadc.decode.dispute import Dispute
from modadc.decode.linearize import to_values
from modadc.decode.lock import Lock
from modadc.decode.paths import Paths
from modadc.decode.smooth import Smooth
from modadc.decode.stream import Delay, Rows, likeliest_codes
from modadc.decode.unwrap import Unwrap
from modadc.design.model import FloatDesign


def make_unwrapper(design: FloatDesign) -> Unwrap:
    if design.paths == 1:
        return Unwrap.of(design)
    return Paths.of(design, paths=design.paths, delay=design.delay, prune_cost=design.prune_cost)


class FloatChain:
    """A `stream.Chain` in floating point, where nothing overflows."""

    def __init__(self, design: FloatDesign) -> None:
        self._design, self.latency = design, design.latency
        self._unwrap, self._lock = make_unwrapper(design), Lock(design.lock)
        self._smooth = Smooth(design)
        self.reset()

    def reset(self) -> None:
        for stage in (self._unwrap, self._lock, self._smooth):
            stage.reset()
        design = self._design
        self._hold = Delay(design.lock.hold + design.spec.smoother, round(design.rest_count))
        self._dispute = Dispute(design.delay, design.lock.hold, design.spec.smoother)
        self._filling = self.latency

    def process(self, codes: Ints) -> Rows:
        count, residual, cost, rival = self._unwrap.process(codes)
        locked = self._lock.process(residual, cost)
        held = self._hold.window(count)
        ahead = held[self._design.spec.smoother :][: len(codes)]
        signal = self._smooth.process(to_values(self._design, ahead))
        # What comes out while the delay lines fill belongs to no code.
        kept = slice(min(self._filling, len(codes)), len(codes))
        self._filling -= kept.start
        disputed = self._dispute.process(rival) & locked
        return Rows(held, signal, locked, np.zeros(len(codes), bool), disputed).part(kept)

    def padding(self) -> Ints:
        return likeliest_codes(copy.deepcopy(self._unwrap), self.latency)
