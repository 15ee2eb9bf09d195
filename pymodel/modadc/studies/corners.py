"""One fixed design on every process corner, temperature and draw of mismatch."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from modadc.arrays import Floats
from modadc.circuit.characterize import characterize
from modadc.circuit.ring import Ring
from modadc.circuit.survey import Chip, survey, voltages_about
from modadc.codec.encoder import Encoder
from modadc.design import bounds
from modadc.design.front_end import HEADROOM
from modadc.design.model import Design
from modadc.design.spec import Spec
from modadc.errors import CheckError, InputError
from modadc.jobs import Jobs
from modadc.tune.calibrate import fit_chip, refit, slow_sine
from modadc.tune.calibrate.trim import less_margin, trimmed_design
from modadc.tune.calibrate.wide import check_wide
from modadc.tune.evaluate import Evaluation, evaluate
from modadc.tune.search import design_ring

STAGES = ("before", "after", "trimmed")
"""Of calibration, as `Scores` names them."""

_SINE_BLOCKS = 100
_BRIEF_BLOCKS = 500
_TRIM_BLOCKS = 1000
_SEEDS_APART = 10_000
_CAPTURE_STREAM = 3  # which no trial draws from


@dataclass(frozen=True)
class Case:
    name: str
    ring: Ring


@dataclass(frozen=True)
class Plan:
    """How each chip is calibrated and measured."""

    blocks: int
    seed: int
    engine: str = "float"
    blind_samples: int = 0
    """The length of a capture of the live input, or zero for a slow sine."""


@dataclass(frozen=True)
class Scores:
    """The design on one chip. Where later stages are missing, `fault` says why."""

    before: Evaluation
    after: Evaluation | None = None
    gain_trim: float | None = None
    trimmed: Evaluation | None = None
    """The same as `after`, if b needs no trim."""
    sine: Evaluation | None = None
    fault: str = ""


@dataclass(frozen=True)
class Outcome:
    """Without a chip, `fault` says why the ring does not run."""

    case: Case
    chip: Chip | None
    scores: Scores | None
    fault: str


def make_cases(
    ring: Ring, corners: Sequence[str], temperatures_c: Sequence[float], draws: int, seed: int
) -> list[Case]:
    """Every corner at every temperature, then draws of mismatch on the ring as it is."""
    cases = []
    for corner in dict.fromkeys(corners) or [None]:
        for temperature_c in dict.fromkeys(temperatures_c):
            changes: dict[str, Any] = {"corner": corner or ring.corner}
            variant = replace(ring, **changes, temperature_c=temperature_c)
            cases.append(Case(f"{corner or 'nominal'}_{temperature_c:g}C", variant))
    for number in range(seed * _SEEDS_APART, seed * _SEEDS_APART + draws):
        cases.append(Case(f"mismatch_{number}", replace(ring, mismatch_seed=number)))
    if not cases:
        raise InputError("there is nothing to sweep; give --temps or --mismatch")
    return cases


def running_chip(ring: Ring, voltage_v: Floats, jobs: Jobs) -> Chip:
    """One ring's survey, which is an error if the ring does not run."""
    (chip,) = survey([ring], voltage_v, jobs=jobs)
    if isinstance(chip, CheckError):
        raise chip
    return chip


def nominal_design(ring: Ring, voltage_v: Floats, spec: Spec, seed: int, jobs: Jobs) -> Design:
    """A design for this ring that allows for its own dwell times and jitter."""
    curve = characterize(ring, voltage_v, jobs)
    draft = design_ring(curve, ring.stages, replace(spec, backoff=bounds.backoff()))
    chip = running_chip(ring, _near_bias(draft), jobs)
    noisy = replace(spec, noise=chip.noise(spec.noise))
    return design_ring(curve, ring.stages, noisy, seed, bias_v=draft.bias_v)


def _near_bias(design: Design) -> Floats:
    if design.bias_v is None or design.gain_v is None:
        raise InputError("this design has no bias and gain in volts; design from a table")
    return voltages_about(design.bias_v, HEADROOM * design.gain_v)


