"""The test of a live start, in closed loop: `acquire_o` powers the counter's upper bits."""

import numpy as np

from modadc.arrays import Ints
from modadc.hdl.beats import User
from modadc.studies.verify.bench import Bench
from modadc.studies.verify.rows import USER
from modadc.studies.verify.scoreboard import Scoreboard
from modadc.studies.verify.stimulus import Source

_WAKING = 8  # samples on each side of a wide code for which the bits may be on


def _upset(bench: Bench, source: Source, calm: int, kind: int) -> Ints:
    """DC from the first sample. Halfway comes a burst, a leap across the counter, or a spike."""
    design = bench.subject.single.design
    signal = 0.5 * source.waveform(2 * calm) + 0.4
    if kind == 0:
        signal[calm : calm + 15] += 2 * design.modulus / design.alpha * bench.rng.normal(size=15)
    codes = source.codes(signal)
    if kind == 1:
        rail = design.modulus << design.fixed.fold_bits - 1
        codes[calm : calm + 3] = source.counts(np.array([1, -1, 1]) * (rail - 2))
    if kind == 2:
        codes[calm] = (codes[calm] + design.modulus // 2) % design.code_modulus
    return codes


def live_start(bench: Bench) -> None:
    """A live start locks on any signal, recovers by itself, and powers the counter only then."""
    board, latency = Scoreboard(bench), bench.latency
    board.power_up()
    for turn in range(1 + bench.repeats(2) + (bench.length >= 1)):
        held, calm = turn == 1, 3 * latency + 150
        bench.control(*["WIDE"] * held)
        bench.wait(bench.command("RESTART"))
        board.started(None, keep_wide=held)
        first, beats = bench.played, bench.monitor.beats.length
        samples = board.source.samples(_upset(bench, board.converter, calm, turn % 3))
        bench.send(samples, gaps=3 * bench.facts.clocks_per_sample * (turn == 2))
        board.check()
        board.check_counters()

        # A counter that wakes late spoils the rows. One that never sleeps shows only here.
        powered = bench.powered.all[first:]
        user = bench.monitor.beats.all[beats:, USER].repeat(bench.stride)[: len(powered)]
        wide, locked = user & int(User.WIDE) != 0, user & int(User.LOCKED) != 0
        needed = np.convolve(wide, np.ones(2 * _WAKING + 1), "same") > 0
        wasted = np.flatnonzero(powered[: len(wide)] & ~needed)
        if len(wasted) > 16 + len(wide) // 8:  # an alarm may end before any code is wide
            clock = int(bench.times.all[first + wasted[-1]])
            bench.fail("acquire_o", "stays high, though no code near is wide", clock)
        bench.hit("start-up", "lock regained", locked[-1] and not locked[calm - latency :].all())
        bench.hit("start-up", "the upper bits held on", held and bool(powered.all()))
        bench.hit("start-up", "the upper bits off", not powered.all())
