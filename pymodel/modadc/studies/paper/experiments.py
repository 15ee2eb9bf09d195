"""All of the paper's experiments, as jobs that run on every core and resume from the cache."""

import io
from collections.abc import Callable
from contextlib import redirect_stderr
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from modadc import limits
from modadc.circuit.ring import InverterRing
from modadc.circuit.sampling import sample_ring
from modadc.converters.curve import RateCurve
from modadc.converters.states import words_from_phases
from modadc.errors import ToolError, warn
from modadc.fixed.state_decode import state_decode
from modadc.jobs import Jobs
from modadc.studies.paper import snr
from modadc.studies.paper.snr import RingPoint, Row
from modadc.studies.paper.spacetime import compare_rates
from modadc.studies.paper.starts import compare_starts

BANDWIDTHS_HZ = (100.0, 44_100.0, 100_000.0, 1_000_000.0)
STATE_STAGES = 5


@dataclass(frozen=True)
class Plan:
    """How much to run. The defaults are the paper's 1,000 trials a point."""

    trials: int = 1000
    stages: tuple[int, ...] = (5, 9, 17, 31, 63, 127, 255)
    tuning_blocks: int | None = 3000
    """The length of the Monte Carlo runs that set each gain; with none, a fixed δ sets it."""
    better_decoders: tuple[str, ...] = (snr.PATHS, snr.LINEARISED, snr.BOTH)
    better_stages: tuple[int, ...] = (5, 17, 63, 255)
    distortions_db: tuple[float, ...] = (0, -5, -10, -15, -20, -25, -30)
    draws: int = 1500
    start_moduli: tuple[int, ...] = (6, 10, 18, 34, 126, 510)
    start_blocks: tuple[int, ...] = (64, 128, 256)


QUICK = Plan(
    trials=100,
    stages=(5, 17, 63, 255),
    tuning_blocks=None,
    better_decoders=(snr.BOTH,),
    better_stages=(17, 63),
    distortions_db=(0, -10, -20, -30),
    draws=200,
    start_moduli=(6, 10, 34),
    start_blocks=(64,),
)


@dataclass(frozen=True)
class Results:
    plan: Plan
    table: RateCurve
    states: list[Row]
    snr: list[Row]
    spacetime: list[Row]
    starts: list[Row]


def ring_states(jobs: Jobs) -> list[Row]:
    """A short ring's nodes and phase Q over two cycles, from the `generic` transistors.

    Without ngspice they are the model's ideal levels, and `time_s` is None.
    """
    times: list[float | None]
    try:
        excerpt = sample_ring(InverterRing(STATE_STAGES), [1.2] * 4, 1.5e9, jobs).excerpt
        times, levels, words = excerpt.time_s.tolist(), excerpt.node_v, excerpt.bits
    except ToolError as error:
        warn(f"the ring's states are drawn from the model, not from transistors, because {error}")
        words = words_from_phases(np.arange(4 * STATE_STAGES + 1), STATE_STAGES)
        times, levels = [None] * len(words), words.astype(float)
    return [
        {
            "time_s": time,
            **{f"node_{k + 1}": level for k, level in enumerate(nodes)},
            "phase": phase,
        }
        for time, nodes, phase in zip(times, levels, state_decode(words)[0].tolist(), strict=True)
    ]


def _call(job: Callable[[], Any]) -> Any:
    # A job's own progress bars would overwrite the one for the whole run.
    with redirect_stderr(io.StringIO()):
        return job()


def run_experiments(table: RateCurve, plan: Plan, seed: int, jobs: Jobs) -> Results:
    limits.check_range("trials", plan.trials, (10, 1_000_000))
    tuned = plan.tuning_blocks
    curves = [(name, plan.better_stages, tuned) for name in reversed(plan.better_decoders)]
    curves.append((snr.RING, plan.stages, tuned))
    if tuned:
        curves.append((snr.RING_AT_BACKOFF, plan.stages, None))
    ring = [
        partial(snr.ring_rows, RingPoint(name, bandwidth, stages, blocks), table, plan.trials, seed)
        for name, lengths, blocks in curves
        for bandwidth, stages in product(BANDWIDTHS_HZ, lengths)
    ]
    # Past the longest ring too, to show where ΣΔ overtakes it.
    moduli = [*(2 * stages for stages in plan.stages), 2048]
    references = [partial(snr.reference_rows, modulus, plan.trials, seed) for modulus in moduli]
    simulated = max(1, plan.trials // 20)
    rates = [partial(compare_rates, db, plan.draws, simulated, seed) for db in plan.distortions_db]
    start_trials = min(plan.trials, 1000)
    starts = [
        partial(compare_starts, modulus, plan.start_blocks, start_trials, seed)
        for modulus in plan.start_moduli
    ]
    states = ring_states(jobs)
    everything: list[Callable[[], Any]] = [*starts, *ring, *references, *rates]
    done = jobs.map(_call, everything, "experiments", cache="reproduce")
    rows = [row for each in done[len(starts) : -len(rates)] for row in each]
    if noted := sum(row["note"] is not None for row in rows):
        warn(f"{noted} of {len(rows)} points have no design or a doubt about it; see their notes")
    return Results(plan, table, states, rows, done[-len(rates) :], done[: len(starts)])
