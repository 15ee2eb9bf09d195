"""The integers that the golden model and the RTL are built from."""

from dataclasses import dataclass

import numpy as np

from modadc.arrays import Ints


def signed_bits(*values: int | Ints) -> int:
    """The width of the narrowest two's-complement word that holds all the values."""
    extremes = [int(extreme(value)) for value in values for extreme in (np.min, np.max)]
    return 1 + max((value if value >= 0 else ~value).bit_length() for value in extremes)


@dataclass(frozen=True, eq=False)
class Table:
    """A function as straight segments: entry i is its value at first + i·2^shift."""

    first: int
    shift: int
    entries: Ints


@dataclass(frozen=True, eq=False)
class FixedPoint:
    """Coefficients and word lengths.

    Inside the decoder a count is held less `offset`, so that rest is all zeros. It is split as
    code + modulus·fold. A value is what the filters work on: the count itself, or else its image
    through the `inverse` table.
    """

    modulus: int
    offset: int
    fold_bits: int
    """The width of a fold, which saturates."""
    fold_fraction: int
    """Fractional bits of the prediction, which is in folds."""
    reciprocal: int
    """1/modulus, with `fold_fraction` fractional bits."""
    predictor: Ints
    """h₁…hₚ. Without a lineariser they are divided by the modulus, so their sum is in folds."""
    predictor_bias: int
    predictor_shift: int
    """Bits dropped from the predictor's sum to give the value that `forward` takes, or else 0."""
    inverse: Table | None
    """Count to value."""
    forward: Table | None
    """Predicted value to folds."""
    smoother: Ints
    """All 2k+1 taps, which are symmetric."""
    smoother_bias: int
    """It takes off the mean, and adds the half that rounds."""
    smoother_shift: int
    signal_bits: int
    signal_fraction: int
    """The output is x̂·2^signal_fraction."""
    paths: int
    delay: int
    """Samples until one of several paths is chosen; 0 for one path."""
    residual_bits: int
    """A residual is the leading bits of the prediction error, where 2^residual_bits is a fold."""
    cost_shift: int
    """A cost is a squared residual with this many bits dropped."""
    prune_cost: int
    """A path that is further than this behind the best is dropped."""
    lock_allowance: int
    lock_limit: int
    tone_limit: int
    detune_shift: int
    leak_shift: int
    hold: int
    acquire_bits: int = 0
    """With a live start it equals `fold_bits`: the upper bits of a code give its fold."""
    wake_allowance: int = 0
    wake_limit: int = 0
    pair: bool = False
    """The smoother is given the first ring's value less the second's."""
    droop: bool = False
    """The smoother's values come from counts that have passed the filter of `design.droop`."""
    wide_counter: bool = False
    """A code is its own count. The predictor, the forward table and the lock's limits lie idle."""

    @property
    def rings(self) -> int:
        return 1 + self.pair

    @property
    def count_bits(self) -> int:
        return signed_bits(-self.modulus << (self.fold_bits - 1))

    @property
    def value_bits(self) -> int:
        return self.count_bits if self.inverse is None else signed_bits(self.inverse.entries)

    @property
    def predictor_bits(self) -> int:
        return signed_bits(self.predictor)

    @property
    def smoother_bits(self) -> int:
        return signed_bits(self.smoother)

    @property
    def latency(self) -> int:
        """How many codes after its own a row comes out."""
        return self.delay + self.hold + len(self.smoother) // 2
