"""A signal through a design's converter."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from modadc.arrays import Bits, Floats, Ints
from modadc.codec.sampled_ring import SampledRing
from modadc.converters.aperture import REACH, Aperture
from modadc.converters.curve import RateCurve
from modadc.converters.ideal import IdealAdc
from modadc.converters.noise import RingNoise
from modadc.converters.ring import RingAdc
from modadc.design.front_end import FrontEnd
from modadc.design.kind import check_kind
from modadc.design.model import FloatDesign
from modadc.design.ramp import ramp_gains
from modadc.design.skew import top_rate_hz
from modadc.errors import InputError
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


def _checked(signal: ArrayLike, most: int | None = None) -> Floats:
    x = np.asarray(signal, dtype=float)
    if x.ndim != 1:
        raise InputError(f"the signal has shape {x.shape}; give one row of samples")
    x = x[:most]
    if len(x) and not np.abs(x).max() < _LARGEST_INPUT:
        raise InputError("the signal holds NaN, infinity or a huge value; give it in units of σ")
    return x


class Encoder:
    """A model of one chip built to a design: it turns a signal into codes.

    The signal is in units of σ, the rms that the design expects. Each call of `process`, `counts`
    or `words` takes the next samples of one stream, and chunks give the same result as the whole.
    For a pair, counts and codes have two columns, with the ring driven by a + b·x first.

    With no hold, a sample is the input at the middle of its period, and the input is taken to have
    nothing above half the sample rate. A count then depends on later samples too, so give each
    chunk the `lookahead` samples that follow it as `ahead`. Where there are fewer, the record ends,
    and is continued smoothly.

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
        self._samples = 0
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
        turn_bits = design.spec.counter_bits + design.spec.acquire_bits
        self._rings = [SampledRing(ring, turn_bits) for ring in self._build(front_end, noise, seed)]
        self._aperture = Aperture(design.spec.correlation(2 * REACH)) if self.lookahead else None

    def _build(self, front_end: FrontEnd, noise: RingNoise, seed: Seed) -> list[RingAdc]:
        design = self._design
        if not (readout := design.readout):
            if not noise.silent:
                raise InputError(
                    "the ideal converter has no jitter, mismatch or drift; leave them out"
                )
            return []
        if noise.pair_mismatch and not design.spec.pair:
            raise InputError("--pair-mismatch needs two rings; design with --pair, or leave it out")
        if noise.supply_noise_v and front_end.curve is None:
            raise InputError("--supply-noise is in volts, so it needs a design with an f(V) table")
        if noise.spread_s:
            readout.check_skew(noise.spread_s, top_rate_hz(design.front_end))
        # A ring cannot run backwards. But a design with no f(V) states only a mean and an
        # rms, and stopping its Gaussian stand-in at zero would invent a kink.
        least = 0 if front_end.curve else -np.inf
        rate_hz, gain = design.sample_rate_hz, front_end.gain
        ring = RingAdc(front_end.transfer, readout.stages, rate_hz, noise, seed, least, gain)
        return [ring, ring.twin()] if design.spec.pair else [ring]

    @property
    def lookahead(self) -> int:
        """How many samples of `ahead` are used: none, unless the design has no hold."""
        return REACH if self._design.spec.no_hold else 0

    def _ramped(self, x: Floats, first: int) -> Floats:
        if self._ramp and first < 3 * self._design.ramp_step:
            return x * ramp_gains(self._design.ramp_step, len(x), first)
        return x

    def _inputs(self, signal: ArrayLike, ahead: ArrayLike) -> list[Floats]:
        """What each ring sees."""
        x, later = self._ramped(_checked(signal), self._samples), _checked(ahead, self.lookahead)
        self._samples += len(x)
        if self._aperture:
            x = self._aperture.process(x, self._ramped(later, self._samples))
        return [x, -x] if self._design.spec.pair else [x]

    def counts(self, signal: ArrayLike, ahead: ArrayLike = ()) -> Ints:
        """The counts V of the next samples, before folding: what a decoder should recover."""
        inputs = self._inputs(signal, ahead)
        if not self._rings:
            return IdealAdc(self._design.modulus, self._design.alpha).counts(inputs[0])
        counts = [ring.counts(x) for ring, x in zip(self._rings, inputs, strict=True)]
        return np.column_stack(counts) if self._design.spec.pair else counts[0]

    def process(self, signal: ArrayLike, ahead: ArrayLike = ()) -> Ints:
        """The codes Y of the next samples, each from 0 to the modulus − 1.

        With a live start they have all their upper bits, and the modulus is `design.code_modulus`.
        """
        return self.counts(signal, ahead) % self._design.code_modulus

    def words(self, signal: ArrayLike, ahead: ArrayLike = ()) -> Bits:
        """The ring's state at the end of each sample: one row a word, one column a stage.

        A code is the difference of two states, so the record's first sample also brings the state
        before it. With a counter, the columns go on with its count and then its copy, each from
        the least significant bit. With a pair, the second ring's whole word follows the first's.
        """
        if not self._rings:
            raise InputError("the ideal converter has no state words; ask for its codes")
        before, inputs = self._samples, self._inputs(signal, ahead)
        words = np.hstack([ring.words(x) for ring, x in zip(self._rings, inputs, strict=True)])
        return words if before == 0 < self._samples else words[1:]
