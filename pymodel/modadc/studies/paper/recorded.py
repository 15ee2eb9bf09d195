"""The bits that a recorded multichannel signal needs, by three kinds of conversion."""

import math

import numpy as np

from modadc.arrays import Floats
from modadc.converters.ideal import IdealAdc
from modadc.design import bounds
from modadc.design.source import Source
from modadc.spacetime.codec import SpaceTimeDecoder, SpaceTimeEncoder
from modadc.spacetime.design import PEAK_MARGIN, design_spacetime, peak_errors
from modadc.studies.paper.snr import Row


def _modulo(training: Floats, test: Floats, alpha: float, taps: int, headroom: float) -> Row:
    source = Source.from_samples(training)
    design = design_spacetime(source, alpha=alpha, taps=taps, headroom_bits=headroom)
    encoder = SpaceTimeEncoder(design, "rest")
    counts = encoder.unfolded(test).astype(np.int64)
    rows = SpaceTimeDecoder(design, start="rest").process(counts % design.modulus)
    at_rest = np.zeros((taps, design.channels), np.int64)
    peak = peak_errors(design.predictor, design.forcing, np.vstack([at_rest, counts])).max()
    error = rows["signal"].reshape(test.shape) - test
    return {
        "gaussian_bits": design.rate_bits + bounds.backoff(channels=design.channels),
        "designed_bits": math.log2(design.modulus),
        "needed_bits": math.log2(math.floor(2 * peak) + 1),
        "wrong_samples": int((rows["count"].reshape(test.shape) != counts).sum()),
        "distortion": np.square(error[encoder.ramp_samples :]).mean(),
    }


def _plain(training: Floats, test: Floats, alpha: float, headroom: float) -> Row:
    adc, mean = IdealAdc(2, alpha), training.mean()
    counts = adc.counts(test - mean)
    variance = (alpha * training.std()) ** 2
    # The rule of `design_spacetime`, with nothing to predict.
    gaussian = bounds.rate(variance) + bounds.backoff()
    recorded = 2 * PEAK_MARGIN * alpha * np.abs(training - mean).max()
    levels = math.ceil(max(2**gaussian, recorded) * 2**headroom)
    return {
        "gaussian_bits": gaussian,
        "designed_bits": math.log2(levels),
        "needed_bits": math.log2(2 * np.abs(counts + 0.5).max() + 1),
        "wrong_samples": int((np.abs(counts + 0.5) >= levels / 2).sum()),
        "distortion": np.square(adc.reconstruct(counts) + mean - test).mean(),
    }


def _averaged(rows: list[Row]) -> Row:
    means: Row = {name: float(np.mean([row[name] for row in rows])) for name in rows[0]}
    return means | {"wrong_samples": sum(row["wrong_samples"] for row in rows)}


def compare_conversions(
    training: Floats, test: Floats, step: float, taps: int, headroom_bits: float = 0
) -> dict[str, Row]:
    """Bits a sample and channel at one quantiser step, so at equal distortion.

    `gaussian_bits` is the paper's rule and `designed_bits` that of `design_spacetime`, both from
    `training` alone. `test` is decoded at the designed rate. `needed_bits` is the least at which
    none of it overloads, in hindsight. Apart from space-time, each channel has its own range.
    """
    columns = [(training[:, [k]], test[:, [k]]) for k in range(training.shape[1])]
    return {
        "space-time": _modulo(training, test, 1 / step, taps, headroom_bits),
        "per-channel": _averaged(
            [_modulo(*pair, 1 / step, taps, headroom_bits) for pair in columns]
        ),
        "plain": _averaged([_plain(*pair, 1 / step, headroom_bits) for pair in columns]),
    }
