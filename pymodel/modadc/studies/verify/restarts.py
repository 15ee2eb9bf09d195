"""Tests of a restart, a commit and a reset that come at awkward moments."""

import itertools

from modadc.decode.vitals import ILLEGAL
from modadc.studies.verify.bench import ALWAYS, NEVER, Bench, entry_address
from modadc.studies.verify.coverage import MOMENTS, reset_moments
from modadc.studies.verify.entries import exercise, other_entries
from modadc.studies.verify.facts import START_CLOCKS
from modadc.studies.verify.probe import after_reset
from modadc.studies.verify.scoreboard import Scoreboard


def _lead_up(bench: Bench, board: Scoreboard, moment: str) -> int:
    """Schedule samples that bring the moment about, and give a clock within it."""
    facts, source = bench.facts, board.source
    pace, clocks = facts.clocks_per_sample, facts.latency_clocks
    if moment == "in mid-stream":
        bench.send(source.samples(source.noise(4 + 2 * clocks // pace)))
        return int(bench.times.all[-1]) - bench.draw(0, clocks + pace)
    bench.tready = NEVER
    rows = facts.fifo_rows + 4 if moment == "on a full FIFO" else bench.draw(1, facts.fifo_rows)
    bench.send(source.samples(source.noise(rows * bench.stride)))
    bench.flush()
    bench.run(clocks + 2)
    # More are in flight, but too few for a new run to give a row while the sink is stalled.
    flying = min(bench.latency, bench.draw(0, 1 + clocks // pace))
    bench.send(source.samples(source.noise(flying)))
    return bench.clock + bench.draw(0, flying * pace + clocks)


def restarts(bench: Bench) -> None:
    """The rows before a restart or a commit all come out, and those after it start afresh."""
    board, facts, latency = Scoreboard(bench), bench.facts, bench.latency
    board.power_up()
    source = board.source
    exercise(bench, board, 8)
    cases = list(itertools.product(("RESTART", "COMMIT"), MOMENTS))
    for name, moment in cases * bench.repeats(3):
        entries = None
        if name == "COMMIT" and facts.entry_bits:
            bench.wait(*bench.stage(entries := other_entries(bench, 0.1)))
        at = _lead_up(bench, board, moment)
        if moment == "in mid-stream":
            clocks = 4 * facts.write_clocks + 2 * bench.subject.load_clocks * (name == "COMMIT")
            bench.send(source.samples(source.noise(2 + clocks // facts.clocks_per_sample)))
        bench.wait(access := bench.command(name, at=at))
        if name == "COMMIT" and not bench.await_loaded():
            bench.fail("STATUS.LOADED", "does not rise after a COMMIT")
        ready = bench.clock if name == "COMMIT" else access.answered or 0
        bench.run(START_CLOCKS + bench.draw(0, 8))
        stalled, bench.tready = bench.monitor.stream.waiting is not None, ALWAYS
        bench.run(2 * facts.fifo_rows * stalled)
        bench.send(source.samples(source.noise(latency + 12 * bench.stride)))
        board.interrupted(name, access.offered, ready, entries)
        board.check_counters()
        board.clear()
        bench.hit(name, moment, stalled or moment == "in mid-stream")


def resets(bench: Bench) -> None:
    """Whatever it interrupts, a reset leaves the core as the first one did."""
    board, facts, design = Scoreboard(bench), bench.facts, bench.subject.entries
    board.power_up()
    exercise(bench, board, 8)
    for moment in reset_moments(bench.subject, facts) * bench.repeats(2):
        at = _lead_up(bench, board, moment if moment in MOMENTS else "in mid-stream")
        if moment == "during an access":
            bench.bready, bench.rready = (ALWAYS, NEVER)[:: (-1) ** bench.draw(0, 1)]
            for _ in range(3):
                bench.post(entry_address(0), 1, at=at - bench.draw(0, 3 * facts.write_clocks))
                bench.post(0, at=at - bench.draw(0, 3 * facts.write_clocks))
        elif moment == "on a dead ring":
            bench.send(board.source.spoilt(board.source.samples(board.source.noise(ILLEGAL + 2))))
            board.check()
            at = bench.clock
        elif moment not in MOMENTS:
            board.check()
            writes = bench.stage(other_entries(bench, 0.3))
            if moment == "in mid-commit":
                bench.wait(*writes, bench.command("COMMIT"))
            else:
                bench.wait(*writes[: len(writes) // 4])
            at = bench.clock + bench.draw(0, len(design))
        bench.run(at - bench.clock)
        board.reset(max(1, bench.draw(-2, 4)))
        bench.tready = bench.bready = bench.rready = ALWAYS

        control, entries = after_reset(bench)
        if control != facts.reset_control:
            bench.fail(
                "CONTROL",
                f"reads {control} after this reset, and {facts.reset_control} after the first",
            )
        _same_entries(bench, entries, moment)
        # No command follows if the core has loaded itself, so that none can hide a missing reset.
        bench.control()
        if entries is None:
            bench.wait(*bench.stage(design), bench.command("COMMIT"))
        board.started(entries or design)
        exercise(bench, board, 8)
        board.check_counters()
        bench.hit("reset", moment)


def _same_entries(bench: Bench, entries: list[int] | None, moment: str) -> None:
    first = bench.facts.reset_entries
    if (entries is None) != (first is None):
        bench.fail(
            "STATUS.LOADED",
            f"reads {first is None:d} after a reset {moment}, unlike after the first",
        )
    for index, (now, then) in enumerate(zip(entries or [], first or [], strict=True)):
        if now != then:
            bench.fail(
                f"entry {index}", f"is {now} after a reset {moment}, and was {then} after the first"
            )
    if entries is None:
        bench.wait(commit := bench.command("COMMIT"), response=None)
        if not commit.response:
            bench.fail("s_axil_bresp", f"is OKAY for a COMMIT of what a reset {moment} left behind")
