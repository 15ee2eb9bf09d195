"""Checks on a design that came from a file. The compiled loops trust what passes them."""

from modadc import limits
from modadc.design import droop
from modadc.design.model import Design
from modadc.errors import InputError

_LONGEST_WAIT = 1 << 16


def check_design(design: Design) -> None:
    spec, fixed, lock = design.spec, design.fixed, design.lock
    limits.check_range("modulus", design.modulus, limits.MODULUS)
    if design.stages is None:
        spec.check_no_ring()
    elif spec.ring_modulus(design.stages) != design.modulus:
        raise InputError("its modulus is not that of a ring with its counter")
    for name in ("sample_rate_hz", "alpha", "prediction_rms", "prune_cost"):
        limits.check_positive(name, getattr(design, name))
    limits.check_range("ramp_step", design.ramp_step, (1, _LONGEST_WAIT))
    limits.check_range("delay", design.delay, (1, _LONGEST_WAIT) if spec.paths > 1 else (0, 0))
    limits.check_range("hold", lock.hold, (0, _LONGEST_WAIT))
    for name in ("fold_bits", "fold_fraction", "signal_bits", "residual_bits"):
        limits.check_range(name, getattr(fixed, name), (1, 62))
    for name in ("predictor", "smoother", "cost", "detune", "leak"):
        limits.check_range(f"{name}_shift", getattr(fixed, f"{name}_shift"), (0, 62))
    limits.check_range("signal_fraction", fixed.signal_fraction, (0, 62))
    for name in ("reciprocal", "prune_cost", "lock_allowance", "lock_limit", "tone_limit"):
        limits.check_range(name, getattr(fixed, name), (1, 1 << 62))
    for name in ("offset", "predictor_bias", "smoother_bias"):
        limits.check_range(name, getattr(fixed, name), (-1 << 62, 1 << 62))
    if spec.acquire_bits:
        limits.check_positive("wake_limit", lock.wake_limit)
        limits.check_range("wake_limit", fixed.wake_limit, (1, 1 << 52))
        limits.check_range("wake_allowance", fixed.wake_allowance, (1, fixed.lock_allowance))
    tables = [table for table in (fixed.inverse, fixed.forward) if table]
    for table in tables:
        limits.check_range("a table's length", len(table.entries), (2, 1 << 16))
        limits.check_range("a table's shift", table.shift, (0, 46))
        limits.check_range("a table's start", table.first, (-1 << 62, 1 << 62))

    agreements = {
        "modulus": design.modulus == fixed.modulus,
        "sample rate": abs(spec.sample_rate_hz / design.sample_rate_hz - 1) < 1e-9,
        "predictor": len(design.predictor) == len(fixed.predictor) == spec.taps,
        "smoother": len(design.smoother) == len(fixed.smoother) == 2 * spec.smoother + 1,
        "smoother's symmetry": (fixed.smoother == fixed.smoother[::-1]).all(),
        "paths": (spec.paths, design.delay, lock.hold) == (fixed.paths, fixed.delay, fixed.hold),
        "lineariser": len(tables) == 2 * spec.linearize,
        "live start": spec.acquire_bits == fixed.acquire_bits in (0, fixed.fold_bits),
        "pair": spec.pair == fixed.pair,
        "droop": spec.undoes_droop == fixed.droop and fixed.hold >= droop.AHEAD * fixed.droop,
        "wide counter": spec.wide_counter == fixed.wide_counter
        and (not fixed.wide_counter or 0 <= fixed.offset < fixed.modulus),
        "residual": fixed.residual_bits <= fixed.fold_fraction,
    }
    for name, agrees in agreements.items():
        if not agrees:
            raise InputError(f"its parts disagree about the {name}")
