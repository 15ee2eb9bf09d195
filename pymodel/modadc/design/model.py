"""The `Design`: one converter and its decoder."""

import math
from dataclasses import dataclass

from modadc.arrays import Floats
from modadc.converters.curve import RateCurve
from modadc.design.fixed_point import FixedPoint
from modadc.design.front_end import FrontEnd
from modadc.design.lock import LockRule
from modadc.design.spec import Spec


@dataclass(frozen=True, eq=False)
class FloatDesign:
    """A design short of its word lengths: all that the float reference needs."""

    spec: Spec
    front_end: FrontEnd
    predictor: Floats
    """h₁…hₚ."""
    prediction_rms: float
    """σₚ, in counts."""
    smoother: Floats
    """g₋ₖ…gₖ, from counts to units of σ."""
    predicted_snr_db: float
    """σ²/D from second-order statistics, given that no block fails."""
    delay: int
    """Samples until one of several paths is chosen; 0 for one path."""
    prune_cost: float
    """How far, in summed squared folds, a path may fall behind the best."""
    ramp_step: int
    """A third of the gain ramp's length."""
    lock: LockRule

    @property
    def modulus(self) -> int:
        return self.front_end.modulus

    @property
    def stages(self) -> int | None:
        """N; None for the ideal converter."""
        return self.modulus // 2 if self.front_end.converter == "ring" else None

    @property
    def sample_rate_hz(self) -> float:
        return self.front_end.sample_rate_hz

    @property
    def bandwidth_hz(self) -> float:
        return self.spec.bandwidth_hz

    @property
    def alpha(self) -> float:
        """Counts per unit of input, whose σ is 1."""
        return self.front_end.alpha

    @property
    def mean_count(self) -> float:
        return self.front_end.mean_count

    @property
    def rest_count(self) -> float:
        return self.front_end.rest_count

    @property
    def curve(self) -> RateCurve | None:
        return self.front_end.curve

    @property
    def bias_v(self) -> float | None:
        """a; None without an f(V) table."""
        return self.front_end.bias if self.curve else None

    @property
    def gain_v(self) -> float | None:
        """b, which is negative where f falls with V; None without an f(V) table."""
        return self.front_end.gain if self.curve else None

    @property
    def paths(self) -> int:
        return self.spec.paths

    @property
    def linearize(self) -> bool:
        return self.spec.linearize

    @property
    def mean_value(self) -> float:
        """The mean of what the filters work on: counts less the rest count, or else α·x."""
        return 0.0 if self.linearize else self.mean_count - self.rest_count

    @property
    def backoff(self) -> float:
        """δ, in bits."""
        return math.log2(self.modulus / (math.sqrt(12) * self.prediction_rms))

    @property
    def latency(self) -> int:
        """How many codes after its own a row comes out."""
        return self.delay + self.lock.hold + self.spec.smoother


@dataclass(frozen=True, eq=False)
class Design(FloatDesign):
    """The float reference, the golden model and the RTL are all built from one of these."""

    fixed: FixedPoint
    snr_db: float
    """Measured over `blocks` blocks, of which `block_errors` failed; or else predicted."""
    blocks: int = 0
    block_errors: int = 0
