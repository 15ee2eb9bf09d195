"""A table's noise as a design's."""

import copy
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from modadc.converters.curve import RateCurve
from modadc.converters.device_noise import DeviceNoise
from modadc.converters.noise import RingNoise
from modadc.design.model import FloatDesign
from modadc.design.spec import Spec

FIELDS = ("jitter", "flicker", "flicker_exponent")
"""Those of `RingNoise` that a table can fill."""

_NOTE = "noise_taken"


def unset(noise: RingNoise, fields: Collection[str]) -> list[str]:
    """Those of `fields` that `noise` leaves to a table. The exponent goes with the flicker."""
    names = [f for f in FIELDS if f in fields and getattr(noise, f) == getattr(RingNoise(), f)]
    return [name for name in names if name != "flicker_exponent" or "flicker" in names]


def at_bias(spec: Spec, table: DeviceNoise, fields: list[str], stages: int, bias_v: float) -> Spec:
    """`spec`, with these fields of its noise from the table."""
    values = table.jitter_at(bias_v), table.flicker_at(bias_v, stages), table.exponent
    taken = {f: float(f"{v:.4g}") for f, v in zip(FIELDS, values, strict=True) if f in fields}
    return replace(spec, noise=replace(spec.noise, **taken))  # type: ignore[arg-type]


def noted(curve: RateCurve, fields: list[str]) -> RateCurve:
    """The curve, with a note of what a design took from its table, which a design file keeps."""
    if not fields and _NOTE not in curve.provenance:
        return curve
    curve = copy.copy(curve)
    curve.provenance = {key: text for key, text in curve.provenance.items() if key != _NOTE}
    curve.provenance |= {_NOTE: ", ".join(fields)} if fields else {}
    return curve


def as_table(design: FloatDesign) -> RateCurve | None:
    """A design's curve, with the noise that it took from its table: that at its own bias."""
    if design.curve is None or _NOTE not in design.curve.provenance:
        return design.curve
    curve = copy.copy(design.curve)
    noise, fields = design.spec.noise, curve.provenance[_NOTE].split(", ")
    jitter, flicker = (np.array([getattr(noise, name) * (name in fields)]) for name in FIELDS[:2])
    bias_v = np.array([design.front_end.bias])
    curve.noise = DeviceNoise(bias_v, jitter, flicker, noise.flicker_exponent, design.stages)
    return curve
