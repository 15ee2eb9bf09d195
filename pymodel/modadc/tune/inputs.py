"""What a trial feeds the converter: Gaussian noise, a sine, or excerpts of a record."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modadc.arrays import Floats, Ints
from modadc.design.spec import BLOCK, Spec
from modadc.errors import InputError
from modadc.metrics.band import in_band
from modadc.signals import sine


@dataclass(frozen=True, eq=False)
class Input:
    """`spec` gives the spectrum, and `level` the rms in units of the design's σ.

    With `starts`, trials take the blocks of the training record that start there, in turn.
    """

    spec: Spec
    kind: str = "gaussian"
    level: float = 1.0
    starts: Ints | None = None

    def __post_init__(self) -> None:
        if self.kind not in ("gaussian", "sine"):
            raise InputError(f"signal is {self.kind!r}; give gaussian or sine")

    def draw(self, rng: np.random.Generator, trials: range, lead: int, samples: int) -> Floats:
        """One row a trial, with its block after `lead` samples."""
        if self.starts is not None:
            if samples > len(self._record):
                raise InputError(
                    f"the training record is too short for this design's ramp; give {samples:,} "
                    "samples or more"
                )
            firsts = self.starts[np.array(trials) % len(self.starts)] - lead
            firsts = np.clip(firsts, 0, len(self._record) - samples)
            signal = self._record[firsts[:, None] + np.arange(samples)]
        elif self.kind == "sine":
            signal = sine(rng, samples, self.spec.oversampling, len(trials))
        else:
            signal = self.spec.signal(rng, samples, len(trials))
        return signal if self.level == 1 else self.level * signal

    @cached_property
    def band_power(self) -> float:
        """The power up to B."""
        if self.starts is None:
            return self.level**2 * (1 if self.kind == "sine" else self.spec.band_power)
        blocks = self._record[self.starts[:, None] + np.arange(BLOCK)]
        return (
            self.level**2
            * float(np.sum(in_band(blocks, self.spec.oversampling) ** 2))
            / blocks.size
        )

    @property
    def _record(self) -> Floats:
        assert self.spec.source and self.spec.source.samples is not None
        return self.spec.source.samples[:, 0]
