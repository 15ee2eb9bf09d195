"""Tests of a start in closed loop: `gain_o` scales the input, or `acquire_o` powers the counter."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from modadc.arrays import Ints
from modadc.design.ramp import ramp_levels
from modadc.hdl.beats import TopModel, User
from modadc.hdl.harness import Drive
from modadc.hdl.registers import mask
from modadc.studies.verify.bench import NEVER, Bench
from modadc.studies.verify.facts import START_CLOCKS, Failure
from modadc.studies.verify.scoreboard import (
    GAP,
    OFFERED,
    USER,
    Scoreboard,
    agreeing,
    as_rows,
    differ,
    drain,
)

_RAMPING, _LOCKED = int(User.RAMPING), int(User.LOCKED)
_LONGER = range(-2, 9)  # samples by which a walk may differ from that with SYNC_DEPTH = 2


def live_start(bench: Bench) -> None:
    """A live start locks on any signal, recovers by itself, and powers the counter only then."""
    board, design = Scoreboard(bench), bench.core.design
    board.power_up()
    source, latency = board.source, bench.latency
    rail = design.modulus << design.fixed.fold_bits - 1
    for turn in range(1 + bench.repeats(2) + (bench.length >= 1)):
        held = turn == 1
        bench.control(*["WIDE"] * held)
        bench.wait(bench.command("RESTART"))
        board.started(None, keep_wide=held)
        first, beats, calm = bench.played, bench.monitor.beats.length, 3 * latency + 150
        # DC from the first sample; then a burst, a lone spike or a leap across the counter.
        signal = 0.5 * source.waveform(2 * calm) + 0.4
        signal[calm : calm + 15] += (
            2 * design.modulus / design.alpha * bench.rng.normal(size=15) * (turn % 3 == 0)
        )
        codes = source.codes(signal)
        if turn % 3 == 1:
            codes[calm : calm + 3] = source.counts(np.array([1, -1, 1]) * (rail - 2))
        codes[calm] = (codes[calm] + design.modulus // 2 * (turn % 3 == 2)) % design.code_modulus
        bench.send(source.samples(codes), gaps=3 * bench.facts.clocks_per_sample * (turn == 2))
        board.check()
        board.check_counters()

        user, powered = bench.monitor.beats.all[beats:, USER], bench.powered.all[first:]
        wide, locked = user & int(User.WIDE) != 0, user & _LOCKED != 0
        # The bits wake four samples before a wide code, and may idle for as long after one.
        needed = np.convolve(np.append(wide, np.ones(latency)), np.ones(17), "same") > 0
        if (wasted := powered[: len(needed)] & ~needed[: len(powered)])[8:].sum() > 16:
            clock = int(bench.times.all[first + 8 + wasted[8:].argmax()])
            bench.fail("acquire_o", "stays high, though no code near is wide", clock)
        bench.hit(
            "start-up", "lock regained", bool(locked[-1] and not locked[calm - latency :].all())
        )
        bench.hit(
            "start-up",
            "the upper bits held on" if held else "the upper bits off",
            not powered.all() or held,
        )


class _Loop:
    """The analog front end. Samples are made ahead, for the gains that should come."""

    def __init__(self, bench: Bench, board: Scoreboard) -> None:
        self._bench, self._source, design = bench, board.source, bench.core.design
        self._levels = np.append(0, ramp_levels(design.ramp_step))
        self._signal = board.source.waveform(1 << 14)
        # The ring has drifted from the design, which the walk must make up for.
        self._drift = bench.rng.uniform(-0.4, 0.4) * design.modulus / design.alpha
        self._gain = 0

    def play(self, samples: int, gaps: int, spike: bool = False) -> None:
        """With `spike`, the codes begin as noise, until lock is lost and the gain falls."""
        bench, source, levels = self._bench, self._source, self._levels
        end = bench.played + samples
        while (first := bench.played) < end:
            count, ahead = min(end - first, 256), source.encoder.lookahead
            place = np.searchsorted(levels, self._gain) + (1 + np.arange(count + ahead)) * bool(
                self._gain
            )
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
            self._gain, spike = int(bench.gains.all[-1]), False

    def restarted(self) -> None:
        self._gain = 0


class _Run(NamedTuple):
    first: int
    """The sample of its first row."""
    rows: Ints
    trip: int | None
    """The sample at which it lost lock."""


def _walk(bench: Bench) -> int:
    design = bench.core.design
    return design.spec.rings * (design.modulus // 2) + design.spec.pair + design.spec.taps + 8


def ramp(bench: Bench) -> None:
    """The controller rests, walks, ramps and settles, after a command and after each loss."""
    board, design = Scoreboard(bench), bench.core.design
    board.power_up()
    bench.control("RAMP")
    loop, step = _Loop(bench, board), design.ramp_step
    start, rising = 5 * step + _walk(bench) + bench.latency, 2 * step + _walk(bench) + bench.latency
    slow = max(0, 4 - bench.facts.clocks_per_sample)
    # Each is a command, the clocks added between samples, and how long until each spike or the end.
    laps = [("RESTART", 0, [start + 40, start + 80])]
    laps += [("COMMIT", slow, [rising, start + 80, 3 * step]), ("RESTART", 0, [start + 40])] * (
        bench.repeats(1) if bench.length >= 1 else 0
    )
    ramping = False
    for command, gaps, stretches in laps:
        bench.send(board.source.samples(board.source.rest(1)))
        board.skip()
        bench.wait(bench.command(command, "CLEAR"))
        bench.await_loaded()
        bench.run(START_CLOCKS)
        bench.expect_status(RAMPING=True, LOCKED=False)
        bench.hit("start-up", "a restart in mid-ramp", ramping)
        loop.restarted()
        first, beats = bench.played, bench.monitor.beats.length
        for number, samples in enumerate(stretches):
            loop.play(samples, gaps, spike=number > 0)
        drain(bench)
        losses = _check_starts(bench, first, bench.monitor.beats.all[beats:])
        bench.expect(LOCK_LOSSES=losses, ROWS=bench.monitor.beats.length - beats, DROPS=0)
        ramping = bench.gains.all[-1] < step**3
        if ramping or bench.gains.all[-step - 8 :].min() == step**3:
            settled = not ramping and not bench.monitor.beats.all[-1, USER] & _RAMPING
            if ramping or (settled and bench.read("STATUS")["STATUS"] & mask("STATUS", "LOCKED")):
                bench.expect_status(RAMPING=bool(ramping))

    # Rows that wait for the sink outlast the controller's own restart.
    bench.tready, beats = NEVER, bench.monitor.beats.length
    loop.play(bench.facts.fifo_rows + 4, 0)
    loop.play(step + 32 + _lag(bench, bench.played), 0, spike=True)
    drain(bench)
    if (held := bench.monitor.beats.length - beats) < bench.facts.fifo_rows - 2:
        bench.fail("m_axis_tvalid", f"offers only {held} of the rows that waited through a restart")


def _lag(bench: Bench, sample: int) -> int:
    """The most samples that can be in flight around this one."""
    clock = int(bench.times.all[min(sample, bench.played - 1)])
    clocks = bench.facts.latency_clocks
    return 1 + max(sample - bench.before(clock - clocks), bench.before(clock + clocks) - sample)


def _runs(bench: Bench, causes: range, beats: Ints) -> Iterator[_Run]:
    """The runs that could follow a rest from one of these samples, the likeliest first."""
    core, walk = bench.core, _walk(bench)
    woken = causes.start + core.design.ramp_step
    seen = int(np.argmax(beats[:, USER] & _LOCKED)) if len(beats) else walk
    walks = sorted((walk + more for more in _LONGER), key=lambda each: abs(each - seen))
    firsts = range(max(woken - _lag(bench, woken), 1), woken + len(causes) + 2)
    for length, first in itertools.product(walks, reversed(firsts)):
        model = TopModel(core, length)
        end = min(bench.played, first + len(beats) + bench.latency + 2)
        rows = as_rows(model.process(bench.samples.all[first - core.ring : end]))
        lost = np.flatnonzero(~model.in_lock)
        yield _Run(first, rows, first + int(lost[0]) if len(lost) else None)


def _check_starts(bench: Bench, first: int, beats: Ints) -> int:
    """Check all that followed a command at sample `first`, and return the losses of lock."""
    step = bench.core.design.ramp_step
    causes, losses = range(first, first + 1), 0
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
        if len(piece) * shown < owed:
            sample = run.first + len(piece) * shown
            clock = int(bench.times.all[sample + bench.latency])
            raise Failure("m_axis_tvalid", "never offers this sample's row", clock, sample)
        usable = shown and bool(np.any(piece[:, USER] & (_LOCKED | _RAMPING) == _LOCKED))
        bench.hit("start-up", "after a loss" if losses else "after a command", usable)
        if run.trip is None:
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
    return losses


def _find_run(bench: Bench, causes: range, beats: Ints) -> tuple[_Run, bool]:
    """The run that gave these beats, or else one that ended before it could give any."""
    design, got = bench.core.design, beats[:, USER:].copy()
    got[:, 0] &= ~_RAMPING
    best, silent = None, None
    for run in _runs(bench, causes, beats):
        if run.trip is not None:
            # Once lock is lost the controller slews the codes, so a row need only be unlocked.
            lost = slice(
                max(0, run.trip - run.first - bench.latency + 1), min(len(got), len(run.rows))
            )
            run.rows[lost] = got[lost]
            run.rows[lost, 0] &= ~_LOCKED
        same = agreeing(got, run.rows)
        if len(got) and same == len(got):
            return run, True
        end = bench.played if run.trip is None else run.trip + design.ramp_step
        if silent is None and min(end, bench.played) <= run.first + bench.latency:
            silent = run
        if best is None or same > best[0]:
            best = same, run
    assert best
    if silent or not len(got):
        return silent or best[1], False
    differ(np.column_stack([beats[:, :USER], got]), best[1].rows, best[1].first)


def _check_gains(bench: Bench, causes: range, end: int) -> int:
    """Zero through the rest and the walk, and then the spline. Returns where that begins."""
    step, gains = bench.core.design.ramp_step, bench.gains.all[causes.stop - 1 : end]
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
    settled = risen - 3 + 4 * bench.core.design.ramp_step
    samples, flagged = run.first + np.arange(len(beats)), beats[:, USER] & _RAMPING != 0
    missing = ~flagged & (samples < min(settled - _lag(bench, settled), end))
    if (wrong := missing | flagged & (samples > settled + 1) & (samples < end)).any():
        at = int(wrong.argmax())
        finding = f"is {flagged[at]:d} in the RTL and {not flagged[at]:d} in the model"
        raise Failure("ramping", finding, int(beats[at, OFFERED]), int(samples[at]))
