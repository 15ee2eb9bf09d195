"""Synthesise a spread of small hardwired cores, for the model of their cost."""

from dataclasses import replace
from functools import partial
from typing import Any

from modadc.circuit.tech import shipped_table
from modadc.converters.curve import RateCurve
from modadc.design.build import float_design, with_word_lengths
from modadc.design.hardwired import hardwire
from modadc.design.model import Design
from modadc.design.operating_point import alpha_at_backoff, ring_family
from modadc.design.spec import Spec
from modadc.files.table import read_table
from modadc.hdl.cells.library import Library
from modadc.hdl.core import Core
from modadc.jobs import Jobs
from modadc.studies.explore.logic import core_parts
from modadc.studies.silicon import core_cost

CORES: list[tuple[int, dict[str, Any]]] = [
    (7, {"taps": 0, "smoother": 0, "counter_bits": 3}),
    (15, {"taps": 0, "smoother": 4, "counter_bits": 4, "pair": True, "no_hold": True}),
    (63, {"taps": 0, "smoother": 2, "counter_bits": 4, "oversampling": 8, "no_hold": True}),
    (15, {"taps": 0, "smoother": 1, "counter_bits": 7, "linearize": True, "no_hold": True}),
    (127, {"taps": 0, "smoother": 4, "counter_bits": 2, "linearize": True, "no_hold": True}),
    (31, {"taps": 0, "smoother": 2, "counter_bits": 5, "linearize": True, "pair": True}),
    (7, {"taps": 2, "smoother": 1}),
    (31, {"taps": 4, "smoother": 0, "oversampling": 6}),
    (15, {"taps": 16, "smoother": 8, "counter_bits": 2, "no_hold": True}),
    (15, {"taps": 4, "smoother": 2, "counter_bits": 1, "pair": True, "oversampling": 4}),
    (31, {"taps": 4, "smoother": 4, "counter_bits": 3, "linearize": True, "no_hold": True}),
    (7, {"taps": 2, "smoother": 1, "counter_bits": 4, "linearize": True, "pair": True}),
    (63, {"taps": 2, "smoother": 2, "counter_bits": 1, "linearize": True, "oversampling": 6}),
    (15, {"taps": 4, "smoother": 2, "paths": 2}),
    (7, {"taps": 8, "smoother": 2, "counter_bits": 1, "paths": 4}),
]
"""The stages and the specification of each. With no taps it is the rival."""

_BIAS_V = 1.3
_SAMPLES = 64


def small_design(stages: int, fields: dict[str, Any]) -> Design:
    options: dict[str, Any] = {**fields, "taps": fields["taps"] or 1}
    options["wide_counter"] = not fields["taps"]
    spec = Spec(2e5, **options).with_input("butterworth:4")
    curve = read_table(shipped_table("sky130"))
    if spec.wide_counter:  # with a load that slows the ring until its counts fit
        most_hz = 0.9 * spec.ring_modulus(stages) * spec.sample_rate_hz
        curve = RateCurve(curve.voltage_v, curve.rate_hz * most_hz / curve.rate_hz.max())
    family, ceiling = ring_family(curve, stages, spec, _BIAS_V)
    alpha = alpha_at_backoff(family, spec, 1.6, ceiling)
    return with_word_lengths(float_design(family(alpha), spec))


def measure_core(library: Library, core: tuple[int, dict[str, Any]]) -> dict[str, Any]:
    design = small_design(*core)
    built = replace(Core.of(hardwire(design)), hardwired=True, counts=False)
    cost = core_cost(built, library, _SAMPLES)
    return {
        "stages": core[0],
        "spec": core[1],
        "parts": core_parts(design),
        "area_um2": cost.area_um2,
        "flip_flops": cost.flip_flops,
        "sample_j": (cost.power_w - cost.power.leakage_w) / design.sample_rate_hz,
        "leakage_w": cost.power.leakage_w,
    }


def measure_cores(library: Library, jobs: Jobs) -> dict[str, Any]:
    inverter = min(gate.area_um2 for gate in library.gates if len(gate.inputs) == 1)
    return {
        "library": library.name,
        "inverter_um2": inverter,
        "flip_flop_um2": library.flip_flop.area_um2,
        "runs": jobs.map(partial(measure_core, library), CORES, "synthesis", "explore"),
    }
