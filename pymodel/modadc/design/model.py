"""The `Design`: one converter and its decoder."""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property

from modadc.arrays import Floats
from modadc.converters.curve import RateCurve
from modadc.converters.states import Readout
from modadc.design import droop
from modadc.design.fixed_point import FixedPoint
from modadc.design.front_end import FrontEnd
from modadc.design.lock import LockRule
from modadc.design.spec import Spec


@dataclass(frozen=True, eq=False)
class FloatDesign:
    """A design short of its word lengths: all that the float reference needs."""

    spec: Spec
    """What was asked for."""
    front_end: FrontEnd
    """The converter at its operating point."""
    predictor: Floats
    """The predictor's taps h₁…hₚ, the latest count's first."""
    prediction_rms: float
    """σₚ, the rms of the prediction error, in counts."""
    smoother: Floats
    """The final filter's taps g₋ₖ…gₖ, from counts to units of σ."""
    predicted_snr_db: float
    """σ²/D from second-order statistics, given that no block fails."""
    delay: int
    """Samples until one of several paths is chosen; 0 for one path."""
    prune_cost: float
    """How far, in summed squared folds, a path may fall behind the best."""
    ramp_step: int
    """A third of the gain ramp's length, in samples."""
    lock: LockRule
    """The lock detector's thresholds."""

    @property
    def modulus(self) -> int:
        """M, the number of codes; 2N for a ring, or 2N·2^C with a counter."""
        return self.front_end.modulus

    @property
    def stages(self) -> int | None:
        """N, the ring's inverters; None for the ideal converter."""
        ring = self.front_end.converter == "ring"
        return self.modulus // 2 >> self.spec.counter_bits if ring else None

    @property
    def readout(self) -> Readout | None:
        """The wires that make a state word; None for the ideal converter."""
        turn_bits = self.spec.counter_bits + self.spec.acquire_bits
        return Readout(self.stages, turn_bits) if self.stages else None

    @property
    def code_modulus(self) -> int:
        """The number of codes in a capture: M, or M·2^K with a live start."""
        return self.modulus << self.spec.acquire_bits

    @property
    def sample_rate_hz(self) -> float:
        """Samples a second."""
        return self.front_end.sample_rate_hz

    @property
    def bandwidth_hz(self) -> float:
        """B, the highest frequency in the input."""
        return self.spec.bandwidth_hz

    @property
    def alpha(self) -> float:
        """Counts per unit of input, whose σ is 1."""
        return self.front_end.alpha

    @property
    def mean_count(self) -> float:
        """The mean of the counts, with the signal applied."""
        return self.front_end.mean_count

    @property
    def rest_count(self) -> float:
        """The mean of the counts when the input is zero."""
        return self.front_end.rest_count

    @property
    def curve(self) -> RateCurve | None:
        """The ring's f(V), if the design was made from one."""
        return self.front_end.curve

    @property
    def bias_v(self) -> float | None:
        """a, in volts, where the ring's input is a + b·x; None without an f(V) table."""
        return self.front_end.bias if self.curve else None

    @property
    def gain_v(self) -> float | None:
        """b, in volts per σ, and negative where f falls with V; None without an f(V) table."""
        return self.front_end.gain if self.curve else None

    @property
    def paths(self) -> int:
        """How many candidate sequences of counts the decoder keeps."""
        return self.spec.paths

    @property
    def linearize(self) -> bool:
        """Whether the decoder undoes the curve of f."""
        return self.spec.linearize

    @property
    def mean_value(self) -> float:
        """The mean of what the filters work on: counts less the rest count, or else α·x."""
        return 0.0 if self.linearize else self.mean_count - self.rest_count

    @property
    def reach(self) -> int:
        """Over how many rows to each side the filters spread a count."""
        return self.spec.smoother + droop.AHEAD * self.spec.undoes_droop

    @property
    def backoff(self) -> float:
        """δ, the margin in bits between the modulus and the prediction error."""
        return math.log2(self.modulus / (math.sqrt(12) * self.prediction_rms))

    @cached_property
    def one_ring(self) -> "FloatDesign":
        """This design as one ring of its pair sees it, for finding that ring's counts."""
        if not self.spec.pair:
            return self
        shared = {field.name: getattr(self, field.name) for field in fields(FloatDesign)}
        return replace(FloatDesign(**shared), spec=replace(self.spec, pair=False))

    @property
    def latency(self) -> int:
        """How many codes after its own a row comes out."""
        return self.delay + self.lock.hold + self.spec.smoother


@dataclass(frozen=True, eq=False)
class Design(FloatDesign):
    """One converter and its decoder. The float, fixed and RTL engines are all built from it.

    Get one from `design_ring`, `design_ideal`, `design_existing`, `calibrate` or `load_design`.

    Example:
        >>> import modadc
        >>> curve = modadc.RateCurve([0.5, 2.0], [1e9, 6e10])
        >>> design = modadc.design_ring(curve, 17, modadc.Spec(1e6, backoff=1.67))
        >>> design.stages, design.modulus, design.sample_rate_hz, round(design.alpha)
        (17, 34, 6000000.0, 53)
    """

    fixed: FixedPoint
    """The word lengths and the integer coefficients."""
    snr_db: float
    """The SNR, measured over `blocks` blocks, of which `block_errors` failed; or else predicted."""
    blocks: int = 0
    block_errors: int = 0
