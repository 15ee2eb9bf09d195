"""One run of a chain: from a start, until lock is lost or the record ends."""

import numpy as np

from modadc.arrays import Flags, Ints, by_ring
from modadc.decode.slips import Slips
from modadc.decode.start.ends import END, doubtful_end
from modadc.decode.stream import Chain, Delay, Rows
from modadc.design.model import FloatDesign

PIECE = 1 << 13
"""Codes given to the chain at once: they stay in cache, and a loss wastes little."""


class Track:
    """The chain's first `doubtful` rows do not count as locked. `ramped` if the input fades in."""

    def __init__(
        self, design: FloatDesign, chain: Chain, lead_in: Ints, doubtful: int, ramped: bool
    ) -> None:
        self._design, self._chain, self._doubtful = design, chain, doubtful
        chain.reset()
        self._near = Delay(max(chain.latency - design.delay - END, 0), dtype=bool)
        first, _ = self._process(lead_in)
        self._lead_rows, self._held = len(lead_in) - len(first.count), first.part(slice(0))
        self._recent, self._slips = first.count[:0], Slips(design)
        self.faded = 2 * design.ramp_step * ramped
        """How many of the first rows have much less than the input's DC."""
        self._unchecked = self.faded
        self.fed = 0
        """How many codes the chain has had, whose rows have not come out."""
        self.fault: int | None = None
        """Once lock is lost: how many codes after the last row it takes to be past the fault."""

    def feed(self, codes: Ints) -> Rows:
        """The rows that are ready. No codes at all end the record."""
        rows, near = self._process(codes if len(codes) else self._chain.padding())
        dropped = min(self._lead_rows, len(rows.count))
        self._lead_rows -= dropped
        rows = rows.part(slice(dropped, None))
        # Wrong counts can rejoin the true ones, or settle a modulus away, just short of a trip.
        if (near := near[dropped:] & rows.locked).any():
            rows = rows.part(slice(int(near.argmax())))
            self.fault = self._design.delay + 2 * END
        context = self._design.spec.taps + END
        self._recent = np.concatenate([self._recent, rows.count[-context:]])[-context:]
        if self.fault is None and len(rows.count) and not rows.locked[-1]:
            rows = rows.part(slice(np.count_nonzero(rows.locked)))
            self.fault = self._chain.latency  # `locked` falls this far ahead of what tripped it
        if self._slips.window:
            rows = self._checked(rows, last=self.fault is not None or not len(codes))
        if not len(codes) and self.fault is None:
            unsure = max(doubtful_end(self._design, ring) for ring in by_ring(self._recent))
            rows.locked[max(0, len(rows.count) - unsure) :] = False
        rows.locked[: self._doubtful] = False
        self._doubtful = max(self._doubtful - len(rows.count), 0)
        self.fed += len(codes) - len(rows.count)
        return rows

    def _process(self, codes: Ints) -> tuple[Rows, Flags]:
        """The rows, and which of them a near miss follows closely."""
        rows = self._chain.process(codes)
        return rows, self._near.process(self._chain.near_misses)[len(codes) - len(rows.count) :]

    def _checked(self, rows: Rows, last: bool) -> Rows:
        """Hold rows back until every window that they are in has been searched for a slip."""
        slips, first = self._slips, self._unchecked
        rows = Rows._make(map(np.concatenate, zip(self._held, rows, strict=True)))
        counts, ready = rows.count[first:], len(rows.count)
        if len(counts) < slips.window and not last:
            ready = 0
        elif found := [slip for ring in by_ring(counts) if (slip := slips.find(ring))]:
            slip = slice(min(each.start for each in found), max(each.stop for each in found))
            ready, self.fault = max(0, first + slip.start), slip.stop - slip.start
        elif self.fault is not None:
            ready = min(map(slips.onset, by_ring(rows.count)))
            self.fault += len(rows.count) - ready
        elif not last:
            # The last window stays whole, so that the end of the record is judged by it.
            first += (len(counts) - slips.window) // slips.block * slips.block
            ready = max(0, first - slips.block)
            self._unchecked = first - ready
        self._held = rows.part(slice(ready, None))
        return rows.part(slice(ready))
