"""Find a few large tones in the codes, wherever they lie in the band.

The phasor exp(2πi·code) is the input's own, since whole folds drop out of it. Each tone spreads
its spectrum over many lines, as in frequency modulation. So tones are taken off one at a time,
each at the amplitude, phase and frequency that draw that spectrum together the most.
"""

import heapq
import itertools
from collections.abc import Iterator

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from modadc.arrays import Floats
from modadc.decode.blind.sines import fit_tones

LENGTH = 6144
_MOST_TONES = 8
_MOST_TRIALS = 12_000
_SEED = 512
_LAGS = 32
_BATCHES = (8, 24, 56)  # frequencies are tried a few at a time, the likeliest first
_GRID = 8 * LENGTH
_RINGS = np.outer(0.4 * 2.2 ** np.arange(6), np.exp(2j * np.pi * np.arange(6) / 6)).ravel()
_Phasors = NDArray[np.complex64]


def _phasors(folds: Floats) -> _Phasors:
    angles = (2 * np.pi * (folds - np.rint(folds))).astype(np.float32)
    phasors = np.empty(angles.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(angles), np.sin(angles)
    return phasors


def _power(folds: Floats, size: int) -> Floats:
    spectrum = scipy.fft.fft(_phasors(folds), size)
    return np.asarray(spectrum.real**2 + spectrum.imag**2)


def focus(folds: Floats) -> Floats:
    """How far the phasors' spectrum is from that of noise, in standard deviations."""
    size = folds.shape[-1]
    power = _power(folds, scipy.fft.next_fast_len(size))
    return np.asarray((np.mean(power**2, axis=-1) / size**2 - 2) * np.sqrt(size) / 2)


def _peaks(heights: Floats, most: int) -> Floats:
    inner = heights[1:-1]
    peaks = np.flatnonzero((inner > heights[:-2]) & (inner >= heights[2:])) + 1
    return 2 * np.pi / _GRID * peaks[np.argsort(-heights[peaks])[:most]].astype(float)


def _frequencies(folds: Floats) -> Floats:
    """Likely frequencies, in radians a sample.

    Tones nearly repeat after some lags. Those lags recur at each tone's period, and the change
    over one of them is small enough for the codes to show the tones in it.
    """
    size, phasors = len(folds), _phasors(folds)
    lags = np.arange(1, size * 2 // 3)
    likeness = scipy.fft.ifft(_power(folds, 2 * LENGTH))[lags]
    strengths = np.abs(likeness) ** 2 / (size - lags)
    changes = np.zeros(_GRID // 2 + 1)
    for index in np.argsort(-strengths)[:_LAGS]:
        change = (phasors[lags[index] :] * (phasors[: -lags[index]] * likeness[index]).conj()).imag
        spectrum = np.abs(scipy.fft.rfft(change - change.mean(), _GRID)) ** 2
        changes += strengths[index] * spectrum / (spectrum.sum() + 1e-30)
    recurrence = scipy.fft.rfft(np.append(0, strengths - strengths.mean()), _GRID).real
    return _peaks(changes * np.maximum(recurrence, 0), _BATCHES[-1])


def _waves(tones: Floats, size: int) -> Floats:
    """One row for each tone's cosine part, sine part and frequency."""
    angles = np.outer(tones[:, 2], np.arange(size) - size / 2)
    angles = (angles - 2 * np.pi * np.rint(angles / (2 * np.pi))).astype(np.float32)
    return np.asarray(tones[:, :1] * np.cos(angles) + tones[:, 1:2] * np.sin(angles))


def _merged(tones: Floats, size: int) -> Floats:
    """A large tone is often found in parts, which are summed here."""
    kept: list[Floats] = []
    for tone in tones:
        if same := [each for each in kept if abs(each[2] - tone[2]) < 2 / size]:
            weights = np.hypot(*same[0][:2]), np.hypot(*tone[:2]) + 1e-9
            same[0][2] = np.average([same[0][2], tone[2]], weights=weights)
            same[0][:2] += tone[:2]
        else:
            kept.append(tone.copy())
    return np.reshape(kept, (-1, 3))


def _nearest_path(folded: Floats, model: Floats) -> Floats:
    """The search's tones are rough, most of all at the ends, so they are refitted to the path."""
    path = folded - np.rint(folded - model)
    for _ in range(6):
        moves = np.rint(fit_tones(path, _MOST_TONES)[0])
        if not moves.any():
            break
        path = path - moves
    return path


class _Search:
    """A best-first search over sets of tones, which ends after a fixed number of trials."""

    def __init__(self, folded: Floats) -> None:
        self._folded, self._trials = folded, 0

    def _left(self, tones: Floats) -> Floats:
        return np.asarray(self._folded - _waves(tones, len(self._folded)).sum(axis=0))

    def _best(self, left: Floats, trials: Floats) -> tuple[float, Floats]:
        self._trials += len(trials)
        scores = focus(left - _waves(trials, len(left)))
        return float(scores.max()), trials[scores.argmax()]

    def _climb(self, left: Floats, tone: Floats, stride: float) -> tuple[float, Floats]:
        """A compass search for the tone whose removal gives the most focus."""
        best = self._best(left, tone[None])
        while stride > 0.03 and self._trials < 2 * _MOST_TRIALS:
            moves = stride * np.diag([1, 1, 3 / len(left) / max(np.hypot(*best[1][:2]), stride)])
            moved = self._best(left, best[1] + np.vstack([moves, -moves]))
            best, stride = (moved, stride) if moved[0] > best[0] else (best, stride / 2)
        return best

    def _polished(self, tones: Floats) -> Floats:
        """Each tone is clearer once those after it are gone."""
        tones = _merged(tones, len(self._folded))
        for index in range(len(tones) - 1):
            _, tones[index] = self._climb(self._left(np.delete(tones, index, 0)), tones[index], 0.2)
        return tones

    def _children(self, tones: Floats, batch: int) -> list[tuple[float, Floats]]:
        left, starts = self._left(tones), []
        for frequency in np.split(_frequencies(left), _BATCHES[:-1])[batch]:
            rings = np.column_stack([_RINGS.real, _RINGS.imag, np.full(len(_RINGS), frequency)])
            starts.append(self._best(left, rings))
        starts.sort(key=lambda start: -start[0])
        return [self._climb(left, tone, np.hypot(*tone[:2]) / 3) for _, tone in starts[:3]]

    def run(self) -> Floats | None:
        # A set ranks by its focus, less a toll for each tone and for each batch tried on it.
        order = itertools.count()
        waiting = [(0.0, next(order), np.empty((0, 3)), 0)]
        pruned: set[frozenset[float]] = set()
        while waiting and self._trials < _MOST_TRIALS:
            rank, _, tones, batch = heapq.heappop(waiting)
            tones = tones if batch else self._polished(tones)
            left = self._left(tones)
            if len(tones) and abs(centre := _phasors(left).mean()) > 0.6:
                model = self._folded - left + np.angle(centre) / (2 * np.pi)
                return np.diff(_nearest_path(self._folded, model))
            if len(tones) > 2 and not batch:
                # A harmonic of a tone can be taken for it, and then stands in that tone's way.
                rest = np.delete(tones, np.hypot(*tones[:, :2].T).argmin(), 0)
                if (key := frozenset(np.rint(rest[:, 2] * len(left) / 8))) not in pruned:
                    pruned.add(key)
                    heapq.heappush(waiting, (rank + 0.3, next(order), rest, 0))
            if batch + 1 < len(_BATCHES):
                heapq.heappush(waiting, (rank + 0.7, next(order), tones, batch + 1))
            level = max(float(focus(left)), 1.0)
            for score, tone in self._children(tones, batch) if len(tones) < _MOST_TONES else []:
                if score > 1.2 * level + 5:
                    better = rank - 0.7 * batch - np.log(score / level) + 0.8
                    heapq.heappush(waiting, (better, next(order), np.vstack([tones, tone]), 0))
        return None


def tone_seeds(folded: Floats) -> Iterator[Floats]:
    """The steps of the path nearest to a sum of tones, if one fits the first codes."""
    if (steps := _Search(folded[:LENGTH]).run()) is not None:
        yield steps[:_SEED]
