"""A design whose taps are cheap as constants: the same design, with other integers in `fixed`."""

from dataclasses import replace

import numpy as np

from modadc import limits
from modadc.arrays import Floats, Ints
from modadc.design.digits import cheapest_taps
from modadc.design.filters import Process
from modadc.design.model import Design
from modadc.errors import InputError

TAP_LOSS_DB = 0.15

# Of σₚ². Errors lie near 4.7σₚ, so this makes them about 3% more frequent.
_PREDICTION_SHARE = 0.003
_BEYOND_BAND = 0.1  # the weight of a change there, where only the error up to B counts


def _unit(integers: Ints, taps: Floats) -> float:
    """The power of two by which the taps were scaled."""
    return float(2 ** np.round(np.log2(np.abs(integers).max() / np.abs(taps).max())))


def _predictor(design: Design, process: Process) -> Ints:
    fixed = design.fixed
    if fixed.wide_counter:
        return fixed.predictor
    unit = 2.0**fixed.predictor_shift if fixed.inverse else 2.0**fixed.fold_fraction / fixed.modulus
    root = process.root(len(design.predictor)) / unit
    return cheapest_taps(
        design.predictor * unit, root, _PREDICTION_SHARE * design.prediction_rms**2
    )


def _smoother(design: Design, process: Process, loss_db: float) -> Ints:
    if not design.fixed.smoother.any():
        return design.fixed.smoother
    process = process.output() if process.output else process
    width, centre = len(design.smoother), design.spec.smoother
    root = process.root(width)
    if process.in_band:
        root = np.vstack([process.in_band().root(width), _BEYOND_BAND * root])
    distances = np.abs(np.arange(width) - centre)
    folded = root @ (distances[:, None] == np.arange(centre + 1))
    unit = _unit(design.fixed.smoother, design.smoother)
    distortion = design.spec.band_power * 10 ** (-design.predicted_snr_db / 10)
    allowed = distortion * (10 ** (loss_db / 10) - 1)
    half = cheapest_taps(design.smoother[centre:] * unit, folded / unit, allowed, mirrored=True)
    return half[distances]


def hardwire(design: Design, loss_db: float = TAP_LOSS_DB, lock_wait: int | None = None) -> Design:
    """The smoother may lose `loss_db` of SNR. `lock_wait` shortens the lock detector's hold.

    The result has a predicted SNR, and no measured one.
    """
    if not 0.001 <= loss_db <= 10:
        raise InputError(f"the taps' loss is {loss_db:g} dB; give 0.001 to 10")
    fixed = design.fixed
    hold = fixed.hold if lock_wait is None else lock_wait
    limits.check_range("the lock wait", hold, (2 * fixed.droop, fixed.hold))
    process = design.front_end.process(design.spec, design.linearize)
    predictor, smoother = _predictor(design, process), _smoother(design, process, loss_db)

    # Each bias takes off the mean of the values, times the sum of the taps.
    mean = 0.0 if fixed.inverse else design.mean_count - fixed.offset
    changes = (predictor - fixed.predictor).sum(), (smoother - fixed.smoother).sum()
    fixed = replace(
        fixed,
        predictor=predictor,
        predictor_bias=fixed.predictor_bias - round(mean * changes[0]),
        smoother=smoother,
        smoother_bias=fixed.smoother_bias - (0 if fixed.pair else round(mean * changes[1])),
        hold=hold,
    )
    return replace(
        design,
        fixed=fixed,
        lock=replace(design.lock, hold=hold),
        snr_db=design.predicted_snr_db - loss_db,
        blocks=0,
        block_errors=0,
    )
