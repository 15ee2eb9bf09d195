"""The peak SNDR of a sine, which is what published converters quote."""

import math
from typing import NamedTuple

import numpy as np

from modadc.codec.decoder import make_chain
from modadc.codec.encoder import Encoder
from modadc.decode.start.lead_in import before_rest
from modadc.design.front_end import HEADROOM
from modadc.design.model import Design
from modadc.metrics.band import in_band

TONES = (0.19137, 0.90071)
"""As shares of B, with no short period. One has five harmonics in the band, and one moves fast."""
BINS = 1024
"""In the band, so noise counts from about a thousandth of B up."""

_PEAKS = HEADROOM * 2.0 ** (-np.arange(12) / 3)
_FADE = 1024


class Sine(NamedTuple):
    sndr_db: float
    """That of the worse tone; NaN if the decoder follows no sine."""
    peak: float
    """In σ."""


def distortion(design: Design, peak: float, tone: float, seed: tuple[int, ...]) -> float:
    """The golden model's error up to B over the sine's power, with gain, phase and offset fitted.

    It is infinite if a count is wrong, a row overflows or lock falls.
    """
    ratio, rng = design.spec.oversampling, np.random.default_rng(seed)
    first = _FADE + design.reach + design.spec.taps
    record = slice(first, first + round(2 * ratio * BINS))
    n = np.arange(record.stop + design.latency + 64)
    angle = np.pi * tone / ratio * n
    x = peak * np.sin(angle) * np.sin(np.pi / 2 * np.minimum(n / _FADE, 1)) ** 2
    counts = Encoder(design, rng).counts(x[:-32], x[-32:])
    codes = counts % design.modulus
    lead = before_rest(design, codes[0])
    rows = make_chain(design, "fixed").process(np.concatenate([lead, codes]))
    rows = rows.part(slice(len(lead), None)).part(record)
    if np.ptp(rows.count - counts[record], axis=0).any() or (rows.overflow | ~rows.locked).any():
        return math.inf
    basis = np.column_stack([np.sin(angle), np.cos(angle), np.ones(len(n))])[record]
    terms = np.linalg.lstsq(basis, rows.signal)[0]
    error = np.sum(in_band(rows.signal - basis @ terms, ratio) ** 2) / len(basis)
    return float(error / (terms[:2] @ terms[:2] / 2))


def peak_sndr(design: Design, seed: int, chips: int = 1) -> Sine:
    """The level falls in steps of 2 dB from the top of the ring's range, while that helps."""
    best = Sine(-math.inf, math.nan)
    for peak in _PEAKS.tolist():
        worse = max(
            np.mean([distortion(design, peak, tone, (seed, chip)) for chip in range(chips)])
            for tone in TONES
        )
        if (sndr_db := -10 * math.log10(worse)) < best.sndr_db:
            break
        best = Sine(sndr_db, peak)
    return best if math.isfinite(best.sndr_db) else Sine(math.nan, math.nan)
