"""The ring oscillator as a converter, by phase accumulation."""

import copy

import numpy as np
from numba import njit

from modadc.arrays import Bits, Floats, Ints
from modadc.converters.aperture import period_mean
from modadc.converters.flicker import Flicker, FlickerStream
from modadc.converters.noise import RingNoise
from modadc.converters.skew import Skew
from modadc.converters.transfer import Transfer
from modadc.signals import Seed


@njit(cache=True, nogil=True)
def _accumulate(
    advance: Floats, phase: float, state: int, edges: Floats
) -> tuple[Ints, Floats, float, int]:
    modulus = len(edges) - 1
    counts, phases = np.empty(len(advance), np.int64), np.empty(len(advance))
    for n in range(len(advance)):
        # Whole turns come off first, so that precision does not fall as time goes on.
        turns = np.floor(advance[n] * (1 / modulus))
        phase += advance[n] - turns * modulus
        wrapped = phase >= modulus
        phase -= modulus * wrapped
        reached = min(max(int(phase), 0), modulus - 1)
        while reached > 0 and phase < edges[reached]:
            reached -= 1
        while reached < modulus - 1 and phase >= edges[reached + 1]:
            reached += 1
        counts[n] = (int(turns) + wrapped) * modulus + reached - state
        state, phases[n] = reached, phase
    return counts, phases, phase, state


class RingAdc:
    """Vₙ = Ts·f(a + b·Xₙ) + Zₙ − Zₙ₋₁, of which the hardware sees Yₙ = Vₙ mod 2N.

    One instance is one chip: it draws its mismatch and starting phase once, and carries its
    phase from call to call. Each kind of noise has its own random stream, so chunks give the same
    counts as the whole. `gain_v` is b, which only supply noise needs.
    """

    def __init__(
        self,
        transfer: Transfer,
        stages: int,
        sample_rate_hz: float,
        noise: RingNoise | None = None,
        seed: Seed = 0,
        least_count: float = 0.0,
        gain_v: float = 1.0,
    ) -> None:
        self._least_count, self._gain_v = least_count, gain_v
        self.stages = stages
        self._transfer, self._sample_rate_hz = transfer, sample_rate_hz
        self._noise = noise or RingNoise()
        chip, self._jitter, self._clock, self._bits = np.random.default_rng(seed).spawn(4)
        self._edges = np.append(0, np.cumsum(self._noise.draw_dwell(2 * stages, chip)))
        self._phase = chip.uniform(0, 2 * stages)
        self._drift_phase = chip.random()
        self._late_s = self._noise.clock_jitter_s * chip.standard_normal()
        # Streams from `chip` leave those of the seed as they are.
        self._supply, self._pair, slow, wires = chip.spawn(4)
        self._flicker = self.skew = None
        if self._noise.flicker:
            flicker = Flicker(self._noise.flicker, self._noise.flicker_exponent, sample_rate_hz)
            self._flicker = FlickerStream(flicker, slow)
        if self._noise.spread_s:
            delays_s = self._noise.draw_delays(stages, wires)[0]
            self.skew = Skew(self._edges, delays_s * sample_rate_hz)
        self._speed = 1.0
        self._samples = 0
        self._bits_to_error = self._draw_bit_gap() - 1
        self.state = int(np.searchsorted(self._edges[:-1], self._phase, "right")) - 1
        """Q at the latest sampling instant."""
        self.transitions = self.state
        """The same with its whole turns, which a counter would show."""

    def twin(self) -> "RingAdc":
        """A second ring on this chip, which shares its clock, its supply and its drift."""
        ring = self._transfer, self.stages, self._sample_rate_hz, self._noise
        twin = RingAdc(*ring, self._pair, self._least_count, self._gain_v)
        twin._clock, twin._supply = copy.deepcopy((self._clock, self._supply))
        twin._late_s, twin._drift_phase = self._late_s, self._drift_phase
        apart = self._noise.pair_mismatch * self._pair.standard_normal()
        self._speed, twin._speed = 1 + apart / 2, 1 - apart / 2
        return twin

    def counts(self, signal: Floats) -> Ints:
        """The number of transitions in each sample."""
        return self.run(signal)[0]

    def run(self, signal: Floats) -> tuple[Ints, Floats, Floats]:
        """Each sample's count, the phase at its end, and the speed then, in counts a sample.

        `signal` is the held input, or else has a row for each of the aperture's nodes.
        """
        noise = self._noise
        if noise.supply_noise_v:
            supply_v = noise.supply_noise_v * self._supply.standard_normal(signal.shape[-1])
            signal = signal + supply_v / self._gain_v
        advance = np.maximum(self._transfer(signal), self._least_count)
        if advance.ndim == 2:
            speeds, advance = advance[-1], period_mean(advance)
        else:
            speeds = advance.copy() if self.skew else advance
        if self._flicker:
            advance *= np.maximum(1 + self._flicker.take(len(advance)), 0)
        if noise.pair_mismatch:
            advance *= self._speed
        if noise.drift:
            time_s = (self._samples + np.arange(len(advance))) / self._sample_rate_hz
            angle = 2 * np.pi * (time_s / noise.drift_period_s + self._drift_phase)
            advance *= 1 + np.sqrt(2) * noise.drift * np.sin(angle)
        if noise.clock_jitter_s:
            late_s = noise.clock_jitter_s * self._clock.standard_normal(len(advance))
            late_s = np.append(self._late_s, late_s)
            advance *= np.maximum(1 + np.diff(late_s) * self._sample_rate_hz, 0)
            self._late_s = late_s[-1]
        if noise.jitter:
            advance += (
                noise.jitter * np.sqrt(np.abs(advance)) * self._jitter.standard_normal(len(advance))
            )
        self._samples += len(advance)
        counts, phases, self._phase, self.state = _accumulate(
            advance, self._phase, self.state, self._edges
        )
        self.transitions += int(counts.sum())
        return counts, phases, speeds

    def wrong_bits(self, words: int) -> tuple[Ints, Bits]:
        """Which of the next `words` state words are sampled wrongly, and a mask for each."""
        places = []
        while self._bits_to_error < words * self.stages:
            places.append(self._bits_to_error)
            self._bits_to_error += self._draw_bit_gap()
        self._bits_to_error -= words * self.stages
        word, stage = np.divmod(np.array(places, dtype=np.int64), self.stages)
        rows, row_of = np.unique(word, return_inverse=True)
        masks = np.zeros((len(rows), self.stages), np.uint8)
        masks[row_of, stage] = 1
        return rows, masks

    def _draw_bit_gap(self) -> float:
        rate = self._noise.bit_error_rate
        return int(self._bits.geometric(rate)) if rate else np.inf
