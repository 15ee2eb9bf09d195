"""The world around the core: a source of samples, a sink for rows, and a master on the bus.

Samples and accesses are scheduled, and then go on together whenever time is run forward.
"""

from collections.abc import Callable, Sequence
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from modadc.arrays import Flags, Ints
from modadc.hdl.beats import Samples
from modadc.hdl.core import Core
from modadc.hdl.harness import VALID, Drive, Harness, Ports, Request, Words
from modadc.hdl.registers import ENTRY_BYTES, FIRST_ENTRY, REGISTERS, mask
from modadc.spacetime.core import SpaceTimeCore
from modadc.studies.verify.channels import Channels
from modadc.studies.verify.coverage import Hits
from modadc.studies.verify.facts import Facts, Failure
from modadc.studies.verify.monitor import OKAY, SLVERR, Access, Log, Monitor
from modadc.studies.verify.one_channel import OneChannel
from modadc.studies.verify.subject import Subject

WORD = 0xFFFFFFFF
_BATCH = 1 << 14
_NAMES = {register.address: name for name, register in REGISTERS.items()}


def subject_of(core: object) -> Subject:
    if isinstance(core, Core):
        return OneChannel(core)
    assert isinstance(core, SpaceTimeCore)
    return Channels(core)


def address_name(address: int) -> str:
    return _NAMES.get(address & ~3, f"address {address:#x}")


def entry_address(index: int) -> int:
    return FIRST_ENTRY + ENTRY_BYTES * index


