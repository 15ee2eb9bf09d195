"""A design for each kind of converter: a ring with its f(V), an ideal one, or one that exists."""

import dataclasses
from collections.abc import Collection
from functools import partial

from modadc import limits
from modadc.converters.curve import RateCurve
from modadc.converters.states import Readout
from modadc.design import table_noise as tabled
from modadc.design.front_end import FrontEnd
from modadc.design.model import Design
from modadc.design.operating_point import (
    MOST_ALPHA,
    best_bias,
    ring_family,
    within_counter,
)
from modadc.design.spec import Spec
from modadc.design.wide_counter import with_width
from modadc.errors import InputError, warn
from modadc.files import table
from modadc.tune import holdout
from modadc.tune.bias import climbed
from modadc.tune.procedure import (
    TAIL_WEIGHT,
    best_design,
    block_budget,
    designed,
    measured_design,
    usual_backoff,
)
from modadc.tune.trials import Purpose

_CLIMB_BLOCKS = 4000


def _table_fields(curve: RateCurve, spec: Spec, wanted: bool | Collection[str] | None) -> list[str]:
    """The fields of the noise that are to come from the table."""
    if wanted is None or isinstance(wanted, bool):
        wanted = tabled.FIELDS if wanted or (wanted is None and curve.noise) else ()
    wanted = [wanted] if isinstance(wanted, str) else wanted
    if unknown := sorted(set(wanted) - set(tabled.FIELDS)):
        raise InputError(f"table_noise names {unknown[0]!r}; give {', '.join(tabled.FIELDS)}")
    return tabled.unset(spec.noise, wanted)


def _at_bias(
    curve: RateCurve, stages: int, spec: Spec, bias_v: float, blocks: int | None, seed: int
) -> Design:
    family, ceiling = ring_family(curve, stages, spec, bias_v)
    if not ceiling > 0:
        low, high = curve.span_v
        if low < bias_v < high:
            readout = Readout(stages, spec.counter_bits + spec.acquire_bits)
            readout.check_skew(spec.noise.spread_s, float(curve(bias_v)))
        raise InputError(
            f"the bias must lie between {low:g} and {high:g} {curve.unit}, where f has a slope"
        )
    if not spec.acquire_bits:
        return best_design(family, ceiling, spec, blocks, seed)
    readable = within_counter(family, ceiling, spec.acquire_bits)
    design = best_design(family, readable, spec, blocks, seed)
    if readable < ceiling and design.gain_v == family(readable).gain:
        warn(
            f"the gain is held down so that the counts fit in {spec.acquire_bits} acquire bits, "
            "which leaves no room for an overload; more --acquire-bits would raise the SNR"
        )
    return design


def design_ring(
    curve: RateCurve,
    stages: int,
    spec: Spec,
    seed: int = 0,
    *,
    blocks: int | None = None,
    bias_v: float | None = None,
    table_noise: bool | Collection[str] | None = None,
) -> Design:
    """Choose the bias and the gain for a ring, and design its decoder.

    The ring's input is a + b·x volts, for a signal x of unit power. The bias a is the one of least
    distortion. The gain b is the best at which Monte Carlo trials meet `spec.block_error`, unless
    `spec.backoff` sets it with no trials.

    Args:
        curve: The ring's f(V).
        stages: N, the number of inverters: odd, from 3 to 255. A differential ring may have any
            number from 2; `spec` or the curve's provenance says that it is one.
        spec: The band, the decoder's size and the reliability wanted.
        seed: Draws the Monte Carlo trials.
        blocks: The blocks in the longest Monte Carlo run. The default is 4,000 to 20,000, with
            fewer for a larger decoder.
        bias_v: Fixes a, in volts.
        table_noise: By default the curve's own noise, if it has any, fills the jitter and the
            flicker that `spec.noise` leaves at zero. False leaves it out. True also takes the noise
            that ships for a built-in ring. A list takes only those of "jitter", "flicker" and
            "flicker_exponent" that it names.

    Raises:
        CheckError: No gain meets the target.

    Example:
        >>> import modadc
        >>> curve = modadc.RateCurve([0.5, 2.0], [1e9, 6e10])
        >>> design = modadc.design_ring(curve, 17, modadc.Spec(1e6, backoff=1.67))
        >>> print(f"modulus {design.modulus}, {1e3 * design.gain_v:.0f} mV, {design.snr_db:.0f} dB")
        modulus 34, 8 mV, 53 dB
    """
    if curve.provenance.get("differential", "").lower() == "true":
        spec = dataclasses.replace(spec, differential=True)
    spec.ring_modulus(stages)
    fields = _table_fields(curve, spec, table_noise)
    devices = table.table_noise(curve) if fields else None
    if fields and devices is None:
        raise InputError(
            "the table has no noise; make one with `modadc characterize --noise`, or give "
            "--jitter and --flicker in place of --table-noise"
        )
    curve, asked = tabled.noted(curve, fields), spec

    def spec_at(bias_v: float) -> Spec:
        return tabled.at_bias(asked, devices, fields, stages, bias_v) if devices else asked

    if spec.wide_counter:
        asked = spec = with_width(curve, stages, spec, spec_at(sum(curve.span_v) / 2))

    def at_bias(bias_v: float, blocks: int | None = blocks) -> Design:
        return _at_bias(curve, stages, spec_at(bias_v), bias_v, blocks, seed)

    if bias_v is not None:
        return at_bias(bias_v)
    if spec.backoff is not None:
        return at_bias(best_bias(curve, stages, spec_at, spec.backoff))
    bias_v = best_bias(curve, stages, spec_at, usual_backoff(spec), TAIL_WEIGHT)
    if spec.undoes_droop and not spec.wide_counter:
        rough = partial(at_bias, blocks=min(blocks or _CLIMB_BLOCKS, _CLIMB_BLOCKS))
        bias_v = climbed(bias_v, rough, usual_backoff(spec))
    return at_bias(bias_v)


