"""SPICE, the RTL and the golden model together."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from modadc.arrays import Floats, Ints
from modadc.circuit.ring import Ring
from modadc.circuit.sampling import Sampled, sample_ring
from modadc.codec.encoder import Encoder
from modadc.converters.curve import RateCurve
from modadc.decode.chain import FloatChain
from modadc.design.front_end import HEADROOM
from modadc.design.model import Design
from modadc.design.ramp import ramp_gains
from modadc.design.spec import BLOCK, Spec
from modadc.errors import CheckError, InputError
from modadc.hdl.cosim import Outputs, run_words
from modadc.jobs import Jobs
from modadc.metrics.band import in_band
from modadc.metrics.intervals import snr_db
from modadc.tune.search import design_ring

# SPICE's time goes with the transitions, so samples are kept short. Not too short: the counts
# have to swing over two moduli on a stretch of f that is nearly straight.
_COUNTS_PER_MODULUS = 4
_LEAST_COUNTS = 50
_BACKOFF = 1.6717  # the paper's; the transistors are not quite the model, so leave room
_SPAN = 2.2
_DRAWS = 200


def fast_design(curve: RateCurve, stages: int) -> Design:
    """A converter so fast that transistors can be simulated through hundreds of its samples."""
    low, high = curve.span_v
    voltage_v = np.linspace(0.7 * low + 0.3 * high, 0.3 * low + 0.7 * high, 41)
    bias_v = float(voltage_v[np.argmax(np.abs(curve.slope(voltage_v)))])
    sample_rate_hz = float(curve(bias_v)) / max(_COUNTS_PER_MODULUS * 2 * stages, _LEAST_COUNTS)
    designs = []
    for oversampling in (3, 4, 6, 8):  # a short ring has too few bits to swing that far at L = 3
        spec = Spec(sample_rate_hz / (2 * oversampling), oversampling, backoff=_BACKOFF)
        try:
            designs.append(design_ring(curve, stages, spec, bias_v=bias_v))
        except CheckError:
            continue
        if designs[-1].alpha >= 0.4 * designs[-1].modulus:
            break
    if not designs:
        raise CheckError("f changes too little over the sweep to convert; widen --vmin and --vmax")
    return max(designs, key=lambda design: design.alpha)


def ramped(design: Design, signal: Floats) -> Floats:
    return signal * ramp_gains(design.ramp_step, len(signal))


def hard_stimulus(design: Design, samples: int, seed: int) -> Floats:
    """The ramp and then `samples` of Gaussian input, drawn until its counts fold often."""
    rng, modulus, draws = np.random.default_rng(seed), design.modulus, []
    for _ in range(_DRAWS):
        length = 3 * design.ramp_step + samples
        x = ramped(design, design.spec.signal(rng, length))
        counts = design.front_end.transfer(x)
        hardness = min(np.ptp(counts) / _SPAN, np.abs(np.diff(counts)).max() / 0.65) / modulus
        draws.append((hardness if np.abs(x).max() < HEADROOM else 0, x))
        if draws[-1][0] >= 1:
            break
    return max(draws, key=lambda draw: draw[0])[1]


@dataclass(frozen=True)
class Run:
    """A record that the RTL decoded, bit for bit as the golden model."""

    design: Design
    signal: Floats
    counts: Ints
    """The true counts, which the decoder did not see."""
    rtl: Outputs

    @property
    def codes(self) -> Ints:
        return self.counts % self.design.code_modulus

    @property
    def steady(self) -> slice:
        """After the ramp, and before the smoother runs off the end."""
        return slice(3 * self.design.ramp_step, len(self.signal) - self.design.spec.smoother)

    @property
    def wrong_counts(self) -> int:
        return int(np.count_nonzero(self.rtl.count != self.counts))

    def snr_db(self, estimate: Floats) -> float:
        spec, error = self.design.spec, (estimate - self.signal)[self.steady]
        if spec.source:
            error = in_band(error, spec.oversampling)
        return snr_db(float(error @ error) / len(self.signal[self.steady]) / spec.band_power)

    def float_signal(self) -> Floats:
        """The float reference's signal, from rest as the RTL starts."""
        chain = FloatChain(self.design)
        return np.append(chain.process(self.codes).signal, chain.process(chain.padding()).signal)

    def naive_counts(self) -> Ints:
        """What `numpy.unwrap` makes of the codes, given the first count for free."""
        naive = np.unwrap(self.codes, period=self.design.modulus)
        return naive - naive[0] + self.counts[0]


def drive(ring: Ring, design: Design, signal: Floats, jobs: Jobs | None = None) -> Sampled:
    """Drive the transistors with a + b·x."""
    if design.bias_v is None or design.gain_v is None:
        raise InputError("this design has no bias and gain in volts; design from a table")
    return sample_ring(ring, design.bias_v + design.gain_v * signal, design.sample_rate_hz, jobs)


def sampled_run(design: Design, signal: Floats, sampled: Sampled, simulator: str, vcd: Path) -> Run:
    """Give the transistors' state words to the RTL."""
    return Run(design, signal, sampled.counts, run_words(design, sampled.words, simulator, vcd=vcd))


def transistor_run(
    ring: Ring, design: Design, signal: Floats, simulator: str, vcd: Path, jobs: Jobs | None = None
) -> tuple[Run, Sampled]:
    sampled = drive(ring, design, signal, jobs)
    return sampled_run(design, signal, sampled, simulator, vcd), sampled


def model_run(design: Design, blocks: int, seed: int, simulator: str, vcd: Path) -> Run:
    """The ramp and then `blocks` blocks on end, from the converter model into the RTL.

    A live start gets no ramp, and the rows that it takes to lock are left out.
    """
    lead = 3 * design.ramp_step
    skipped = lead * (design.spec.acquire_bits > 0)
    signal = design.spec.signal(seed, skipped + lead + blocks * BLOCK + design.spec.smoother)
    signal = signal if skipped else ramped(design, signal)
    counts, chip = Encoder(design, seed).counts(signal), Encoder(design, seed)
    samples = chip.words(signal) if design.stages else chip.process(signal)
    rtl = Outputs._make(part[skipped:] for part in run_words(design, samples, simulator, vcd=vcd))
    return Run(design, signal[skipped:], counts[skipped:], rtl)
