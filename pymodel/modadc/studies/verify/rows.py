"""Rows as the tests hold them: collecting them from the core, and naming where two differ."""

from typing import NoReturn

import numpy as np

from modadc.arrays import Ints
from modadc.hdl.beats import Beats, User
from modadc.studies.verify.bench import ALWAYS, Bench
from modadc.studies.verify.facts import Failure

# A row here is `tuser`, the signal and each count. A beat has two clocks ahead of that.
OFFERED, TAKEN, USER = range(3)


def as_rows(beats: Beats) -> Ints:
    return np.column_stack([beats.user, beats.signal, beats.count])


def agreeing(got: Ints, wanted: Ints) -> int:
    """How many rows are the same from the first on."""
    length = min(len(got), len(wanted))
    return int(np.append((got[:length] != wanted[:length]).any(axis=1), True).argmax())


def differ(bench: Bench, beats: Ints, wanted: Ints, sample: int) -> NoReturn:
    """Name the first difference, where the first beat should be that of `sample`."""
    same = agreeing(beats[:, USER:], wanted)
    clock = int(beats[min(same, len(beats) - 1), OFFERED])
    sample += same * bench.stride
    if same == len(wanted):
        raise Failure("m_axis_tvalid", "offers a row that no sample has completed", clock, sample)
    rows = np.array([beats[same, USER:], wanted[same]])
    values = {name: rows[:, 1 + place] for name, place in bench.subject.fields.items()}
    values |= {str(bit.name).lower(): np.sign(rows[:, 0] & int(bit)) for bit in User}
    signal, (got, due) = next(item for item in values.items() if item[1][0] != item[1][1])
    raise Failure(signal, f"is {got} in the RTL and {due} in the model", clock, sample)


def drain(bench: Bench) -> None:
    """Play what is scheduled, and take every row that it completes."""
    bench.flush()
    bench.run(bench.facts.latency_clocks + 2)
    ready, bench.tready, beats = bench.tready, ALWAYS, bench.monitor.beats
    while bench.monitor.stream.waiting is not None or (
        beats.length and beats.all[-1, TAKEN] >= bench.clock - 4
    ):
        bench.run(8)
        if beats.length > bench.played:
            bench.fail("m_axis_tvalid", "goes on offering rows, though no sample comes")
    bench.tready = ready
