"""Tests of the AXI4-Lite side: every kind of access, in every order, with every stall."""

from modadc.hdl.registers import FIRST_ENTRY, IDENTITY, REGISTERS, mask
from modadc.studies.verify.bench import ALWAYS, NEVER, WORD, Bench, Ready, address_name
from modadc.studies.verify.coverage import READ_STALLS, WRITE_STALLS, stalls_are_covered
from modadc.studies.verify.monitor import OKAY, SLVERR, Access
from modadc.studies.verify.scoreboard import Scoreboard

_CONTROL, _COMMAND = REGISTERS["CONTROL"].address, REGISTERS["COMMAND"].address
_READ_ONLY = [each.address for each in REGISTERS.values() if each.access == "read"]


class _Map:
    """What each address should read as, with the decoder idle."""

    def __init__(self, bench: Bench) -> None:
        self._bench, entries = bench, bench.subject.entries * bool(bench.facts.entry_bits)
        self.entries = range(FIRST_ENTRY, FIRST_ENTRY + 8 * len(entries), 4)
        self._words = {
            at: entries[n // 2] >> 32 * (n % 2) & WORD for n, at in enumerate(self.entries)
        }
        self._words |= {0: IDENTITY, REGISTERS["ENTRIES"].address: len(entries), _CONTROL: 0}
        # Each address bit on its own moves these to nothing, or else to something that is checked.
        near = [0, _CONTROL, _COMMAND, *self.entries[:1], *self.entries[-1:]]
        ends = [max(_READ_ONLY) + 4, FIRST_ENTRY - 4, self.entries.stop, self.entries.stop + 4]
        moved = {at ^ 1 << bit for at in near for bit in range(2, 17)} | {*ends, 0x1FFFC}
        self.nothing = sorted(moved - {*self.entries, *_READ_ONLY, _CONTROL, _COMMAND})
        self.constant = [0, REGISTERS["ENTRIES"].address]

    def write(self, access: Access) -> None:
        bench, at, strobes = self._bench, access.address & ~3, access.strobes or 0
        refused = at in self.nothing or at in _READ_ONLY
        bench.expect_response(access, SLVERR if refused else OKAY)
        if refused:
            bench.hit(
                "SLVERR", "writing " + ("what is only read" if at in _READ_ONLY else "nothing")
            )
        elif at in self._words:
            lanes = sum(0xFF << 8 * lane for lane in range(4) if strobes >> lane & 1)
            lanes &= mask("CONTROL", *bench.subject.controls) if at == _CONTROL else WORD
            self._words[at] = self._words[at] & ~lanes | access.data & lanes

    def check(self, access: Access, after: str = "") -> None:
        bench, at = self._bench, access.address & ~3
        bench.expect_response(access, SLVERR if at in self.nothing else OKAY)
        bench.hit("SLVERR", "reading nothing", at in self.nothing)
        wanted = self._words.get(at, access.data)
        if at in self.entries and at & 4 and bench.facts.entry_bits == 32:
            wanted = WORD * (self._words[at - 4] >> 31)
        if access.data != wanted:
            finding = (
                f"is {access.data:#x} from {address_name(at)}, and should be {wanted:#x}{after}"
            )
            bench.fail("s_axil_rdata", finding, access.answered)


def registers(bench: Bench) -> None:
    """Random reads and writes, with every strobe and stall, and each direction blocked in turn."""
    board = Scoreboard(bench)
    board.power_up()
    known = _Map(bench)
    _commands_need_their_strobe(bench, board)
    _strobes(bench, known)
    for at in known.nothing:
        accesses = bench.post(at, bench.draw(0, WORD)), bench.post(at)
        bench.wait(*accesses, response=None)
        known.write(accesses[0])
        known.check(accesses[1])
    _neither_blocks_the_other(bench)

    bursts = max(6, round(24 * bench.length))
    for burst in range(20 * bursts):
        stall = (0, 3, 18, 18, 18, 90)[burst % 6]
        bench.bready, bench.rready = Ready(stall, 2), Ready(stall, 2)
        _burst(bench, known, 3 if stall > 20 else 12)
        covered = stalls_are_covered(bench.hits, WRITE_STALLS, READ_STALLS)
        if burst + 1 >= bursts and (covered or bench.length < 1):
            break
    bench.bready = bench.rready = ALWAYS
    bench.wait(*(reads := [bench.post(at) for at in (*known.entries, _CONTROL)]))
    for access in reads:
        known.check(access)


def _commands_need_their_strobe(bench: Bench, board: Scoreboard) -> None:
    """A command in any lane but the first, or without the first strobe, does nothing."""
    every = mask("COMMAND", "COMMIT", "RESTART", "CLEAR")
    bench.send(board.source.samples(board.source.noise(bench.latency + 8)))
    board.check()
    for strobes in range(16):
        data = every * 0x01010100 + every * (1 - strobes % 2)
        bench.wait(bench.post(_COMMAND, data, strobes))
    bench.send(board.source.samples(board.source.noise(8)))
    board.check()
    board.check_counters()


def _strobes(bench: Bench, known: _Map) -> None:
    """Each pattern, with data that differs from the old in every byte."""
    for strobes in range(16):
        targets = [(_CONTROL, "a register")]
        if known.entries:
            low = known.entries[::2][bench.draw(0, len(known.entries) // 2 - 1)]
            targets += [(low, "an entry"), (low + 4, "an entry")]
        for at, kind in targets:
            first = bench.draw(0, WORD)
            writes = bench.post(at, first), bench.post(at, ~first, strobes)
            bench.wait(*writes)
            bench.wait(read := bench.post(at))
            for write in writes:
                known.write(write)
            known.check(read, f" after a write with strobes {strobes:04b}")
            bench.hit(f"strobes to {kind}", f"{strobes:04b}")


def _burst(bench: Bench, known: _Map, count: int) -> None:
    """The bus keeps no order between reads and writes, so the two go to different entries."""

    def chosen() -> int:
        pools = [known.entries] * 4 + [known.nothing, [_CONTROL], _READ_ONLY, known.constant]
        pools = [pool for pool in pools if pool]
        pool = pools[bench.draw(0, len(pools) - 1)]
        return pool[bench.draw(0, len(pool) - 1)]

    writes, at, pause = [], bench.clock, (0, 4, 16)[bench.draw(0, 2)]
    for _ in range(count):
        at, strobes = at + bench.draw(0, pause), bench.draw(0, 15)
        skew = bench.draw(-12, 12) * bench.draw(0, 1)
        # A master that writes single bytes gives the address of the first.
        lane = max(0, (strobes & -strobes).bit_length() - 1) * bench.draw(0, 1)
        writes.append(bench.post(chosen() + lane, bench.draw(0, WORD), strobes, at, skew))
    written = {write.address >> 3 for write in writes}
    reads, at = [], bench.clock
    for address in (chosen() for _ in range(count)):
        at += bench.draw(0, pause)
        reads += [bench.post(address, at=at)] if address >> 3 not in written else []
    bench.wait(*writes, *reads, response=None)
    for write in writes:
        known.write(write)
    for read in reads:
        known.check(read)


def _neither_blocks_the_other(bench: Bench) -> None:
    group = "the two directions"
    for name, line, held, passing in (
        ("reads past a waiting write response", "bready", 0, None),
        ("writes past waiting read data", "rready", None, 0),
    ):
        setattr(bench, line, NEVER)
        blocked = [bench.post(_COMMAND, held), bench.post(_COMMAND, held)]
        bench.run(4 * bench.facts.write_clocks + 16)
        bench.wait(*(bench.post(_COMMAND, passing) for _ in range(3)), response=None)
        setattr(bench, line, ALWAYS)
        released = bench.clock
        bench.wait(*blocked, response=None)
        if (blocked[0].answered or 0) >= released:
            bench.fail(f"s_axil_{line[0]}valid", f"waits for {line}", released)
        bench.hit(group, name)

        flood = [bench.post(_COMMAND, held) for _ in range(24)]
        one = bench.post(_COMMAND, passing, at=bench.clock + 8)
        bench.wait(*flood, one, response=None)
        if (one.answered or 0) > (flood[-1].answered or 0):
            signal = "s_axil_rvalid" if passing is None else "s_axil_bvalid"
            bench.fail(signal, "waits for 24 accesses of the other kind to end", one.answered)
        bench.hit(group, "taking turns")
