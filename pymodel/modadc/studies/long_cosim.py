"""A long record at transistor level into the RTL, and how far the ring model is from it."""

import resource
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from modadc.arrays import Floats, Ints
from modadc.circuit.characterize import characterize
from modadc.circuit.ring import Ring
from modadc.circuit.sampling import Sampled
from modadc.circuit.survey import survey, voltages_about
from modadc.codec.decoder import Decoder
from modadc.codec.encoder import Encoder
from modadc.converters.noise import RingNoise
from modadc.errors import CheckError
from modadc.fixed.state_decode import state_decode
from modadc.jobs import Jobs
from modadc.studies import cosim

_MODEL_CHIPS = 32


@dataclass(frozen=True)
class LongRun:
    """`run.counts` are as the states were read, and `sampled.counts` as the ring made them."""

    run: cosim.Run
    sampled: Sampled
    lag: Ints
    """How many transitions each word is behind the ring's nodes."""
    model_counts: Ints
    """The ring model on the same input; a row for each of several starting phases."""

    @property
    def expected(self) -> Floats:
        """Ts·f(a + b·x)."""
        return self.run.design.front_end.transfer(self.run.signal)


def long_run(
    ring: Ring, voltage_v: Floats, samples: int, seed: int, simulator: str, vcd: Path, jobs: Jobs
) -> LongRun:
    """The gain ramp, and then `samples` whole samples of a Gaussian input."""
    design = cosim.fast_design(characterize(ring, voltage_v, jobs), ring.stages)
    (chip,) = survey([ring], voltages_about(design.front_end.bias, 0), jobs=jobs)
    if isinstance(chip, CheckError):
        raise chip
    signal = cosim.hard_stimulus(design, samples + design.spec.smoother, seed)
    run, sampled = cosim.transistor_run(ring, design, signal, simulator, vcd, jobs)
    behind = state_decode(sampled.node_words)[0] - state_decode(sampled.words)[0]
    usual = int(np.bincount(behind % design.modulus).argmax())
    lag = (behind - usual + ring.stages) % design.modulus - ring.stages + usual
    # A transient has no noise, so the model gets the dwell times and no jitter.
    noise = RingNoise(dwell=chip.point.dwell)
    model = [Encoder(design, start, noise=noise).counts(signal) for start in range(_MODEL_CHIPS)]
    return LongRun(replace(run, counts=run.counts - np.diff(lag)), sampled, lag, np.array(model))


def figures(long: LongRun) -> dict[str, Any]:
    run, design, steady = long.run, long.run.design, long.run.steady
    model_db = [
        run.snr_db(Decoder(design, "fixed", "rest").decode(counts % design.modulus)["signal"])
        for counts in long.model_counts
    ]
    error = (long.sampled.counts - long.expected)[steady]
    return {
        "stages": design.stages,
        "samples": len(error),
        "simulated_samples": len(run.signal),
        "sample_rate_hz": design.sample_rate_hz,
        "bandwidth_hz": design.bandwidth_hz,
        "transitions": int(long.sampled.counts.sum()),
        "count_mismatches": run.wrong_counts,
        "illegal_words": int(state_decode(long.sampled.words)[1].sum()),
        "readout_lag": [int(long.lag.min()), int(long.lag.max())],
        "mean_count_error": error.mean() / long.expected[steady].mean(),
        "spice_error_rms": error.std(),
        "model_error_rms": (long.model_counts - long.expected)[:, steady].std(),
        "spice_snr_db": run.snr_db(run.rtl.signal),
        # The median, since a starting phase that happens to overload says nothing of the model.
        "model_snr_db": np.median(model_db),
        "model_snr_range_db": np.percentile(model_db, [10, 90]),
    }


def peak_memory_bytes() -> int:
    """This process's peak and its largest ended worker's, since one at a time runs the record."""
    processes = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * sum(resource.getrusage(each).ru_maxrss for each in processes)
