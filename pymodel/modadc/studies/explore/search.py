"""Find the candidates that give the most SNR for their power, without trying them all."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from modadc.progress import progress
from modadc.studies.explore.estimate import PLACES, Point
from modadc.studies.explore.space import Axes, Candidate

KINDS = ("modulo", "wide counter")
LEAST_SNR_DB = 25.0
LEVEL_DB = 5

Estimator = Callable[[Sequence[Candidate]], Sequence[Point | None]]
Move = Callable[[Point], list[Candidate]]

# The decibels of SNR that one decibel of power must bring, for a point to lead.
_PRICES = (0.0, 0.4, 1.0, 2.0, 4.0, 8.0)
_DECODER = ("linearize", "taps", "paths", "smoother")


class Group(NamedTuple):
    kind: str
    place: str

    def __str__(self) -> str:
        return f"{self.kind}, decoder {self.place}"

    def power_w(self, point: Point) -> float:
        return point.costs[self.place].power_w

    def front(self, points: Iterable[Point]) -> list[Point]:
        """Its points that no other beats in both power and SNR, from the least power up."""
        own = [point for point in points if point.candidate.kind == self.kind]
        front: list[Point] = []
        for point in sorted(own, key=lambda point: (self.power_w(point), -point.snr_db)):
            if not front or point.snr_db > front[-1].snr_db:
                front.append(point)
        return [point for point in front[:-1] if point.snr_db >= LEAST_SNR_DB] + front[-1:]


GROUPS = [Group(kind, place) for place in PLACES for kind in KINDS]


def cheapest(front: Sequence[Point], snr_db: float) -> Point | None:
    return next((point for point in front if point.snr_db >= snr_db), None)


def levels_db(points: Iterable[Point]) -> range:
    highest = max((point.snr_db for point in points), default=0)
    return range(int(LEAST_SNR_DB) + LEVEL_DB, math.floor(highest) + 1, LEVEL_DB)


def grid_size(axes: Axes) -> int:
    sizes = {name: len(values) for name, values in axes.items()}
    decoders = sizes.pop("taps") * sizes.pop("paths") + 1
    return decoders * math.prod(sizes.values())


def whole_grid(axes: Axes) -> list[Candidate]:
    values = (axes[name] for name in Candidate._fields)
    modulo = [Candidate._make(each) for each in itertools.product(*values)]
    return list(dict.fromkeys(modulo + [each.changed(taps=0) for each in modulo]))


def _seeds(axes: Axes) -> Iterator[Candidate]:
    middle = Candidate._make(axes[name][len(axes[name]) // 2] for name in Candidate._fields)
    least = middle.changed(**{name: axes[name][0] for name in ("pair", *_DECODER)})
    most = middle.changed(pair=axes["pair"][-1], linearize=axes["linearize"][-1], paths=least.paths)
    for base, load_f, bits in itertools.product(
        (least, most), axes["load_f"], axes["counter_bits"][::3]
    ):
        yield (seed := base.changed(load_f=load_f, counter_bits=bits))
        yield seed.changed(taps=0)


def _stepped(axes: Axes, steps: dict[str, int], point: Point) -> list[Candidate]:
    """These steps along the axes, and their opposite."""
    found: list[Candidate] = []
    if not point.candidate.taps and "taps" in steps:
        return found
    for sign in (1, -1):
        values = {name: getattr(point.candidate, name) for name in steps}
        if any(value not in axes[name] for name, value in values.items()):
            break
        places = {n: axes[n].index(values[n]) + sign * step for n, step in steps.items()}
        if all(0 <= place < len(axes[name]) for name, place in places.items()):
            found.append(point.candidate.changed(**{n: axes[n][at] for n, at in places.items()}))
    return found


def other_kind(axes: Axes, point: Point) -> list[Candidate]:
    """The same ring with a counter that never wraps, or with fewer bits and a predictor."""
    own = point.candidate
    if not own.taps:
        fewer = [bits for bits in axes["counter_bits"] if bits < own.counter_bits] or [
            own.counter_bits
        ]
        taps, paths = axes["taps"][len(axes["taps"]) // 2], axes["paths"][0]
        return [own.changed(taps=taps, paths=paths, counter_bits=bits) for bits in fewer[-3:]]
    enough = [bits for bits in axes["counter_bits"] if bits >= point.whole_bits]
    return [own.changed(taps=0, counter_bits=bits) for bits in enough[:1]]


def _largest_decoder(axes: Axes, point: Point) -> list[Candidate]:
    names = _DECODER if point.candidate.taps else ("linearize", "smoother")
    return [point.candidate.changed(**{name: axes[name][-1] for name in names})]


def _moves(axes: Axes) -> list[tuple[Move, Sequence[str]]]:
    """Each with the places that it is worth trying for. Off the chip, a decoder costs nothing."""
    together = [
        {"stages": 1, "counter_bits": -1},
        {"load_f": 1, "counter_bits": -1},
        {"oversampling": 1, "counter_bits": -1},
        {"load_f": 1, "stages": -1},
        {"oversampling": 1, "stages": -1},
        {"oversampling": 1, "smoother": 1},
        {"linearize": 1, "counter_bits": 1},
    ]
    steps = [{name: 1} for name in Candidate._fields] + together
    return [
        (partial(_largest_decoder, axes), PLACES[1:]),
        *(
            (partial(_stepped, axes, s), PLACES[: 1 if set(s) & set(_DECODER) else 2])
            for s in steps
        ),
        (partial(other_kind, axes), PLACES),
    ]


def _leaders(group: Group, points: list[Point], targets_db: list[float], hull: bool) -> list[Point]:
    if not (front := group.front(points)):
        return []
    snr_db = np.array([point.snr_db for point in front])
    power_db = 10 * np.log10([group.power_w(point) for point in front])
    leaders = [front[np.argmax(snr_db - price * power_db)] for price in _PRICES * hull]
    for target_db in targets_db:  # The last that falls short may be one step from a better one.
        first = int(np.searchsorted(snr_db, target_db))
        leaders += front[max(first - hull, 0) : first + 1]
    return leaders


def search(
    axes: Axes, estimator: Estimator, most: int, target_db: float | None
) -> tuple[list[Point], bool]:
    """The points that can be built, among `most` tried, and whether the search came to rest.

    A grid that small is tried whole. Otherwise the leaders of each front take a step along one axis
    after another, for as long as that finds anything new. Then so do the points between them.
    """
    tried: dict[Candidate, Point | None] = {}

    def points() -> list[Point]:
        return [point for point in tried.values() if point]

    with progress("converters", min(most, grid_size(axes)), "design") as bar:

        def attempt(candidates: Iterable[Candidate]) -> None:
            new = [each for each in dict.fromkeys(candidates) if each not in tried]
            new = new[: most - len(tried)]
            tried.update(zip(new, estimator(new), strict=True))
            bar.update(len(new))

        if grid_size(axes) <= most:
            for first in range(0, len(grid := whole_grid(axes)), 256):
                attempt(grid[first : first + 256])
            return points(), True
        attempt(_seeds(axes))
        for hull in (True, False):
            before = 0
            while before < (before := len(tried)) < most:
                for move, places in _moves(axes):
                    known = points()
                    wanted = [] if target_db is None else [target_db]
                    wanted += [] if hull else levels_db(known)
                    groups = [group for group in GROUPS if group.place in places]
                    leaders = [p for g in groups for p in _leaders(g, known, wanted, hull)]
                    attempt(each for leader in leaders for each in move(leader))
    return points(), len(tried) < most
