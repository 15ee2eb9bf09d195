"""Tests of the coefficients: staging, committing, what is refused, and swapping the tables."""

from modadc.studies.verify.bench import Bench, entry_address
from modadc.studies.verify.facts import START_CLOCKS, Failure
from modadc.studies.verify.monitor import OKAY, SLVERR
from modadc.studies.verify.rows import drain
from modadc.studies.verify.scoreboard import Scoreboard

_TABLES = ("inverse_first", "inverse", "forward_first", "forward")
_LIMITS = ("lock_allowance", "lock_limit", "tone_limit", "wake_allowance", "wake_limit")
_MOST_SPARE = 1 << 20  # 8 spare bits in each factor of a product, and the carries of a sum


def other_entries(bench: Bench, share: float, only: tuple[str, ...] = ()) -> list[int]:
    """The design's, each moved by up to that share of itself and a step, within its range."""
    ranges, moved = bench.subject.entry_ranges, []
    for name, entry in zip(bench.subject.entry_names, bench.subject.entries, strict=True):
        reach = 1 + int(abs(entry) * (max(share, 0.5) if name in _LIMITS else share))
        step = bench.draw(1, reach) * (-1) ** bench.draw(0, 1) * (name in only or not only)
        fitting = (each for each in (entry + step, entry - step) if each in ranges[name])
        moved.append(next(fitting, entry))
    return moved


def exercise(bench: Bench, board: Scoreboard, rows: int = 24) -> None:
    """Enough of a start, and then of noise, for a wrong entry to show in the rows."""
    source, latency = board.source, bench.latency
    signal = source.faded_in(rows)[: 16 + rows]
    bench.send(source.samples(source.codes(signal)))
    bench.send(source.samples(source.noise(latency + rows * bench.stride)))
    board.check()


def coefficients(bench: Bench) -> None:
    """Entries change all at once, at a COMMIT, and only if every one is there and fits."""
    board, design = Scoreboard(bench), bench.subject.entries
    if bench.facts.reset_entries is None:
        _every_byte_is_needed(bench)
    board.power_up()
    if not bench.facts.entry_bits:
        _refused(bench, "TABLES")
        exercise(bench, board)
        board.start(design)
        exercise(bench, board)
        return

    for share in [0.3, 1e-4] * bench.repeats(1):
        writes = bench.stage(other := other_entries(bench, share))
        exercise(bench, board)
        bench.wait(*writes)
        bench.hit("entries", "written in mid-stream")
        bench.wait(bench.command("COMMIT"))
        board.started(other)
        exercise(bench, board, 48)
        bench.hit("entries", "all changed")
    bench.wait(*bench.stage(design))
    board.start()  # which must not take them
    exercise(bench, board)

    ranges, names = bench.subject.entry_ranges, bench.subject.entry_names
    for end, name in ((0, "at their least"), (-1, "at their most")):
        board.start([ranges[each][end] for each in names])
        if bench.subject.model_has_room:
            exercise(bench, board, 8)
        bench.hit("entries", name)
    board.start(design)
    _too_wide(bench, board)
    if bench.subject.tables:
        _tables(bench, board)
    else:
        _refused(bench, "TABLES")
    exercise(bench, board)
    board.check_counters()


def _refused(bench: Bench, *command: str, because: str = "") -> None:
    bench.wait(access := bench.command(*command), response=None)
    if access.response != SLVERR:
        finding = f"is not SLVERR for a {command[0]} {because or 'with no tables to load'}"
        bench.fail("s_axil_bresp", finding, access.answered)
    bench.expect_status(REFUSED=True)


