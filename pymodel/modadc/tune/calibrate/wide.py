"""True counts from a capture whose upper counter bits were on, or why it does not hold them."""

import numpy as np
from numpy.typing import ArrayLike

from modadc.arrays import Flags, Floats
from modadc.design.model import FloatDesign
from modadc.errors import InputError

MOST_SAMPLES = 1 << 20
LEAST_SAMPLES = 2048
KEEP_WIDE = "hold the upper counter bits on with CONTROL.WIDE for the whole capture"

_WILD = 9.0  # in robust standard deviations


def columns(design: FloatDesign, codes: ArrayLike) -> Floats:
    """The first of these codes, with a column for each ring."""
    record = np.atleast_1d(np.asarray(codes, dtype=float))[:MOST_SAMPLES]
    if record.shape[1:] != (2,) * design.spec.pair:
        wanted = "two columns, one for each ring" if design.spec.pair else "one row"
        raise InputError(f"the codes have shape {np.shape(codes)}; give {wanted}")
    if not np.isfinite(record).all():
        raise InputError("the codes hold NaN or infinity; give whole numbers")
    return record.reshape(len(record), 1 + design.spec.pair)


def _check_clipping(counts: Floats) -> None:
    """Even a sine has only three times as many counts at its peak as just below it."""
    width = max(3, 0.03 * counts.std())
    for side in (counts, -counts):
        depth = (np.quantile(side, 1 - 1e-4) - side) / width
        top, below = np.count_nonzero(depth < 1), np.count_nonzero(depth < 4)
        if top > 30 + 1.5 * (below - top) and counts.std() > 2 * width:
            raise InputError(
                f"the input was clipped: {top / counts.size:.2%} of the counts pile up at one end "
                "of their range, and the fit would take that for the ring's curve; capture a "
                "signal that stays within its driver's range"
            )


def check_wide(design: FloatDesign) -> None:
    if not design.spec.acquire_bits:
        raise InputError(
            "blind calibration needs true counts, and this design has no upper counter bits to "
            "give them; design with --acquire-bits, or calibrate with a slow sine"
        )


def wide_counts(design: FloatDesign, codes: ArrayLike) -> tuple[Floats, Flags]:
    """The counts, a column for each ring, and the rows that held a wild one, now clipped."""
    check_wide(design)
    record, span = columns(design, codes), design.code_modulus
    if len(record) < LEAST_SAMPLES:
        raise InputError(
            f"{len(record):,} samples are too short a capture to tell the curve; give at least "
            f"{LEAST_SAMPLES:,}, and 65,536 if you can"
        )
    if record.min() < 0 or record.max() >= span:
        raise InputError(f"a code lies outside 0 to {span - 1:,}; give codes of this design")

    # The chip's counts may lie anywhere on the circle of codes, so cut it where it is emptiest.
    shares = np.bincount((record.ravel() * 32 // span).astype(int), minlength=32) / record.size
    if shares.min() > 3e-4:
        raise InputError(
            f"the codes fill their whole range of {span:,}, so either the counts wrapped or the "
            f"upper bits were noise; {KEEP_WIDE}, and use a quieter input or more --acquire-bits"
        )
    wider = [np.roll(shares, shift) * 0.1 ** abs(shift) for shift in range(-16, 17)]
    cut = (np.argmin(np.sum(wider, axis=0)) + 0.5) * span / 32
    counts = record + span * (record < cut)
    counts -= span * np.round((np.median(counts) - design.mean_count) / span)

    # With the upper bits stuck, a code is right only modulo M, and often jumps by most of it.
    low, middle, high = np.quantile(counts, [0.01, 0.5, 0.99])
    jumps = np.abs(np.diff(counts, axis=0)) > 0.6 * design.modulus
    if high - low <= 2 * design.modulus and jumps.mean() > 0.01:
        raise InputError(
            f"the codes span under two moduli of {design.modulus} and jump across them, so the "
            f"upper bits were off; {KEEP_WIDE}"
        )
    reach = _WILD * (high - low + 1) / 4.65
    tame = np.clip(counts, middle - reach, middle + reach)
    wild = np.asarray((tame != counts).any(axis=1))
    _check_clipping(counts[~wild])
    # Whole ranges are hidden, and do not matter to the decoder. But a ring cannot run backwards.
    return tame + span * (np.quantile(tame, 0.001) < 0), wild
