"""Fit a user's signal to a design, and tell where it will not fit."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import signal

from modadc.arrays import Floats, Ints
from modadc.decode.chain import make_unwrapper
from modadc.decode.lock import Lock
from modadc.decode.unwrap import Unwrap
from modadc.design.front_end import HEADROOM
from modadc.design.model import Design
from modadc.errors import InputError, warn
from modadc.units import format_quantity

# A design allows for a Gaussian input, whose rms over this many samples stays under this many σ.
_PASSAGE = 256
_LOUDEST = 1.5
# Kaiser's window with this β leaks under -140 dB beyond this many bins.
_BETA, _LOBE = 19.0, 6.5


@dataclass(frozen=True)
class Levels:
    """`rms`, and the rms of the `loudest` passage, are about the mean."""

    samples: int
    mean: float
    rms: float
    loudest: float
    lowest: float
    highest: float

    @property
    def peak(self) -> float:
        return max(self.highest - self.mean, self.mean - self.lowest)

    def scale(self, rule: str) -> float:
        """The factor that gives an rms of 1 σ, or for "fit" less if the loud parts need that."""
        if self.lowest == self.highest:
            raise InputError("the signal is constant, and cannot be scaled; give --scale 1")
        if rule == "rms":
            return 1 / self.rms
        return 1 / max(self.rms, self.loudest / _LOUDEST, self.peak / HEADROOM)


def measure_levels(blocks: Iterable[Floats]) -> Levels:
    parts, lowest, highest = [], math.inf, -math.inf
    for block in blocks:
        lowest, highest = min(lowest, block.min()), max(highest, block.max())
        if not max(-lowest, highest) < 1e100:
            raise InputError(f"the signal reaches {max(-lowest, highest):g}; check the column")
        starts = np.arange(0, max(len(block) - _PASSAGE, 0) + 1, _PASSAGE)
        lengths = np.diff(starts, append=len(block))
        means = np.add.reduceat(block, starts) / lengths
        spread = np.add.reduceat((block - np.repeat(means, lengths)) ** 2, starts) / lengths
        parts.append([lengths, means, spread])
    if not parts:
        raise InputError("the signal is shorter than one sample of the design; give a longer one")
    lengths, means, spread = np.concatenate(parts, axis=1)
    mean = np.average(means, weights=lengths)
    powers = spread + (means - mean) ** 2
    rms = math.sqrt(np.average(powers, weights=lengths))
    loudest = math.sqrt(powers[lengths >= _PASSAGE].max(initial=0))
    return Levels(int(lengths.sum()), float(mean), rms, loudest, float(lowest), float(highest))


class BandWatch:
    """Adds up the share of a stream's power that lies beyond a design's band."""

    def __init__(self, design: Design, sample_rate_hz: float) -> None:
        self._design, self._rate_hz = design, sample_rate_hz
        self._beyond = self._total = 0.0

    def watch(self, blocks: Iterable[Floats]) -> Iterator[Floats]:
        for block in blocks:
            length = min(len(block), 8192)
            centred = block - block.mean()
            if length >= 32 and 0 < np.abs(centred).max() < 1e100:
                window = ("kaiser", _BETA)
                hz, density = signal.welch(centred, self._rate_hz, window, length, detrend=False)
                power = density * hz[1] * len(block)
                self._beyond += power[hz > self._design.bandwidth_hz + _LOBE * hz[1]].sum()
                self._total += power.sum()
            yield block

    @property
    def share(self) -> float:
        return self._beyond / self._total if self._total else 0.0

    def warn(self) -> None:
        """Speak up once what is beyond the band outweighs the design's allowance and noise."""
        spec = self._design.spec
        expected = 2 * (1 - spec.band_power)
        if self.share > expected + max(10 ** (-self._design.snr_db / 10), 1e-13):
            shown = (
                f"{self.share:.1%}"
                if self.share > 0.01
                else f"{10 * math.log10(self.share):.0f} dB"
            )
            warn(
                f"{shown} of the signal's energy is out of band, above "
                f"{format_quantity(self._design.bandwidth_hz, 'Hz')}, where it is lost or "
                "overloads the decoder; give --lowpass, or design for it with --training or "
                "--input-filter"
            )


class OverloadWatch:
    """Unwraps the codes as the decoder will, and finds the first wrong count or loss of lock.

    It checks the input and is no decoder: without a ramp, it takes the first counts as given.
    """

    def __init__(self, design: Design, ramp: bool) -> None:
        self._design, self._unwrap = design, make_unwrapper(design)
        self._lock = Lock(design.lock)
        self._given = 0 if ramp else len(design.predictor)
        self._filling = design.delay
        self._waiting = np.empty(0, np.int64)
        self._checked = 0
        self.first: int | None = None

    def add(self, counts: Ints) -> None:
        # Only its counter's range limits a decoder that starts by itself, and `warn` checks that.
        if self.first is not None or self._design.spec.starts_itself:
            return
        assert isinstance(self._unwrap, Unwrap)
        self._waiting = np.concatenate([self._waiting, counts])
        if self._given:
            if len(self._waiting) <= self._given:
                return
            given, counts = np.split(self._waiting, [self._given])
            self._unwrap.resume(given)
            self._waiting, self._checked, self._given = counts, len(given), 0
        found, residual, cost, _ = self._unwrap.process(counts % self._design.modulus)
        locked = self._lock.process(residual, cost)[self._filling :]
        found = found[self._filling :]
        self._filling -= len(counts) - len(found)
        if len(wrong := np.flatnonzero((found != self._waiting[: len(found)]) | ~locked)):
            self.first = self._checked + int(wrong[0])
        self._waiting, self._checked = self._waiting[len(found) :], self._checked + len(found)

    def warn(self, lowest: float, highest: float) -> None:
        """`lowest` and `highest` are the extremes of the input, in σ."""
        design, peak = self._design, max(-lowest, highest)
        if self.first is not None:
            warn(
                f"the signal will overload the decoder, first at sample {self.first:,} "
                f"({format_quantity(self.first / design.sample_rate_hz, 's')}); its peak is "
                f"{peak:.3g} σ. Give --scale fit or a smaller factor, or --lowpass"
            )
        counts = design.front_end.transfer([lowest, highest])
        if design.spec.wide_counter and counts.max() >= design.modulus - 1:
            warn(
                f"the signal overloads the counter: the count reaches {counts.max():,.0f}, and "
                f"wraps at {design.modulus:,}; give --scale fit or a smaller factor"
            )
        swing = abs(counts - design.rest_count).max()
        if design.spec.acquire_bits and swing >= design.code_modulus / 2:
            warn(
                f"the signal overloads the counter: it moves the count by {swing:,.0f}, and the "
                f"counter reads ±{design.code_modulus // 2:,}; give --scale fit or a smaller factor"
            )
        if design.curve is not None:
            volts = design.front_end.bias + design.front_end.gain * np.array([lowest, highest])
            low, high = design.curve.span_v
            if volts.min() < low or volts.max() > high:
                warn(
                    f"peaks of {peak:.3g} σ overload the ring: they take it beyond its f(V) table, "
                    f"{low:g} to {high:g} {design.curve.unit}; give --scale fit or a smaller factor"
                )
