"""What a real ring adds to the paper's model."""

import math
from dataclasses import dataclass, replace

import numpy as np

from modadc import limits
from modadc.arrays import Floats
from modadc.converters.device_noise import EXPONENTS
from modadc.converters.flicker import Flicker
from modadc.errors import InputError

_CEILINGS = {
    "jitter": 1.0,
    "clock_jitter_s": 1e-3,
    "mismatch": 0.3,
    "asymmetry": 0.95,
    "bit_error_rate": 0.1,
    "drift": 0.3,
    "pair_mismatch": 0.2,
    "supply_noise_v": 1.0,
    "flicker": 1e-2,
    "skew_s": 1e-3,
    "setup_skew_s": 1e-3,
}
_SKEWED_CHIPS = 256


@dataclass(frozen=True)
class RingNoise:
    """What a real ring adds to the ideal one. With the defaults it adds nothing.

    A dwell time is how long the ring stays in one of its 2N states.

    Args:
        jitter: The rms error of each transition, as a share of the stage delay. It accumulates.
        clock_jitter_s: The rms error of each sampling instant, in seconds.
        mismatch: The rms spread of the dwell times, as a share of their mean.
        asymmetry: Rise against fall: dwell times alternate between 1 + this and 1 − this.
        dwell: Measured dwell times of all 2N states, on any scale. Mismatch and asymmetry are
            applied on top of them.
        bit_error_rate: The chance that a state bit is sampled wrongly.
        drift: The rms of a slow sinusoidal change in f, as a share of f.
        drift_period_s: The period of that change, in seconds.
        pair_mismatch: The rms difference in f between the rings of a pair, as a share of f. It is
            drawn once for each chip, and scales the slope of f too.
        supply_noise_v: The rms of white noise on the supply, referred to the ring's input and
            averaged over a sample, in volts. Both rings of a pair get the same.
        flicker: The one-sided density of δf/f at 1 kHz, per √Hz. It is level below 1 Hz.
        flicker_exponent: Its power density goes as frequency to minus this power, 0.5 to 1.5.
        skew_s: The spread of the sampled bits' delays, peak to peak, in seconds. Each chip draws
            its own delays, evenly within that range.
        setup_skew_s: How much longer a flip-flop's setup time is for a falling bit than for a
            rising one, in seconds.

    Example:
        >>> import modadc
        >>> curve = modadc.RateCurve([0.5, 2.0], [1e9, 6e10])
        >>> design = modadc.design_ring(curve, 17, modadc.Spec(1e6, backoff=1.67))
        >>> result = modadc.evaluate(design, 50, noise=modadc.RingNoise(jitter=0.001))
        >>> print(result.snr_db < modadc.evaluate(design, 50).snr_db)
        True
    """

    jitter: float = 0.0
    clock_jitter_s: float = 0.0
    mismatch: float = 0.0
    asymmetry: float = 0.0
    dwell: tuple[float, ...] = ()
    bit_error_rate: float = 0.0
    drift: float = 0.0
    drift_period_s: float = 1.0
    pair_mismatch: float = 0.0
    supply_noise_v: float = 0.0
    flicker: float = 0.0
    flicker_exponent: float = 1.0
    skew_s: float = 0.0
    setup_skew_s: float = 0.0

    def __post_init__(self) -> None:
        for name, ceiling in _CEILINGS.items():
            if not 0 <= getattr(self, name) <= ceiling:
                raise InputError(f"{name} is {getattr(self, name):g}; give 0 to {ceiling:g}")
        limits.check_positive("drift_period_s", self.drift_period_s)
        low, high = EXPONENTS
        if not low <= self.flicker_exponent <= high:
            raise InputError(f"flicker_exponent is {self.flicker_exponent:g}; give {low} to {high}")
        object.__setattr__(self, "dwell", tuple(float(time) for time in self.dwell))
        for time in self.dwell:
            limits.check_positive("a dwell time", time)

    @property
    def silent(self) -> bool:
        """Whether there is no impairment at all."""
        return not (self.dwell or any(getattr(self, name) for name in _CEILINGS))

    @property
    def spread_s(self) -> float:
        """The most by which two transitions' delays to their flip-flops differ."""
        return self.skew_s + self.setup_skew_s

    @property
    def extremes(self) -> list["RingNoise"]:
        """This noise, and that of a chip with no skew where that may be the worse.

        Unequal setup times can pair up the transitions, which skew then spreads out again.
        """
        return [self, replace(self, skew_s=0.0)] if self.skew_s and self.setup_skew_s else [self]

    def wander(self, sample_rate_hz: float) -> float:
        """The rms of all that moves one ring's f slowly or for good, as a share of f."""
        flicker = Flicker(self.flicker, self.flicker_exponent, sample_rate_hz).autocovariance(1)
        return math.hypot(self.drift, self.pair_mismatch / 2, math.sqrt(flicker[0]))

    def draw_delays(self, stages: int, rng: np.random.Generator, chips: int = 1) -> Floats:
        """How late a flip-flop sees each of the 2N transitions, in seconds; one row a chip."""
        wires = rng.random((chips, stages))
        wires = (wires - wires.min(axis=1, keepdims=True)) / np.ptp(wires, axis=1, keepdims=True)
        rising = (np.arange(stages) + 1) % 2  # in the first half of a turn
        falling = np.append(1 - rising, rising)
        return self.skew_s * (np.tile(wires, 2) - 0.5) + self.setup_skew_s * (falling - 0.5)

    def draw_dwell(self, modulus: int, rng: np.random.Generator) -> Floats:
        """The dwell times of one chip, with a mean of 1."""
        if self.dwell and len(self.dwell) != modulus:
            raise InputError(f"there are {len(self.dwell)} dwell times; give all {modulus}")
        dwell = np.array(self.dwell or np.ones(modulus))
        dwell *= 1 + self.asymmetry * (-1.0) ** np.arange(modulus)
        dwell *= np.maximum(1 + self.mismatch * rng.standard_normal(modulus), 0.01)
        return dwell / dwell.mean()

    def phase_variance(self, modulus: int, rate_hz: float) -> float:
        """The variance of Z, the error of one phase reading, averaged over chips."""
        rng = np.random.default_rng(0)
        dwell = np.array([self.draw_dwell(modulus, rng) for _ in range(64 if self.mismatch else 1)])
        edges = np.cumsum(dwell, axis=1)
        if self.spread_s:
            # Where transitions arrive out of order, the state decoder's vote in effect sorts them.
            delays = self.draw_delays(modulus // 2, rng, _SKEWED_CHIPS)
            edges = np.resize(edges - dwell, delays.shape) + abs(rate_hz) * delays
            edges = np.sort(edges % modulus, axis=1)
            dwell = np.diff(edges, axis=1, prepend=edges[:, -1:] - modulus)
        centre = edges - dwell / 2 - np.arange(modulus)
        centre -= np.mean(dwell * centre, axis=1, keepdims=True)
        quantisation = np.mean(dwell * (centre**2 + dwell**2 / 12))
        # The state decoder's vote removes a wrong bit unless it is one of the four nearest the
        # edge, and those move the phase by one step. Two wrong bits in a word are left out.
        wrong_bits = 4 * self.bit_error_rate
        return float(quantisation + (self.clock_jitter_s * rate_hz) ** 2 + wrong_bits)

    def autocovariance(
        self,
        lags: int,
        modulus: int,
        mean_count: float,
        sample_rate_hz: float,
        counts_per_volt: float = 0.0,
        difference: bool = False,
    ) -> Floats:
        """The autocovariance of all the noise in the counts, quantisation included.

        It is for the worse of the `extremes`. With `difference` it is that of half the difference
        of a pair's counts, in which what the rings share cancels to first order. Their mismatch is
        a fixed offset, and is left out.
        """
        if difference:
            own = replace(self, drift=0.0, clock_jitter_s=0.0, supply_noise_v=0.0)
            return own.autocovariance(lags, modulus, mean_count, sample_rate_hz) / 2
        turn = 2 * math.pi / (self.drift_period_s * sample_rate_hz)
        covariance = (self.drift * mean_count) ** 2 * np.cos(turn * np.arange(max(lags, 2)))
        if self.flicker:
            flicker = Flicker(self.flicker * mean_count, self.flicker_exponent, sample_rate_hz)
            covariance += flicker.autocovariance(len(covariance))
        rate_hz = mean_count * sample_rate_hz
        phase = max(each.phase_variance(modulus, rate_hz) for each in self.extremes)
        covariance[0] += 2 * phase + self.jitter**2 * abs(mean_count)
        covariance[0] += (self.supply_noise_v * counts_per_volt) ** 2
        covariance[1] -= phase
        return covariance[:lags]
