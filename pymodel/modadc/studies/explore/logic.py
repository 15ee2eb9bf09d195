"""What a hardwired decoder costs in standard cells: a model, fitted to runs of synthesis."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.optimize

from modadc.arrays import Floats
from modadc.design.fixed_point import Table, signed_bits
from modadc.design.model import Design
from modadc.hdl.timing import clocks_per_sample

RUNS_FILE = Path(__file__).with_name("sky130_cells.json")
"""What `benchmarks/explore.py cells` measured."""

Parts = Mapping[str, float]
"""How many there are of each thing that takes area or energy.

A core has a bus and a FIFO. Each ring that is unwrapped has a lane, with its lock detector and
hold. The clock gates of both run on every clock.
"""

AREA_TERMS = ("cores", "lanes", "flip_flop_bits", "adder_bits", "table_bits")
ENERGY_TERMS = ("lanes", "clocks", "lane_clocks", "clocked_bits", "summed_bits", "table_bits")

_PLACES_A_DIGIT = 3  # of a constant, in signed binary digits
_COARSER = 4  # The search for taps moves their error to where there is little signal.
_SMOOTHER_SHARE = 0.035  # of the distortion, which the rounding of the taps may add
_PREDICTOR_SHARE = 0.003
_PIPELINE = 5  # registers that a wire of the ring passes on its way to a code
_SYNCHRONISER = 2  # of those
_TABLE_STAGES, _DROOP_STAGES = 5, 6  # words that a count passes on its way to a value
_OUTPUT_WORDS = 3  # in the smoother and the FIFO


def _digits(taps: Floats, allowed: float) -> Floats:
    """About the signed digits of each tap, if all their errors may have this power."""
    step = _COARSER * np.sqrt(12 * allowed / len(taps))
    places = np.log2(np.maximum(2 * np.abs(taps) / step, 1))
    return np.asarray(np.minimum(places, 1) + places / _PLACES_A_DIGIT)


def _table(table: Table | None) -> tuple[int, int]:
    """The bits that it holds, and the adder bits of its interpolation."""
    if table is None:
        return 0, 0
    rise = signed_bits(np.diff(table.entries))
    return len(table.entries) * (signed_bits(table.entries) + rise), rise * table.shift


def reader_parts(design: Design) -> dict[str, float]:
    """From the ring's wires to codes, which is all that a decoder off the chip leaves on it."""
    assert design.readout
    code_bits = (design.modulus - 1).bit_length()
    stored = design.spec.rings * (_PIPELINE * design.readout.bits + 3 * code_bits)
    added = design.spec.rings * (design.readout.bits + code_bits)
    areas = {"flip_flop_bits": stored, "adder_bits": added}
    return areas | {"clocked_bits": stored, "summed_bits": added}


def core_parts(design: Design) -> dict[str, float]:
    """The hardwired core."""
    fixed, rings, paths = design.fixed, design.spec.rings, design.paths
    looped, clocks = not fixed.wide_counter, clocks_per_sample(fixed, False)
    reader = reader_parts(design)

    distortion = design.spec.band_power * 10 ** (-design.predicted_snr_db / 10)
    half = design.smoother[design.spec.smoother :] * design.alpha
    width, digits = fixed.value_bits + fixed.pair, _digits(half, _SMOOTHER_SHARE * distortion / 2)
    moved = width * (2 * len(np.trim_zeros(digits, "b")) + 1)
    once = width * (digits.sum() + np.count_nonzero(digits))

    inverse_bits, inverse_adders = _table(fixed.inverse)
    forward_bits, forward_adders = _table(fixed.forward if looped else None)
    stages = (_TABLE_STAGES + _DROOP_STAGES * fixed.droop) * design.linearize
    moved += rings * stages * fixed.value_bits + _OUTPUT_WORDS * fixed.signal_bits
    once += rings * (inverse_adders + 5 * fixed.count_bits * fixed.droop)

    allowed = _PREDICTOR_SHARE * (design.prediction_rms / design.alpha) ** 2
    each_path = fixed.value_bits * _digits(design.predictor, allowed).sum() + fixed.count_bits
    each_path = rings * looped * (each_path + inverse_adders + forward_adders)
    history = fixed.value_bits * design.spec.taps + fixed.count_bits * fixed.delay
    history *= rings * paths * looped
    waiting = rings * fixed.count_bits * fixed.hold + 3 * fixed.latency
    pipeline = rings * (clocks > 1) * clocks * (fixed.value_bits + fixed.count_bits)
    # Each bit that may come from any path has a multiplexer, about as large as an adder's bit.
    choosing = history * (paths > 1) * paths / 4
    # The registers that sample the ring can have no clock gate.
    assert design.readout
    sampling = (clocks - 1) * rings * _SYNCHRONISER * design.readout.bits
    return {
        "cores": 1,
        "lanes": rings * looped,
        "flip_flop_bits": reader["flip_flop_bits"] + moved + history + waiting + pipeline,
        "adder_bits": reader["adder_bits"] + once + each_path + choosing,
        "table_bits": rings * ((1 + looped) * inverse_bits + forward_bits),
        "clocks": clocks,
        "lane_clocks": rings * clocks * looped,
        "clocked_bits": reader["clocked_bits"] + sampling + moved + history + paths * pipeline,
        "summed_bits": reader["summed_bits"] + once + paths * each_path + choosing,
    }


def _fitted(counts: Floats, values: Floats) -> Floats:
    """The prices, none negative, with the least squared relative error."""
    return np.asarray(scipy.optimize.nnls(counts / values[:, None], np.ones(len(values)))[0])


@dataclass(frozen=True)
class Fit:
    prices: dict[str, float]
    errors: list[float]
    """Each run's estimate over its measurement, less one, from a fit to the other runs."""

    @classmethod
    def of(cls, runs: Sequence[Mapping[str, Any]], terms: Sequence[str], name: str) -> "Fit":
        counts = np.array([[run["parts"][term] for term in terms] for run in runs], float)
        values = np.array([run[name] for run in runs])
        errors = [
            float(row @ _fitted(np.delete(counts, n, 0), np.delete(values, n)) / values[n] - 1)
            for n, row in enumerate(counts)
        ]
        return cls(dict(zip(terms, _fitted(counts, values).tolist(), strict=True)), errors)

    def __call__(self, parts: Parts) -> float:
        return sum(price * parts.get(term, 0) for term, price in self.prices.items())

    @property
    def rms_error(self) -> float:
        return float(np.sqrt(np.mean(np.square(self.errors))))

    @property
    def worst_error(self) -> float:
        return float(np.abs(self.errors).max())


@dataclass(frozen=True)
class LogicModel:
    library: str
    inverter_um2: float
    flip_flop_um2: float
    area_um2: Fit
    sample_j: Fit
    leakage_w_per_um2: float

    @classmethod
    def of(cls, measured: Mapping[str, Any]) -> "LogicModel":
        """From what `synthesis.measure_cores` gives."""
        runs = measured["runs"]
        return cls(
            measured["library"],
            measured["inverter_um2"],
            measured["flip_flop_um2"],
            Fit.of(runs, AREA_TERMS, "area_um2"),
            Fit.of(runs, ENERGY_TERMS, "sample_j"),
            float(np.mean([run["leakage_w"] / run["area_um2"] for run in runs])),
        )

    @classmethod
    def shipped(cls) -> "LogicModel":
        return cls.of(json.loads(RUNS_FILE.read_text(encoding="utf-8")))

    def power_w(self, parts: Parts, rate_hz: float) -> float:
        return self.sample_j(parts) * rate_hz + self.leakage_w_per_um2 * self.area_um2(parts)
