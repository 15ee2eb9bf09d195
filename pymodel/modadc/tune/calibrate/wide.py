"""True counts from a capture whose upper counter bits were on, or why it does not hold them."""

import numpy as np
from numpy.typing import ArrayLike

from modadc.arrays import Floats
from modadc.design.model import FloatDesign
from modadc.errors import InputError

MOST_SAMPLES = 1 << 20
LEAST_SAMPLES = 2048
KEEP_WIDE = "hold the upper counter bits on with CONTROL.WIDE for the whole capture"

_STRETCH = 128
_WRAP = 0.6  # of the range, in one sample


def columns(design: FloatDesign, codes: ArrayLike) -> Floats:
    """The first of these codes, with a column for each ring."""
    record = np.atleast_1d(np.asarray(codes, dtype=float))[:MOST_SAMPLES]
    if record.shape[1:] != (2,) * design.spec.pair:
        wanted = "two columns, one for each ring" if design.spec.pair else "one row"
        raise InputError(f"the codes have shape {np.shape(codes)}; give {wanted}")
    if not np.isfinite(record).all():
        raise InputError("the codes hold NaN or infinity; give whole numbers")
    return record.reshape(len(record), 1 + design.spec.pair)


def _check_bits_on(design: FloatDesign, counts: Floats) -> None:
    """With the upper bits stuck, codes stay within two moduli, and yet cannot be predicted."""
    residual = np.convolve(counts, np.append(1, -design.predictor), "same")
    stretches = len(counts) // _STRETCH
    levels, errors = (
        each[: stretches * _STRETCH].reshape(stretches, -1) for each in (counts, residual)
    )
    narrow = np.ptp(levels, axis=1) < 2 * design.modulus
    if (share := np.mean((narrow & (errors.std(axis=1) > 0.3 * design.modulus))[1:-1])) > 0.05:
        raise InputError(
            f"in {share:.0%} of the capture the codes jump about within two moduli of "
            f"{design.modulus}, so the upper bits were off; {KEEP_WIDE}"
        )


def check_wide(design: FloatDesign) -> None:
    if not design.spec.starts_itself:
        raise InputError(
            "blind calibration needs true counts, and this design has no upper counter bits to "
            "give them; design with --acquire-bits or --wide-counter, or calibrate with a slow sine"
        )


def wide_counts(design: FloatDesign, codes: ArrayLike) -> Floats:
    """The counts, a column for each ring."""
    check_wide(design)
    record, span = columns(design, codes), design.code_modulus
    if len(record) < LEAST_SAMPLES:
        raise InputError(
            f"{len(record):,} samples are too short a capture to tell the curve; give at least "
            f"{LEAST_SAMPLES:,}, and 65,536 if you can"
        )
    if record.min() < 0 or record.max() >= span:
        raise InputError(f"a code lies outside 0 to {span - 1:,}; give codes of this design")
    if design.spec.wide_counter:
        if np.abs(np.diff(record, axis=0)).max() > _WRAP * span:
            raise InputError(
                f"the counts leap across their range of {span:,}, so the counter wrapped; use a "
                "quieter input, or more --counter-bits"
            )
        return record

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
    for ring in counts.T:
        _check_bits_on(design, ring)
    # Whole ranges are hidden, and do not matter to the decoder. But a ring cannot run backwards.
    return np.asarray(counts + span * (np.quantile(counts, 0.01) < 0))
