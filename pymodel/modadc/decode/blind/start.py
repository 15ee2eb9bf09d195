"""Open a stretch: find a seed, grow it both ways, and take off what hides in it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from modadc.arrays import Flags, Floats
from modadc.decode.blind.hidden import drifts, remove_hidden
from modadc.decode.blind.seed import seeds
from modadc.decode.blind.shapes import Shape
from modadc.decode.blind.slow import follow_slow
from modadc.decode.blind.track import MEMORY, ORDER, Track, fit, track

PATHS = 128
SHORTEST = 32
"""The fewest steps in a slow run. Uniform noise makes one about once in 10¹⁰ tries."""
_LEAST_NATS = 45.0
_GLANCE = 512


@dataclass(frozen=True)
class Opening:
    """A path through some codes, which is trusted from `start` up to `stop`.

    It runs a little further each way, to the samples on which lock was lost. Places count from
    the first code that was searched.
    """

    first: int
    path: Floats
    doubts: Flags
    start: int
    stop: int
    lost: bool
    """Whether it ends in a loss, and not for want of codes."""
    slow: bool = False
    sure: bool = True
    """False if a hidden sequence may be left in it."""


def wrap(folded: Floats) -> Floats:
    """The smallest steps that fit the codes."""
    steps = np.diff(folded)
    return np.asarray(steps - np.rint(steps))


def _join(folded: Floats, place: int, back: Track, ahead: Track) -> Opening:
    """Two tracks that leave the sample at `place` in opposite directions."""
    first = place - len(back.steps)
    path = folded[first] + np.cumsum(np.concatenate([[0], -back.steps[::-1], ahead.steps]))
    doubts = np.concatenate([back.doubts[::-1], [False], ahead.doubts])
    return Opening(first, path, doubts, place - back.trusted, place + ahead.trusted + 1, ahead.lost)


def _after(found: Track, skipped: int) -> Track:
    steps, gains, doubts = found.steps[skipped:], found.gains[skipped:], found.doubts[skipped:]
    return Track(steps, gains, doubts, found.trusted - skipped, found.lost)


def _slow(folded: Floats, wrapped: Floats, place: int) -> Opening | None:
    ahead = follow_slow(wrapped[:0], wrapped[place : place + _GLANCE])
    if ahead.trusted < SHORTEST:
        return None
    if not ahead.lost:
        ahead = follow_slow(wrapped[:0], wrapped[place:])
    # The run is entered from inside, since its first steps may be the end of a burst.
    middle = place + SHORTEST // 2
    back = follow_slow(-wrapped[middle : place + SHORTEST][::-1], -wrapped[:middle][::-1])
    return replace(_join(folded, middle, back, _after(ahead, middle - place)), slow=True)


def _predicted(folded: Floats, wrapped: Floats, place: int, seed: Floats) -> Opening | None:
    """Track on from the seed's first half, then back over that half, so all of it is checked."""
    known = seed[: max(len(seed) // 2, ORDER)]
    ahead = track(known, wrapped[place + len(known) :], fit(seed), PATHS)
    if ahead.trusted < ORDER:
        return None
    skipped = min(ORDER, ahead.trusted - ORDER)
    middle, later = place + len(known) + skipped, ahead.steps[skipped : ahead.trusted][:MEMORY]
    predictor = fit(later if len(later) > len(seed) else seed)
    back = track(-later[::-1], -wrapped[:middle][::-1], predictor, PATHS)
    gain = ahead.gains[skipped : ahead.trusted].sum() + back.gains[: back.trusted].sum()
    if gain < _LEAST_NATS:
        return None
    return _join(folded, middle, back, _after(ahead, skipped))


def _cleared(opening: Opening) -> Opening:
    head, tail = opening.start - opening.first, opening.stop - opening.first
    path, sure = remove_hidden(opening.path, slice(head, tail))
    if drifts(path[head:tail]):
        path, sure = np.unwrap(path, period=1), False
    return replace(opening, path=path, sure=sure)


def open_stretch(folded: Floats, place: int, groups: Iterable[Iterable[Shape]]) -> Opening | None:
    """The stretch through the codes just after `place`, trying one group of shapes at a time."""
    wrapped = wrap(folded)
    slow = _slow(folded, wrapped, place)
    if slow and not slow.lost and slow.start == 0:
        return slow

    def candidates() -> Iterator[Floats]:
        if slow:
            yield wrapped[place : slow.stop - 1][:_GLANCE]
            if slow.stop - slow.start > 2 * SHORTEST:
                return
        for shapes in groups:
            yield from (seed.steps for seed in seeds(wrapped[place:], shapes))

    unsure: list[Opening] = []
    for seed in candidates():
        found = _predicted(folded, wrapped, place, seed)
        # Steps of nearly a whole fold look slow too, but only until the slope changes.
        if found and (not slow or found.stop - found.start > slow.stop - slow.start + SHORTEST):
            found = _cleared(found)
            if found.sure:
                return found
            unsure.append(found)
            if len(unsure) > 2:
                break
    if unsure:
        return min(unsure, key=lambda found: np.diff(found.path).var() / len(found.path) ** 2)
    return slow if slow and slow.stop - slow.start > 2 * SHORTEST else None
