"""Find where the counts slipped onto a sequence that hides in the spectrum.

With power beyond the band the predictor is blunt. A fault can then leave every later count off by
the modulus, or by a periodic sequence of such multiples, with residuals too small to lose lock.
Either shows as a spectral line that starts abruptly, but only over hundreds of samples.
"""

import math
from functools import lru_cache

import numpy as np

from modadc.arrays import Floats, Ints
from modadc.decode.linearize import to_values
from modadc.design.model import FloatDesign

BLOCKS = 16
"""A window is this many blocks."""

_PERIOD = 12
_LINES = {0: 1.0, 2: 1 / math.sqrt(3), 3: 1 / 2, 4: 1 / 3, 6: 1 / 2}
"""By cycles in a period: the least size, in moduli, of the line of an integer sequence."""
_LONGEST_BLOCK = 4096
_SURE_NATS = 14.0
_USUAL_LOUDEST = 1.5
_SETTLING = 16  # samples that a decoder may take to find its new track


@lru_cache(maxsize=2 * BLOCKS)
def _remover(blocks: int, order: int) -> Floats:
    """What takes a polynomial out of a window."""
    slow = np.polynomial.legendre.legvander(np.linspace(-1, 1, blocks), order)
    return np.eye(blocks) - slow @ np.linalg.pinv(slow)


class Slips:
    def __init__(self, design: FloatDesign) -> None:
        self._design, self._lines, self.block = design, [], 0
        whitener = np.append(1, -design.predictor)
        for cycles, size in _LINES.items() if design.spec.source else ():
            frequency = 2 * np.pi * cycles / _PERIOD
            gain = abs(whitener @ np.exp(1j * frequency * np.arange(len(whitener))))
            power = (design.alpha**2 * design.spec.density(frequency, 0.02) + 1) / design.modulus**2
            block = _PERIOD * math.ceil(max(200 * power / size**2, 24) / _PERIOD)
            # A line that leaves large residuals is the lock detector's to find.
            if (size * gain) ** 2 < 2 * design.lock.allowance and block <= _LONGEST_BLOCK:
                phasor = np.exp(1j * frequency * np.arange(_PERIOD)) / design.modulus
                self._lines.append((phasor, size, power))
                self.block = max(self.block, block)
        self.window = BLOCKS * self.block
        """In samples; 0 if there is nothing to look for."""

    def find(self, counts: Ints) -> slice | None:
        """The rows around the first slip, in windows that start at each whole block.

        They may reach a block beyond either end of the counts.
        """
        blocks = len(counts) // self.block if self.block else 0
        if blocks < 2:
            return None
        whole = counts[: blocks * self.block].reshape(blocks, -1, _PERIOD)
        phases = (whole.sum(axis=1) - whole.shape[1] * counts[0]) / self.block
        length = min(blocks, BLOCKS)
        slow, smooth, found = _remover(length, length // 5), _remover(length, length // 2 - 1), []
        # A step within the first or the last block would fit any one loud block.
        places = np.arange(1 + length // 8, 2 * length - length // 8) / 2
        steps = slow @ np.clip(np.arange(length)[:, None] + 1 - places, 0, 1)
        # Nor is a loud passage a step. The loudest block is left out, since a step makes one.
        loudness = whole.var(axis=1).mean(axis=1) / (self._design.alpha**2 + 1)
        windows = np.sort(np.lib.stride_tricks.sliding_window_view(loudness, length))
        louder = np.maximum(windows[:, -2:-1] / _USUAL_LOUDEST, 1)
        norms = np.sum(steps**2, axis=0)
        for phasor, size, power in self._lines:
            series = np.lib.stride_tricks.sliding_window_view(phases @ phasor, length)
            energy, rough = (
                np.sum(np.abs(series @ m) ** 2, axis=1)[:, None] for m in (slow, smooth)
            )
            match = np.abs(series @ steps)
            left = energy - match**2 / norms
            # The scatter that remains is the measure, where it exceeds the design's.
            variance = np.maximum(louder * power / self.block, 1.5 * left / length)
            nats = (2 * size * match - size**2 * norms) / (2 * variance)
            # A slow sine is no step, however well one fits it.
            abrupt = rough > left
            for window in np.flatnonzero(((nats >= _SURE_NATS) & abrupt).any(axis=1))[:1]:
                found.append((window, places[np.argmin(left[window])], phasor))
        if not found:
            return None
        window, place, phasor = min(found, key=lambda each: each[:2])
        ends = window + np.clip([int(place) - 2, int(place) + 3], 0, length)
        near = counts[ends[0] * self.block : ends[1] * self.block]
        line = (near - near.mean()) * np.resize(phasor, len(near))
        taken = np.arange(1, len(near))
        change = np.abs(np.cumsum(line - line.mean())[:-1]) ** 2 / (taken * taken[::-1])
        row = int(ends[0] * self.block + np.argmax(change))
        return slice(row - self.block // 2 - _SETTLING, row + self.block // 2 + _SETTLING)

    def onset(self, counts: Ints) -> int:
        """Of counts that end in a loss of lock, how many come before the residuals began to grow.

        A larger slip does trip the lock detector, but may take longer than the rows are held.
        """
        design, tail = self._design, counts[-_LONGEST_BLOCK:]
        if len(tail) <= design.spec.taps:
            return len(counts)
        values = to_values(design, tail) - design.mean_value
        residuals = np.convolve(values, np.append(1, -design.predictor), "valid")
        # The evidence, from the end backwards, that their variance has doubled.
        nats = np.cumsum(((residuals[::-1] / design.prediction_rms) ** 2 / 2 - math.log(2)) / 2)
        if nats.max() < 4:
            return len(counts)
        return max(0, len(counts) - int(np.flatnonzero(nats > nats.max() - 4)[-1]) - _SETTLING)
