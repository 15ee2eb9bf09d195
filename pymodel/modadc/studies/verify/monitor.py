"""The rules of the two buses, checked on every clock, and the transfers that they carry."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from modadc.arrays import Flags, Ints
from modadc.hdl.harness import Drive, Seen
from modadc.studies.verify import coverage

Fail = Callable[[str, str, int], NoReturn]
"""Takes the signal, what is wrong with it, and the clock."""

OKAY, SLVERR = 0, 2

# These outputs mean nothing, and so may be unknown, unless their channel is valid.
_VALID_WITH = {
    "m_axis_tdata": Seen.TVALID,
    "m_axis_tuser": Seen.TVALID,
    "s_axil_bresp": Seen.BVALID,
    "s_axil_rdata": Seen.RVALID,
    "s_axil_rresp": Seen.RVALID,
}


class Log:
    """An array that grows."""

    def __init__(self, shape: tuple[int, ...] = (), dtype: DTypeLike = np.int64) -> None:
        self._room, self.length = np.zeros((256, *shape), dtype), 0

    def extend(self, values: ArrayLike) -> None:
        values = np.asarray(values)
        start, self.length = self.length, self.length + len(values)
        if self.length > len(self._room):
            self._room = np.resize(self._room, (2 * self.length, *self._room.shape[1:]))
        self._room[start : self.length] = values

    @property
    def all(self) -> NDArray[Any]:
        return self._room[: self.length]


@dataclass
class Access:
    """A read, or with `strobes` a write. `answered` is the clock of the response's first offer."""

    address: int
    data: int = 0
    strobes: int | None = None
    offered: int = 0
    answered: int | None = None
    response: int = OKAY


class _Channel:
    """One that the core drives. What it offers must stand unchanged until it is taken."""

    def __init__(self, valid: str, payload: Sequence[str], fail: Fail) -> None:
        self._valid, self._payload, self._fail = valid, payload, fail
        self.waiting: Ints | None = None
        self._since = 0

    def transfers(
        self, first: int, valid: Flags, ready: Flags, payload: Ints
    ) -> tuple[Ints, Ints, Ints]:
        """When each was offered and taken, and what it held."""
        stalled = np.append(self.waiting is not None, valid & ~ready)
        before = np.vstack([payload[:1] if self.waiting is None else self.waiting, payload[:-1]])
        changed = payload != before
        if (broken := stalled[:-1] & (~valid | changed.any(axis=1))).any():
            at = int(broken.argmax())
            if not valid[at]:
                self._fail(self._valid, "fell before its transfer was taken", first + at)
            name = self._payload[changed[at].argmax()]
            self._fail(name, "changed while its transfer waited", first + at)
        clocks = first + np.arange(len(valid))
        since = np.maximum.accumulate(np.where(stalled[:-1], self._since, clocks))
        self.waiting, self._since = payload[-1] if stalled[-1] else None, since[-1]
        taken = valid & ready
        return since[taken], clocks[taken], payload[taken]


