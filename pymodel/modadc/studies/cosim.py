"""SPICE, the RTL and the golden model together."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from modadc.arrays import Bits, Flags, Floats, Ints, by_ring, side_by_side
from modadc.circuit import counter
from modadc.circuit.ring import InverterRing, Ring
from modadc.circuit.sampling import STEPS_PER_TRANSITION, Sampled, sample_rings
from modadc.codec.encoder import Encoder
from modadc.converters.aperture import REACH
from modadc.converters.states import Readout
from modadc.decode.chain import FloatChain
from modadc.design.model import Design
from modadc.design.spec import BLOCK
from modadc.errors import InputError
from modadc.fixed.state_decode import state_decode
from modadc.hdl.beats import TopModel, User
from modadc.hdl.core import Core
from modadc.hdl.cosim import Outputs, run_words
from modadc.jobs import Jobs
from modadc.metrics.band import in_band
from modadc.metrics.intervals import snr_db
from modadc.studies import no_hold, scaled

_COUNTER_STEPS = 5
"""In the quickest transition: few, since a counter has several times the ring's transistors."""


@dataclass(frozen=True)
class Run:
    """A record that the RTL decoded, bit for bit as the golden model."""

    design: Design
    signal: Floats
    counts: Ints
    """The true counts, which the decoder did not see."""
    rtl: Outputs
    cold: bool = False
    """A live start on `scaled.hard_stimulus`, some of whose rows are rightly unlocked."""

    @property
    def codes(self) -> Ints:
        return self.counts % self.design.code_modulus

    @property
    def steady(self) -> slice:
        """After the start, and before the smoother runs off the end."""
        first = scaled.COLD_ROWS if self.cold else 3 * self.design.ramp_step
        return slice(first, len(self.signal) - self.design.spec.smoother)

    @property
    def judged(self) -> Flags:
        """The rows that must be right."""
        return self.rtl.locked if self.cold else np.ones(len(self.signal), bool)

    @property
    def unlocked(self) -> int:
        """The rows that should be locked, and are not."""
        calm = slice(None)
        if self.cold:
            kick = scaled.kick_at(self.design, len(self.signal))
            calm = slice(scaled.COLD_ROWS, kick and kick - self.design.latency - REACH)
        return int(np.count_nonzero(~self.rtl.locked[calm]))

    def miscounts(self, slack: int = 0) -> Flags:
        """The judged rows in which a count is further than `slack` from the truth."""
        return np.any(by_ring(np.abs(self.rtl.count - self.counts) > slack), axis=0) & self.judged

    @property
    def wrong_counts(self) -> int:
        return int(self.miscounts().sum())

    @property
    def fitted(self) -> bool:
        """Whether gain and offset come off the SNR. Unlike rings' offset would hide all else."""
        return self.design.spec.noise.pair_mismatch > 0

    def snr_db(self, estimate: Floats) -> float:
        spec, rows = self.design.spec, self.judged[self.steady]
        signal, error = self.signal[self.steady][rows], (estimate - self.signal)[self.steady][rows]
        if not (samples := len(error)):
            return np.nan
        if self.fitted:
            error = error - np.polynomial.Polynomial.fit(signal, error, 1)(signal)
        if spec.source:
            error = in_band(error, spec.oversampling)
        return snr_db(float(error @ error) / samples / spec.band_power)

    def float_signal(self) -> Floats:
        """The float reference's signal, from rest as the RTL starts."""
        chain = FloatChain(self.design)
        return np.append(chain.process(self.codes).signal, chain.process(chain.padding()).signal)

    def naive_counts(self) -> Ints:
        """What `numpy.unwrap` makes of the narrow codes, given the first count for free."""
        modulus = self.design.modulus
        naive = np.unwrap(self.counts % modulus, period=modulus, axis=0)
        return naive - naive[0] + self.counts[0]


@dataclass(frozen=True)
class Driven:
    """What the transistors gave. A pair's words are joined, and its counts are two columns."""

    ring: Ring
    """The first ring, with the tap that its counter was given."""
    sampled: Sampled
    timing: list[counter.Timing]
    """Of each ring's counter at the input's extremes. It is empty if none is in transistors."""


