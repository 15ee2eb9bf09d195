"""Catch a path that slipped through a few bad codes without losing lock.

With a weak predictor, a burst can be passed off as a few large errors, after which the path is
off by a constant or by a short periodic sequence. The level, or a spectral line, then changes
for good at that place.
"""

import numpy as np
import scipy.ndimage

from modadc.arrays import Floats
from modadc.decode.blind.sines import few_tones
from modadc.decode.blind.track import MEMORY, ORDER, fit, whitener

_PERIOD, _BLOCK = 12, 48
_HARMONICS = np.array([0, 6, 4, 3, 2])  # of periods 1, 2, 3, 4 and 6
_LEAST_CHANGE = np.array([1, 1 / 2, 1 / 3, 1 / 8**0.5, 1 / 3**0.5])
# From a change's median size to its rms, and on to a size that chance seldom reaches.
_RMS, _RARE = np.array([[1.48, 1.48, 1.2, 1.2, 1.2], [4.0, 4.0, 3.1, 3.1, 3.1]])
_REACHES = (1, 3, 9, 27)
_JOLT_SPAN, _LEAST_JOLT = 8, 0.1
_STRONG = 25  # a whitener with this sum of squares turns a bad code into a plain loss
REACH = _BLOCK * (_REACHES[-1] + 1)
"""How many samples after a slip help to show it."""


def _changed(path: Floats) -> Floats:
    """For each block, how clearly a line differs between the blocks before and after it."""
    blocks = len(path) // _BLOCK
    phases = path[: blocks * _BLOCK].reshape(blocks, -1, _PERIOD).mean(axis=1)
    lines = np.fft.rfft(phases - path[0])[:, _HARMONICS] / _PERIOD
    sums = np.vstack([np.zeros(len(_HARMONICS)), np.cumsum(lines, axis=0)])
    inner, scores = np.arange(1, blocks - 1), np.zeros(blocks + 1)
    usual = np.zeros(len(_HARMONICS))
    for reach in _REACHES:
        if blocks >= 7 * reach:
            before, after = np.minimum(inner, reach), np.minimum(blocks - 1 - inner, reach)
            change = np.abs(
                (sums[inner + 1 + after] - sums[inner + 1]) / after[:, None]
                - (sums[inner] - sums[inner - before]) / before[:, None]
            )
            edge = np.sqrt(reach / 2 * (1 / before + 1 / after))[:, None]
            # Few long windows can be calm by chance, so the short ones set a floor.
            usual = np.maximum(np.median(change / edge, axis=0), usual / 1.9)
            rms = _RMS * usual * edge
            score = change / np.maximum(_RARE * rms, 0.6 * _LEAST_CHANGE)
            score[rms > _LEAST_CHANGE / 2.5] = 0
            scores[inner] = np.maximum(scores[inner], score.max(axis=1))
    return scores


def slips(path: Floats) -> list[int]:
    """The samples near which the path may have slipped, in order."""
    scores = _changed(path) if len(path) > 7 * _BLOCK else np.zeros(1)
    runs, _ = scipy.ndimage.label(scipy.ndimage.binary_dilation(scores > 1))
    found = []
    for (run,) in scipy.ndimage.find_objects(runs):
        start, stop = max(run.start * _BLOCK - ORDER, 0), run.stop * _BLOCK
        taps, spread = fit(np.diff(path[max(start - MEMORY // 4, 0) : stop + MEMORY // 4]))
        errors = np.convolve(path[start:stop], whitener(taps), "valid")
        jolts = np.convolve(errors**2 - spread**2, np.ones(_JOLT_SPAN), "same")
        weak = np.square(whitener(taps)).sum() < _STRONG
        if weak and jolts.max() > max(_LEAST_JOLT, 13 * spread**2):
            found.append(start + ORDER + int(jolts.argmax()))
    # Large tones leak into those lines, and their beats can pass for a change.
    return [] if found and few_tones(path) else found
