"""A piece of unwrapped path, and how one is grown from a place in the record."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from modadc.arrays import Flags, Floats
from modadc.decode.blind.hidden import drifts, hops, remove_hidden
from modadc.decode.blind.slips import slips
from modadc.decode.blind.slow import follow_slow
from modadc.decode.blind.track import MEMORY, ORDER, Track, fit, track

SHORTEST = 32
"""The fewest steps in a slow run. Uniform noise makes one about once in 10¹⁰ tries."""
CALM_SPREAD = 0.095
RECENT = 768
"""How many steps the first predictor of a track is fitted to."""
_PATHS = 128
_LEAST_NATS = 45.0
_SLIP_MARGIN = 16


@dataclass(frozen=True)
class Piece:
    """A path that begins at sample `first`, and is trusted from `start` up to `stop`.

    It runs a little further each way, to the samples on which lock was lost.
    """

    first: int
    path: Floats
    doubts: Flags
    start: int
    stop: int
    lost: bool
    """Whether it ends in a loss, and not for want of codes."""
    slow: bool = False
    slipped: bool = False
    """Whether that loss is one that a track can pass through unawares."""
    sure: bool = True
    """False if a hidden sequence may be left in it."""
    spread: float = 0.0
    """The rms of the prediction error, or for a changing one its geometric mean."""

    @property
    def length(self) -> int:
        return self.stop - self.start

    @property
    def trusted(self) -> slice:
        return slice(self.start - self.first, self.stop - self.first)

    @property
    def gain(self) -> float:
        """The log of how much likelier its codes are than under uniform noise."""
        return float(-self.length * np.log(self.spread * np.sqrt(2 * np.pi * math.e)))

    def later(self, samples: int) -> Self:
        return replace(
            self, first=self.first + samples, start=self.start + samples, stop=self.stop + samples
        )

    def since(self, first: int) -> Self:
        """The same, without the samples before `first`."""
        first = max(first, self.first)
        path, doubts = self.path[first - self.first :], self.doubts[first - self.first :]
        return replace(self, first=first, path=path, doubts=doubts, start=max(self.start, first))

    def before_slip(self, past: Floats) -> Self:
        """The same, up to where it first slips. `past` is the path before its trusted part."""
        found = [] if self.slow else slips(np.append(past, self.path[self.trusted]))
        for place in (self.start + each - len(past) for each in found if each >= len(past)):
            kept = slice(place + _SLIP_MARGIN - self.first)
            cut = replace(self, path=self.path[kept], doubts=self.doubts[kept], lost=True)
            return replace(cut, stop=max(place - _SLIP_MARGIN, self.start), slipped=True)
        return self

    def cleared(self) -> Self:
        """The same, less any hidden sequence, and marked if that leaves a doubt."""
        path, sure = remove_hidden(self.path, self.trusted)
        if drifts(path[self.trusted]):
            if np.abs(np.diff(path[self.trusted])).max() < 1:  # a triangle's corners, most likely
                path = np.unwrap(path, period=1)
            sure = False
        # A false path fits poorly and not for long, so a poor fit has to last.
        lasts = self.length > 8000 * (self.spread - CALM_SPREAD)
        return replace(self, path=path, sure=sure and lasts and not hops(path[self.trusted]))


def wrap(folded: Floats) -> Floats:
    """The smallest steps that fit the codes."""
    steps = np.diff(folded)
    return np.asarray(steps - np.rint(steps))


def _join(folded: Floats, place: int, back: Track, ahead: Track, skipped: int) -> Piece:
    """Two tracks that leave the sample at `place`, but for the first steps of the one ahead."""
    first, stop = place - len(back.steps), place + ahead.trusted - skipped + 1
    steps = np.concatenate([[0], -back.steps[::-1], ahead.steps[skipped:]])
    doubts = np.concatenate([back.doubts[::-1], [False], ahead.doubts[skipped:]])
    path = folded[first] + np.cumsum(steps)
    return Piece(first, path, doubts, place - back.trusted, stop, ahead.lost)


def grow_slow(folded: Floats, wrapped: Floats, place: int) -> Piece | None:
    """The slow run through the steps after `place`, if there is one."""
    if follow_slow(wrapped[:0], wrapped[place : place + 2 * SHORTEST]).trusted < SHORTEST:
        return None
    # The run is entered from inside, since its first steps may be the end of a burst.
    ahead, middle = follow_slow(wrapped[:0], wrapped[place:]), place + SHORTEST // 2
    back = follow_slow(-wrapped[middle : place + SHORTEST][::-1], -wrapped[:middle][::-1])
    piece = replace(_join(folded, middle, back, ahead, middle - place), slow=True)
    return piece if piece.length > SHORTEST else None


def grow(folded: Floats, wrapped: Floats, place: int, seed: Floats) -> Piece | None:
    """Track on from a seed's first half, then back over that half, so all of it is checked."""
    known = seed[: max(len(seed) // 2, ORDER)]
    ahead = track(known, wrapped[place + len(known) :], fit(seed), _PATHS)
    if ahead.trusted < ORDER:
        return None
    skipped = min(ORDER, ahead.trusted - ORDER)
    middle, later = place + len(known) + skipped, ahead.steps[skipped : ahead.trusted][:MEMORY]
    predictor = fit(later[:RECENT] if len(later) > len(seed) else seed)
    back = track(-later[::-1], -wrapped[:middle][::-1], predictor, _PATHS)
    gains = np.append(ahead.gains[skipped : ahead.trusted], back.gains[: back.trusted])
    spread = float(np.exp(-gains.mean()) / np.sqrt(2 * np.pi * math.e))
    piece = replace(_join(folded, middle, back, ahead, skipped), spread=spread)
    piece = piece.before_slip(np.empty(0))
    return piece if piece.gain > _LEAST_NATS and piece.length > 2 * ORDER else None


def extend(past: Floats, folded: Floats, start: int, slow: bool) -> Piece:
    """The piece that carries a path on from `start`. The codes begin with the last of `past`."""
    known, wrapped = np.diff(past), wrap(folded)
    if slow:
        found = follow_slow(known, wrapped)
    else:
        found = track(known, wrapped, fit(known[-RECENT:]), _PATHS)
    path = past[-1] + np.cumsum(found.steps)
    return Piece(start, path, found.doubts, start, start + found.trusted, found.lost, slow)