def sweep_corners(
    design: Design, cases: Sequence[Case], sweep_v: Floats, plan: Plan, jobs: Jobs
) -> list[Outcome]:
    near_v = _near_bias(design)
    if plan.blind_samples:
        check_wide(design)
    if (stages := cases[0].ring.stages) != design.stages:
        raise InputError(f"the design is for {design.stages} stages, and the ring has {stages}")
    found = survey([case.ring for case in cases], near_v, sweep_v.tolist(), jobs)
    chips = [chip for chip in found if isinstance(chip, Chip)]
    scored = iter(jobs.map(partial(score, design, plan), chips, "decoding", "corners"))
    outcomes = []
    for case, chip in zip(cases, found, strict=True):
        if isinstance(chip, Chip):
            scores = next(scored)
            outcomes.append(Outcome(case, chip, scores, scores.fault))
        else:
            outcomes.append(Outcome(case, None, None, str(chip)))
    return outcomes


def score(design: Design, plan: Plan, chip: Chip) -> Scores:
    """Calibration sees only this chip's codes. The design that it ends with gets most blocks."""
    noise, rng = chip.noise(design.spec.noise), np.random.default_rng([plan.seed, _CAPTURE_STREAM])
    on_chip = partial(evaluate, seed=plan.seed, engine=plan.engine, curve=chip.curve, noise=noise)
    brief, blind = min(plan.blocks, max(plan.blocks // 4, _BRIEF_BLOCKS)), plan.blind_samples > 0
    before = on_chip(design, brief)
    signal = design.spec.signal(rng, plan.blind_samples) if blind else slow_sine()
    codes = Encoder(design, rng, curve=chip.curve, noise=noise).process(signal)
    try:
        fit = fit_chip(design, codes, None if blind else HEADROOM, blind, None)
        final = calibrated = refit(design, fit)
    except (InputError, CheckError) as error:
        return Scores(before, fault=f"calibration failed: {error}")
    if less_margin(design, calibrated):
        with warnings.catch_warnings():  # that the rate is extrapolated; the chip's trials show it
            warnings.filterwarnings("ignore", ".* blocks are too few")
            found = trimmed_design(design, calibrated, plan.seed, max(brief, _TRIM_BLOCKS))
        if found is None:
            return Scores(before, on_chip(calibrated, brief), fault="no trim meets the target")
        final = found
    factor, trimmed = final.front_end.gain / design.front_end.gain, on_chip(final, plan.blocks)
    after = trimmed if factor == 1 else on_chip(calibrated, brief)
    return Scores(before, after, factor, trimmed, on_chip(final, min(brief, _SINE_BLOCKS), "sine"))


def figures_of_merit(sndr_db: float, power_w: float, bandwidth_hz: float) -> tuple[float, float]:
    """Walden's, in joules per conversion step, and Schreier's, in dB."""
    enob = (sndr_db - 1.76) / 6.02
    return power_w / (2**enob * 2 * bandwidth_hz), sndr_db + 10 * math.log10(bandwidth_hz / power_w)


def summary(design: Design, outcome: Outcome) -> dict[str, Any]:
    """One case's figures. Those that could not be had are left out, or NaN."""
    ring, chip, scores = outcome.case.ring, outcome.chip, outcome.scores
    row: dict[str, Any] = {"case": outcome.case.name, "corner": ring.corner}
    row |= {"temperature_c": ring.temperature_c, "mismatch_seed": ring.mismatch_seed}
    if chip and scores:
        dwell = np.array(chip.point.dwell)
        row |= {
            "transition_rate_hz": chip.point.rate_hz,
            "alpha": replace(design.front_end, curve=chip.curve).alpha,
            "power_w": design.spec.rings * chip.point.power_w,
            "dwell_rms": dwell.std(),
            "jitter": chip.jitter,
            "flicker": chip.flicker,
        }
        for name in STAGES:
            if result := getattr(scores, name):
                row[f"snr_{name}_db"] = result.snr_db
                row[f"fitted_snr_{name}_db"] = result.fitted_snr_db
                row[f"block_error_rate_{name}"] = result.block_error_rate
                row[f"blocks_{name}"] = result.blocks
        if scores.gain_trim:
            row["gain_trim"] = scores.gain_trim
        if scores.sine:
            row["sndr_db"] = scores.sine.fitted_snr_db
            merit = figures_of_merit(row["sndr_db"], row["power_w"], design.bandwidth_hz)
            row["walden_j"], row["schreier_db"] = merit
    return row | {"fault": outcome.fault}