class Monitor:
    """`beats` has a row for each: the clocks of its offer and its taking, `tuser`, the fields."""

    def __init__(self, outputs: list[str], fields: int, hits: coverage.Hits, fail: Fail) -> None:
        self._outputs, self._fields, self._hits, self._fail = outputs, fields, hits, fail
        self.beats = Log((3 + fields,))
        self.reset()

    def reset(self) -> None:
        fail, data = self._fail, ["m_axis_tdata"] * self._fields
        self.stream = _Channel("m_axis_tvalid", ["m_axis_tuser", *data], fail)
        self._b = _Channel("s_axil_bvalid", ["s_axil_bresp"], fail)
        self._r = _Channel("s_axil_rvalid", ["s_axil_rresp", "s_axil_rdata"], fail)
        self.writes, self.reads = deque[Access](), deque[Access]()
        """Those whose response has not been taken, in order."""
        self._owed = {Seen.AWREADY: 0, Seen.WREADY: 0, Seen.ARREADY: 0}
        self._before = 0

    def watch(self, first: int, driven: Ints, trace: Ints) -> None:
        """Take the clocks from `first` on, none of which is in a reset."""
        seen = trace[:, 0]
        present = int(np.bitwise_or.reduce(seen))
        if present >> 40:
            self._known(first, seen)

        def high(bit: Seen | Drive) -> Flags:
            return (seen if isinstance(bit, Seen) else driven) & int(bit) != 0

        if present & Seen.TVALID or self.stream.waiting is not None:
            payload = np.column_stack([seen >> 16 & 0xFFFF, trace[:, 3:]])
            beats = self.stream.transfers(first, high(Seen.TVALID), high(Drive.TREADY), payload)
            self.beats.extend(np.column_stack(beats))
            coverage.note_stalls(self._hits, coverage.STREAM_STALLS, beats[1] - beats[0])

        if self.writes or present & Seen.BVALID:
            valid, ready = high(Seen.BVALID), high(Drive.BREADY)
            for offer, taking in ((Seen.AWVALID, Seen.AWREADY), (Seen.WVALID, Seen.WREADY)):
                self._answers(
                    "s_axil_bvalid", first, taking, high(offer) & high(taking), valid, ready
                )
            transfers = self._b.transfers(first, valid, ready, seen[:, None] >> 32 & 3)
            self._complete(self.writes, coverage.WRITE_STALLS, *transfers)
            self._note_offers(seen)
        if self.reads or present & Seen.RVALID:
            valid, ready = high(Seen.RVALID), high(Drive.RREADY)
            asked = high(Seen.ARVALID) & high(Seen.ARREADY)
            self._answers("s_axil_rvalid", first, Seen.ARREADY, asked, valid, ready)
            payload = np.column_stack([seen >> 34 & 3, trace[:, 1] & 0xFFFFFFFF])
            transfers = self._r.transfers(first, valid, ready, payload)
            self._complete(self.reads, coverage.READ_STALLS, *transfers)
        self._before = int(seen[-1])

    def _known(self, first: int, seen: Ints) -> None:
        unknown = [
            (seen >> 40 + place & 1 != 0)
            & (name not in _VALID_WITH or seen & _VALID_WITH[name] != 0)
            for place, name in enumerate(self._outputs)
        ]
        clocks, places = np.nonzero(np.transpose(unknown))
        if len(clocks):
            self._fail(self._outputs[places[0]], "is unknown (X or Z)", first + int(clocks[0]))

    def _answers(
        self, name: str, first: int, channel: Seen, asked: Flags, valid: Flags, ready: Flags
    ) -> None:
        """A response comes only in a clock after its request was taken."""
        owed = np.cumsum(np.append(self._owed[channel], asked.astype(int) - (valid & ready)))
        if (early := valid & (owed[:-1] <= 0)).any():
            self._fail(name, "is high with no access to answer", first + int(early.argmax()))
        self._owed[channel] = int(owed[-1])

    def _complete(
        self, waiting: deque[Access], group: str, offered: Ints, taken: Ints, payload: Ints
    ) -> None:
        coverage.note_stalls(self._hits, group, taken - offered)
        for clock, (response, *data) in zip(offered.tolist(), payload.tolist(), strict=True):
            access = waiting.popleft()
            access.answered, access.response = clock, response
            access.data = data[0] if data else access.data

    def _note_offers(self, seen: Ints) -> None:
        both = int(Seen.AWVALID | Seen.WVALID)
        opening = (seen & both)[np.append(self._before, seen[:-1]) & both == 0]
        orders = {"address first": Seen.AWVALID, "data first": Seen.WVALID, "together": both}
        for name, bits in orders.items():
            self._hits["a write's order", name] += int(np.sum(opening == bits))
        clash = both | int(Seen.ARVALID)
        self._hits["the two directions", "a read and a write at once"] += int(
            np.sum(seen & clash == clash)
        )
