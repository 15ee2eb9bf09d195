"""A converter of a design's kind, scaled down until its transistors can be simulated."""

import warnings
from dataclasses import replace

import numpy as np

from modadc.arrays import Floats
from modadc.circuit.ring import InverterRing, Ring
from modadc.converters.curve import RateCurve
from modadc.design.front_end import HEADROOM
from modadc.design.model import Design
from modadc.design.ramp import ramp_gains
from modadc.design.spec import Spec
from modadc.errors import CheckError
from modadc.tune.search import design_ring
from modadc.units import format_quantity

# SPICE's time goes with the transitions, so samples are kept short. Not too short: the counts
# have to swing over two moduli on a stretch of f that is nearly straight.
_COUNTS_PER_MODULUS = 4
_LEAST_COUNTS = 50
_BACKOFF = 1.6717  # the paper's; the transistors are not quite the model, so leave room
_SPAN = 2.2
_DRAWS = 200

_COUNTER_BITS = 1  # each one doubles the transitions that a sample needs
_ACQUIRE_BITS = 3  # the fewest that hold counts which swing over two moduli
COLD_ROWS = 64
"""A live start has locked by then."""
_COLD_DC = 0.5
_AFTER_KICK = 64
_KICK = 0.75  # of the modulus, so that the predictor must miss


def kind_of(design: Design | None) -> Spec:
    """The options that the transistors get. `fast_design` fills in the band."""
    plain = Spec(1.0, backoff=_BACKOFF)
    if design is None:
        return plain
    spec = design.spec
    kind = replace(
        plain,
        counter_bits=min(spec.counter_bits, _COUNTER_BITS),
        acquire_bits=_ACQUIRE_BITS * bool(spec.acquire_bits),
        pair=spec.pair,
        no_hold=spec.no_hold,
    )
    return plain if kind == plain else replace(kind, linearize=spec.linearize)


def usual_stages(kind: Spec) -> int | None:
    """The shortest ring whose allowance that counter meets with room to spare, if it has one."""
    return 13 if kind.acquire_bits else 9 if kind.counter_bits else None


def with_counter(ring: Ring, kind: Spec) -> Ring:
    """A user's netlist gets none, since its devices are not ours to build with."""
    if not isinstance(ring, InverterRing):
        return ring
    return replace(ring, counter_bits=kind.counter_bits, acquire_bits=kind.acquire_bits)


def fast_design(curve: RateCurve, stages: int, kind: Spec) -> Design:
    """A converter so fast that transistors can be simulated through hundreds of its samples."""
    low, high = curve.span_v
    voltage_v = np.linspace(0.7 * low + 0.3 * high, 0.3 * low + 0.7 * high, 41)
    bias_v = float(voltage_v[np.argmax(np.abs(curve.slope(voltage_v)))])
    # A short ring has too few bits to swing that far at L = 3.
    tries = [(_COUNTS_PER_MODULUS, oversampling) for oversampling in (3, 4, 6, 8)]
    if kind.counter_bits or kind.acquire_bits:  # a transition is then dear, so try with fewer
        tries = [(2, 3), (3, 3), *tries]
    designs = []
    for moduli, oversampling in tries:
        counts = max(moduli * 2 * stages << kind.counter_bits, _LEAST_COUNTS)
        bandwidth_hz = float(curve(bias_v)) / counts / (2 * oversampling)
        spec = replace(kind, bandwidth_hz=bandwidth_hz, oversampling=oversampling)
        try:
            with warnings.catch_warnings():  # they would be of a design that the user never made
                warnings.filterwarnings("ignore", "the gain is held down")
                designs.append(design_ring(curve, stages, spec, bias_v=bias_v))
        except CheckError:
            continue
        if designs[-1].alpha >= 0.4 * designs[-1].modulus:
            break
    if not designs:
        raise CheckError("f changes too little over the sweep to convert; widen --vmin and --vmax")
    return max(designs, key=lambda design: design.alpha)


def ramped(design: Design, signal: Floats) -> Floats:
    return signal * ramp_gains(design.ramp_step, len(signal))


def kick_at(design: Design, length: int) -> int | None:
    """Where a live start's input jumps for one sample, if the record has room for calm before."""
    place = length - _AFTER_KICK
    return place if place - design.latency > 2 * COLD_ROWS else None


def _draw(design: Design, rng: np.random.Generator, samples: int) -> Floats:
    if design.spec.acquire_bits:
        return design.spec.signal(rng, COLD_ROWS + samples) + _COLD_DC
    return ramped(design, design.spec.signal(rng, 3 * design.ramp_step + samples))


def hard_stimulus(design: Design, samples: int, seed: int) -> Floats:
    """The ramp and then `samples` of Gaussian input, drawn until its counts fold often.

    A live start gets DC in place of the ramp, and a kick that should wake the upper bits.
    """
    rng, modulus, draws = np.random.default_rng(seed), design.modulus, []
    for _ in range(_DRAWS):
        x = _draw(design, rng, samples)
        counts = design.front_end.transfer(x)
        hardness = min(np.ptp(counts) / _SPAN, np.abs(np.diff(counts)).max() / 0.65) / modulus
        draws.append((hardness if np.abs(x).max() < HEADROOM else 0, x))
        if draws[-1][0] >= 1:
            break
    x = max(draws, key=lambda draw: draw[0])[1]
    if design.spec.acquire_bits and (kick := kick_at(design, len(x))):
        x[kick] -= np.copysign(min(_KICK * modulus / design.alpha, HEADROOM / 2), x[kick])
    return x


def settings(design: Design) -> dict[str, str]:
    """What tells a design from its scaled one."""
    spec = design.spec
    return {
        "stages": str(design.stages or "ideal"),
        "counter bits": str(spec.counter_bits),
        "acquire bits": str(spec.acquire_bits),
        "predictor": "no" if spec.wide_counter else "yes",
        "rings": str(spec.rings),
        "hold": "no" if spec.no_hold else "yes",
        "lineariser": "yes" if spec.linearize else "no",
        "paths": str(spec.paths),
        "band": format_quantity(design.bandwidth_hz, "Hz", 3),
        "oversampling": f"{spec.oversampling:.3g}",
        "mean count": f"{design.mean_count:,.0f}",
        "α": f"{design.alpha:,.1f}",
        "input": "shaped" if spec.source else "brick wall",
        "ring noise": "no" if spec.noise.silent else "yes",
    }


def changes(design: Design, fast: Design) -> str:
    given, ran = settings(design), settings(fast)
    return "; ".join(f"{k}: {ran[k]}, not {given[k]}" for k in given if given[k] != ran[k])
