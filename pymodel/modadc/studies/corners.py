"""One fixed design on every process corner, temperature and draw of mismatch."""

import math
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
from modadc.tune.calibrate import calibrate, slow_sine
from modadc.tune.evaluate import Evaluation, evaluate
from modadc.tune.search import design_ring

_SINE_BLOCKS = 100
_SEEDS_APART = 10_000


@dataclass(frozen=True)
class Case:
    name: str
    ring: Ring


@dataclass(frozen=True)
class Scores:
    """The design on one chip. Without `after` and `sine`, `fault` says why calibration failed."""

    before: Evaluation
    after: Evaluation | None = None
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
    design: Design, cases: Sequence[Case], sweep_v: Floats, blocks: int, seed: int, jobs: Jobs
) -> list[Outcome]:
    near_v = _near_bias(design)
    if (stages := cases[0].ring.stages) != design.stages:
        raise InputError(f"the design is for {design.stages} stages, and the ring has {stages}")
    found = survey([case.ring for case in cases], near_v, sweep_v.tolist(), jobs)
    chips = [chip for chip in found if isinstance(chip, Chip)]
    scored = iter(jobs.map(partial(score, design, blocks, seed), chips, "decoding", "corners"))
    outcomes = []
    for case, chip in zip(cases, found, strict=True):
        if isinstance(chip, Chip):
            scores = next(scored)
            outcomes.append(Outcome(case, chip, scores, scores.fault))
        else:
            outcomes.append(Outcome(case, None, None, str(chip)))
    return outcomes


def score(design: Design, blocks: int, seed: int, chip: Chip) -> Scores:
    """Calibration sees only the codes that this chip gives for a slow sine."""
    noise = chip.noise(design.spec.noise)
    on_chip = partial(evaluate, seed=seed, curve=chip.curve, noise=noise)
    before = on_chip(design, blocks)
    codes = Encoder(design, seed, curve=chip.curve, noise=noise).process(slow_sine())
    try:
        calibrated = calibrate(design, codes, HEADROOM)
    except InputError as error:
        return Scores(before, fault=f"calibration failed: {error}")
    sine = on_chip(calibrated, min(blocks, _SINE_BLOCKS), "sine")
    return Scores(before, on_chip(calibrated, blocks), sine)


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
            "power_w": chip.point.power_w,
            "dwell_rms": dwell.std(),
            "jitter": chip.jitter,
            "fitted_snr_before_db": scores.before.fitted_snr_db,
        }
        for name, result in {"before": scores.before, "after": scores.after}.items():
            if result:
                row[f"snr_{name}_db"] = result.snr_db
                row[f"block_error_rate_{name}"] = result.block_error_rate
        if scores.sine:
            row["sndr_db"] = scores.sine.fitted_snr_db
            merit = figures_of_merit(row["sndr_db"], chip.point.power_w, design.bandwidth_hz)
            row["walden_j"], row["schreier_db"] = merit
    return row | {"fault": outcome.fault}
