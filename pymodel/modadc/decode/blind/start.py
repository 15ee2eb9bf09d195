"""Open a stretch: find a seed, grow it both ways, and take off what hides in it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from modadc.arrays import Flags, Floats
from modadc.decode.blind import shapes, tones
from modadc.decode.blind.hidden import drifts, hops, remove_hidden
from modadc.decode.blind.seed import LENGTH, seeds
from modadc.decode.blind.slow import follow_slow
from modadc.decode.blind.track import MEMORY, ORDER, Predictor, Track, fit, track

PATHS = 128
RECENT = 768
"""How many steps the first predictor of a track is fitted to."""
SHORTEST = 32
"""The fewest steps in a slow run. Uniform noise makes one about once in 10¹⁰ tries."""
_LEAST_NATS = 45.0
_GLANCE = 512
_CALM_SPREAD = 0.095
# Searches are dear. This many are free, and more are earned as the record goes by.
_FREE_SEARCHES, _SAMPLES_A_SEARCH = 3.0, 1 << 16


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
    gain: float = 0.0
    """The log of how much likelier its codes are than under uniform noise."""

    @property
    def length(self) -> int:
        return self.stop - self.start

    @property
    def spread(self) -> float:
        """The rms of a Gaussian prediction error that would earn as much."""
        return float(np.exp(-self.gain / self.length) / np.sqrt(2 * np.pi * np.e))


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
    predictor = fit(later[:RECENT] if len(later) > len(seed) else seed)
    back = track(-later[::-1], -wrapped[:middle][::-1], predictor, PATHS)
    gain = ahead.gains[skipped : ahead.trusted].sum() + back.gains[: back.trusted].sum()
    if gain < _LEAST_NATS:
        return None
    return replace(_join(folded, middle, back, _after(ahead, skipped)), gain=gain)


def _cleared(opening: Opening) -> Opening:
    trusted = slice(opening.start - opening.first, opening.stop - opening.first)
    path, sure = remove_hidden(opening.path, trusted)
    sure = sure and not (drifts(path[trusted]) or hops(path[trusted]))
    # A false path fits poorly and not for long, so a poor fit has to last.
    lasts = opening.length > 8000 * (opening.spread - _CALM_SPREAD)
    return replace(opening, path=path, sure=sure and lasts)


class Opener:
    """Looks for stretches, with a ration of effort that keeps hopeless records quick."""

    def __init__(self) -> None:
        self.predictor: Predictor | None = None
        """That of the last stretch, which is tried first."""
        self._searches, self._failures = _FREE_SEARCHES, 0

    def stride(self) -> int:
        """How far on to try next, after a failure."""
        samples = min(int(16 * 1.6 ** min(self._failures, 20)), 2048)
        self._failures += 1
        self._searches = min(self._searches + samples / _SAMPLES_A_SEARCH, _FREE_SEARCHES)
        return samples

    def _afford(self, share: float) -> bool:
        """Pay for a share of one whole search. The dearer kinds leave some for the cheap."""
        if affordable := self._searches >= share + (0.5 if share > 0.1 else 0):
            self._searches -= share
        return affordable

    def _seeds(self, folded: Floats, wrapped: Floats, found: list[Opening]) -> Iterator[Floats]:
        if len(wrapped) > 2 * ORDER and fit(wrapped[:LENGTH]).spread < 1.5 * _CALM_SPREAD:
            yield wrapped[:LENGTH]
        if self.predictor:
            yield from seeds(wrapped, shapes.like(self.predictor))
        if self._afford(0.05):
            yield from seeds(wrapped, shapes.common())
        thorough = self._failures % 5 == 0 and len(wrapped) > 3 * ORDER
        tonal = thorough and tones.focus(folded[: tones.LENGTH]) > 10
        if tonal and self._afford(0.5):
            yield from tones.tone_seeds(folded)
        for group in shapes.rare() if thorough else []:
            if not any(each.sure for each in found) and self._afford(0.11):
                yield from seeds(wrapped, group)
        if thorough and not (tonal or found or self._failures) and self._afford(0.5):
            yield from tones.tone_seeds(folded)

    def open(self, folded: Floats, place: int) -> Opening | None:
        """The stretch through the codes just after `place`, if one can be found."""
        if opening := self._open(folded, wrap(folded), place):
            earned = opening.length / LENGTH / 4 if opening.sure else 0
            self._searches, self._failures = min(self._searches + earned, _FREE_SEARCHES), 0
        return opening

    def _open(self, folded: Floats, wrapped: Floats, place: int) -> Opening | None:
        slow = _slow(folded, wrapped, place)
        if slow and not slow.lost and slow.start == 0:
            return slow
        found: list[Opening] = []
        candidates = self._seeds(folded[place:], wrapped[place:], found)
        if slow := slow if slow and slow.length > 2 * SHORTEST else None:
            # Steps of nearly a whole fold look slow too, but a predictor then gets further.
            candidates = iter([wrapped[place : slow.stop - 1][:_GLANCE]])
        for seed in candidates:
            opening = _predicted(folded, wrapped, place, seed)
            if opening and opening.length > (slow.length + SHORTEST if slow else 0):
                found.append(opening := _cleared(opening))
                if opening.sure and opening.spread < _CALM_SPREAD * (1 if opening.lost else 1.3):
                    break
                if len(found) == 8:
                    break
        return max(found, key=lambda each: each.gain * (1.1 if each.sure else 1), default=slow)