def _counted(readout: Readout, sampled: Sampled) -> Sampled:
    """With the wires of an ideal counter, for a ring that has none."""
    first = state_decode(sampled.node_words[:1])[0]
    wires = readout.words(np.cumsum(np.append(first, sampled.counts)))[:, readout.stages :]
    words = np.hstack([sampled.words, wires])
    return replace(sampled, words=words, node_words=words)


def _acquiring(design: Design, words: Bits) -> Flags:
    """The least that the core allows: the upper bits run from one sample before each wide code."""
    model = TopModel(Core(design, ring=True))
    # The second padding brings out the rows of the first, and the next two of those are decided.
    beats = [model.process(words), model.process(model.padding()), model.process(model.padding())]
    wide = np.concatenate([each.flag(User.WIDE) for each in beats])[: len(words) + 1]
    return wide[:-1] | wide[1:] | ~np.logical_or.accumulate(wide[:-1])


def drive(
    ring: Ring, design: Design, signal: Floats, jobs: Jobs | None = None, fine: bool = False
) -> Driven:
    """Drive the transistors with a + b·x, and a pair's second ring with a − b·x.

    With `fine`, a ring with a counter keeps the time step of one without.
    """
    if design.bias_v is None or design.gain_v is None or design.readout is None:
        raise InputError("this design has no bias and gain in volts; design from a table")
    x = no_hold.moving(signal) if design.spec.no_hold else signal
    inputs = [design.bias_v + design.gain_v * x, design.bias_v - design.gain_v * x]
    driven, timing = [], []
    for voltage_v in inputs[: design.spec.rings]:
        if isinstance(ring, InverterRing) and ring.turn_bits:
            ring, found = counter.tapped(ring, [voltage_v.min(), voltage_v.max()], jobs)
            timing += found
        driven.append((ring, voltage_v))
        if ring.mismatch_seed is not None:  # the second ring is another draw
            ring = replace(ring, mismatch_seed=abs(ring.mismatch_seed - 1))
    acquiring = partial(_acquiring, design) if timing and design.spec.acquire_bits else None
    steps = _COUNTER_STEPS if timing and not fine else STEPS_PER_TRANSITION
    rings = sample_rings(driven, design.sample_rate_hz, jobs, acquiring, steps)
    if design.readout.turn_bits and not timing:
        rings = [_counted(design.readout, each) for each in rings]
    joined = replace(
        rings[0],
        words=np.hstack([each.words for each in rings]),
        node_words=np.hstack([each.node_words for each in rings]),
        counts=side_by_side([each.counts for each in rings]),
        advance=side_by_side([each.advance for each in rings]),
    )
    return Driven(driven[0][0], joined, timing)


def sampled_run(design: Design, signal: Floats, sampled: Sampled, simulator: str, vcd: Path) -> Run:
    """Give the transistors' state words to the RTL."""
    rtl = run_words(design, sampled.words, simulator, vcd=vcd)
    return Run(design, signal, sampled.counts, rtl, cold=design.spec.acquire_bits > 0)


def model_run(design: Design, blocks: int, seed: int, simulator: str, vcd: Path) -> Run:
    """The ramp and then `blocks` blocks on end, from the converter model into the RTL.

    A live start gets no ramp, and the rows that it takes to lock are left out.
    """
    lead = 3 * design.ramp_step
    skipped = lead * (design.spec.acquire_bits > 0)
    signal = design.spec.signal(seed, skipped + lead + blocks * BLOCK + design.spec.smoother)
    signal = signal if skipped else scaled.ramped(design, signal)
    counts, chip = Encoder(design, seed).counts(signal), Encoder(design, seed)
    samples = chip.words(signal) if design.stages else chip.process(signal)
    rtl = Outputs._make(part[skipped:] for part in run_words(design, samples, simulator, vcd=vcd))
    return Run(design, signal[skipped:], counts[skipped:], rtl)
