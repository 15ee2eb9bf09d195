"""The rows that the golden model promises, against those that came; and what the counters say."""

import bisect
import copy
import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from modadc.arrays import Ints
from modadc.hdl.beats import TopModel, User
from modadc.hdl.harness import Drive
from modadc.studies.verify.bench import Bench
from modadc.studies.verify.coverage import COUNTERS, note_events
from modadc.studies.verify.facts import START_CLOCKS, Failure
from modadc.studies.verify.one_channel import OneChannel
from modadc.studies.verify.rows import OFFERED, TAKEN, USER, agreeing, as_rows, differ, drain
from modadc.studies.verify.stimulus import Source

GAP = int(User.GAP)
SAW = {
    "OVERFLOWS": "SAW_OVERFLOW",
    "ILLEGALS": "SAW_ILLEGAL",
    "DROPS": "SAW_DROP",
    "LOCK_LOSSES": "SAW_LOCK_LOSS",
}
_FIFO_SLACK = 8  # clocks by which a row may reach the FIFO before it could be offered


class Scoreboard:
    """Follows the core with `CONTROL.RAMP` clear. A run lasts from one start to the next."""

    def __init__(self, bench: Bench) -> None:
        self.bench, self.subject = bench, bench.subject
        self.source = bench.subject.stimulus(bench.rng)
        self._checked = 0
        self._forget()
        self._begin(0)

    @property
    def converter(self) -> Source:
        """The source, for a test that only the core for one channel gets."""
        assert isinstance(self.source, Source)
        return self.source

    def _forget(self) -> None:
        """As the counters do at a clear."""
        self._counts, self._exact, self._was_dead = Counter[str](), True, False
        self._cleared_beats, self._cleared_samples = (
            self.bench.monitor.beats.length,
            self.bench.played,
        )

    def _begin(self, first: int) -> None:
        """Start the model at this sample. A ring's code needs the word before it too."""
        self._model, self._fed = self.subject.model(), first
        if self.subject.ring and first > self.bench.fresh:
            self._model.process(self.bench.samples.all[first - 1 : first])
        self._next = first + (self.subject.ring and first == self.bench.fresh)
        self._first = self._next
        self._due = np.zeros((0, 1 + len(self.subject.fields)), np.int64)
        self._ahead = [0]
        """How far into the rows due the core may be. Rows that are alike hide how many it lost."""
        self.in_lock, self.dead = not self.bench.live, False

    def _sample(self, row: int) -> int:
        """That of the row that is due so many after the next."""
        return self._next + row * self.bench.stride

    def _rows_before(self, sample: int) -> int:
        return self.bench.facts.reductions.rows_in(sample - self._next)

    def with_row(self, sample: int) -> int:
        """The first from this one on whose row comes out."""
        return sample + (self._first - sample) % self.bench.stride

    def power_up(self, entries: Sequence[int] | None = None) -> None:
        """Reset the core, load it over the bus, and start it."""
        self.bench.reset(16)
        self.bench.control()
        self.start(entries or self.subject.entries, "CLEAR")

    def start(self, entries: Sequence[int] | None = None, *also: str) -> None:
        """Commit these entries, or with none restart, while nothing is in flight."""
        bench = self.bench
        if entries is not None and bench.facts.entry_bits:
            bench.wait(*bench.stage(entries))
        bench.wait(bench.command("RESTART" if entries is None else "COMMIT", *also))
        self.started(entries)
        if "CLEAR" in also:
            self._forget()

    def started(self, entries: Sequence[int] | None, keep_wide: bool | None = None) -> None:
        """Take note that the core has been told to start, with these entries if they are new."""
        bench = self.bench
        if entries is not None:
            self.subject = self.subject.with_entries(entries)
            if not bench.await_loaded():
                bench.fail("STATUS.LOADED", "does not rise after a COMMIT")
        if keep_wide is not None:
            self.subject = OneChannel(replace(self.subject.single, keep_wide=keep_wide))
        bench.run(START_CLOCKS)
        self._begin(bench.played)

    def feed(self, end: int | None = None) -> Ints:
        """Run the model up to this sample, or through all that is scheduled. Gives the new rows."""
        bench, model = self.bench, self._model
        span = slice(self._fed, bench.times.length if end is None else max(end, self._fed))
        rows = as_rows(model.process(bench.samples.all[span]))
        self._fed, first = span.stop, self._first + model.rows - len(rows)
        unknown = bench.drives.all[:, 0] & int(Drive.UNKNOWN | Drive.FLOATING) != 0
        for back in range(1 + self.subject.ring):
            rows[unknown[first - back : first - back + len(rows)], 0] |= int(User.ILLEGAL)
        rows = bench.facts.reductions.shown(rows, first - self._first)
        self._due = np.concatenate([self._due, rows])
        locks = np.append(self.in_lock, model.in_lock)
        self.in_lock, self.dead = bool(locks[-1]), bool(np.append(self.dead, model.failing)[-1])
        self._was_dead |= bool(model.failing.any())
        self._counts["ROWS"] += len(rows)
        self._counts["OVERFLOWS"] += int(np.sum(rows[:, 0] & int(User.OVERFLOW) != 0))
        self._counts["LOCK_LOSSES"] += int(np.sum(locks[:-1] & ~locks[1:]))
        return rows

    def load_tables(self, entries: Sequence[int], sample: int) -> None:
        self.feed(sample)
        self.subject = self.subject.with_entries(entries)
        assert isinstance(self._model, TopModel)
        self._model.load_tables(self.subject.single.design.fixed)

    def check(self) -> None:
        """Let the core come to rest, and compare all the rows since the last check."""
        drain(self.bench)
        self.compare()

    def compare(self) -> None:
        bench = self.bench
        full = self.subject.full_gain
        if (wrong := np.flatnonzero(bench.gains.all[self._first :] != full)).size:
            at = self._first + wrong[0]
            finding = f"is {bench.gains.all[at]}, where it should be full at {full}"
            bench.fail("gain_o", finding, int(bench.times.all[at]))
        self.feed()
        self._match(bench.monitor.beats.length, len(self._due))

    def adopt(self, samples: Iterable[int], check: Callable[["Scoreboard", int], None]) -> None:
        """Go on from the first of these that passes, or raise the failure that came latest."""
        failures = []
        core = self.subject.core
        shared = {
            id(part): part for part in (self.bench, self.source, self.subject, core, core.design)
        }
        for sample in samples:
            trial = copy.deepcopy(self, dict(shared))
            try:
                check(trial, sample)
            except Failure as failure:
                failures.append(failure)
            else:
                vars(self).update(vars(trial))
                return
        raise max(failures, key=lambda failure: failure.sample)

    def skip(self) -> None:
        """Leave the rows so far unchecked."""
        drain(self.bench)
        self._checked, self._exact = self.bench.monitor.beats.length, False

    def _match(self, end: int, owed: int) -> None:
        """Compare the beats up to `end`. Of the rows due, `owed` must have come or been dropped."""
        bench, start, last = self.bench, self._checked, self._sample(owed - 1)
        beats = bench.monitor.beats.all
        cuts = sorted({start, end, *(start + np.flatnonzero(beats[start:end, USER] & GAP))})
        for first, stop in itertools.pairwise(cuts):
            self._follow(first, beats[first:stop])
        missing = self._sample(self._ahead[-1])
        if missing <= last and (held := self._held(last, end)) is not None:
            clock = int(bench.times.all[missing + self.bench.latency])
            finding = f"never offers this sample's row, though the FIFO held only {held}"
            raise Failure("m_axis_tvalid", finding, clock, missing)
        self._checked, user = end, beats[start:end, USER]
        for name, bit, level in (
            ("locked", User.LOCKED, True),
            ("unlocked", User.LOCKED, False),
            ("overflow", User.OVERFLOW, True),
            ("illegal", User.ILLEGAL, True),
            ("wide", User.WIDE, True),
            ("narrow", User.WIDE, False),
        ):
            bench.hit("rows", name, int(np.sum((user & int(bit) != 0) == level)))

    def _due_clock(self, sample: int) -> int:
        bench = self.bench
        return int(bench.times.all[sample + bench.latency]) + bench.facts.latency_clocks

    def _held(self, sample: int, accepted: int) -> int | None:
        """The most rows that the FIFO held when this sample's came, or None if it was full."""
        facts, taken = self.bench.facts, self.bench.monitor.beats.all[:accepted, TAKEN]
        held = accepted - bisect.bisect_left(taken, self._due_clock(sample) - _FIFO_SLACK)
        return None if facts.fifo_rows and held >= max(1, facts.fifo_rows - 2) else held

    def _follow(self, index: int, beats: Ints) -> None:
        """Take beats with no gap among them. If one comes before, find how many rows it lost."""
        # Rows of later samples cannot be among them, and a long run has very many.
        sampled = max(0, self._rows_before(self.bench.before(beats[-1, OFFERED] + 1)))
        got, due = beats[:, USER:], self._due[:sampled]
        if got[0, 0] & GAP and agreeing(got, due) < len(got) and len(due) > 1:
            places = self._after_drop(index, beats, due)
            self.bench.hit("rows", "after a drop")
        else:
            agreed = {place: agreeing(got, due[place:]) for place in self._ahead}
            if not (places := [place for place in agreed if agreed[place] == len(got)]):
                place = max(agreed, key=agreed.__getitem__)
                differ(self.bench, beats, due[place:], self._sample(place))
            self.bench.hit("rows", "first of a run", bool(got[0, 0] & GAP))
        passed, self._ahead = places[0] + len(got), [place - places[0] for place in places]
        self._due, self._next = self._due[passed:], self._sample(passed)

    def _after_drop(self, index: int, beats: Ints, due: Ints) -> list[int]:
        """Each place in `due` at which these beats may begin, the rows before it being dropped."""
        got, facts = beats[:, USER:], self.bench.facts
        alike = (due[1:, 1:] == got[0, 1:]).all(axis=1) & (due[1:, 0] | GAP == got[0, 0])
        # No row gets in until the one that is a whole FIFO ahead of it has been taken.
        ahead = index - facts.fifo_rows
        room = self.bench.monitor.beats.all[ahead, TAKEN] if 0 <= ahead < index else 0
        places: list[int] = []
        skipped, best = 0, agreeing(got, due)
        for place in (1 + np.flatnonzero(alike)).tolist():
            if places and self._due_clock(self._sample(place)) + _FIFO_SLACK < room:
                continue
            full = self._held(self._sample(place - 1), index) is None
            if places and not full:
                break
            # Where no row could be dropped, a chance likeness must not move the blame.
            same = 1 + agreeing(got[1:], due[place + 1 :])
            if same > best and (full or same == len(got)):
                skipped, best = place, same
            places += [place] * (same == len(got))
        if not places:
            if not best and self._held(self._next, index) is None:
                # No row is like it. It is the first that came after the FIFO had room again.
                lost_rows = (self._held(self._sample(n), index) is None for n in range(len(due)))
                skipped = next((n for n, still in enumerate(lost_rows) if not still), 0)
            wanted = due[skipped:].copy()
            wanted[0, 0] |= GAP * bool(skipped)
            differ(self.bench, beats, wanted, self._sample(skipped))
        if (held := self._held(lost := self._sample(skipped - 1), index)) is not None:
            finding = f"skips this sample's row, though the FIFO held only {held}"
            raise Failure("m_axis_tvalid", finding, int(beats[0, OFFERED]), lost)
        return places

    def _cut(self, end: int, sample: int, clock: int) -> None:
        """End the run before this sample. It owes the rows that were due before `clock`."""
        self.feed(sample)
        sure = self.bench.before(clock - self.bench.facts.latency_clocks) - self.bench.latency
        self._match(end, min(len(self._due), self._rows_before(sure)))
        self._exact = False

    def interrupted(
        self, name: str, offered: int, ready: int, entries: Sequence[int] | None
    ) -> None:
        """Check the rows around a start that was asked for at `offered`, with samples flowing.

        The new run must be under way by `ready`, and must have given rows, none of them dropped.
        """
        bench, latency = self.bench, self.bench.latency
        drain(bench)
        beats = bench.monitor.beats.all
        gaps = self._checked + np.flatnonzero(beats[self._checked :, USER] & GAP)
        split = int(gaps[-1]) if len(gaps) else self._checked
        # The number of its rows says where it began, to within a stride.
        least = bench.played - latency - (len(beats) - split) * bench.stride
        earliest = bench.before(offered - bench.facts.latency_clocks)
        latest = bench.before(ready + START_CLOCKS)
        firsts = range(max(least, earliest), min(least + bench.stride, latest + 1))
        if not len(gaps) or not firsts:
            bench.fail(
                "gap",
                f"marks no row of samples {earliest} to {latest}, where {name} starts a run",
                offered,
            )

        def check(board: Scoreboard, first: int) -> None:
            board._cut(split, first, offered)
            board.subject = board.subject.with_entries(entries) if entries else board.subject
            board._begin(first)
            board.compare()

        self.adopt(firsts, check)

    def reset(self, clocks: int) -> None:
        """Reset the core now. Rows that have not been taken are lost, and so is `CONTROL`."""
        bench = self.bench
        self._cut(bench.monitor.beats.length, bench.played, 0)
        bench.reset(clocks)
        self._forget()
        self._begin(bench.played)

    def clear(self) -> None:
        self.bench.wait(self.bench.command("CLEAR"))
        self._forget()
        self._was_dead = self.dead

    def check_counters(self) -> dict[str, int]:
        """After a `check`. Where a run was cut short, the model cannot say what was counted."""
        bench, since = self.bench, slice(self._cleared_samples, None)
        unknown = bench.drives.all[since, 0] & int(Drive.UNKNOWN | Drive.FLOATING) != 0
        illegals = int(np.sum(self.subject.illegal(bench.samples.all[since]) | unknown))
        counts = dict(self._counts) if self._exact else bench.read(*COUNTERS)
        taken = bench.monitor.beats.length - self._cleared_beats
        counts = {name: counts.get(name, 0) for name in COUNTERS}
        reductions, samples = bench.facts.reductions, bench.played - self._cleared_samples
        # Then what was read may be short by whole turns, and a zero says nothing of its SAW bit.
        wraps = not self._exact and reductions.wrapped(samples) != samples
        if wraps:
            counts["ROWS"] = taken + reductions.wrapped(counts["ROWS"] - taken)
        counts["ROWS"] = max(counts["ROWS"], taken)
        counts |= {"ILLEGALS": illegals, "DROPS": counts["ROWS"] - taken}
        bench.expect_events(**counts)
        known = (name for name in SAW if counts[name] or name == "ILLEGALS" or not wraps)
        status = {SAW[name]: counts[name] > 0 for name in known}
        status |= {"LOADED": True, "LOCKED": self.in_lock and not self.dead, "RAMPING": False}
        status |= {"DEAD": self.dead, "SAW_OVERRUN": False}
        bench.expect_status(**status, **({"SAW_DEAD": self._was_dead} if self._exact else {}))
        for name, count in counts.items():
            note_events(bench.hits, reductions, name, count)
        return counts
