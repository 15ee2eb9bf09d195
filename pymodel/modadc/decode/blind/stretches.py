"""Walk a record from stretch to stretch, and find which of them share one constant."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import IO

import numpy as np

from modadc.arrays import Flags, Floats
from modadc.decode.blind import slips, tie
from modadc.decode.blind.piece import RECENT, SHORTEST, Piece, extend
from modadc.decode.blind.slow import spikes
from modadc.decode.blind.spool import Spool
from modadc.decode.blind.start import Opener
from modadc.decode.blind.track import MEMORY, fit

BLOCK = 1 << 16
_OVERLAP = 64
_MANY_STRETCHES, _BRIEF = 6, 1500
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

    @property
    def length(self) -> int:
        return self.stop - self.start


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
        self._slipped = False
        self.stretches: list[Stretch] = []

        while piece := self._find():
            self._follow(self._attach(piece))
        self._fill(length)
        if self.stretches:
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
            last = self._past(1)
            self._write(np.unwrap(np.append(last, folded), period=1)[len(last) :], False)

    def _sure(self, stretch: Stretch, start: int, stop: int) -> Floats:
        """That part of a stretch's path, with NaN where it is not sure."""
        guesses = self._guesses.read(max(start, stretch.start), min(stop, stretch.stop))
        return np.where(guesses["sure"], guesses["path"] - stretch.folds, np.nan)

    def _past(self, samples: int, since: int = 0) -> Floats:
        done = len(self._guesses)
        return self._guesses.read(max(done - samples, since), done)["path"]

    def _find(self) -> Piece | None:
        """The next piece. It may reach back over the end of the last, which then ties them."""
        place = len(self._guesses) + len(self._tail)
        earliest = place if self._slipped else max(len(self._guesses) - _OVERLAP, 0)
        while place + SHORTEST < self._length:
            origin = max(earliest, place - BLOCK)
            if piece := self._opener.open(self._read(origin, place + BLOCK), place - origin):
                return piece.later(origin)
            place += self._opener.stride()
        return None

    def _tie(self, piece: Piece, last: Stretch) -> tuple[Piece, int | None]:
        """The piece, and the folds to take off it to give it the last stretch's constant."""
        before, end = self._sure(last, last.stop - tie.SIDE, last.stop), len(self._guesses)
        sure = np.where(piece.doubts, np.nan, piece.path)[piece.trusted]
        if (shared := last.stop - max(piece.start, last.start)) > 0:
            apart = np.rint(sure[: last.stop - piece.start][-shared:] - before[-shared:])
            apart = apart[np.isfinite(apart)]
            if len(apart) >= SHORTEST // 2 and np.ptp(apart) == 0:
                return piece, int(apart[0])
            if len(set(apart)) > 1:  # the last path may have gone astray well before it ended
                disputed = self._guesses.pop(2 * _OVERLAP)
                disputed["sure"] = False
                self._guesses.append(disputed)
        # Else the piece cannot vouch for the samples on which the last one failed.
        start = max(piece.start, end + len(self._tail))
        after, whole = sure[start - piece.start :], piece
        piece = replace(piece, start=start)
        folds, jumped = tie.by_level(before, after, start - last.stop)
        if folds is None and not (jumped or self._slipped or last.stop < end):
            reached = np.append(self._past(MEMORY, last.start), self._tail)
            folds = tie.by_bridge(reached, whole.path[:MEMORY], whole.first - end - len(self._tail))
        return piece, folds

    def _attach(self, piece: Piece) -> Piece:
        """Fill the gap before a piece, and shift it onto the last stretch or begin a new one."""
        folds, done = None, len(self._guesses)
        if self.stretches and piece.sure:
            piece, folds = self._tie(piece, self.stretches[-1])
        # Where two paths overlap, each is likelier to be right nearer its trusted part.
        piece = piece.since(max(done, min((done + piece.start) // 2, done + len(self._tail))))
        self._fill(piece.first)
        if folds is None:
            folds = int(np.rint(piece.path[0] - self._past(1)).sum())
            if piece.sure:
                self.stretches.append(Stretch(piece.start, piece.start))
        piece = replace(piece, path=piece.path - folds)
        self._write(piece.path[: piece.start - piece.first], False)
        return piece.since(piece.start)

    def _follow(self, piece: Piece) -> None:
        """Write a piece out, and carry it on until lock is lost."""
        since = piece.start
        while True:
            if piece.sure:
                piece = piece.before_slip(self._past(2 * MEMORY, self.stretches[-1].start))
            more = piece.sure and not piece.lost and piece.first + len(piece.path) < self._length
            # The end of a block is tracked again, with the next block to bear it out.
            kept = min(piece.length, len(piece.path) - slips.REACH) if more else piece.length
            sure = ~(piece.doubts | spikes(piece.path, self._resolution)) & piece.sure
            self._write(piece.path[:kept], sure[:kept])
            self._tail, self._slipped = piece.path[kept:], piece.slipped
            done, past = len(self._guesses), self._past(MEMORY, since)
            if piece.sure:
                self.stretches[-1].stop = done
            if not more:
                self._opener.predictor = fit(np.diff(past[-RECENT:]))
                return
            piece = extend(past, self._read(done - 1, done + BLOCK), done, piece.slow)

    def _lock(self) -> None:
        """Lock the longest stretch, and working outward each one whose level ties it to that."""
        longest = int(np.argmax([stretch.length for stretch in self.stretches]))
        if len(self.stretches) > _MANY_STRETCHES and self.stretches[longest].length < _BRIEF:
            return  # where lock is lost this often, some losses go unseen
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
                    if 2 * stretch.length >= min(anchor.length, tie.SIDE):
                        anchor = stretch
