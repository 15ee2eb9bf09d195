"""A signal through a design's converter."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from modadc.arrays import Bits, Floats, Ints
from modadc.converters.curve import RateCurve
from modadc.converters.ideal import IdealAdc
from modadc.converters.noise import RingNoise
from modadc.converters.ring import RingAdc
from modadc.converters.states import words_from_phases
from modadc.design.kind import check_kind
from modadc.design.model import FloatDesign
from modadc.design.ramp import ramp_gains
from modadc.errors import InputError
from modadc.fixed.state_decode import state_decode
from modadc.signals import Seed

_LARGEST_INPUT = 1e6


class _Unsaid:
    """False, but told apart from a False that the caller gave."""

    def __bool__(self) -> bool:
        return False

    def __repr__(self) -> str:
        return "False"


_UNSAID: Any = _Unsaid()


def _ramps(start: str | None, ramp: bool) -> bool:
    if start is None:
        return bool(ramp)
    if start not in ("cold", "rest"):
        raise InputError(f"start is {start!r}; give 'cold' or 'rest'")
    if not isinstance(ramp, _Unsaid) and bool(ramp) != (start == "rest"):
        raise InputError(f"start={start!r} contradicts ramp={ramp!r}; give only start")
    return start == "rest"


class Encoder:
    """A model of one chip built to a design: it turns a signal into codes.

    The signal is in units of σ, the rms that the design expects. Each call of `process`, `counts`
    or `words` takes the next samples of one stream, and chunks give the same result as the whole.

    Args:
        design: The converter to model.
        seed: Draws the ring's first phase, its mismatch and its noise.
        ramp: Another spelling of `start`: true is "rest", and false is "cold".
        start: "cold", the default, runs at full gain from the first sample. "rest" fades the input
            in along the design's gain ramp. Give the decoder the same `start`.
        curve: The chip's own f(V), if it is not the design's.
        noise: The chip's own impairments, if they are not the design's.

    Example:
        >>> import modadc
        >>> design = modadc.design_ideal(32, modadc.Spec(1e6, backoff=1.7))
        >>> signal = [0.0, 0.1, 0.5, 1.0]
        >>> modadc.Encoder(design).counts(signal)
        array([ 0,  9, 49, 98])
        >>> modadc.Encoder(design).process(signal)
        array([ 0,  9, 17,  2])
    """

    def __init__(
        self,
        design: FloatDesign,
        seed: Seed = 0,
        ramp: bool = _UNSAID,
        *,
        start: str | None = None,
        curve: RateCurve | None = None,
        noise: RingNoise | None = None,
    ) -> None:
        check_kind(design, FloatDesign, "Encoder")
        self._design, self._ramp = design, _ramps(start, ramp)
        self._samples = self._misread = 0
        front_end, noise = design.front_end, noise or design.spec.noise
        if curve is not None:
            if design.curve is None:
                raise InputError("this design has no bias and gain in volts to apply to a table")
            if curve.unit != design.curve.unit:
                raise InputError(
                    f"the table's input is in {curve.unit} and the design's in "
                    f"{design.curve.unit}; give a table of the same ring"
                )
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
        """The counts V of the next samples, before folding: what a decoder should recover."""
        x, ring = self._input(signal), self._ring
        if ring is None:
            return IdealAdc(self._design.modulus, self._design.alpha).counts(x)
        start, counts = ring.transitions, ring.counts(x)
        rows, masks = ring.wrong_bits(len(counts))
        if len(rows) or self._misread:
            phases = start + np.cumsum(counts)[rows]
            read, _ = state_decode(words_from_phases(phases, ring.stages) ^ masks)
            misread = np.append(self._misread, np.zeros_like(counts))
            misread[rows + 1] = (read - phases + ring.stages) % (2 * ring.stages) - ring.stages
            counts += np.diff(misread)
            self._misread = int(misread[-1])
        return counts

    def process(self, signal: ArrayLike) -> Ints:
        """The codes Y of the next samples, each from 0 to the modulus − 1.

        With a live start they have all their upper bits, and the modulus is `design.code_modulus`.
        """
        return self.counts(signal) % self._design.code_modulus

    def words(self, signal: ArrayLike) -> Bits:
        """The ring's state at the end of each sample: one row a word, one column a stage.

        A code is the difference of two states, so the record's first sample also brings the state
        before it. With a counter, the columns go on with its count and then its copy, each from
        the least significant bit.
        """
        ring, readout = self._ring, self._design.readout
        if ring is None or readout is None:
            raise InputError("the ideal converter has no state words; ask for its codes")
        before = self._samples
        phases = np.cumsum(np.append(ring.transitions, ring.counts(self._input(signal))))
        words = readout.words(phases)
        rows, masks = ring.wrong_bits(len(words) - 1)
        words[rows + 1, : ring.stages] ^= masks
        return words if before == 0 < self._samples else words[1:]
