"""What the user asks of a design."""

import math
from dataclasses import dataclass

from modadc import limits
from modadc.converters.noise import RingNoise
from modadc.errors import InputError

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

    def __post_init__(self) -> None:
        limits.check_positive("bandwidth", self.bandwidth_hz)
        limits.check_range("taps", self.taps, limits.TAPS)
        limits.check_range("smoother", self.smoother, limits.SMOOTHER)
        limits.check_range("paths", self.paths, limits.PATHS)
        if not 1 < self.oversampling <= 4096:
            raise InputError(
                f"oversampling is {self.oversampling:g}; the sample rate must be more than twice "
                "the bandwidth, by a factor of up to 4,096"
            )
        if not 1e-12 <= self.block_error <= 0.5:
            raise InputError(f"the block error target is {self.block_error:g}; give 1e-12 to 0.5")
        if self.backoff is not None and not (math.isfinite(self.backoff) and self.backoff >= 0):
            raise InputError(f"backoff is {self.backoff:g}; give zero or more bits")

    @property
    def sample_rate_hz(self) -> float:
        """Samples a second: 2·L·B."""
        return 2 * self.oversampling * self.bandwidth_hz
