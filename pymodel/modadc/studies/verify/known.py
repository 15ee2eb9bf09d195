"""The test of `known_i`, with which the core for several channels starts on a live signal."""

import numpy as np

from modadc.hdl.beats import User
from modadc.spacetime.core import SpaceTimeCore
from modadc.studies.verify.bench import Bench
from modadc.studies.verify.rows import USER
from modadc.studies.verify.scoreboard import Scoreboard


def known_counts(bench: Bench) -> None:
    """With `known_i` high the counts are taken, whatever the codes. CONTROL does nothing."""
    board, core, latency = Scoreboard(bench), bench.subject.core, bench.latency
    assert isinstance(core, SpaceTimeCore)
    board.power_up()
    source, channels, taps = board.source, core.design.channels, core.design.taps
    for turn in range(1 + bench.repeats(2)):
        bench.control(*["RAMP"] * (turn % 2))
        signal = source.faded_in(taps + latency + 64)[48:]
        samples = source.samples(source.codes(signal))
        known = bench.rng.random(len(samples)) < 0.1
        known[:taps] = True
        samples[known] = source.spoilt(source.samples(source.noise(int(known.sum()))), 0.5)
        samples[known, channels] = 1
        samples[known, channels + 1 :] = np.floor(signal[known])
        beats = bench.monitor.beats.length
        bench.send(samples, gaps=turn % 3)
        board.check()
        locked = bench.monitor.beats.all[beats:, USER] & int(User.LOCKED) != 0
        beyond = samples[:, :channels].max(axis=1) >= core.design.modulus
        bench.hit("known counts", "a live start", bool(locked.all()))
        bench.hit("known counts", "in mid-stream", int(np.sum(known[taps : len(locked)])))
        bench.hit("known counts", "beside an illegal code", int(np.sum(beyond[: len(locked)])))

        # Any count may be given, and it loses no lock until a code is decoded after it.
        samples = source.samples(source.noise(latency + 24))
        samples[:16, channels] = 1
        bench.send(samples)
        board.check()
        board.check_counters()
        board.start(None, "CLEAR")
