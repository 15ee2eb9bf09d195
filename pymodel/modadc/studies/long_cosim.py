"""A long record at transistor level into the RTL, and how far the ring model is from it."""

import math
import resource
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from modadc.arrays import Bits, Flags, Floats, Ints
from modadc.circuit.characterize import characterize
from modadc.circuit.ring import Ring
from modadc.circuit.sampling import Sampled
from modadc.circuit.survey import voltages_about
from modadc.codec.decoder import Decoder
from modadc.codec.encoder import Encoder
from modadc.converters.noise import RingNoise
from modadc.design.spec import Spec
from modadc.fixed.readout import read_phases
from modadc.jobs import Jobs
from modadc.studies import cosim, no_hold, scaled
from modadc.studies.corners import running_chip
from modadc.studies.verdict import Check, judge_options

_MODEL_CHIPS = 32
# Flip-flops see the ring late. A steady delay is one of two whole numbers of transitions, and a
# delay that follows the supply adds a third.
_LAG_SPREAD = 2
_READOUT_LOSS_DB = 3.0


@dataclass(frozen=True)
class LongRun:
    """`run.counts` are the ring's own, from the threshold crossings of its nodes."""

    run: cosim.Run
    sampled: Sampled
    flip_flops: bool
    """Whether the words came through a readout, and not straight from the nodes."""
    model_counts: Ints
    """The ring model on the same input; a row for each of several starting phases."""
    option_checks: list[Check]

    @property
    def expected(self) -> Floats:
        """Ts·f(a + b·x), or with no hold the integral of f over each period."""
        return no_hold.expected(self.run.design, self.run.signal)

    def read(self, words: Bits) -> tuple[Ints, Flags]:
        """The phase and the flag of each word, with one ring's after the other's."""
        readout = self.run.design.readout
        assert readout
        return read_phases(readout, np.vstack(np.hsplit(words, self.run.design.spec.rings)))

    @property
    def lag(self) -> Ints:
        """How many transitions each word is behind the ring's nodes."""
        modulus = self.run.design.modulus
        behind = self.read(self.sampled.node_words)[0] - self.read(self.sampled.words)[0]
        usual = int(np.bincount(behind % modulus).argmax())
        return (behind - usual + modulus // 2) % modulus - modulus // 2 + usual


def long_run(
    ring: Ring,
    kind: Spec,
    voltage_v: Floats,
    samples: int,
    seed: int,
    simulator: str,
    vcd: Path,
    jobs: Jobs,
) -> LongRun:
    """The start, and then `samples` whole samples of a Gaussian input."""
    design = scaled.fast_design(characterize(ring, voltage_v, jobs), ring.stages, kind)
    signal = scaled.hard_stimulus(design, samples + design.spec.smoother, seed)
    driven = cosim.drive(ring, design, signal, jobs, fine=True)
    chip = running_chip(driven.ring, voltages_about(design.front_end.bias, 0), jobs)
    run = cosim.sampled_run(design, signal, driven.sampled, simulator, vcd)
    # A transient has no noise, so the model gets the dwell times and no jitter.
    noise = RingNoise(dwell=chip.point.dwell)
    model = [Encoder(design, start, noise=noise).counts(signal) for start in range(_MODEL_CHIPS)]
    flip_flops = bool(ring.deck().outputs)
    return LongRun(run, driven.sampled, flip_flops, np.array(model), judge_options(run, driven))


def figures(long: LongRun) -> dict[str, Any]:
    run, design, steady = long.run, long.run.design, long.run.steady
    decoder = Decoder(design, "fixed", "rest")
    nodes_db, *model_db = (
        run.snr_db(decoder.decode(counts % design.code_modulus)["signal"])
        for counts in (run.counts, *long.model_counts)
    )
    miscounts = run.miscounts(_LAG_SPREAD * long.flip_flops)
    error = (long.sampled.counts - long.expected)[steady]
    return {
        "stages": design.stages,
        "samples": len(error),
        "simulated_samples": len(run.signal),
        "sample_rate_hz": design.sample_rate_hz,
        "bandwidth_hz": design.bandwidth_hz,
        "transitions": int(long.sampled.counts.sum()),
        "count_mismatches": int(miscounts.sum()),
        "illegal_words": int(long.read(long.sampled.words)[1].sum()),
        "illegal_node_words": int(long.read(long.sampled.node_words)[1].sum()),
        "unlocked_samples": run.unlocked,
        "readout_lag": [int(long.lag.min()), int(long.lag.max())],
        "mean_count_error": error.mean() / long.expected[steady].mean(),
        "spice_error_rms": error.std(),
        "model_error_rms": (long.model_counts - long.expected)[:, steady].std(),
        "spice_snr_db": run.snr_db(run.rtl.signal),
        "nodes_snr_db": nodes_db,
        # The median, since a starting phase that happens to overload says nothing of the model.
        "model_snr_db": np.median(model_db),
        "model_snr_range_db": np.percentile(model_db, [10, 90]),
    }


def judge(long: LongRun, found: dict[str, Any]) -> list[Check]:
    """Hold what the RTL made of the words to what the ring's own nodes did."""
    slack, (least, most) = _LAG_SPREAD * long.flip_flops, found["readout_lag"]
    # The two records are quantised apart, so their SNRs differ by chance too.
    allowed_db = _READOUT_LOSS_DB * long.flip_flops + 20 / math.sqrt(found["samples"])
    return [
        Check(
            "counts",
            f"{found['count_mismatches']} of {found['simulated_samples']:,} differ from the "
            f"nodes' transitions by more than {slack}",
            not found["count_mismatches"],
        ),
        Check(
            "readout lag",
            f"{least} to {most} transitions behind the nodes; it may vary by {slack}",
            most - least <= slack,
        ),
        Check(
            "illegal words",
            f"{found['illegal_words']}, and {found['illegal_node_words']} at the nodes",
            found["illegal_words"] <= found["illegal_node_words"],
        ),
        Check(
            "lock", f"{found['unlocked_samples']:,} rows unlocked", not found["unlocked_samples"]
        ),
        Check(
            "SNR",
            f"{found['spice_snr_db']:.2f} dB, and {found['nodes_snr_db']:.2f} dB from the nodes' "
            f"transitions; it may lose {allowed_db:.1f} dB",
            bool(found["spice_snr_db"] >= found["nodes_snr_db"] - allowed_db),
        ),
        *long.option_checks,
    ]


def peak_memory_bytes() -> int:
    """This process's peak and its largest ended worker's, since one at a time runs the record."""
    processes = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * sum(resource.getrusage(each).ru_maxrss for each in processes)
