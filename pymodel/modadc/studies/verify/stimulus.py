"""Samples for the core for one channel: a converter's, and what a converter in trouble gives."""

import copy
from collections.abc import Iterator

import numpy as np

from modadc.arrays import Floats, Ints, by_ring, side_by_side
from modadc.codec.encoder import Encoder
from modadc.design.ramp import ramp_gains
from modadc.fixed.readout import read_phases
from modadc.hdl.beats import Samples, TopModel
from modadc.hdl.core import Core
from modadc.studies.verify.subject import Stimulus, Subject


def illegal_samples(core: Core, samples: Samples) -> Ints:
    """1 for each that `ILLEGALS` counts."""
    if not core.readout:
        return (samples >= core.design.modulus).astype(np.int64)
    rings = np.hsplit(samples, core.design.spec.rings)
    flags = [read_phases(core.readout, np.ascontiguousarray(words))[1] for words in rings]
    return np.asarray(np.any(flags, axis=0), np.int64)


def primed(core: Core, walk: int = 0) -> TopModel:
    """A model that takes `model.samples(codes)` at once, having had a ring's first word."""
    model = TopModel(core, walk)
    if core.readout:
        model.process(np.hstack([core.readout.words([0])] * core.design.spec.rings))
    return model


class Source(Stimulus):
    def __init__(self, core: Core, rng: np.random.Generator) -> None:
        self._core, self._design, self._rng = core, core.design, rng
        self._shape = (2,) * core.design.spec.pair
        self.encoder = Encoder(core.design, int(rng.integers(1 << 32)))
        self.phase = rng.integers(core.design.code_modulus, size=self._shape)

    def samples(self, codes: Ints) -> Samples:
        if not (readout := self._core.readout):
            return codes
        phases = self.phase + np.cumsum(codes, axis=0)
        self.phase = phases[-1] if len(phases) else self.phase
        return np.hstack([readout.words(ring) for ring in by_ring(phases)])

    def waveform(self, length: int) -> Floats:
        """The design's input, with its rare peaks left out so that lock tends to hold."""
        return 0.7 * self._design.spec.signal(self._rng, max(length, 256))[:length]

    def faded_in(self, length: int) -> Floats:
        """After 16 samples of rest and the ramp, `length` of signal."""
        step = self._design.ramp_step
        gains = np.append(np.zeros(16), ramp_gains(step, 3 * step + length))
        return gains * self.waveform(len(gains))

    def codes(self, signal: Floats) -> Ints:
        return self.encoder.process(signal, signal[-1:].repeat(self.encoder.lookahead))

    def rest(self, length: int) -> Ints:
        return self.codes(np.zeros(length))

    def noise(self, length: int) -> Ints:
        return self._rng.integers(self._design.code_modulus, size=(length, *self._shape))

    def counts(self, counts: Ints) -> Ints:
        """The codes of these counts less the offset, mirrored for a pair's second ring."""
        rings = [counts, -counts][: self._design.spec.rings]
        return (side_by_side(rings) + self._design.fixed.offset) % self._design.code_modulus

    def extremes(self) -> Ints:
        design = self._design
        return self.counts(np.repeat([0, design.code_modulus - 1], 4) - design.fixed.offset)

    def stopped(self, length: int) -> Ints:
        """One ring stands still."""
        codes = self.rest(length)
        codes.reshape(length, -1)[:, self._rng.integers(self._design.spec.rings)] = 0
        return codes

    def spoilt(self, samples: Samples, share: float = 1) -> Samples:
        core, rng, samples = self._core, self._rng, samples.copy()
        chosen = np.flatnonzero(rng.random(len(samples)) < share)
        if not core.readout:
            if (least := core.design.modulus) < 1 << core.input_bits:
                samples[chosen] = rng.integers(least, 1 << core.input_bits, len(chosen))
            return samples
        first = core.readout.bits * rng.integers(core.design.spec.rings)
        # A flip beside the edge gives another legal word: with three stages, two flips in three.
        for _ in range(100 * (core.readout.stages > 2)):
            if not len(chosen):
                break
            flipped = samples[chosen]
            flipped[
                range(len(chosen)), first + rng.integers(core.readout.stages, size=len(chosen))
            ] ^= 1
            done = illegal_samples(core, flipped) == 1
            samples[chosen[done]], chosen = flipped[done], chosen[~done]
        return samples

    def excursions(self, length: int) -> Iterator[Ints]:
        fixed = self._design.fixed
        rail = fixed.modulus << fixed.fold_bits - 1
        yield self.noise(length)
        for height in (rail - (fixed.modulus + 1) // 2, 2 * rail, -2 * rail):
            for step in (4, 16, 64, 256):
                dither = self._rng.integers(2, size=length)
                yield self.counts(np.rint(height * ramp_gains(step, length)).astype(int) - dither)
        # Constant taps cannot be made loud, but a tone in the band may set them ringing.
        for peak in (rail, 1.1 * rail):
            for share in np.arange(1, 10) / 9 / self._design.spec.oversampling:
                tone = peak * ramp_gains(64, length) * np.sin(np.pi * share * np.arange(length))
                yield self.counts(np.rint(tone).astype(int))

    def losing(self, subject: Subject) -> Ints:
        core, design, best = subject.single, self._design, self.noise(0)
        rail = design.modulus << design.fixed.fold_bits - 1
        # A live start must first be in lock, and loses it to a count that runs off the counter.
        lead = self.rest(2 * design.fixed.latency + 16 if design.spec.acquire_bits else 0)
        tails = [
            self.counts(np.tile([rail - 2, 2 - rail], 8)),
            *(self.noise(64) for _ in range(16)),
        ]
        for tail in tails:
            model = primed(core)
            model.process(model.samples(codes := np.concatenate([lead, tail])))
            if len(lead):
                locked = int(model.in_lock.argmax())
                model = primed(core)
                model.process(model.samples(codes := np.concatenate([lead[: locked + 1], tail])))
            falls = np.flatnonzero(np.diff(np.append(not len(lead), model.in_lock).astype(int)) < 0)
            if len(falls) and (not len(best) or falls[0] + 1 < len(best)):
                best = codes[: falls[0] + 1]
        return best

    def fork(self) -> "Source":
        """A copy to try things on."""
        other = copy.copy(self)
        other.encoder = copy.deepcopy(self.encoder, {id(self._design): self._design})
        return other
