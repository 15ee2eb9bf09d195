"""The paper's design procedure: the least distortion whose block error rate meets the target."""

import dataclasses
import itertools
import math
from collections.abc import Collection
from functools import partial

import scipy.special

from modadc import limits
from modadc.converters.curve import RateCurve
from modadc.converters.states import Readout
from modadc.design import table_noise as tabled
from modadc.design.build import float_design, with_word_lengths
from modadc.design.front_end import FrontEnd
from modadc.design.model import Design
from modadc.design.operating_point import (
    LEAST_ALPHA,
    MOST_ALPHA,
    Family,
    alpha_at_backoff,
    best_bias,
    least_distortion,
    ring_family,
    within_counter,
)
from modadc.design.spec import BLOCK, Spec
from modadc.design.wide_counter import with_width
from modadc.errors import CheckError, InputError, warn
from modadc.files import table
from modadc.tune import holdout
from modadc.tune.bias import climbed
from modadc.tune.evaluate import run_trials
from modadc.tune.gain import tune_gain
from modadc.tune.trials import Purpose, Trials

_AIM = 0.5  # of the target, so that a fresh measurement of the rate is below it too
_STEEP_AIM, _GAUSSIAN_AIM = 0.7, 0.65
_LEAST_SNR_DB = 3.0
_TAIL_WEIGHT = 8.0
_CLIMB_BLOCKS = _COUNTER_BLOCKS = 4000


def usual_backoff(spec: Spec) -> float:
    """Where the search starts: about the δ at which a linear ring fails one block in 1,000."""
    return 0.6 + 0.85 / math.sqrt(spec.paths)


def block_budget(spec: Spec, blocks: int | None) -> int:
    if blocks is not None:
        limits.check_range("blocks", blocks, limits.BLOCKS)
        return blocks
    work = spec.paths * max(spec.taps, 25)
    return 20_000 if work <= 100 else 10_000 if work <= 1000 else 4000


def _designed(front_end: FrontEnd, spec: Spec) -> Design:
    return with_word_lengths(float_design(front_end, spec))


def measured_design(design: Design, blocks: int, seed: tuple[int, ...]) -> Design:
    hopeless = max(200, 4 * design.spec.block_error * blocks)
    result = run_trials(Trials(design, blocks, seed), label="confirming", enough_errors=hopeless)
    # The offset between the rings of a pair would hide all else, and every user takes it off.
    snr_db = result.fitted_snr_db if design.spec.noise.pair_mismatch else result.snr_db
    snr_db = design.snr_db if math.isnan(snr_db) else snr_db
    return dataclasses.replace(
        design, snr_db=snr_db, blocks=result.blocks, block_errors=result.block_errors
    )


def _holds_with_less_skew(design: Design, blocks: int, seed: tuple[int, ...]) -> bool:
    most = math.floor(design.spec.block_error * blocks)
    return all(
        Trials(design, blocks, seed, noise=noise).count_failures(most + 1, "with no skew")[0]
        <= most
        for noise in design.spec.noise.extremes[1:]
    )


def _unmet(spec: Spec, reason: str) -> CheckError:
    return CheckError(
        f"the target cannot be met: {reason}. Use more stages or a larger modulus, more "
        "oversampling, a lower bandwidth or less noise, or allow more block errors than "
        f"{spec.block_error:g}"
    )


def tuned_design(family: Family, ceiling: float, spec: Spec, blocks: int, seed: int) -> Design:
    rounds = itertools.count()

    def probe(alpha: float, wanted: int) -> tuple[int, int]:
        draft = float_design(family(alpha), spec)
        ring = 2 * (draft.stages or 1), draft.mean_count * draft.sample_rate_hz
        worst = max(spec.noise.extremes, key=lambda noise: noise.phase_variance(*ring))
        trials = Trials(draft, wanted, (seed, Purpose.TUNE, next(rounds)), noise=worst)
        return trials.count_failures(enough=40, label=f"trying α = {alpha:.4g}")

    start = alpha_at_backoff(family, spec, usual_backoff(spec), ceiling, _TAIL_WEIGHT)
    # Power beyond B makes the residual Gaussian, and the error rate then falls far more steeply
    # with the gain, so that a smaller margin and finer steps will do.
    aim, step = (_STEEP_AIM, 0.985) if spec.source else (_AIM, 0.95)
    alpha = tune_gain(probe, min(1.4 * start, ceiling), ceiling, aim * spec.block_error, blocks)
    if spec.source and spec.paths == 1:
        # The Gaussian rule is then nearly exact, and has none of the scatter of a few dozen errors.
        sigmas = -scipy.special.ndtri(_GAUSSIAN_AIM * spec.block_error / BLOCK / 2)
        by_rule = alpha_at_backoff(family, spec, math.log2(sigmas / math.sqrt(3)), ceiling)
        alpha = min(max(alpha, by_rule), 1.05 * alpha)
    for attempt in range(5):
        if alpha < min(LEAST_ALPHA, ceiling):
            break
        confirming = blocks, (seed, Purpose.CONFIRM, attempt)
        design = measured_design(_designed(family(alpha), spec), *confirming)
        met = design.block_errors <= spec.block_error * design.blocks
        if met and _holds_with_less_skew(design, *confirming):
            if record := holdout.parts(spec):
                return holdout.fitted(
                    lambda gain: _designed(family(gain), spec), alpha, record, seed
                )
            if spec.block_error * blocks < 3:
                warn(
                    f"{blocks:,} blocks are too few to show a rate of {spec.block_error:g}, so the "
                    "gain is extrapolated from higher rates; more blocks would confirm it"
                )
            return design
        alpha *= step ** (attempt + 1)
    raise _unmet(spec, "blocks fail too often at every gain")


def _design(family: Family, ceiling: float, spec: Spec, blocks: int | None, seed: int) -> Design:
    if spec.wide_counter:
        design = _designed(family(least_distortion(family, spec, ceiling)), spec)
        if spec.backoff is None:
            design = measured_design(design, blocks or _COUNTER_BLOCKS, (seed, Purpose.CONFIRM))
    elif spec.backoff is None:
        # No decoder works without backoff, which bounds the range that has to be searched.
        ceiling = max(alpha_at_backoff(family, spec, -0.5, ceiling), min(1, ceiling))
        ceiling = least_distortion(family, spec, ceiling)
        design = tuned_design(family, ceiling, spec, block_budget(spec, blocks), seed)
    else:
        ceiling = alpha_at_backoff(family, spec, spec.backoff, ceiling)
        design = _designed(family(least_distortion(family, spec, ceiling)), spec)
        if design.backoff < spec.backoff - 0.01:
            raise _unmet(spec, f"noise alone leaves a backoff of {design.backoff:.2f} bits")
    if design.snr_db < _LEAST_SNR_DB:
        raise _unmet(spec, f"the best safe gain gives an SNR of only {design.snr_db:.1f} dB")
    return design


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
        return _design(family, ceiling, spec, blocks, seed)
    readable = within_counter(family, ceiling, spec.acquire_bits)
    design = _design(family, readable, spec, blocks, seed)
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
    # Distortion has heavier tails than noise has, so it counts for more than its power.
    bias_v = best_bias(curve, stages, spec_at, usual_backoff(spec), _TAIL_WEIGHT)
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

    return _design(family, MOST_ALPHA, spec, blocks, seed)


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
    return measure_design(_designed(front_end, spec), seed, blocks=blocks)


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
