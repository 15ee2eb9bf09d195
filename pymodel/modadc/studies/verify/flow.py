"""Tests of the stream: every bit of every row, at any pace and under any back-pressure."""

import numpy as np

from modadc.decode.vitals import FROZEN
from modadc.design.lock import ILLEGAL
from modadc.hdl.beats import Samples, User
from modadc.hdl.harness import Drive
from modadc.studies.verify.bench import ALWAYS, Bench, Ready
from modadc.studies.verify.coverage import STREAM_STALLS, stalls_are_covered
from modadc.studies.verify.rows import OFFERED, USER
from modadc.studies.verify.scoreboard import Scoreboard

_PACES = "clocks between samples"


def _play(bench: Bench, board: Scoreboard, samples: Samples, calm: bool = False) -> None:
    """In pieces, each with a pace and a sink of its own. A `calm` sink loses no row."""
    pace, rows = bench.facts.clocks_per_sample, bench.facts.fifo_rows * bench.stride
    for piece in np.array_split(samples, -(-len(samples) // max(96, len(samples) // 32))):
        gaps = bench.rng.geometric(0.6, len(piece)) - 1 if bench.draw(0, 2) == 0 else 0
        stall = 0 if calm else (0, 0, 2, 18, 18 + pace, 70 + 2 * rows * pace)[bench.draw(0, 5)]
        bench.tready = Ready(stall, (2, 8 + stall)[bench.draw(0, 1)])
        bench.send(piece, gaps)
        bench.flush()
        bench.hit(_PACES, "more" if np.any(gaps) else "the least", len(piece))
    bench.tready = ALWAYS
    board.check()


def stream(bench: Bench) -> None:
    """A signal that fades in and then meets trouble: overloads, noise, wrong bits, a dead ring."""
    board, subject = Scoreboard(bench), bench.subject
    board.power_up()
    source, latency = board.source, bench.latency
    # The slower a sample is to simulate, the fewer there are.
    steady = round(4000 * bench.length**2 / bench.facts.clocks_per_sample**0.7 / subject.paths)
    for lap in range(2 + 2 * (bench.length >= 1)):
        signal = source.faded_in(latency + steady + 64)
        if lap % 2:  # the level creeps up, so that lock is lost narrowly
            signal.T[..., -steady - 64 :] *= np.geomspace(1, 6, steady + 64)
        else:
            signal[-64:] *= (3, 30)[lap // 2]
        samples = source.samples(source.codes(signal))
        samples[-40:] = source.spoilt(samples[-40:], 0.2)
        _play(bench, board, samples, calm=lap == 0)
        codes = np.concatenate([source.noise(latency + 32), source.extremes()])
        _play(bench, board, source.spoilt(source.samples(codes), 0.05))
        board.check_counters()
        board.start(None, *["CLEAR"] * (lap % 2))

    if subject.ring:
        _dead(bench, board, "stopped", source.samples(board.converter.stopped(FROZEN + 1)))
    if subject.ring and subject.can_be_illegal:
        board.start(None, "CLEAR")
        bench.send(source.samples(source.rest(8)))
        _dead(
            bench, board, "illegal words", source.spoilt(source.samples(source.rest(ILLEGAL + 1)))
        )

    for turn in range(200 * (bench.length >= 1)):
        if stalls_are_covered(bench.hits, STREAM_STALLS):
            break
        bench.tready = Ready((20, 20, 100)[turn % 3], 1)
        bench.send(
            source.samples(source.noise(latency * (turn == 0) + 16 * bench.stride)),
            gaps=12 // bench.stride,
        )
        board.check()


def _dead(bench: Bench, board: Scoreboard, name: str, samples: Samples) -> None:
    """The flag rises at just the sample that the model says, and falls when the ring is back."""
    for piece in np.split(samples, [-3, -2, -1]):
        bench.send(piece)
        board.check()
        board.check_counters()
    bench.hit("dead ring", name, board.dead)
    bench.send(board.source.samples(board.source.rest(2 * bench.latency + 8)))
    board.check()
    board.check_counters()


def overrun(bench: Bench) -> None:
    """A sample that comes one clock too soon is flagged, and no later row claims lock."""
    board, facts, latency = Scoreboard(bench), bench.facts, bench.latency
    board.power_up()
    source = board.source
    for early in {1, facts.clocks_per_sample - 1}:
        bench.send(source.samples(source.rest(2 * latency + 24 if bench.live else latency + 8)))
        board.check()
        losses = board.check_counters()["LOCK_LOSSES"] + board.in_lock
        bench.send(source.samples(source.rest(2)), gaps=[0, -early])
        bench.flush()
        late = bench.clock + facts.latency_clocks
        bench.send(source.samples(source.rest(16 * bench.stride)))
        board.skip()
        beats = bench.monitor.beats.all
        if (locked := (beats[:, OFFERED] >= late) & (beats[:, USER] & int(User.LOCKED) != 0)).any():
            bench.fail("locked", "is 1 after an overrun", int(beats[locked.argmax(), OFFERED]))
        bench.expect_status(SAW_OVERRUN=True, LOCKED=False)
        bench.expect_events(LOCK_LOSSES=losses)
        bench.hit(_PACES, "too few")
        board.start()
        bench.expect_status(SAW_OVERRUN=True)
        board.clear()
    bench.send(source.samples(source.noise(latency + 8)))
    board.check()
    board.check_counters()


def unknown_input(bench: Bench) -> None:
    """An X or a Z on `ring_i` is read as 0 and flagged as illegal, and leaves no trace."""
    board, core = Scoreboard(bench), bench.subject.single
    board.power_up()
    source = board.source
    for turn in range(6):
        at = board.with_row(bench.times.length + 8) - bench.times.length
        samples, drive = source.samples(source.rest(at + 4)), np.zeros(at + 4, np.int64)
        if turn == 5:
            samples[at], drive[at] = 0, Drive.FLOATING
        else:
            place = (0, core.input_bits - 1, *bench.rng.integers(core.input_bits, size=3))[turn]
            drive[at] = place << 16 | int(Drive.UNKNOWN)
            if core.ring:
                samples[at, place] = 0
        if not core.ring:  # an illegal code is read as 0, whatever its other bits
            samples[at] = 0
        bench.send(samples, drive=drive)
    bench.send(source.samples(source.rest(2 * bench.latency + 8)))
    board.check()
    board.check_counters()
    bench.hits.update([("unknown input", "X"), ("unknown input", "Z")])
