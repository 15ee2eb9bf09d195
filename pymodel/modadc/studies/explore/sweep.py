"""The whole study: search, measure sines along the fronts, and confirm each front's choice."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from modadc.design.hardwired import TAP_LOSS_DB
from modadc.errors import CheckError, warn
from modadc.jobs import Jobs
from modadc.jobs.cache import digest
from modadc.studies.corners import figures_of_merit
from modadc.studies.explore.confirm import Confirmed, confirm
from modadc.studies.explore.estimate import PLACES, Point, estimate, untuned
from modadc.studies.explore.search import GROUPS, Group, cheapest, search
from modadc.studies.explore.sine import Sine, peak_sndr
from modadc.studies.explore.space import Candidate, Space

_CACHE = "explore"
_ATTEMPTS = 3
_SINES_APART_DB = 2.0
_kept: dict[str, Space] = {}


@dataclass(frozen=True)
class Study:
    """`min_snr_db` is None for the best Schreier figure. `place` is that of the chosen design."""

    space: Space
    place: str
    min_snr_db: float | None
    points: list[Point]
    settled: bool
    """The search came to rest before it had tried as many points as it might."""
    sines: dict[Candidate, Sine]
    """For some of the points on each front."""
    confirmed: dict[Group, Confirmed]

    def meets(self, found: Confirmed) -> bool:
        return found.reliable and (self.min_snr_db is None or found.point.snr_db >= self.min_snr_db)

    def merit(self, found: Confirmed) -> tuple[bool, bool, float]:
        """By the rule of choice. Of designs that fall short, the one with the most SNR is best."""
        if not self.meets(found):
            return False, found.reliable, found.point.snr_db
        if self.min_snr_db is not None:
            return True, True, -found.cost.power_w
        return True, True, -math.inf if math.isnan(found.schreier_db) else found.schreier_db

    @property
    def chosen(self) -> Confirmed:
        rivals = [found for group, found in self.confirmed.items() if group.place == self.place]
        if not rivals:
            raise CheckError(
                "no converter of this sweep kept its counts right in Monte Carlo trials; allow "
                "more --stages, --counter-bits or --oversampling, or less noise"
            )
        return max(rivals, key=self.merit)

    def schreier_db(self, group: Group, point: Point) -> float:
        sndr_db = self.sines[point.candidate].sndr_db
        return figures_of_merit(sndr_db, group.power_w(point), self.space.bandwidth_hz)[1]

    def sounded(self, group: Group) -> list[Point]:
        """The points of its front that have an SNDR."""
        front = (point for point in group.front(self.points) if point.candidate in self.sines)
        return [point for point in front if not math.isnan(self.sines[point.candidate].sndr_db)]


def _in_worker(key: str, space: Space, function: Callable[..., Any], *rest: Any) -> Any:
    """Each job brings a copy of the space, and a spectrum's statistics are kept by its identity."""
    if key not in _kept:
        _kept.clear()
    return function(_kept.setdefault(key, space), *rest)


def _sine(space: Space, seed: int, candidate: Candidate) -> Sine:
    return peak_sndr(untuned(space, candidate, rough=True), seed)


def _spaced(front: list[Point]) -> list[Point]:
    kept = front[:1]
    for point in front[1:]:
        kept += [point] * (point.snr_db >= kept[-1].snr_db + _SINES_APART_DB or point is front[-1])
    return kept


def _next_choice(
    study: Study, group: Group, tried: list[Point], shortfall_db: float
) -> Point | None:
    front = [point for point in group.front(study.points) if point not in tried]
    if study.min_snr_db is None:
        sounded = [point for point in study.sounded(group) if point in front]
        return max(
            sounded, key=partial(study.schreier_db, group), default=front[-1] if front else None
        )
    needed_db = study.min_snr_db + max(shortfall_db, TAP_LOSS_DB * (group.place == PLACES[0]))
    # Where none will do, the best is confirmed, to say how far the target is out of reach.
    unanswered = front and group not in study.confirmed
    return cheapest(front, needed_db) or (front[-1] if unanswered else None)


def explore(
    space: Space,
    place: str,
    min_snr_db: float | None,
    most: int,
    blocks: int,
    seed: int,
    jobs: Jobs,
) -> Study:
    """Try `most` candidates at most, and confirm with `blocks` blocks. Every job is cached."""
    light = space.without_record()
    shared = partial(_in_worker, digest(light), light)

    def estimates(candidates: Sequence[Candidate]) -> list[Point | None]:
        return jobs.map(partial(shared, estimate), candidates, "", _CACHE)

    points, settled = search(space.axes, estimates, most, min_snr_db)
    if not points:
        raise CheckError(
            "no converter of this sweep can be built: give --biases at which the level shifters "
            "work, and for counter bits a ring with more --stages or larger --loads"
        )
    if all(point.candidate.taps for point in points):
        warn(
            "no wide counter was tried, so the modulo decoder has no rival here; add "
            f"{min(point.whole_bits for point in points)} to --counter-bits"
        )
    spaced = list(dict.fromkeys(p.candidate for g in GROUPS for p in _spaced(g.front(points))))
    sounds = jobs.map(partial(shared, _sine, seed), spaced, "sines", _CACHE)
    sines = dict(zip(spaced, sounds, strict=True))
    return _confirmed(
        Study(space, place, min_snr_db, points, settled, sines, {}), blocks, seed, jobs
    )


def _confirmed(study: Study, blocks: int, seed: int, jobs: Jobs) -> Study:
    """Where a front's choice falls short of its estimate, a later one is tried."""
    tried: dict[Group, list[Point]] = {group: [] for group in GROUPS}
    shortfalls_db = dict.fromkeys(GROUPS, 0.0)
    for _ in range(_ATTEMPTS):
        confirmed = dict(study.confirmed)
        waiting = [g for g in GROUPS if g not in confirmed or not study.meets(confirmed[g])]
        choices = [
            (g, p) for g in waiting if (p := _next_choice(study, g, tried[g], shortfalls_db[g]))
        ]
        results = jobs.map(
            partial(confirm, study.space, blocks, seed), choices, "confirming", _CACHE
        )
        for (group, point), found in zip(choices, results, strict=True):
            tried[group].append(point)
            if found:
                shortfalls_db[group] = point.snr_db - found.point.snr_db
                confirmed[group] = max(found, confirmed.get(group, found), key=study.merit)
        study = replace(study, confirmed={g: confirmed[g] for g in GROUPS if g in confirmed})
    return study
