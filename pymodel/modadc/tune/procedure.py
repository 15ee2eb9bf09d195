"""The paper's design procedure: the least distortion whose block error rate meets the target."""

import dataclasses
import itertools
import math

import scipy.special

from modadc import limits
from modadc.design.build import float_design, with_word_lengths
from modadc.design.front_end import FrontEnd
from modadc.design.model import Design
from modadc.design.operating_point import (
    LEAST_ALPHA,
    Family,
    alpha_at_backoff,
    least_distortion,
)
from modadc.design.spec import BLOCK, Spec
from modadc.errors import CheckError, warn
from modadc.tune import holdout
from modadc.tune.evaluate import run_trials
from modadc.tune.gain import tune_gain
from modadc.tune.trials import Purpose, Trials

_AIM = 0.5  # of the target, so that a fresh measurement of the rate is below it too
_STEEP_AIM, _GAUSSIAN_AIM = 0.7, 0.65
_LEAST_SNR_DB = 3.0
_COUNTER_BLOCKS = 4000
TAIL_WEIGHT = 8.0
"""Distortion has heavier tails than noise has, so it counts for more than its power."""


def usual_backoff(spec: Spec) -> float:
    """Where the search starts: about the δ at which a linear ring fails one block in 1,000."""
    return 0.6 + 0.85 / math.sqrt(spec.paths)


def block_budget(spec: Spec, blocks: int | None) -> int:
    if blocks is not None:
        limits.check_range("blocks", blocks, limits.BLOCKS)
        return blocks
    work = spec.paths * max(spec.taps, 25)
    return 20_000 if work <= 100 else 10_000 if work <= 1000 else 4000


def designed(front_end: FrontEnd, spec: Spec) -> Design:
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

    start = alpha_at_backoff(family, spec, usual_backoff(spec), ceiling, TAIL_WEIGHT)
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
        design = measured_design(designed(family(alpha), spec), *confirming)
        met = design.block_errors <= spec.block_error * design.blocks
        if met and _holds_with_less_skew(design, *confirming):
            if record := holdout.parts(spec):
                return holdout.fitted(
                    lambda gain: designed(family(gain), spec), alpha, record, seed
                )
            if spec.block_error * blocks < 3:
                warn(
                    f"{blocks:,} blocks are too few to show a rate of {spec.block_error:g}, so the "
                    "gain is extrapolated from higher rates; more blocks would confirm it"
                )
            return design
        alpha *= step ** (attempt + 1)
    raise _unmet(spec, "blocks fail too often at every gain")


def best_design(
    family: Family, ceiling: float, spec: Spec, blocks: int | None, seed: int
) -> Design:
    if spec.wide_counter:
        design = designed(family(least_distortion(family, spec, ceiling)), spec)
        if spec.backoff is None:
            design = measured_design(design, blocks or _COUNTER_BLOCKS, (seed, Purpose.CONFIRM))
    elif spec.backoff is None:
        # No decoder works without backoff, which bounds the range that has to be searched.
        ceiling = max(alpha_at_backoff(family, spec, -0.5, ceiling), min(1, ceiling))
        ceiling = least_distortion(family, spec, ceiling)
        design = tuned_design(family, ceiling, spec, block_budget(spec, blocks), seed)
    else:
        ceiling = alpha_at_backoff(family, spec, spec.backoff, ceiling)
        design = designed(family(least_distortion(family, spec, ceiling)), spec)
        if design.backoff < spec.backoff - 0.01:
            raise _unmet(spec, f"noise alone leaves a backoff of {design.backoff:.2f} bits")
    if design.snr_db < _LEAST_SNR_DB:
        raise _unmet(spec, f"the best safe gain gives an SNR of only {design.snr_db:.1f} dB")
    return design
