"""The converters that a sweep may try."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from modadc.arrays import Floats
from modadc.design import analog, table_noise
from modadc.design.spec import Spec
from modadc.studies.explore.circuits import Circuit
from modadc.studies.explore.logic import LogicModel

LINK_J = 5e-12
"""For each bit that leaves the chip: random data on 6 pF at 1.8 V."""
_IMAGES = 200


class Candidate(NamedTuple):
    """With no `taps` it is the rival: its counter is wide enough to need no unwrapping."""

    load_f: float
    bias_v: float
    oversampling: float
    stages: int
    counter_bits: int
    pair: bool
    linearize: bool
    taps: int
    paths: int
    smoother: int

    @property
    def kind(self) -> str:
        return "modulo" if self.taps else "wide counter"

    @property
    def modulus(self) -> int:
        return 2 * self.stages << self.counter_bits

    def changed(self, **fields: Any) -> "Candidate":
        other = self._replace(**fields)
        return other if other.taps else other._replace(paths=1)


Axes = Mapping[str, Sequence[Any]]
"""The rising values of each field of a `Candidate`. The rival's zero taps are not among them."""


@dataclass(frozen=True, eq=False)
class Space:
    axes: Axes
    circuits: Mapping[float, Circuit]
    """By their load."""
    specs: Mapping[float, Spec]
    """The band, the input, the target of block errors and any further noise, by oversampling."""
    aliases: Mapping[float, float]
    """The power that sampling folds into the band, over that in the band, by oversampling."""
    table_fields: Sequence[str]
    """Those of the noise that come from the transistors."""
    logic: LogicModel
    link_j: float = LINK_J

    @property
    def bandwidth_hz(self) -> float:
        return next(iter(self.specs.values())).bandwidth_hz

    def spec(self, candidate: Candidate) -> Spec:
        """With the transistors' noise at the candidate's bias."""
        names = "counter_bits", "pair", "linearize", "paths", "smoother"
        fields = {name: getattr(candidate, name) for name in names}
        fields |= {"taps": candidate.taps or 1, "wide_counter": not candidate.taps}
        spec = replace(self.specs[candidate.oversampling], **fields)
        if not spec.pair:
            spec = replace(spec, noise=replace(spec.noise, pair_mismatch=0.0))
        devices = self.circuits[candidate.load_f].curve.noise
        assert devices
        place = candidate.stages, candidate.bias_v
        return table_noise.at_bias(spec, devices, list(self.table_fields), *place)

    def without_record(self) -> "Space":
        """With a training record's spectrum alone, which is light enough to send with each job."""
        specs = {
            ratio: replace(spec, source=spec.source and replace(spec.source, samples=None))
            for ratio, spec in self.specs.items()
        }
        return replace(self, specs=specs)

    def with_aliases(self, snr_db: float, oversampling: float) -> float:
        """A design's SNR is against its sampled input, so it takes the aliases for signal."""
        return -10 * math.log10(10 ** (-snr_db / 10) + self.aliases[oversampling])


def alias_share(spec: Spec, filter: str | None, spectrum: tuple[Floats, Floats] | None) -> float:
    """The power that sampling folds into the band, over that which was there.

    A floor or a training record tells only of the sampled input, and so of no aliases.
    """
    bandwidth_hz, rate_hz = spec.bandwidth_hz, spec.sample_rate_hz
    parts = [analog.tabulated(*spectrum, bandwidth_hz)] if spectrum else []
    parts += [analog.low_pass(filter, bandwidth_hz, rate_hz)] if filter else []
    if not parts:
        return 0.0
    signal, across = reduce(analog.Analog.through, parts), (np.arange(512) + 0.5) / 256 - 1
    hz = np.abs(rate_hz * np.arange(_IMAGES + 1)[:, None] + bandwidth_hz * across)
    powers = (signal.density(hz) * (hz <= signal.knots_hz[-1])).sum(axis=1)
    return float(2 * powers[1:].sum() / powers[0])
