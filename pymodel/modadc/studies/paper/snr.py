"""SNR against rate: the ring with each decoder, the ideal modulo ADC, ΣΔ and a uniform ADC.

The setting is the paper's, which is `Spec`'s default: L = 3, p = 25, k = 22 and ε = 0.001.
"""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from modadc import signals
from modadc.converters.curve import RateCurve
from modadc.converters.sigma_delta import SigmaDeltaAdc
from modadc.converters.uniform import UniformAdc
from modadc.decode.lowpass import lowpass
from modadc.design import bounds
from modadc.design.model import Design
from modadc.design.source import Source
from modadc.design.spec import Spec
from modadc.design.table_quality import check_table
from modadc.errors import CheckError, ModadcWarning
from modadc.metrics.intervals import snr_db, snr_interval
from modadc.spacetime.design import design_spacetime
from modadc.tune.evaluate import evaluate
from modadc.tune.search import design_ideal, design_ring

Row = dict[str, Any]

OVERSAMPLING = 3
BACKOFF = bounds.backoff()
RING, RING_AT_BACKOFF = "ring", "ring at the paper's δ"
PATHS, LINEARISED, BOTH = "4 paths", "linearised", "4 paths, linearised"
IDEAL, SIGMA_DELTA, UNIFORM, LONG_FILTERS = "ideal", "ΣΔ", "uniform", "ideal, 256 taps"

_FOUR_PATH_BACKOFF = 1.1
_BATCH = 250
_COLUMNS = (
    *("bandwidth_hz", "snr_db", "snr_low_db", "snr_high_db", "theory_db", "blocks"),
    *("block_errors", "backoff_bits", "bias_v", "gain_v", "note"),
)


def _row(curve: str, modulus: int, **values: Any) -> Row:
    rate = math.log2(modulus)
    blank = dict.fromkeys(_COLUMNS)
    head = {"curve": curve, "signal": "gaussian", "modulus": modulus, "rate_bits": rate}
    return head | {"rate_less_delta_bits": rate - BACKOFF} | blank | values


def _evaluated(design: Design, trials: int, signal: str, seed: int) -> Row:
    result = evaluate(design, trials, signal, seed)
    return {
        "signal": signal,
        "snr_db": None if math.isnan(result.snr_db) else result.snr_db,
        "snr_low_db": result.snr_interval_db[0],
        "snr_high_db": result.snr_interval_db[1],
        "theory_db": design.predicted_snr_db if signal == "gaussian" else None,
        "blocks": result.blocks,
        "block_errors": result.block_errors,
        "backoff_bits": design.backoff,
    }


@dataclass(frozen=True)
class RingPoint:
    """`tuning_blocks` is the length of the Monte Carlo that sets the gain; with none, δ sets it."""

    curve: str
    bandwidth_hz: float
    stages: int
    tuning_blocks: int | None


def ring_rows(point: RingPoint, table: RateCurve, trials: int, seed: int) -> list[Row]:
    """One design, with a Gaussian input and, for the paper's decoder, with sines."""
    paths = 4 if point.curve in (PATHS, BOTH) else 1
    backoff = BACKOFF if paths == 1 else _FOUR_PATH_BACKOFF
    spec = Spec(
        point.bandwidth_hz,
        paths=paths,
        linearize=point.curve in (LINEARISED, BOTH),
        backoff=None if point.tuning_blocks else backoff,
    )
    common = _row(point.curve, 2 * point.stages, bandwidth_hz=point.bandwidth_hz)
    with warnings.catch_warnings(record=True, action="always", category=ModadcWarning) as caught:
        try:
            design = design_ring(table, point.stages, spec, seed, blocks=point.tuning_blocks)
        except CheckError as error:
            return [common | {"note": str(error)}]
        check_table(design)
    common |= {"bias_v": design.bias_v, "gain_v": design.gain_v}
    common["note"] = "; ".join(str(each.message) for each in caught) or None
    inputs = ["gaussian", "sine"] if point.curve in (RING, RING_AT_BACKOFF) else ["gaussian"]
    return [common | _evaluated(design, trials, signal, seed) for signal in inputs]


def _clipping_row(name: str, adc: SigmaDeltaAdc | UniformAdc, trials: int, seed: int) -> Row:
    rng, theory_db, distortions = np.random.default_rng(seed), adc.snr_db(OVERSAMPLING), []
    for first in range(0, trials, _BATCH):
        signal = signals.gaussian(rng, bounds.BLOCK, OVERSAMPLING, min(_BATCH, trials - first))
        codes, clipped = (part.reshape(signal.shape) for part in adc.process(signal.ravel()))
        error = lowpass(adc.reconstruct(codes), OVERSAMPLING, theory_db) - signal
        distortions += list(np.square(error).mean(axis=1)[~clipped.any(axis=1)])
    low, high = snr_interval(np.array(distortions))
    return _row(
        name,
        adc.levels,
        snr_db=snr_db(float(np.mean(distortions))),
        snr_low_db=low,
        snr_high_db=high,
        theory_db=theory_db,
        blocks=trials,
        block_errors=trials - len(distortions),
        backoff_bits=BACKOFF,
    )


def reference_rows(modulus: int, trials: int, seed: int) -> list[Row]:
    """The converters that do not depend on the bandwidth, all at the paper's δ."""
    ideal = design_ideal(modulus, Spec(1.0, backoff=BACKOFF))
    sigma_delta = SigmaDeltaAdc.at_backoff(modulus, BACKOFF, OVERSAMPLING)
    alpha = design_spacetime(Source.flat(OVERSAMPLING), modulus, taps=256).alpha
    long_filters_db = snr_db(bounds.oversampled_distortion(alpha, OVERSAMPLING))
    return [
        _row(IDEAL, modulus, **_evaluated(ideal, trials, "gaussian", seed)),
        _clipping_row(SIGMA_DELTA, sigma_delta, trials, seed),
        _clipping_row(UNIFORM, UniformAdc.at_backoff(modulus, BACKOFF), trials, seed),
        _row(LONG_FILTERS, modulus, theory_db=long_filters_db, backoff_bits=BACKOFF),
    ]


def select(
    rows: list[Row], curve: str, bandwidth_hz: float | None = None, signal: str = "gaussian"
) -> list[Row]:
    """The measured points of one curve, by rising rate."""
    key = curve, bandwidth_hz, signal
    chosen = [row for row in rows if (row["curve"], row["bandwidth_hz"], row["signal"]) == key]
    return sorted((row for row in chosen if row["snr_db"] is not None), key=lambda r: r["modulus"])
