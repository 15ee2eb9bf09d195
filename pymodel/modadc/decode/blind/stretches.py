"""Walk a record from stretch to stretch, and find which of them share one constant."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import IO

import numpy as np

from modadc.arrays import Flags, Floats
from modadc.decode.blind import tie
from modadc.decode.blind.slow import follow_slow, spikes
from modadc.decode.blind.spool import Spool
from modadc.decode.blind.start import PATHS, RECENT, SHORTEST, Opener, Opening, wrap
from modadc.decode.blind.track import DELAY, MEMORY, fit, track

BLOCK = 1 << 16
_OVERLAP = 64
_GUESS = np.dtype([("path", float), ("sure", bool)])


@dataclass
class Stretch:
    """Samples from `start` up to `stop`, of which the sure ones are right up to one constant."""

    start: int
    stop: int
    locked: bool = False
    """Whether that constant is the record's."""
    folds: int = 0
    """What was taken off the path to make it so."""


class Walk:
    """Unwraps a record of codes, given in folds. The path goes to `file`.

    `read(start, stop)` gives the codes, and `advance(samples)` is told of progress.
    """

    def __init__(
        self,
        read: Callable[[int, int], Floats],
        length: int,
        resolution: float,
        file: IO[bytes],
        advance: Callable[[int], object],
    ) -> None:
        self._read, self._length, self._resolution = read, length, resolution
        self._guesses, self._advance = Spool(file, _GUESS), advance
        self._opener = Opener()
        self._tail = np.empty(0)  # the last path beyond its trusted part
        self.stretches: list[Stretch] = []

        while found := self._find():
            self._follow(*found)
        self._fill(length)
        self._lock()

    def rows(self, start: int, stop: int) -> tuple[Floats, Flags]:
        """The path, and where it is locked."""
        guesses = self._guesses.read(start, stop)
        path, locked = guesses["path"].copy(), np.zeros(len(guesses), bool)
        for stretch in self.stretches:
            if stretch.locked and stretch.start < stop and stretch.stop > start:
                inside = slice(max(stretch.start - start, 0), stretch.stop - start)
                path[inside] -= stretch.folds
                locked[inside] = guesses["sure"][inside]
        return path, locked

    def _write(self, path: Floats, sure: Flags | bool) -> None:
        block = np.empty(len(path), _GUESS)
        block["path"], block["sure"] = path, sure
        self._guesses.append(block)
        self._advance(len(path))

    def _fill(self, stop: int) -> None:
        """Guess the samples up to `stop`: the last path while it lasts, then the nearest counts."""
        self._write(self._tail[: stop - len(self._guesses)], False)
        while (done := len(self._guesses)) < stop:
            folded = self._read(done, min(done + BLOCK, stop))
            last = self._guesses.read(done - 1, done)["path"]
            self._write(np.unwrap(np.append(last, folded), period=1)[len(last) :], False)

    def _sure(self, stretch: Stretch, start: int, stop: int) -> Floats:
        """That part of a stretch's path, with NaN where it is not sure."""
        guesses = self._guesses.read(max(start, stretch.start), min(stop, stretch.stop))
        return np.where(guesses["sure"], guesses["path"] - stretch.folds, np.nan)

    def _find(self) -> tuple[int, Opening] | None:
        """The next opening, and the sample that its places count from."""
        done = len(self._guesses)
        place = done + len(self._tail)
        while place + SHORTEST < self._length:
            origin = max(done - _OVERLAP, place - BLOCK, 0)
            if opening := self._opener.open(self._read(origin, place + BLOCK), place - origin):
                return origin, opening
            place += self._opener.stride()
        return None

    def _tie(self, origin: int, opening: Opening) -> int | None:
        """The folds to take off an opening to give it the last stretch's constant."""
        if not (self.stretches and opening.sure):
            return None
        last, start = self.stretches[-1], origin + opening.start
        before = self._sure(last, last.stop - tie.SIDE, last.stop)
        after = np.where(opening.doubts, np.nan, opening.path)
        after = after[opening.start - opening.first : opening.stop - opening.first]
        shared = min(last.stop - start, len(before))
        if shared > 0:
            apart = np.rint(after[last.stop - start - shared :][:shared] - before[-shared:])
            answers = np.unique(apart[np.isfinite(apart)])
            if len(answers) != 1:
                return None
            if shared >= SHORTEST // 2:
                return int(answers[0])
            after, start = after[last.stop - start :], last.stop
        folds, jumped = tie.by_level(before, after, start - last.stop)
        if folds is not None or jumped or last.stop < len(self._guesses):
            return folds
        reached = np.append(
            self._guesses.read(last.stop - len(before), last.stop)["path"], self._tail
        )
        gap = origin + opening.first - last.stop - len(self._tail)
        return tie.by_bridge(reached[-MEMORY:], opening.path[:MEMORY], gap)

    def _follow(self, origin: int, opening: Opening) -> None:
        """Write an opening out, and track on from it until lock is lost."""
        folds = self._tie(origin, opening)
        first = max(origin + opening.first, len(self._guesses))
        start = max(origin + opening.start, first)
        # Where the two paths overlap, each is likelier to be right nearer its trusted part.
        self._fill(
            max(
                first,
                min((len(self._guesses) + start + 1) // 2, len(self._guesses) + len(self._tail)),
            )
        )
        done = len(self._guesses)
        skipped = done - origin - opening.first
        if folds is None:
            last = self._guesses.read(done - 1, done)["path"]
            folds = round(opening.path[skipped] - last[0]) if len(last) else 0
            if opening.sure:
                self.stretches.append(Stretch(start, start))
        path, doubts = opening.path[skipped:] - folds, opening.doubts[skipped:].copy()
        doubts[: start - done] = True
        trusted, lost = origin + opening.stop - done, opening.lost

        while True:
            more = not lost and len(self._guesses) + len(path) < self._length
            trusted = max(min(trusted, len(path) - DELAY), 0) if more else trusted
            sure = ~(doubts | spikes(path, self._resolution)) & opening.sure
            self._write(path[:trusted], sure[:trusted])
            done, self._tail = len(self._guesses), path[trusted:]
            past = self._guesses.read(max(done - MEMORY, start), done)["path"]
            self._opener.predictor = predictor = fit(np.diff(past[-RECENT:]))
            if opening.sure:
                self.stretches[-1].stop = done
            if not (more and opening.sure and trusted):
                return
            known, wrapped = np.diff(past), wrap(self._read(done - 1, done + BLOCK))
            found = (
                follow_slow(known, wrapped)
                if opening.slow
                else track(known, wrapped, predictor, PATHS)
            )
            path, doubts = past[-1] + np.cumsum(found.steps), found.doubts
            trusted, lost = found.trusted, found.lost

    def _lock(self) -> None:
        """Lock the longest stretch, and working outward each one whose level ties it to that."""
        if not self.stretches:
            return
        longest = int(np.argmax([stretch.stop - stretch.start for stretch in self.stretches]))
        self.stretches[longest].locked = True
        for others in (self.stretches[longest + 1 :], self.stretches[:longest][::-1]):
            anchor = self.stretches[longest]
            for stretch in others:
                early, late = sorted((anchor, stretch), key=lambda each: each.start)
                before = self._sure(early, early.stop - tie.SIDE, early.stop)
                after = self._sure(late, late.start, late.start + tie.SIDE)
                folds, _ = tie.by_level(before, after, late.start - early.stop)
                if folds is not None:
                    stretch.locked, stretch.folds = True, folds if stretch is late else -folds
                    if (
                        stretch.stop - stretch.start
                        >= min(anchor.stop - anchor.start, tie.SIDE) / 2
                    ):
                        anchor = stretch
