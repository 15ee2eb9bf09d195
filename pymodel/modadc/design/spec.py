"""What the user asks of a design."""

import math
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from modadc import limits
from modadc.arrays import Floats
from modadc.converters.noise import RingNoise
from modadc.design import analog
from modadc.design.source import Source
from modadc.design.spectrum import Spectrum
from modadc.errors import InputError
from modadc.signals import Seed, gaussian, shaped

BLOCK = 2048
"""Samples in a block, the paper's T. A block fails if any of its counts is wrong."""


@dataclass(frozen=True)
class Spec:
    """What you ask of a design: the input's band, the decoder's size and its reliability.

    Args:
        bandwidth_hz: B, the highest frequency in the input, in hertz.
        oversampling: L, any number above 1. The sample rate is 2·L·B.
        taps: p, how many past counts the predictor uses.
        smoother: k. The final low-pass filter has 2k+1 taps.
        block_error: ε, the share of blocks of 2,048 samples that may hold a wrong count.
        paths: How many candidate sequences of counts the decoder keeps. One is the paper's decoder,
            and more allow a higher gain.
        linearize: Undo the curve of the ring's f(V) in the decoder.
        noise: The ring's impairments, which the filters and the gain then allow for.
        backoff: δ, the margin in bits between the modulus and the prediction error σₚ:
            log₂M − ½·log₂(12·σₚ²). If given, it sets the gain in place of `block_error`, with no
            Monte Carlo trials.
        source: The input's spectrum, which `with_input` sets. Without one the input is taken to be
            flat up to B, with nothing beyond: a brick wall, which no real filter is.
        differential: The ring's stages are differential, so it may have an even number of them.
        counter_bits: C, the bits of a counter of the ring's turns. The modulus is then 2N·2^C.
        acquire_bits: K, further bits of that counter, which run only while the decoder asks for
            them. It then starts on any signal, with no gain ramp, and rides out an overload.
        pair: There are two rings, driven by a + b·x and a − b·x. Codes and counts then have two
            columns, in that order, and the signal comes from their difference.
        no_hold: There is no sample-and-hold, so the ring integrates a moving input. The signal is
            then the input at the middle of each sample period.
        wide_counter: The counter is so wide that no count wraps, so this is no modulo ADC. There is
            no predictor, lock or gain ramp, and `taps` is not used. With no `counter_bits`,
            `design_ring` takes the fewest that hold the highest rate in the ring's table.

    Example:
        >>> import modadc
        >>> modadc.Spec(bandwidth_hz=44.1e3, oversampling=4, paths=4).sample_rate_hz
        352800.0
    """

    bandwidth_hz: float
    oversampling: float = 3.0
    taps: int = 25
    smoother: int = 22
    block_error: float = 1e-3
    paths: int = 1
    linearize: bool = False
    noise: RingNoise = RingNoise()
    backoff: float | None = None
    source: Source | None = None
    differential: bool = False
    counter_bits: int = 0
    acquire_bits: int = 0
    pair: bool = False
    no_hold: bool = False
    wide_counter: bool = False

    def __post_init__(self) -> None:
        limits.check_positive("bandwidth", self.bandwidth_hz)
        limits.check_range("taps", self.taps, limits.TAPS)
        limits.check_range("smoother", self.smoother, limits.SMOOTHER)
        limits.check_range("paths", self.paths, limits.PATHS)
        limits.check_range("counter bits", self.counter_bits, limits.COUNTER_BITS)
        if self.acquire_bits != 0:
            limits.check_range("acquire bits", self.acquire_bits, limits.ACQUIRE_BITS)
        if not 1 < self.oversampling <= 4096:
            raise InputError(
                f"oversampling is {self.oversampling:g}; the sample rate must be more than twice "
                "the bandwidth, by a factor of up to 4,096"
            )
        if self.no_hold and self.oversampling < 1.25:
            raise InputError(
                f"with no hold, oversampling of {self.oversampling:g} is too little for the "
                "samples to tell the input between them; give 1.25 or more"
            )
        if not 1e-12 <= self.block_error <= 0.5:
            raise InputError(f"the block error target is {self.block_error:g}; give 1e-12 to 0.5")
        if self.backoff is not None and not (math.isfinite(self.backoff) and self.backoff >= 0):
            raise InputError(f"backoff is {self.backoff:g}; give zero or more bits")
        if self.wide_counter:
            if self.paths > 1 or self.acquire_bits:
                raise InputError(
                    "a wide counter has nothing to unwrap and starts on any signal; leave out "
                    "--paths and --acquire-bits"
                )
            object.__setattr__(self, "taps", 1)  # which is zero
        if self.source is not None:
            object.__setattr__(self, "source", self.source.tabulated(self.oversampling))
            if self.band_power < 1e-6:
                raise InputError("the input has next to no power in the band; check the bandwidth")

    @property
    def sample_rate_hz(self) -> float:
        """Samples a second: 2·L·B."""
        return 2 * self.oversampling * self.bandwidth_hz

    @property
    def rings(self) -> int:
        """1, or 2 for a pair."""
        return 1 + self.pair

    @property
    def starts_itself(self) -> bool:
        """Whether the decoder starts on any signal, with no gain ramp."""
        return self.wide_counter or self.acquire_bits > 0

    @property
    def undoes_droop(self) -> bool:
        """Whether the lineariser has a filter ahead of its table, as it does with no hold."""
        return self.no_hold and self.linearize

    def ring_modulus(self, stages: int) -> int:
        """The modulus of a ring of this many stages, with its counter: 2N·2^C."""
        limits.check_stages(stages, self.differential)
        if (modulus := 2 * stages << self.counter_bits) > limits.MODULUS[1]:
            raise InputError(
                f"{stages} stages and {self.counter_bits} counter bits make a modulus of "
                f"{modulus:,}, and the most is {limits.MODULUS[1]:,}; use fewer of either"
            )
        return modulus

    def check_no_ring(self) -> None:
        """Refuse what only a ring can have."""
        if self.differential or self.counter_bits or self.starts_itself:
            raise InputError(
                "the ideal converter has no stages and no turns to count; leave out "
                "--differential, --counter-bits, --acquire-bits and --wide-counter, and choose "
                "its --modulus"
            )
        if self.pair or self.no_hold:
            raise InputError(
                "the ideal converter is one sampler and no ring; leave out --pair and --no-hold"
            )

    def with_input(
        self,
        filter: str | None = None,
        *,
        floor_db: float | None = None,
        spectrum: tuple[ArrayLike, ArrayLike] | None = None,
        training: ArrayLike | None = None,
    ) -> "Spec":
        """This specification for an input that is not brick-walled. Its power stays 1.

        Args:
            filter: The analog low-pass filter before the sampler, as "FAMILY:ORDER[:CORNER]". The
                corner is in hertz, and B by default. Its input is white noise, or `spectrum`.
            floor_db: A flat density beyond B, in decibels from the mean density up to B.
            spectrum: Frequencies in hertz, and the analog input's density at each, on any scale.
            training: A record of the input at the design's sample rate, in any unit.

        Example:
            >>> import modadc
            >>> spec = modadc.Spec(1e6).with_input("butterworth:4", floor_db=-50)
            >>> round(spec.band_power, 2)
            0.9
        """
        ratio, record = self.oversampling, None
        signal = None if spectrum is None else analog.tabulated(*spectrum, self.bandwidth_hz)
        if filter is not None:
            response = analog.low_pass(filter, self.bandwidth_hz, self.sample_rate_hz)
            signal = signal.through(response) if signal else response.of_white_noise()
        if training is not None:
            if signal:
                raise InputError(
                    "a training record has its own spectrum; leave out the filter and the table"
                )
            source = Source.from_samples(training).tabulated(ratio)
            table, record = cast(Spectrum, source.spectrum), source.samples
        elif signal:
            table = signal.sampled(self.bandwidth_hz, ratio, floored=floor_db is not None)
        elif floor_db is None:
            return replace(self, source=None)
        else:
            table = Spectrum.flat(ratio)
        if floor_db is not None:
            table = analog.with_floor(table, floor_db, ratio)
        return replace(self, source=replace(Source.from_spectrum(table), samples=record))

    @property
    def spectrum(self) -> Spectrum | None:
        """The input's spectrum as a table; None for a brick wall."""
        return cast(Spectrum, self.source.spectrum) if self.source else None

    @property
    def band_power(self) -> float:
        """The share of the input's power that lies up to B."""
        return self.spectrum.share_below(1 / self.oversampling) if self.spectrum else 1.0

    @property
    def reach(self) -> float:
        """By how much the input's peaks outgrow a Gaussian's 5σ, with room to spare; at least 1."""
        return max(1.0, self.spectrum.peak / 4) if self.spectrum else 1.0

    def correlation(self, lags: int) -> Floats:
        """The input's autocorrelation, from lag 0."""
        if self.spectrum:
            return self.spectrum.correlation(lags)
        return np.sinc(np.arange(lags) / self.oversampling)

    def density(self, frequency: float, width: float) -> float:
        """The input's mean S(ω) within `width` of ω, both in radians a sample."""
        low, high = np.clip(np.array([frequency - width, frequency + width]) / np.pi, 0, 1)
        spectrum = self.spectrum or Spectrum.flat(self.oversampling)
        return float(spectrum.share_below(high) - spectrum.share_below(low)) / (high - low)

    def signal(self, seed: Seed, samples: int, records: int | None = None) -> Floats:
        """Gaussian noise with the input's spectrum and unit power; one row for each record.

        Example:
            >>> import modadc
            >>> modadc.Spec(1e6).with_input("butterworth:4").signal(seed=0, samples=1000).shape
            (1000,)
        """
        if self.spectrum:
            return shaped(seed, samples, self.oversampling, self.spectrum.powers, records)
        return gaussian(seed, samples, self.oversampling, records)
