"""A signal through a design's converter."""

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from modadc.arrays import Bits, Floats, Ints
from modadc.converters.curve import RateCurve
from modadc.converters.ideal import IdealAdc
from modadc.converters.noise import RingNoise
from modadc.converters.ring import RingAdc
from modadc.converters.states import words_from_phases
from modadc.design.model import FloatDesign
from modadc.design.ramp import ramp_gains
from modadc.errors import InputError
from modadc.fixed.state_decode import state_decode
from modadc.signals import Seed

_LARGEST_INPUT = 1e6


class Encoder:
    """One chip built to a design. Chunks give the same result as the whole.

    The input is in units of σ. With `ramp` it fades in along the design's gain ramp, so that a
    decoder can start from rest. `curve` and `noise` describe a chip that differs from the design.
    """

    def __init__(
        self,
        design: FloatDesign,
        seed: Seed = 0,
        ramp: bool = False,
        *,
        curve: RateCurve | None = None,
        noise: RingNoise | None = None,
    ) -> None:
        self._design, self._ramp, self._samples, self._misread = design, ramp, 0, 0
        front_end, noise = design.front_end, noise or design.spec.noise
        if curve is not None:
            if design.curve is None:
                raise InputError("this design has no bias and gain in volts to apply to a table")
            front_end = dataclasses.replace(front_end, curve=curve)
        self._ring: RingAdc | None = None
        if design.stages:
            rate_hz = design.sample_rate_hz
            # A ring cannot run backwards. But a design with no f(V) states only a mean and an
            # rms, and stopping its Gaussian stand-in at zero would invent a kink.
            least = 0 if front_end.curve else -np.inf
            self._ring = RingAdc(front_end.transfer, design.stages, rate_hz, noise, seed, least)
        elif not noise.silent:
            raise InputError("the ideal converter has no jitter, mismatch or drift; leave them out")

    def _input(self, signal: ArrayLike) -> Floats:
        x = np.asarray(signal, dtype=float)
        if x.ndim != 1:
            raise InputError(f"the signal has shape {x.shape}; give one row of samples")
        if len(x) and not np.abs(x).max() < _LARGEST_INPUT:
            raise InputError(
                "the signal holds NaN, infinity or a huge value; give it in units of σ"
            )
        if self._ramp and self._samples < 3 * self._design.ramp_step:
            x = x * ramp_gains(self._design.ramp_step, len(x), self._samples)
        self._samples += len(x)
        return x

    def counts(self, signal: ArrayLike) -> Ints:
        """V, which the codes are congruent to and a decoder should recover."""
        x, ring, modulus = self._input(signal), self._ring, self._design.modulus
        if ring is None:
            return IdealAdc(modulus, self._design.alpha).counts(x)
        start, counts = ring.state, ring.counts(x)
        rows, masks = ring.wrong_bits(len(counts))
        if len(rows) or self._misread:
            phases = start + np.cumsum(counts)[rows]
            read, _ = state_decode(words_from_phases(phases, ring.stages) ^ masks)
            misread = np.append(self._misread, np.zeros_like(counts))
            misread[rows + 1] = (read - phases + ring.stages) % modulus - ring.stages
            counts += np.diff(misread)
            self._misread = int(misread[-1])
        return counts

    def process(self, signal: ArrayLike) -> Ints:
        """The codes Y, one per sample."""
        return self.counts(signal) % self._design.modulus

    def words(self, signal: ArrayLike) -> Bits:
        """The ring's state at the end of each sample; the first call adds the state before."""
        if (ring := self._ring) is None:
            raise InputError("the ideal converter has no state words; ask for its codes")
        already_started = self._samples > 0
        phases = np.cumsum(np.append(ring.state, ring.counts(self._input(signal))))
        words = words_from_phases(phases, ring.stages)
        rows, masks = ring.wrong_bits(len(words) - 1)
        words[rows + 1] ^= masks
        return words[int(already_started) :]