def _every_byte_is_needed(bench: Bench) -> None:
    entries = bench.subject.entries
    for index in (0, bench.draw(0, len(entries) - 1), len(entries) - 1):
        bench.reset(16)
        _refused(bench, "COMMIT", because="of entries that were never written")
        half, lane = divmod(bench.draw(0, bench.facts.entry_bits // 8 - 1), 4)
        at, word = entry_address(index) + 4 * half, entries[index] >> 32 * half
        # One entry is written twice, which must not make up for another.
        writes = [*bench.stage(entries[:index]), *bench.stage(entries[index + 1 :], index + 1)]
        writes += bench.stage([entries[index - 1]], (index - 1) % len(entries))
        writes += [bench.post(at ^ 4, entries[index] >> 32 * (1 - half))]
        bench.wait(*writes, bench.post(at, word, 15 ^ 1 << lane))
        _refused(bench, "COMMIT", because=f"with a byte of entry {index} never written")
        bench.expect_status(LOADED=False)
        bench.wait(bench.post(at, word, 1 << lane), bench.command("COMMIT"))
        if not bench.await_loaded():
            bench.fail("STATUS.LOADED", "does not rise after a COMMIT")
        bench.expect_status(REFUSED=False)
        bench.hit("entries", "one byte missing")


def _too_wide(bench: Bench, board: Scoreboard) -> None:
    """A core may have spare bits. So what is just too wide is refused, or else computed in full."""
    ranges, names, design = (
        bench.subject.entry_ranges,
        bench.subject.entry_names,
        bench.subject.entries,
    )
    bench.send(board.source.samples(board.source.noise(bench.latency + 8)))
    board.check()
    for name, fitting in ranges.items():
        first, count = names.index(name), names.count(name)
        values = [fitting.stop, fitting.start - 1, fitting.stop * _MOST_SPARE]
        for value, index in zip(
            values, (first, first + count - 1, first + count // 2), strict=True
        ):
            if not -(1 << 63) <= value < 1 << 63:
                continue
            possible = value == fitting.stop or (value < 0 and fitting.start < 0)
            possible &= name not in ("code_offset", "upper_offset")
            bench.wait(*bench.stage([value], index))
            bench.wait(commit := bench.command("COMMIT"), response=None)
            if commit.response == OKAY and possible:
                board.started([*design[:index], value, *design[index + 1 :]])
                try:
                    if bench.subject.model_has_room:
                        exercise(bench, board)
                except Failure as failure:
                    failure.add_note(f"COMMIT had taken {value} for {name}, which may be too wide")
                    raise
                board.start(design)
            else:
                _refused(bench, "COMMIT", "RESTART", "CLEAR", because=f"with {value} in {name}")
                bench.wait(*bench.stage([design[index]], index))
            bench.hit("entries beyond their width", name)

    # The low word fits by itself. The high one comes before it or after it, and whole or in part.
    for turn in range(8):
        index, lane = bench.draw(0, len(design) - 1), turn % 4
        if turn < 7 and (bench.facts.entry_bits == 64 and lane < 3):
            continue
        if turn == 7 and ranges[names[index]].stop > 1 << 31:  # any high word might fit
            continue
        low, high = design[index], design[index] >> 32
        wrong = ~high if turn == 7 else high ^ 0x40 << 8 * lane
        halves = [(0, low, 15), (4, wrong, 15 if turn == 7 else 1 << lane)]
        for offset, word, strobes in halves[:: -1 if turn < 4 else 1]:
            bench.wait(bench.post(entry_address(index) + offset, word, strobes))
        _refused(bench, "COMMIT", because=f"with a high word in entry {index} that is not its sign")
        bench.wait(bench.post(entry_address(index) + 4, high))
        bench.hit("entries", "a high word refused")
    exercise(bench, board, 8)  # the run went on through all of that
    board.check_counters()

    # A change of sign, with the high word first; and back again with no high word at all.
    index = names.index(bench.subject.taps)
    flipped = [*design[:index], ~design[index], *design[index + 1 :]]
    at = entry_address(index)
    bench.wait(bench.post(at + 4, flipped[index] >> 32), bench.post(at, flipped[index]))
    bench.wait(bench.command("COMMIT"))
    board.started(flipped)
    bench.expect_status(REFUSED=False)
    bench.wait(bench.post(at + 4, flipped[index] >> 32), bench.post(at, design[index]))
    if bench.facts.entry_bits == 64:
        bench.wait(bench.post(at + 4, design[index] >> 32))
    bench.wait(bench.command("COMMIT"))
    board.started(design)


def _tables(bench: Bench, board: Scoreboard) -> None:
    """TABLES takes effect between two codes, and only the tables do."""
    design, source = bench.subject.entries, board.source
    names, latency = bench.subject.entry_names, bench.latency
    first, count = names.index("inverse_first"), sum(name in _TABLES for name in names)
    bench.send(source.samples(source.codes(source.faded_in(0))))
    for turn in range(1 + bench.repeats(3)):
        tables = other_entries(bench, 1e-3, _TABLES)
        bench.wait(*bench.stage(tables[first : first + count], first), *bench.stage([1], 1))
        board.check()
        # Samples flow for as long as the swap may take, and a second may follow on its heels.
        clocks = (1 + turn % 2) * 2 * (bench.subject.load_clocks + 2 * latency)
        bench.send(source.samples(source.noise(clocks // bench.facts.clocks_per_sample)))
        swaps = [bench.command("TABLES", at=bench.clock + bench.draw(0, 64))]
        swaps += [bench.command("TABLES")] if turn % 2 else []
        bench.wait(*swaps)
        bench.expect_status(LOADED=True, REFUSED=False)
        earliest = bench.before(swaps[0].offered - bench.facts.latency_clocks)
        latest = bench.before(bench.clock + START_CLOCKS)
        bench.cancel()
        bench.send(source.samples(source.noise(latency + 16)))
        drain(bench)
        _find_swap(board, tables, range(earliest, min(latest, bench.played) + 1))
        bench.hit("entries", "tables swapped twice running" if turn % 2 else "tables swapped")

    bench.wait(*bench.stage([1 << 62], first + count - 1))
    _refused(bench, "TABLES", because="with a point that is too wide")
    bench.hit("entries", "tables refused")
    board.start()  # the tables outlast a restart, and a COMMIT from either bank replaces them
    exercise(bench, board)
    for swap in (False, True):
        if swap:
            bench.wait(*bench.stage(tables[first : first + count], first), bench.command("TABLES"))
        board.start(design)
        exercise(bench, board, 8)


def _find_swap(board: Scoreboard, tables: list[int], samples: range) -> None:
    """Adopt a sample at which the swap explains the rows."""

    def check(trial: Scoreboard, sample: int) -> None:
        trial.load_tables(tables, sample)
        trial.compare()

    board.adopt(samples, check)
