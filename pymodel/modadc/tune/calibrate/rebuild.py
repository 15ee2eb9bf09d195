"""The decoder for a chip, made to load into the core that was built for its design."""

import dataclasses

import numpy as np

from modadc.arrays import Floats
from modadc.converters.noise import RingNoise
from modadc.design.build import float_design
from modadc.design.front_end import HEADROOM, LINEAR_RANGE, FrontEnd
from modadc.design.model import Design, FloatDesign
from modadc.design.operating_point import counter_reach
from modadc.design.quantize import quantize
from modadc.design.wide_counter import check_width
from modadc.design.wordlengths import WordLengths, choose_word_lengths
from modadc.errors import InputError, warn
from modadc.tune.compare import compare
from modadc.units import format_quantity

_LEAST_SLOPE, _GOOD_SLOPE = 1e-3, 0.07  # of the slope at the bias


def check_slope(design: Design, x: Floats, counts: Floats) -> None:
    """Refuse a chip whose counts all but stop changing within the lineariser's range."""
    front_end, slope = design.front_end, np.gradient(counts, x)
    slope, reach = slope / np.interp(0, x, slope), np.abs(x) / front_end.reach
    if design.linearize and design.curve and (slope[reach <= LINEAR_RANGE] < _LEAST_SLOPE).any():
        flat = reach[slope < _GOOD_SLOPE].min()
        gain = format_quantity(front_end.gain * flat / HEADROOM, design.curve.unit, 3)
        raise InputError(
            f"this chip's f goes flat {flat * front_end.reach:.2g}σ from the bias, and no "
            f"lineariser can undo that; it needs another bias, or a design whose b is within {gain}"
        )


def overruns(design: FloatDesign) -> bool:
    """Whether the counts swing further than a live start's counter reads."""
    bits = design.spec.acquire_bits
    return bits > 0 and design.front_end.swing > counter_reach(design.modulus, bits)


def _rounded(draft: FloatDesign, lengths: WordLengths) -> Design:
    """The chip exists, so a counter that is too short for it calls for a trim, and not an error."""
    shared = {field.name: getattr(draft, field.name) for field in dataclasses.fields(FloatDesign)}
    return Design(**shared, fixed=quantize(draft, lengths), snr_db=draft.predicted_snr_db)


def redesign(design: Design, front_end: FrontEnd, noise: RingNoise) -> Design:
    """The decoder for a new front end. It keeps the old word lengths if they serve."""
    draft = float_design(front_end, dataclasses.replace(design.spec, noise=noise))
    if draft.spec.wide_counter:
        check_width(front_end, draft.spec)
    lock = dataclasses.replace(draft.lock, hold=design.lock.hold)
    alike = dataclasses.replace(draft, lock=lock, ramp_step=design.ramp_step)
    kept = _rounded(alike, choose_word_lengths(design))
    reach = front_end.transfer([-front_end.headroom, front_end.headroom]) - kept.fixed.offset
    inverse = kept.fixed.inverse
    top = inverse.first + ((len(inverse.entries) - 1) << inverse.shift) if inverse else np.inf
    if reach[1] < top and compare(kept, blocks=100).passed:
        return kept
    warn("this chip needs other word lengths or tables than the design's; export the core again")
    return _rounded(draft, choose_word_lengths(draft))
