"""The first test: is this the core, and what has it chosen where the datasheet leaves a choice?"""

import numpy as np

from modadc.hdl.beats import TopModel
from modadc.hdl.core import Core
from modadc.hdl.entries import entry_names, entry_ranges
from modadc.hdl.registers import IDENTITY, mask
from modadc.studies.verify.bench import NEVER, Bench, entry_address
from modadc.studies.verify.coverage import COUNTERS
from modadc.studies.verify.facts import START_CLOCKS, Failure
from modadc.studies.verify.scoreboard import OFFERED, USER, Scoreboard, as_rows, drain

_DEEPEST_FIFO = 1 << 14


def after_reset(bench: Bench) -> tuple[int, list[int] | None]:
    """`CONTROL`, and the entries in effect."""
    loaded = bench.await_loaded()
    bench.expect(**dict.fromkeys(COUNTERS, 0))
    if (status := bench.read("STATUS")["STATUS"]) >> 8:
        bench.fail("STATUS", f"reads {status:#x} after a reset, with a SAW bit set")
    staged = bench.staged() if loaded and bench.facts.entry_bits else bench.core.entries
    ranges = entry_ranges(bench.core)
    for index, (name, entry) in enumerate(zip(entry_names(bench.core), staged, strict=False)):
        if entry < 0 == ranges[name].start:
            bench.fail(f"entry {index}", f"is {entry} after a reset, which {name} cannot be")
    return bench.read("CONTROL")["CONTROL"], staged if loaded else None


def probe(bench: Bench) -> None:
    """Identity, the state after a reset, the pace, the latency and the depth of the FIFO."""
    facts, core, board = bench.facts, bench.core, Scoreboard(bench)
    bench.reset(16)
    bench.expect(ID=IDENTITY)
    if (entries := bench.read("ENTRIES")["ENTRIES"]) not in (0, len(core.entries)):
        bench.fail("ENTRIES", f"reads {entries}, where this design has {len(core.entries)}")
    facts.entry_bits = 32 * bool(entries)
    facts.reset_control, facts.reset_entries = after_reset(bench)
    facts.file_refused = bool(bench.read("STATUS")["STATUS"] & mask("STATUS", "REFUSED"))
    bench.wait(write := bench.command())
    facts.write_clocks = (write.answered or 0) - write.offered
    if entries:
        bench.wait(*bench.stage([5 << 32]))
        bench.wait(high := bench.post(entry_address(0) + 4))
        facts.entry_bits = 64 if high.data == 5 else 32

    slowest = Core(core.design, compact=True, ring=core.ring)
    facts.latency_clocks = 2 * slowest.latency_clocks + 256
    given, facts.clocks_per_sample = facts.clocks_per_sample, 1
    bench.control()
    board.start(core.entries)
    least = _least_pace(bench, board, 4 * slowest.clocks_per_sample + 64, given)
    facts.clocks_per_sample = least
    board.skip()

    board.start(None, "CLEAR")
    first, beats = bench.played, bench.monitor.beats.length
    # Enough for a few rows, however far this design might be decimated.
    length = bench.latency + max(64, 4 * int(core.design.spec.oversampling))
    signal = np.resize(board.source.faded_in(0), length)
    bench.send(board.source.samples(board.source.codes(signal)))
    drain(bench)
    try:
        board.compare()
    except Failure as failure:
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
    rows = as_rows(TopModel(bench.core).process(bench.samples.all[first - bench.core.ring :]))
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
        bench.run(bench.core.latency_clocks + 32)
        return bool(bench.read("STATUS")["STATUS"] & mask("STATUS", "SAW_OVERRUN"))

    fails, holds = 0, promised or bench.core.clocks_per_sample
    while overruns(holds):
        if promised or holds > most:
            bench.fail("STATUS.SAW_OVERRUN", f"rises though samples are {holds} clocks apart")
        fails, holds = holds, 2 * holds
    while holds - fails > 1:
        middle = (fails + holds) // 2
        fails, holds = (middle, holds) if overruns(middle) else (fails, middle)
    return holds
