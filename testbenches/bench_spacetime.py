"""The space-time unwrapper: in lock, started from known counts, in overload, and at its limits.

The last cases put it on its buses.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from modadc.design.source import Source
from modadc.hdl.beats import User
from modadc.hdl.core import COEFFICIENT_FILE, hex_lines
from modadc.spacetime import rtl as spacetime
from modadc.spacetime.codec import SpaceTimeEncoder
from modadc.spacetime.core import MODULE, SpaceTimeCore
from modadc.spacetime.design import design_spacetime
from modadc.spacetime.fixed import FixedSpaceTime, SpaceTimeWords
from modadc.studies.paper.spacetime import draw_responses, draw_signal
from tools.bench import Bench, Record, stream_bench


def golden_record(words, codes, known):
    counts, overflow, locked = FixedSpaceTime(words).process(codes, known)
    packed = np.array(spacetime.packed(counts, words.count_bits), object)
    outputs = {"count_o": packed, "overflow_o": overflow, "locked_o": locked}
    return Record(spacetime.inputs(words, codes, known), outputs, spacetime.coefficients(words))


def designed_counts(channels, modulus, taps):
    """A design, and its counts from rest, on a live signal, and on one that grows too loud."""
    rng = np.random.default_rng(channels)
    responses = draw_responses(rng, channels)
    design = design_spacetime(Source.from_filters(responses), modulus, taps=taps)
    signal = draw_signal(rng, responses, 200)
    faded = SpaceTimeEncoder(design, "rest").unfolded(signal)
    live = SpaceTimeEncoder(design).unfolded(signal)
    # Slowly past the design's level, so that the lock is lost after a close contest.
    rising = SpaceTimeEncoder(design).unfolded(signal * np.linspace(0, 5, len(signal))[:, None])
    return design, faded, live, rising


def designed(channels, modulus, taps):
    design, faded, live, rising = designed_counts(channels, modulus, taps)
    words = SpaceTimeWords.of(design)
    records = [
        golden_record(words, counts % modulus, counts[:known])
        for counts, known in [(rising, 0), (faded, 0), (live[:60], taps)]
    ]
    assert [record.outputs["locked_o"][-1] for record in records] == [False, True, True]
    return stream_bench(spacetime.TOP, spacetime.parameters(words), records, latency=1)


def arbitrary(channels, modulus, taps, count_bits, fraction_bits, coefficient_bits, matrix_bits):
    """Coefficients and counts from all over their ranges, which saturates both ways."""
    rng = np.random.default_rng(modulus)

    def draw(bits, *shape):
        top = 1 << (bits - 1)
        values = rng.integers(-top, top, shape) >> rng.integers(bits, size=shape)
        values.flat[:2] = -top, top - 1
        return values

    records = []
    for known in (6, 0, 0, 3, 0, 0):
        words = SpaceTimeWords(
            modulus,
            count_bits,
            fraction_bits,
            predictor=draw(coefficient_bits, taps, channels, channels),
            bias=draw(min(fraction_bits + 2, count_bits + coefficient_bits), channels),
            forcing=draw(matrix_bits, channels, channels),
            inverse=draw(matrix_bits, channels, channels),
        )
        codes = rng.integers(modulus, size=(40, channels))
        codes[-2:] = [[0], [modulus - 1]]
        records.append(golden_record(words, codes, draw(count_bits, 6, channels)[:known]))
    assert any(record.outputs["overflow_o"].any() for record in records)
    return stream_bench(spacetime.TOP, spacetime.parameters(words), records, latency=1)


def bus_record(core, codes, known):
    counts, user = core.beats(codes, known)
    return {
        "inputs": spacetime.inputs(core.words, codes, known),
        "beats": list(zip(spacetime.packed(counts, core.field_bits), user.tolist(), strict=True)),
        "illegals": int((codes[len(known) :] >= core.design.modulus).any(axis=1).sum()),
        "entries": core.entries,
    }


def on_the_buses(channels, modulus, taps, hold, **changes):
    design, faded, live, rising = designed_counts(channels, modulus, taps)
    core = SpaceTimeCore(replace(design, **changes), hold)
    none, spoilt, seeded = faded[:0], faded[:110] % modulus, live[:90] % modulus
    spoilt[[30, 100], [0, -1]] = modulus
    seeded[0] = modulus  # not illegal, since its count is known
    runs = [(faded[:100], none), (rising, none)]
    records = [bus_record(core, counts % modulus, known) for counts, known in runs]
    records += [bus_record(core, spoilt, none), bus_record(core, seeded, live[:taps])]
    ends = [bool(record["beats"][-1][1] & User.LOCKED) for record in records]
    assert ends == [True, False, False, True]

    words, biases, other = core.words, 2 * channels**2, replace(core)
    vars(other)["words"] = replace(words, bias=words.bias + (1 << words.fraction_bits))
    widths = [(biases - 1, words.matrix_bits), (biases + channels, words.coefficient_bits)]
    widths += [(biases + k, words.count_bits + words.coefficient_bits) for k in (0, channels - 1)]
    job = {"records": records, "entries": core.entries, "widths": widths}
    job["other"] = bus_record(other, faded[:100] % modulus, none)
    assert job["other"]["beats"] != records[0]["beats"]
    parameters = core.parameters() | {"COEFFICIENT_FILE": COEFFICIENT_FILE}
    files = {COEFFICIENT_FILE: hex_lines(core.entries, core.entry_bits)}
    return Bench(MODULE, parameters, "spacetime", job, files)


CASES = {
    "k2": partial(designed, 2, 64, 6),
    "k3": partial(designed, 3, 50, 3),
    "k4": partial(designed, 4, 34, 4),
    "k2-smallest": partial(arbitrary, 2, 2, 1, 2, 2, 2, 2),
    "k2-coarse": partial(arbitrary, 2, 4, 3, 7, 3, 2, 2),
    "k3-arbitrary": partial(arbitrary, 3, 10, 2, 9, 8, 6, 3),
    "k4-widest": partial(arbitrary, 4, 65536, 2, 30, 40, 28, 6),
    "k2-buses": partial(on_the_buses, 2, 60, 3, 64),
    "k3-buses-wide": partial(on_the_buses, 3, 50, 1, 0, count_bits=33),
}
