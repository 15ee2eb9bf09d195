"""Tune a candidate by Monte Carlo, and measure its golden model on fresh trials."""

import math
from dataclasses import dataclass, replace

from modadc.design.hardwired import hardwire
from modadc.design.model import Design
from modadc.errors import CheckError
from modadc.studies.corners import figures_of_merit
from modadc.studies.explore.estimate import PLACES, Cost, Point, priced, untuned
from modadc.studies.explore.search import Group
from modadc.studies.explore.sine import Sine, peak_sndr
from modadc.studies.explore.space import Space
from modadc.tune.evaluate import Evaluation, evaluate
from modadc.tune.search import design_ring

_SINE_CHIPS = 8


@dataclass(frozen=True)
class Confirmed:
    group: Group
    estimate: Point
    point: Point
    """At the tuned gain, with the measured SNR."""
    design: Design
    trials: Evaluation
    sine: Sine

    @property
    def cost(self) -> Cost:
        return self.point.costs[self.group.place]

    @property
    def schreier_db(self) -> float:
        return figures_of_merit(self.sine.sndr_db, self.cost.power_w, self.design.bandwidth_hz)[1]

    @property
    def reliable(self) -> bool:
        """Whether the fresh trials agree with the target of block errors."""
        return self.trials.block_error_interval[0] <= self.design.spec.block_error


def confirm(space: Space, blocks: int, seed: int, job: tuple[Group, Point]) -> Confirmed | None:
    """None if no gain meets the target. On the chip, the figures are of the hardwired taps."""
    group, estimate = job
    candidate = estimate.candidate
    if candidate.taps:
        curve, spec = space.circuits[candidate.load_f].curve, space.spec(candidate)
        try:
            design = design_ring(
                curve, candidate.stages, spec, seed,
                blocks=blocks, bias_v=candidate.bias_v, table_noise=False,
            )  # fmt: skip
        except CheckError:
            return None
    else:
        design = untuned(space, candidate)
    built = hardwire(design) if group.place == PLACES[0] else design
    trials = evaluate(built, blocks, seed=seed, engine="fixed")
    if math.isnan(trials.snr_db):
        return None
    if not candidate.taps:
        design = replace(
            design, snr_db=trials.snr_db, blocks=trials.blocks, block_errors=trials.block_errors
        )
    point = priced(space, candidate, design, trials.snr_db)
    return Confirmed(
        group, estimate, point, design, trials, peak_sndr(built, seed + 1, _SINE_CHIPS)
    )