def design_ideal(modulus: int, spec: Spec, seed: int = 0, *, blocks: int | None = None) -> Design:
    """Choose the gain α of an ideal modulo ADC, and design its decoder.

    The gain is the highest at which Monte Carlo trials meet `spec.block_error`, unless
    `spec.backoff` sets it with no trials.

    Args:
        modulus: M, the number of codes, from 2 to 65,536.
        spec: The band, the decoder's size and the reliability wanted.
        seed: Draws the Monte Carlo trials.
        blocks: The blocks in the longest Monte Carlo run. The default is 4,000 to 20,000, with
            fewer for a larger decoder.

    Raises:
        CheckError: No gain meets the target.

    Example:
        >>> import modadc
        >>> design = modadc.design_ideal(34, modadc.Spec(1e6, backoff=1.6717))
        >>> print(f"{design.alpha:.1f} counts per σ, {design.snr_db:.1f} dB")
        122.8 counts per σ, 56.6 dB
    """
    limits.check_range("modulus", modulus, limits.MODULUS)
    spec.check_no_ring()
    if spec.linearize or not spec.noise.silent:
        raise InputError("the ideal converter has no curve to linearise and no ring noise")

    def family(alpha: float) -> FrontEnd:
        return FrontEnd("ideal", modulus, spec.sample_rate_hz, 0.0, alpha, reach=spec.reach)

    return best_design(family, MOST_ALPHA, spec, blocks, seed)


def design_existing(
    stages: int,
    spec: Spec,
    mean_count: float,
    count_rms: float,
    seed: int = 0,
    *,
    blocks: int | None = None,
) -> Design:
    """Design a decoder for a ring that exists, from the level of its counts.

    The hardware has fixed the gain, so a missed `spec.block_error` is only a warning.

    Args:
        stages: N, the number of inverters: odd, from 3 to 255, or any from 2 if differential.
        spec: The band, the sample rate and the decoder's size.
        mean_count: The ring's mean number of transitions in a sample.
        count_rms: The rms of the counts about that mean, with the signal applied.
        seed: Draws the Monte Carlo trials.
        blocks: The blocks in the longest Monte Carlo run. The default is 4,000 to 20,000, with
            fewer for a larger decoder.

    Example:
        >>> import modadc
        >>> spec = modadc.Spec(1e6, oversampling=3)
        >>> design = modadc.design_existing(17, spec, mean_count=3000, count_rms=40, blocks=50)
        >>> print(f"{design.snr_db:.0f} dB, {design.block_errors} of {design.blocks} blocks failed")
        51 dB, 0 of 50 blocks failed
    """
    modulus = spec.ring_modulus(stages)
    limits.check_positive("the mean count", mean_count)
    limits.check_positive("the rms of the counts", count_rms)
    if count_rms > MOST_ALPHA or mean_count > 1e12:
        raise InputError("these counts are too large to decode; give counts per sample, not rates")
    if spec.linearize:
        raise InputError("linearising needs an f(V) table; design from one instead")
    rate_hz = float(f"{spec.sample_rate_hz:.14g}")  # as the user gave it, before it became L
    front_end = FrontEnd("ring", modulus, rate_hz, mean_count, count_rms, reach=spec.reach)
    return measure_design(designed(front_end, spec), seed, blocks=blocks)


def measure_design(design: Design, seed: int = 0, *, blocks: int | None = None) -> Design:
    """Measure a design whose gain was not ours to choose, and warn if it misses its target."""
    spec = design.spec
    design = measured_design(design, block_budget(spec, blocks), (seed, Purpose.CONFIRM))
    tried = "a Gaussian input"
    if (record := holdout.parts(spec)) and design.block_errors <= spec.block_error * design.blocks:
        design, tried = holdout.confirmed(design, record, seed), "the training record"
    if design.block_errors > spec.block_error * design.blocks:
        warn(
            f"at this gain {design.block_errors:,} of {design.blocks:,} blocks of {tried} "
            f"failed, above the target of {spec.block_error:g}; use more paths, a narrower "
            "bandwidth or a smaller input"
        )
    return design