class Ready:
    """A ready line that is low for 1 to `stall` clocks, then high for 1 to `flow`, and so on.

    With no `stall` it is always high, and with no `flow` always low.
    """

    def __init__(self, stall: int = 0, flow: int = 1) -> None:
        self._longest, self._coming = (stall, flow), np.zeros(0, bool)

    def take(self, rng: np.random.Generator, clocks: int) -> Flags:
        stall, flow = self._longest
        if not (stall and flow):
            return np.full(clocks, not stall)
        while len(self._coming) < clocks:
            lengths = rng.integers(1, [stall + 1, flow + 1], (1 + 2 * clocks // (stall + flow), 2))
            levels = np.repeat(np.tile([False, True], len(lengths)), lengths.ravel())
            self._coming = np.append(self._coming, levels)
        levels, self._coming = np.split(self._coming, [clocks])
        return levels


ALWAYS, NEVER = Ready(0, 1), Ready(1, 0)


class Bench:
    """`length` scales how much a test does, and `advance` is told of the clocks as they pass."""

    def __init__(
        self,
        harness: Harness,
        ports: Ports,
        facts: Facts,
        rng: np.random.Generator,
        length: float,
        advance: Callable[[int], object],
    ) -> None:
        self._harness, self._ports, self._advance = harness, ports, advance
        self.facts, self.rng, self.length = facts, rng, length
        self.subject = subject = subject_of(harness.core)
        self.live = subject.live
        self.latency = subject.latency
        """In samples."""
        self.stride = facts.reductions.decimate
        """The samples from one row to the next."""
        self.hits = Hits()
        self.monitor = Monitor(harness.outputs, harness.trace_words - 3, self.hits, self.fail)
        self.tready = self.bready = self.rready = ALWAYS
        # These hold an item for each sample, and the first three run on into those to come.
        self.times, self.drives = Log(), Log((2,))
        self.samples = Log(subject.no_samples.shape[1:], subject.no_samples.dtype)
        self.gains, self.powered = Log(), Log(dtype=bool)
        self.fresh = 0
        """The first sample since the last reset."""
        self._offers: list[list[tuple[int, int]]] = [[], [], []]
        self._acquiring_since: int | None = None

    @property
    def clock(self) -> int:
        return self._ports.clock

    @property
    def played(self) -> int:
        return self.gains.length

    def before(self, clock: int) -> int:
        """How many samples come before this clock."""
        return int(np.searchsorted(self.times.all, clock))

    def fail(self, signal: str, finding: str, clock: int | None = None) -> NoReturn:
        clock = self.clock if clock is None else clock
        raise Failure(signal, finding, clock, max(0, self.before(clock + 1) - 1))

    def hit(self, group: str, name: str, times: int = 1) -> None:
        self.hits[group, name] += times

    def repeats(self, usual: float) -> int:
        """How often to do what takes a start and some rows: less often where those take longer."""
        clocks = (self.latency + 100) * self.facts.clocks_per_sample
        return max(1, round(usual * self.length * min(2, 1000 / clocks)))

    def draw(self, least: int, most: int) -> int:
        return int(self.rng.integers(least, most, endpoint=True))

    def send(
        self, samples: Samples, gaps: ArrayLike = 0, gains: ArrayLike = 0, drive: ArrayLike = 0
    ) -> None:
        """Schedule samples, each `gaps` clocks later than the soonest that it could come."""
        if not len(samples):
            return
        steps = np.cumsum(np.broadcast_to(np.add(gaps, self.facts.clocks_per_sample), len(samples)))
        last = self.times.all[-1] if self.times.length else 0
        self.times.extend(max(last, self.clock - self.facts.clocks_per_sample) + steps)
        self.samples.extend(samples)
        self.drives.extend(np.transpose(np.broadcast_arrays(drive, gains, steps)[:2]))

    def cancel(self) -> None:
        """Forget the samples that have not been played."""
        self.times.length = self.samples.length = self.drives.length = self.played

    def flush(self) -> bool:
        return not self.times.length or self.run(self.times.all[-1] + 1 - self.clock)

    def run(self, clocks: int, reset: bool = False) -> bool:
        """False if it stopped early, after a sample that was made for another gain."""
        end = self.clock + clocks
        while self.clock < end:
            first = self.clock
            rows, offers = self._rows(min(end - first, _BATCH), reset), self._offers
            self._offers = [[], [], []]
            trace = self._ports.play(Request(rows, offers)).view(np.int64)
            self._advance(len(trace))
            self.gains.extend(
                trace[self.times.all[self.played : self.before(self.clock)] - first, 2]
            )
            if not reset:
                self.monitor.watch(first, rows[: len(trace), 0].view(np.int64), trace)
            if not trace[-1, 1] >> 32:
                self._acquiring_since = None
            elif self._acquiring_since is None:
                self._acquiring_since = self.clock - 1
            self.powered.length = self.played
            if len(trace) < len(rows) and not self.live:
                return False
        return True

    def _rows(self, clocks: int, reset: bool) -> Words:
        rng = self.rng
        rows = np.zeros((clocks, self._harness.row_words), np.int64)
        rows[:, 0] = Drive.RESET * reset
        lines = self.tready, self.bready, self.rready
        for line, bit in zip(lines, (Drive.TREADY, Drive.BREADY, Drive.RREADY), strict=True):
            rows[:, 0] |= line.take(rng, clocks) * int(bit)
        rows[:, 1:4] = rng.integers(1 << 36, size=3)

        due = slice(self.played, self.before(self.clock + clocks))
        at, samples = self.times.all[due] - self.clock, self.samples.all[due]
        rows[at, 0] |= self.drives.all[due, 0] | int(Drive.SAMPLE)
        rows[at, 4] = self.drives.all[due, 1]
        if self.live:
            rows[:, 0] |= int(Drive.WATCH)
            rows[:, 4] = self._acquiring_since is not None
            samples = self._unpowered(samples, due)
        # Between samples `ring_i` holds junk, so that a capture in the wrong clock shows.
        wires = rows[:, 5:].view(np.uint8)
        wires[:] = rng.integers(256, size=wires.shape[1], dtype=np.uint8)
        packed = self.subject.packed(samples)
        wires[at, : packed.shape[1]] = packed
        return rows.view(np.uint64)

    def _unpowered(self, samples: Samples, due: slice) -> Samples:
        """The counter's upper bits are junk until `acquire_o` has been high for a whole sample."""
        core, since = self.subject.single, self._acquiring_since
        design, readout = core.design, core.readout
        assert readout
        earlier = self.times.all[np.maximum(np.arange(due.start, due.stop) - 1, 0)]
        self.powered.extend(np.full(len(samples), since is not None))
        counter = np.arange(readout.turn_bits) >= design.spec.counter_bits
        upper = np.tile([*[False] * readout.stages, *counter, *counter], design.spec.rings)
        off = earlier < (np.inf if since is None else since)
        return samples ^ (
            self.rng.integers(2, size=samples.shape, dtype=np.uint8) & upper & off[:, None]
        )

    def reset(self, clocks: int) -> None:
        self._offers = [[], [], []]
        self.run(clocks, reset=True)
        self.cancel()
        self.monitor.reset()
        self.fresh = self.played

    def post(
        self, address: int, data: int | None = None, strobes: int = 15, at: int = 0, skew: int = 0
    ) -> Access:
        """Schedule a read, or with `data` a write whose data comes `skew` after its address."""
        at = max(at, self.clock)
        if data is None:
            self._offers[2].append((at, VALID | address))
            self.monitor.reads.append(access := Access(address, offered=at))
        else:
            self._offers[0].append((at + max(0, -skew), VALID | address))
            self._offers[1].append((at + max(0, skew), VALID | strobes << 32 | data & WORD))
            self.monitor.writes.append(access := Access(address, data & WORD, strobes, at))
        return access

    def wait(self, *accesses: Access, response: int | None = OKAY) -> None:
        """Run until these are answered, which must be with `response` if there is one."""
        patience = 1000 + 8 * self.subject.load_clocks
        since = self.clock
        for access in accesses:
            waiting = self.monitor.reads if access.strobes is None else self.monitor.writes
            kind = "r" if access.strobes is None else "b"
            while access.answered is None:
                head, since = waiting[0], max(since, waiting[0].offered)
                clocks = (self.facts.write_clocks + 1) * min(len(waiting), 64)
                self.run(max(since - self.clock, 0) + clocks + (self.clock - since) // 4)
                if not waiting or waiting[0] is not head:
                    since = self.clock
                elif self.clock - since > patience:
                    what = f"an access to {address_name(head.address)}"
                    self.fail(
                        f"s_axil_{kind}valid", f"has not answered {what} in {patience} clocks"
                    )
            if response is not None:
                self.expect_response(access, response)

    def expect_response(self, access: Access, response: int) -> None:
        if access.response != response:
            names = {OKAY: "OKAY", SLVERR: "SLVERR"}
            signal, kind = ("rresp", "read of") if access.strobes is None else ("bresp", "write to")
            finding = f"is {names.get(access.response, access.response)}, not {names[response]}"
            what = f"a {kind} {address_name(access.address)}"
            self.fail(f"s_axil_{signal}", f"{finding}, for {what}", access.answered)

    def read(self, *names: str) -> dict[str, int]:
        reads = [self.post(REGISTERS[name].address) for name in names]
        self.wait(*reads)
        return {name: access.data for name, access in zip(names, reads, strict=True)}

    def expect(self, **registers: int) -> None:
        for name, value in self.read(*registers).items():
            if value != registers[name]:
                self.fail(name, f"reads {value} ({value:#x}), and should read {registers[name]}")

    def expect_events(self, **events: int) -> None:
        """Each counter reads its number of events, as far as its bits hold that."""
        reductions = self.facts.reductions
        try:
            self.expect(**{name: reductions.wrapped(count) for name, count in events.items()})
        except Failure as failure:
            if failure.signal in events and self.subject.reducible:
                failure.advise(reductions.explain_counters(self.read(*events), events))
            raise

    def expect_status(self, **bits: bool) -> None:
        status = self.read("STATUS")["STATUS"]
        for name, wanted in bits.items():
            if bool(status & mask("STATUS", name)) != wanted:
                self.fail(f"STATUS.{name}", f"reads {int(not wanted)}, and should read {wanted:d}")

    def command(self, *fields: str, at: int = 0) -> Access:
        return self.post(REGISTERS["COMMAND"].address, mask("COMMAND", *fields), at=at)

    def control(self, *fields: str) -> None:
        self.wait(self.post(REGISTERS["CONTROL"].address, mask("CONTROL", *fields)))

    def stage(self, entries: Sequence[int], first: int = 0) -> list[Access]:
        """Schedule the writes as `modadc_load` makes them: the low word, and then the high."""
        return [
            self.post(entry_address(index) + 4 * half, entry >> 32 * half)
            for index, entry in enumerate(entries, first)
            for half in (0, 1)
        ]

    def staged(self) -> list[int]:
        reads = [self.post(entry_address(0) + 4 * n) for n in range(2 * len(self.subject.entries))]
        self.wait(*reads)
        words: Ints = np.array([access.data for access in reads], "<u4").view("<i8")
        return list(words.tolist())

    def await_loaded(self) -> bool:
        """Whether `LOADED` rises in the time that a load may take. A read may wait for it."""
        end = self.clock + 4 * self.subject.load_clocks
        while not self.read("STATUS")["STATUS"] & mask("STATUS", "LOADED"):
            if self.clock > end:
                return False
            self.run(32)
        return True
