"""The first test: is this the core, and what has it chosen where the datasheet leaves a choice?"""

import numpy as np

from modadc.hdl.registers import IDENTITY, mask
from modadc.studies.verify.bench import NEVER, Bench, entry_address
from modadc.studies.verify.coverage import COUNTERS
from modadc.studies.verify.facts import START_CLOCKS, Failure
from modadc.studies.verify.rows import OFFERED, USER, as_rows, drain
from modadc.studies.verify.scoreboard import Scoreboard

_DEEPEST_FIFO = 1 << 14


def after_reset(bench: Bench) -> tuple[int, list[int] | None]:
    """`CONTROL`, and the entries in effect."""
    loaded = bench.await_loaded()
    bench.expect(**dict.fromkeys(COUNTERS, 0))
    if (status := bench.read("STATUS")["STATUS"]) >> 8:
        bench.fail("STATUS", f"reads {status:#x} after a reset, with a SAW bit set")
    staged = bench.staged() if loaded and bench.facts.entry_bits else bench.subject.entries
    ranges = bench.subject.entry_ranges
    for index, (name, entry) in enumerate(zip(bench.subject.entry_names, staged, strict=False)):
        if entry < 0 == ranges[name].start:
            bench.fail(f"entry {index}", f"is {entry} after a reset, which {name} cannot be")
    return bench.read("CONTROL")["CONTROL"], staged if loaded else None


def probe(bench: Bench) -> None:
    """Identity, the state after a reset, the pace, the latency and the depth of the FIFO."""
    facts, subject, board = bench.facts, bench.subject, Scoreboard(bench)
    bench.reset(16)
    bench.expect(ID=IDENTITY)
    if (entries := bench.read("ENTRIES")["ENTRIES"]) not in (0, len(subject.entries)):
        bench.fail("ENTRIES", f"reads {entries}, where this design has {len(subject.entries)}")
    facts.entry_bits = 32 * bool(entries)
    facts.reset_control, facts.reset_entries = after_reset(bench)
    facts.file_refused = bool(bench.read("STATUS")["STATUS"] & mask("STATUS", "REFUSED"))
    bench.wait(write := bench.command())
    facts.write_clocks = (write.answered or 0) - write.offered
    if entries:
        bench.wait(*bench.stage([5 << 32]))
        bench.wait(high := bench.post(entry_address(0) + 4))
        facts.entry_bits = 64 if high.data == 5 else 32

    slowest_pace, slowest_latency = subject.slowest
    facts.latency_clocks = 2 * slowest_latency + 256
    given, facts.clocks_per_sample = facts.clocks_per_sample, 1
    bench.control()
    board.start(subject.entries)
    least = _least_pace(bench, board, 4 * slowest_pace + 64, given)
    facts.clocks_per_sample = least
    board.skip()

    board.start(None, "CLEAR")
    first, beats = bench.played, bench.monitor.beats.length
    # Enough for a few rows, however far this design might be decimated.
    length = bench.latency + max(64, 4 * subject.most_stride)
    signal = board.source.faded_in(0).take(range(length), axis=0, mode="wrap")
    bench.send(board.source.samples(board.source.codes(signal)))
    drain(bench)
    try:
        board.compare()
    except Failure as failure:
        if subject.reducible:
            failure.advise(*_undeclared(bench, first, beats))
        raise
    offers = bench.monitor.beats.all[beats:, OFFERED]
    facts.latency_clocks = int(
        np.max(offers - bench.times.all[first + bench.latency :: bench.stride])
    )

    bench.tready, beats = NEVER, bench.monitor.beats.length
    for rows in 4 << np.arange(_DEEPEST_FIFO.bit_length() - 2):
        bench.send(board.source.samples(board.source.noise(rows * bench.stride)), gaps=1)
        bench.flush()
        bench.run(facts.latency_clocks + 2)
        if bench.monitor.stream.waiting is None:
            bench.fail("m_axis_tvalid", "is low with rows to give; it must not wait for tready")
        if bench.read("DROPS")["DROPS"] or bench.read("STATUS")["STATUS"] & mask(
            "STATUS", "SAW_DROP"
        ):
            break
    drain(bench)
    facts.fifo_rows = bench.monitor.beats.length - beats
    board.check()
    board.check_counters()


def _undeclared(bench: Bench, first: int, beats: int) -> list[str | None]:
    """The options that would explain the run from this sample and beat on, if any would."""
    reductions, got = bench.facts.reductions, bench.monitor.beats.all[beats:, USER:]
    rows = as_rows(bench.subject.model().process(bench.samples.all[first - bench.subject.ring :]))
    if advice := reductions.explain_rows(got, rows):
        return [advice, reductions.explain_counters(bench.read("ROWS"), {"ROWS": len(got)})]
    return []


def _least_pace(bench: Bench, board: Scoreboard, most: int, promised: int) -> int:
    """The fewest clocks between samples at which the core sees no overrun."""

    def overruns(clocks: int) -> bool:
        bench.wait(bench.command("RESTART"))
        bench.run(START_CLOCKS)
        bench.wait(bench.command("CLEAR"))
        bench.send(board.source.samples(board.source.rest(4)), gaps=clocks - 1)
        bench.flush()
        bench.run(bench.subject.core.latency_clocks + 32)
        return bool(bench.read("STATUS")["STATUS"] & mask("STATUS", "SAW_OVERRUN"))

    fails, holds = 0, promised or bench.subject.core.clocks_per_sample
    while overruns(holds):
        if promised or holds > most:
            bench.fail("STATUS.SAW_OVERRUN", f"rises though samples are {holds} clocks apart")
        fails, holds = holds, 2 * holds
    while holds - fails > 1:
        middle = (fails + holds) // 2
        fails, holds = (middle, holds) if overruns(middle) else (fails, middle)
    return holds
