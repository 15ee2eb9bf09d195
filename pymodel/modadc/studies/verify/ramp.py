"""The test of the start-up controller, in closed loop: `gain_o` scales the input.

Where a run begins, and how far it walks, depend on an implementation's pipeline. So the check looks
within the datasheet's limits for a start that explains every row.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from modadc.arrays import Ints
from modadc.design.ramp import ramp_levels
from modadc.hdl.beats import TopModel, User
from modadc.hdl.harness import Drive
from modadc.studies.verify.bench import NEVER, Bench
from modadc.studies.verify.facts import START_CLOCKS, Failure
from modadc.studies.verify.rows import OFFERED, USER, agreeing, as_rows, differ, drain
from modadc.studies.verify.scoreboard import GAP, Scoreboard

_RAMPING, _LOCKED = int(User.RAMPING), int(User.LOCKED)
_LONGER = range(-2, 9)  # samples by which a walk may differ from that with SYNC_DEPTH = 2


class _Loop:
    """The analog front end. Samples are made ahead, for the gains that should come."""

    def __init__(self, bench: Bench, board: Scoreboard) -> None:
        self._bench, self._source, design = bench, board.converter, bench.subject.single.design
        self._levels = np.append(0, ramp_levels(design.ramp_step))
        self._signal = board.converter.waveform(1 << 14)
        # The ring has drifted from the design, which the walk must make up for.
        self._drift = bench.rng.uniform(-0.4, 0.4) * min(1, design.modulus / design.alpha)
        self.gain = 0

    def play(self, samples: int, gaps: int, spike: bool = False) -> None:
        """With `spike`, the codes begin as noise, until lock is lost and the gain falls."""
        bench, source, levels = self._bench, self._source, self._levels
        end = bench.played + samples
        while (first := bench.played) < end:
            count, ahead = min(end - first, 256), source.encoder.lookahead
            steps = (1 + np.arange(count + ahead)) * (self.gain > 0)
            place = np.searchsorted(levels, self.gain) + steps
            gains = levels[np.minimum(place, len(levels) - 1)]
            x = self._signal.take(first + np.arange(len(gains)), mode="wrap") * gains / levels[-1]
            x += self._drift
            trial = source.fork()
            codes = trial.encoder.process(x[:count], x[count:])
            if spike:
                codes[:64] = source.noise(len(codes[:64]))
            bench.send(trial.samples(codes), gaps, gains[:count], Drive.WATCH)
            bench.flush()
            bench.cancel()
            done = bench.played - first
            source.encoder.process(x[:done], x[done:])
            source.samples(codes[:done])
            self.gain, spike = int(bench.gains.all[-1]), False


class _Run(NamedTuple):
    first: int
    """The sample of its first row."""
    rows: Ints
    trip: int | None
    """The sample at which it lost lock."""


def _walk(bench: Bench) -> int:
    design = bench.subject.single.design
    return design.spec.rings * (design.modulus // 2) + design.spec.pair + design.spec.taps + 8


def ramp(bench: Bench) -> None:
    """The controller rests, walks, ramps and settles, after a command and after each loss."""
    board, design = Scoreboard(bench), bench.subject.single.design
    board.power_up()
    bench.control("RAMP")
    loop, step = _Loop(bench, board), design.ramp_step
    walked = _walk(bench) + bench.latency
    rising, settled = 2 * step + walked, 5 * step + walked + 80
    # Each is a command, the clocks added between samples, and how long until each spike or the end.
    laps = [("RESTART", 0, [rising, settled, settled])]
    if bench.length >= 1:
        slow = max(0, 4 - bench.facts.clocks_per_sample)
        more = [
            ("COMMIT", slow, [rising, settled, 3 * step + _walk(bench)]),
            ("RESTART", 0, [settled]),
        ]
        laps += more * bench.repeats(1)
    for command, gaps, stretches in laps:
        bench.send(board.source.samples(board.source.rest(1)))
        board.skip()
        bench.hit("start-up", "a restart in mid-ramp", 0 < bench.gains.all[-1] < step**3)
        bench.wait(bench.command(command, "CLEAR"))
        bench.await_loaded()
        bench.run(START_CLOCKS)
        bench.expect_status(RAMPING=True, LOCKED=False)
        loop.gain, first, beats = 0, bench.played, bench.monitor.beats.length
        for number, samples in enumerate(stretches):
            loop.play(samples, gaps, spike=number > 0)
        drain(bench)
        losses, running = _check_starts(bench, first, bench.monitor.beats.all[beats:])
        bench.expect_events(LOCK_LOSSES=losses, ROWS=bench.monitor.beats.length - beats, DROPS=0)
        bench.expect_status(SAW_LOCK_LOSS=losses > 0, SAW_DROP=False)
        last = bench.monitor.beats.all[beats:][-1:, USER]
        if bench.gains.all[-1] < step**3:
            bench.expect_status(RAMPING=True)
        elif running and np.any(last & (_LOCKED | _RAMPING) == _LOCKED):
            bench.expect_status(RAMPING=False, LOCKED=True)

    # Rows that wait for the sink outlast the controller's own restart.
    bench.tready = NEVER
    loop.play((bench.facts.fifo_rows + 4) * bench.stride, 0)
    loop.play(step + 32 + _lag(bench, bench.played), 0, spike=True)
    drain(bench)
    bench.expect_events(ROWS=bench.monitor.beats.length - beats + bench.read("DROPS")["DROPS"])


def _lag(bench: Bench, sample: int) -> int:
    """The most samples that can be in flight around this one."""
    clock = int(bench.times.all[min(sample, bench.played - 1)])
    clocks = bench.facts.latency_clocks
    return 1 + max(sample - bench.before(clock - clocks), bench.before(clock + clocks) - sample)


def _runs(bench: Bench, causes: range, beats: Ints) -> Iterator[_Run]:
    """The runs that could follow a rest from one of these samples, the likeliest first."""
    core, walk = bench.subject.single, _walk(bench)
    woken = causes.start + core.design.ramp_step
    seen = int(np.argmax(beats[:, USER] & _LOCKED)) * bench.stride if len(beats) else walk
    walks = sorted((walk + more for more in _LONGER), key=lambda each: abs(each - seen))
    firsts = range(max(woken - _lag(bench, woken), 1), woken + len(causes) + 2)
    for length, first in itertools.product(walks, reversed(firsts)):
        model = TopModel(core, length)
        end = min(bench.played, first + len(beats) * bench.stride + bench.latency + 2)
        rows = as_rows(model.process(bench.samples.all[first - core.ring : end]))
        lost = np.flatnonzero(~model.in_lock)
        rows = bench.facts.reductions.shown(rows)
        yield _Run(first, rows, first + int(lost[0]) if len(lost) else None)


def _check_starts(bench: Bench, first: int, beats: Ints) -> tuple[int, bool]:
    """Check all that followed a command at sample `first`.

    Returns the losses of lock, and whether the last run goes on: its last row may be too old.
    """
    step = bench.subject.single.design.ramp_step
    causes, losses, running = range(first, first + 1), 0, False
    cuts = np.flatnonzero(beats[1:, USER] & GAP) + 1
    pieces = np.split(beats, cuts)
    while causes.start + step < bench.played:
        piece = pieces[0] if pieces else beats[:0]
        run, shown = _find_run(bench, causes, piece)
        end = bench.played if run.trip is None else run.trip + 1
        risen = _check_gains(bench, causes, end)
        if shown:
            pieces = pieces[1:]
            _check_ramping(bench, run, piece, risen, end)
        # It runs to the last sample, or else through the next rest.
        stop = min(bench.played, end + step - _lag(bench, end + step))
        owed = (bench.played if run.trip is None else stop) - run.first - bench.latency
        if (given := len(piece) * shown * bench.stride) < owed:
            sample = run.first + given
            clock = int(bench.times.all[sample + bench.latency])
            raise Failure("m_axis_tvalid", "never offers this sample's row", clock, sample)
        usable = shown and bool(np.any(piece[:, USER] & (_LOCKED | _RAMPING) == _LOCKED))
        bench.hit("start-up", "after a loss" if losses else "after a command", usable)
        if run.trip is None:
            running = True
            break
        losses += 1
        bench.hit("start-up", "a loss in mid-ramp", 0 < bench.gains.all[run.trip] < step**3)
        causes = _check_fall(bench, run.trip)
    else:
        _check_gains(bench, causes, bench.played)
    if pieces and len(pieces[0]):
        bench.fail(
            "gap", "starts a run that no loss of lock called for", int(pieces[0][0, OFFERED])
        )
    return losses, running


def _find_run(bench: Bench, causes: range, beats: Ints) -> tuple[_Run, bool]:
    """The run that gave these beats, or else one that ended before it could give any."""
    design, got = bench.subject.single.design, beats[:, USER:].copy()
    got[:, 0] &= ~_RAMPING
    best, silent, doubtful = None, None, None
    for run in _runs(bench, causes, beats):
        if run.trip is not None:
            # Once lock is lost the controller slews the codes, so a row need only be unlocked.
            exact = bench.facts.reductions.rows_in(max(0, run.trip - run.first - bench.latency + 1))
            lost = slice(exact, min(len(got), len(run.rows)))
            run.rows[lost] = got[lost]
            run.rows[lost, 0] &= ~_LOCKED
        same = agreeing(got, run.rows)
        end = bench.played if run.trip is None else run.trip + design.ramp_step
        may_be_silent = min(end, bench.played) <= run.first + bench.latency
        if len(got) and same == len(got):
            if _gains_agree(bench, causes, run):
                # Unlocked rows fit any run that has tripped, but these may be the next one's.
                came = bench.before(beats[0, OFFERED] - bench.facts.latency_clocks) - bench.latency
                return run, not (may_be_silent and came >= end)
            doubtful = doubtful or run
        if silent is None and may_be_silent:
            silent = run
        if best is None or same > best[0]:
            best = same, run
    assert best
    if doubtful:
        return doubtful, True
    if silent or not len(got):
        return silent or best[1], False
    differ(bench, np.column_stack([beats[:, :USER], got]), best[1].rows, best[1].first)


def _gains_agree(bench: Bench, causes: range, run: _Run) -> bool:
    """A few rows of a coarse converter fit many runs, which lose lock at different samples."""
    try:
        _check_gains(bench, causes, bench.played if run.trip is None else run.trip + 1)
        if run.trip is not None:
            _check_fall(bench, run.trip)
    except Failure:
        return False
    return True


def _check_gains(bench: Bench, causes: range, end: int) -> int:
    """Zero through the rest and the walk, and then the spline. Returns where that begins."""
    step, gains = bench.subject.single.design.ramp_step, bench.gains.all[causes.stop - 1 : end]
    due = step + _walk(bench) + 3
    risen = causes.stop - 1 + int(np.append(gains != 0, True).argmax())
    earliest, latest = causes.start + due + _LONGER[0], causes.stop - 1 + due + _LONGER[-1]
    if risen > latest or (risen < earliest and risen < end):
        finding = f"should leave 0 between samples {earliest} and {latest}"
        bench.fail("gain_o", finding, int(bench.times.all[min(risen, latest)]))
    levels = ramp_levels(step)
    wanted = levels[np.minimum(np.arange(max(0, end - risen)), len(levels) - 1)]
    if (wrong := np.flatnonzero(bench.gains.all[risen:end] != wanted)).size:
        at = risen + wrong[0]
        finding = f"is {bench.gains.all[at]} in the RTL and {wanted[wrong[0]]} in the model"
        bench.fail("gain_o", finding, int(bench.times.all[at]))
    return risen


def _check_fall(bench: Bench, trip: int) -> range:
    """The gain falls as soon as the loss is through the pipeline. Returns where it may have."""
    causes = range(trip + 1, trip + 2 + _lag(bench, trip))
    gains = bench.gains.all[trip : causes.stop]
    if not gains[0] or (gains.all() and causes.stop > bench.played):
        return causes
    if gains.all():
        clock = int(bench.times.all[causes.stop - 1])
        bench.fail("gain_o", f"has not fallen to 0, though lock was lost at sample {trip}", clock)
    fallen = trip + int(gains.argmin())
    return range(fallen, fallen + 1)


def _check_ramping(bench: Bench, run: _Run, beats: Ints, risen: int, end: int) -> None:
    """A row is flagged until the gain has been full for a step, give or take those in flight."""
    settled = risen - 3 + 4 * bench.subject.single.design.ramp_step
    samples = run.first + bench.stride * np.arange(len(beats))
    flagged = beats[:, USER] & _RAMPING != 0
    missing = ~flagged & (samples < min(settled - _lag(bench, settled), end))
    if (wrong := missing | flagged & (samples > settled + 1) & (samples < end)).any():
        at = int(wrong.argmax())
        finding = f"is {flagged[at]:d} in the RTL and {not flagged[at]:d} in the model"
        raise Failure("ramping", finding, int(beats[at, OFFERED]), int(samples[at]))
