"""Look for a piece of path from cold: the cheap ways first, and the dear ones while they last."""

from collections.abc import Iterator

import numpy as np

from modadc.arrays import Floats
from modadc.decode.blind import shapes, tones
from modadc.decode.blind.piece import CALM_SPREAD, SHORTEST, Piece, grow, grow_slow, wrap
from modadc.decode.blind.seed import LENGTH, seeds
from modadc.decode.blind.track import ORDER, Predictor, fit

# Searches are dear. This many are free, and more are earned as the record goes by.
_FREE_SEARCHES, _SAMPLES_A_SEARCH = 3.0, 1 << 16
_MOST_PIECES = 6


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

    def _seeds(self, folded: Floats, wrapped: Floats, found: list[Piece]) -> Iterator[Floats]:
        if len(wrapped) > 2 * ORDER and fit(wrapped[:LENGTH]).spread < 1.5 * CALM_SPREAD:
            yield wrapped[:LENGTH]
        if self.predictor:
            yield from seeds(wrapped, shapes.like(self.predictor))
        if self._afford(0.05):
            yield from seeds(wrapped, shapes.common())
        # Just after a loss the codes may still be bad, so the dear searches wait a little.
        thorough = self._failures % 5 == (4 if self.predictor else 0) and len(wrapped) > 3 * ORDER
        tonal = thorough and tones.focus(folded[: tones.LENGTH]) > 10
        if tonal and self._afford(0.5):
            yield from tones.tone_seeds(folded)
        for group in shapes.rare() if thorough else []:
            if not any(each.sure for each in found) and self._afford(0.101):
                yield from seeds(wrapped, group)
        if thorough and not (tonal or found or self._failures > 4) and self._afford(0.5):
            yield from tones.tone_seeds(folded)

    def open(self, folded: Floats, place: int) -> Piece | None:
        """The piece through the codes just after `place`, if one can be found."""
        piece = self._best(folded, wrap(folded), place)
        if piece and piece.sure:
            earned = 0.05 + 8 * piece.length / _SAMPLES_A_SEARCH
            self._searches = min(self._searches + earned, _FREE_SEARCHES)
            self._failures = 0
        return piece

    def _best(self, folded: Floats, wrapped: Floats, place: int) -> Piece | None:
        slow = grow_slow(folded, wrapped, place)
        if slow and not slow.lost and slow.start == 0:
            return slow
        found: list[Piece] = []
        candidates, seen = self._seeds(folded[place:], wrapped[place:], found), set()
        if slow := slow if slow and slow.length > 2 * SHORTEST else None:
            # Steps of nearly a whole fold look slow too, but a predictor then gets further.
            candidates = iter([wrapped[place : slow.stop - 1][:LENGTH]])
        for seed in candidates:
            piece = grow(folded, wrapped, place, seed)
            if not piece or (slow and piece.length <= slow.length + SHORTEST * piece.lost):
                continue
            if (key := (piece.stop, round(np.diff(piece.path).var(), 3))) in seen:
                continue  # several seeds often grow into one path
            seen.add(key)
            found.append(piece := piece.cleared())
            calm = piece.spread < CALM_SPREAD * (1 if piece.lost else 1.3)
            if (piece.sure and calm) or len(found) == _MOST_PIECES:
                break
        return max(found, key=lambda each: each.gain * (1.1 if each.sure else 1), default=slow)
