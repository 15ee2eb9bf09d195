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
    """The input's band, the decoder's size and the reliability wanted."""

    bandwidth_hz: float
    """B."""
    oversampling: float = 3.0
    """L. The sample rate is 2·L·B."""
    taps: int = 25
    """p, the length of the predictor."""
    smoother: int = 22
    """k. The smoother has 2k+1 taps."""
    block_error: float = 1e-3
    """ε, the share of blocks that may fail."""
    paths: int = 1
    """How many unwrap hypotheses are kept. One is the paper's decoder."""
    linearize: bool = False
    """Predict and smooth in the domain of the input, through f and its inverse."""
    noise: RingNoise = RingNoise()
    backoff: float | None = None
    """δ = R − ½·log₂(12·σₚ²), in bits. If given, it sets the gain in place of `block_error`."""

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
        return 2 * self.oversampling * self.bandwidth_hz
