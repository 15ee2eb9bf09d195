"""`modadc_spacetime_axi`, the core for several channels, as the subject of the tests.

A sample is a row of the K codes, `known_i`, and the K counts of `count_i`.
"""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from modadc.arrays import Flags, Floats, Ints
from modadc.hdl.beats import Beats, Samples
from modadc.spacetime import rtl
from modadc.spacetime.core import BusModel, SpaceTimeCore, illegal_samples
from modadc.spacetime.export import predictable_counts
from modadc.studies.verify.subject import Stimulus, Subject


def _parts(samples: Samples) -> tuple[Ints, Flags, Ints]:
    channels = samples.shape[1] // 2
    return samples[:, :channels], samples[:, channels] != 0, samples[:, channels + 1 :]


class ChannelsModel(BusModel):
    """A `subject.Model`. This core has no ring that could fail."""

    failing = np.zeros(0, bool)

    def process(self, samples: Samples) -> Beats:
        return self.take(*_parts(samples))


class ChannelsSource(Stimulus):
    """Its signals are in counts."""

    def __init__(self, core: SpaceTimeCore, rng: np.random.Generator) -> None:
        self._core, self._design, self._rng = core, core.design, rng

    def samples(self, codes: Ints) -> Samples:
        """`count_i` holds junk, so that a core which takes it unasked shows."""
        rail = 1 << self._design.count_bits - 1
        junk = self._rng.integers(-rail, rail, codes.shape)
        return np.column_stack([codes, np.zeros(len(codes), np.int64), junk])

    def faded_in(self, length: int) -> Floats:
        return np.asarray(predictable_counts(self._design, 64 + length, self._rng) + 0.5, float)

    def codes(self, signal: Floats) -> Ints:
        return np.floor(signal).astype(np.int64) % self._design.modulus

    def rest(self, length: int) -> Ints:
        return np.zeros((length, self._design.channels), np.int64)

    def noise(self, length: int) -> Ints:
        return self._rng.integers(self._design.modulus, size=(length, self._design.channels))

    def extremes(self) -> Ints:
        return self._rng.integers(2, size=(8, self._design.channels)) * (self._design.modulus - 1)

    def spoilt(self, samples: Samples, share: float = 1) -> Samples:
        rng, samples, ends = self._rng, samples.copy(), 1 << self._core.code_bits
        if self._design.modulus < ends:
            chosen = np.flatnonzero(rng.random(len(samples)) < share)
            channels = rng.integers(self._design.channels, size=len(chosen))
            samples[chosen, channels] = rng.integers(self._design.modulus, ends, len(chosen))
        return samples

    def losing(self, subject: Subject) -> Ints:
        found = []
        for codes in map(self.noise, [128] * 16):
            (model := subject.model()).process(self.samples(codes))
            found += [] if model.in_lock.all() else [codes[: model.in_lock.argmin() + 1]]
        return min(found, key=len, default=self.noise(0))


class Channels(Subject):
    core: SpaceTimeCore
    loud, taps = ("bias", "predictor"), "predictor"

    def __init__(self, core: SpaceTimeCore) -> None:
        words, channels = core.words, core.design.channels
        rtl.parameters(words)  # it refuses a design that the Verilog does not take
        self.core, self._words, self.entries = core, words, core.entries
        self.entry_names = [name for name, run in rtl.entries(words).items() for _ in run]
        bits = dict.fromkeys(("forcing", "forcing_inverse"), words.matrix_bits)
        bits["bias"] = words.count_bits + words.coefficient_bits
        bits["predictor"] = words.coefficient_bits
        self.entry_ranges = {name: range(-(1 << n - 1), 1 << n - 1) for name, n in bits.items()}
        sum_bits = bits["bias"] + (words.predictor.size // channels + 2).bit_length()
        count_bits = sum_bits - words.fraction_bits + core.code_bits
        self.model_has_room = max(sum_bits, count_bits) < 62
        self.fields = {f"the count of channel {k}": k for k in range(channels)}
        self.no_samples = np.zeros((0, 2 * channels + 1), np.int64)
        self.can_be_illegal = words.modulus != 1 << core.code_bits
        self.latency, self.load_clocks = core.hold, len(self.entries) + 48
        # One multiplier could serve all the entries.
        self.slowest = len(self.entries), len(self.entries) + core.latency_clocks

    def model(self) -> ChannelsModel:
        return ChannelsModel(self._words, self.latency)

    def stimulus(self, rng: np.random.Generator) -> ChannelsSource:
        return ChannelsSource(self.core, rng)

    def with_entries(self, entries: Sequence[int]) -> "Channels":
        other, words, channels = copy.copy(self), self._words, self.core.design.channels
        rows = np.array(entries, np.int64).reshape(-1, channels)
        other.entries = list(entries)
        other._words = replace(
            words,
            forcing=rows[:channels],
            inverse=rows[channels : 2 * channels],
            bias=rows[2 * channels],
            predictor=rows[2 * channels + 1 :].reshape(words.predictor.shape),
        )
        return other

    def illegal(self, samples: Samples) -> Ints:
        codes, known, _ = _parts(samples)
        return illegal_samples(codes, known, self._words.modulus).astype(np.int64)

    def packed(self, samples: Samples) -> Samples:
        channels = self.core.design.channels
        widths = [self.core.code_bits] * channels + [1] + [self._words.count_bits] * channels
        bits = [samples[:, [n]] >> np.arange(width) & 1 for n, width in enumerate(widths)]
        return np.packbits(np.hstack(bits), axis=1, bitorder="little")
