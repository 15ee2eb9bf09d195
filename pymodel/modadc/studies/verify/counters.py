"""Tests of the counters: past their low bytes, and under a CLEAR that meets an event."""

from collections.abc import Callable
from functools import cache

import numpy as np

from modadc.arrays import Flags
from modadc.hdl.beats import Samples
from modadc.hdl.registers import mask
from modadc.studies.verify.bench import ALWAYS, NEVER, Bench
from modadc.studies.verify.coverage import COUNTERS, LONG, note_events
from modadc.studies.verify.facts import START_CLOCKS
from modadc.studies.verify.scoreboard import SAW, Scoreboard

_SHORT_CLOCKS = 20_000  # that a short run may spend on losing lock


def counters(bench: Bench) -> None:
    """Each counts exactly, and a CLEAR puts each event wholly before it or wholly after."""
    board, subject = Scoreboard(bench), bench.subject
    ranges = subject.entry_ranges
    loud = {name: ranges[name][-1] for name in subject.loud if subject.model_has_room}
    board.power_up(_changed(bench, loud))
    most = 66_000 if bench.length >= LONG else 260
    spare = (2000 + 2 * bench.facts.fifo_rows) * bench.stride
    length = spare + 3 * most * bench.stride + bench.latency
    samples, overflows = board.source.overflowing(board.subject, length)
    wanted = [name for name in COUNTERS[:4] if name != "ILLEGALS" or subject.can_be_illegal]
    counts = dict.fromkeys(wanted, 0)
    bench.tready = NEVER
    while bench.played < len(samples) - spare:
        if (lacking := most - min(counts[name] for name in wanted)) <= 0:
            break
        bench.send(samples[bench.played : -spare][: max(64, lacking * bench.stride // 2)])
        board.check()
        counts = board.check_counters()
    _clear_meets_rows(bench, board, samples, overflows, wanted)
    _lock_losses(bench, board)


def _changed(bench: Bench, values: dict[str, int]) -> list[int]:
    """The design's entries, with these runs set, if the core can take them."""
    entries = zip(bench.subject.entry_names, bench.subject.entries, strict=True)
    return [values.get(name, x) if bench.facts.entry_bits else x for name, x in entries]


def _read_events(bench: Bench) -> dict[str, int]:
    """With no counters the SAW bits stand in, and every row of a race is one that is dropped."""
    read = bench.read(*COUNTERS, "STATUS")
    if not bench.facts.reductions.event_bits:
        read |= {name: int(bool(read["STATUS"] & mask("STATUS", SAW[name]))) for name in SAW}
        read["ROWS"] = read["DROPS"]
    return read


def _race(bench: Bench, names: list[str], trial: Callable[[int], list[str]]) -> None:
    """Find by bisection where a CLEAR begins to erase each event, which tries both sides of it.

    `trial` schedules samples and a CLEAR so many clocks after the last, and names the events that
    this last sample causes. Any earlier events are well past.
    """
    facts = bench.facts
    early, late = -facts.write_clocks - START_CLOCKS, facts.latency_clocks + START_CLOCKS

    @cache
    def kept(offset: int) -> dict[str, int]:
        events = trial(offset)
        bench.flush()
        bench.wait(*bench.monitor.writes)
        bench.run(facts.latency_clocks + 2)
        read = _read_events(bench)
        when = f"after a CLEAR {offset:+} clocks from the sample of its last event"
        for name in events:
            if read[name] not in {early: [1], late: [0]}.get(offset, [0, 1]):
                bench.fail(name, f"reads {read[name]} {when}")
            if name in SAW and bool(read["STATUS"] & mask("STATUS", SAW[name])) != read[name]:
                bench.fail(name, f"reads {read[name]}, unlike {SAW[name]}, {when}")
            if name in ("OVERFLOWS", "DROPS") and read[name] != read["ROWS"]:
                bench.fail(name, f"reads {read[name]}, unlike ROWS, {when}")
        return {name: read[name] for name in events}

    for name in (name for name in names if name not in ("OVERFLOWS", "DROPS")):
        before, after = early, late
        while after - before > 1:
            middle = (before + after) // 2
            before, after = (middle, after) if kept(middle).get(name) else (before, middle)
        for each in set(kept(before)) & set(kept(after)):
            met = kept(before)[each] != kept(after)[each]
            bench.hit("CLEAR in the clock of an event", each, met)
    for offset in (early, late):
        kept(offset)


def _clear_at(bench: Bench, offset: int) -> None:
    bench.command("CLEAR", at=int(bench.times.all[-1]) + offset)


def _clear_meets_rows(
    bench: Bench, board: Scoreboard, samples: Samples, overflows: Flags, names: list[str]
) -> None:
    """With the FIFO full, one sample is illegal and gives a row that overflows and is dropped."""
    facts, stride = bench.facts, bench.stride
    bench.send(samples[bench.played :][: (facts.fifo_rows + 2) * stride])

    def trial(offset: int) -> list[str]:
        first = bench.times.length
        last = board.with_row(first + 1 - bench.latency) + bench.latency
        last += stride * int(overflows[last::stride][:32].argmax())
        bench.send(samples[first:last])
        bench.send(samples[last:][:1], facts.latency_clocks + facts.write_clocks + 2 * START_CLOCKS)
        _clear_at(bench, offset)
        return [name for name in names if overflows[last] or name != "OVERFLOWS"]

    _race(bench, names, trial)
    board.check()
    bench.tready = ALWAYS


def _lock_losses(bench: Bench, board: Scoreboard) -> None:
    facts, source = bench.facts, board.source
    # With a limit of zero the first error of prediction trips the detector.
    board.start(_changed(bench, {"tone_limit": 0}), "CLEAR")
    codes = source.losing(board.subject)
    if not len(codes):
        return
    lead = facts.write_clocks + START_CLOCKS

    def lose() -> None:
        at = max(bench.clock, int(bench.times.all[-1]) + facts.latency_clocks)
        bench.command("RESTART", at=at)
        wait = at + lead - max(bench.clock, int(bench.times.all[-1]) + facts.clocks_per_sample)
        bench.send(source.samples(codes), gaps=max(0, wait) * (np.arange(len(codes)) == 0))

    def trial(offset: int) -> list[str]:
        bench.wait(bench.command("RESTART"))
        bench.run(START_CLOCKS)
        bench.send(source.samples(codes[:-1]))
        bench.send(source.samples(codes[-1:]), gaps=2 * lead)
        _clear_at(bench, offset)
        return ["LOCK_LOSSES"]

    # The last word was spoilt, and the first code must follow from a sound one.
    bench.send(source.samples(source.rest(1)))
    board.skip()
    _race(bench, ["LOCK_LOSSES"], trial)
    board.skip()
    board.clear()
    clocks = lead + len(codes) * facts.clocks_per_sample + facts.latency_clocks
    if facts.reductions.event_bits and (bench.length >= 1 or 258 * clocks < _SHORT_CLOCKS):
        for losses in range(43, 259, 43):
            for _ in range(43):
                lose()
            board.skip()
            bench.expect_events(LOCK_LOSSES=losses)
            note_events(bench.hits, facts.reductions, "LOCK_LOSSES", losses)
