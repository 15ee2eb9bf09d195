"""The one multiple of the modulus that codes cannot show, as the mean of the counts tells it."""

import math
from collections import deque

import numpy as np

from modadc.arrays import Floats, Ints
from modadc.design.model import FloatDesign
from modadc.design.spec import BLOCK

SURE_NATS = 9.0
"""Odds of about 10,000 to 1."""

_LONGEST_WINDOW = 1 << 18
WINDOWS = 8
"""How many windows on each side of a gap may be looked at."""
_MEANS = [(0, 0, 1, 0.7), (1, 0, 1, 0.25)] + [
    (1, rms, scale, 0.003 * min(scale / 4, 1) ** 2)
    for rms in (1 / 8, 1 / 2, 2)
    for scale in np.geomspace(1 / 4, 64, 9)
]
"""What the mean may do: its DC in σ, the rms in moduli and the time scale in windows of its wander,
and the chance of all that before any count is seen."""


def mean_power(design: FloatDesign) -> float:
    """The variance of the mean of n counts, times n."""
    jitter = design.spec.noise.jitter**2 * abs(design.mean_count)
    return design.alpha**2 * design.spec.density(0, np.pi / BLOCK) + jitter + 1 / 12


def window(design: FloatDesign) -> int:
    """How many codes to look at: enough to settle the constant, within reason."""
    return int(np.clip(120 * mean_power(design) / design.modulus**2, BLOCK, _LONGEST_WINDOW))


def nearest(modulus: int, counts: Ints, mean: float) -> Ints:
    """The counts, moved by the multiple of the modulus that brings their mean nearest to `mean`."""
    return counts + modulus * round((mean - counts.mean()) / modulus)


def long_enough(design: FloatDesign, samples: int) -> bool:
    """Whether the mean of so many counts nearly always tells one multiple from the next."""
    return 48 * mean_power(design) <= samples * design.modulus**2


def _blocks(design: FloatDesign, rows: Ints, counts: Ints) -> tuple[Floats, Floats, Floats]:
    """The time, mean and length of each block of counts."""
    number = max(1, round(8 * len(counts) / window(design)))
    starts = np.linspace(0, len(counts), number, endpoint=False).astype(int)
    lengths = np.diff(starts, append=len(counts)).astype(float)
    return (
        np.add.reduceat(rows, starts) / lengths,
        np.add.reduceat(counts, starts) / lengths,
        lengths,
    )


class History:
    """The locked counts of a record: the sum of all, and the latest in full."""

    def __init__(self, design: FloatDesign) -> None:
        self._design, self._kept = design, WINDOWS * window(design)
        self._pieces: deque[tuple[int, Ints]] = deque()
        self._held = self._sum = self.samples = 0

    def add(self, row: int, counts: Ints) -> None:
        """Consecutive counts, of which the first is that of `row`."""
        if len(counts):
            self._pieces.append((row, counts))
            self._held, self.samples = self._held + len(counts), self.samples + len(counts)
            self._sum += int(counts.sum())
            while self._held - len(self._pieces[0][1]) >= self._kept:
                self._held -= len(self._pieces.popleft()[1])

    def _latest(self) -> tuple[Ints, Ints]:
        rows = np.concatenate([row + np.arange(len(counts)) for row, counts in self._pieces])
        return rows[-self._kept :], np.concatenate([p[1] for p in self._pieces])[-self._kept :]

    def recent_mean(self) -> float:
        if not self.samples:
            return self._design.mean_count
        return float(self._latest()[1][-window(self._design) :].mean())

    @property
    def offset(self) -> float:
        """How far the mean of all the counts lies above the design's."""
        return self._sum / max(self.samples, 1) - self._design.mean_count

    def _power(self, *stretches: Ints) -> float:
        """`mean_power` at the level that these counts have."""
        level = max(counts.var() for counts in stretches) / (self._design.alpha**2 + 1)
        return mean_power(self._design) * max(float(level), 0.01)

    def doubt(self) -> str | None:
        """Why the mean does not settle the constant: "short", "offset" or "wander"."""
        if not self.samples:
            return "short"
        design, (rows, counts) = self._design, self._latest()
        modulus, gap, power = design.modulus, abs(self.offset), self._power(counts)
        drift = (design.spec.noise.wander(design.sample_rate_hz) * design.mean_count) ** 2

        def sure(variance: float) -> bool:
            return modulus * (modulus - 2 * gap) / (2 * variance) >= SURE_NATS

        if gap > max(3 * math.sqrt(power / self.samples + drift), modulus / 16):
            return "offset"
        if not sure(max(power, mean_power(design)) / self.samples + drift):
            return "short"
        _, means, lengths = _blocks(design, rows, counts)
        # A mean that wanders can agree by luck, and its scatter is then the fair measure.
        wanders = means.var() > 4 * power / lengths[0] and not sure(float(means.var()))
        return "wander" if wanders else None

    def nats(self, row: int, counts: Ints, folds: Ints) -> Floats:
        """The log likelihood of each of `folds` as what `counts`, from `row` on, lack.

        The mean may wander, at a pace that is not known. So the counts on both sides say how far
        it can have gone in the gap.
        """
        design, (rows, earlier) = self._design, self._latest()
        before = _blocks(design, rows, earlier)
        after = _blocks(design, row + np.arange(len(counts)), counts)
        times, means, lengths = np.concatenate([before, after], axis=1)
        later = np.arange(len(means)) >= len(before[0])
        offsets = (means - design.mean_count)[:, None] / design.modulus + np.outer(later, folds)
        power = max(self._power(earlier, counts), mean_power(design) / 4) / design.modulus**2
        scatter, apart = np.diag(power / lengths), (times - times[:, None]) / window(design)
        nats = []
        for dc, rms, scale, prior in _MEANS:
            # Even with no DC, the curve of f moves the mean a little with the input's level.
            level = dc * (1 + (design.alpha / design.modulus) ** 2) + 1 / 32**2
            root = np.linalg.cholesky(
                scatter + level + rms**2 * np.exp(-((apart / scale) ** 2) / 2)
            )
            misfit = np.sum(np.linalg.solve(root, offsets) ** 2, axis=0) / 2
            nats.append(math.log(prior) - np.log(np.diag(root)).sum() - misfit)
        return np.asarray(np.logaddexp.reduce(nats))
