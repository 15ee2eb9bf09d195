"""The paper's two ways to the first counts: α raised step by step, and a block at once."""

from dataclasses import dataclass

import numpy as np

from modadc.arrays import Floats
from modadc.design import lattice
from modadc.errors import CheckError
from modadc.progress import progress
from modadc.spacetime.design import (
    START_SLACK,
    SpaceTimeDesign,
    count_root,
    error_filter,
    largest_gain,
    predict_last,
)
from modadc.spacetime.forcing import ClosestPoint, IntegerForcing

COLD_START_RISK = 0.01
"""A cold start that is likelier than this to be wrong does not count as locked."""
RESTART_RISK = 1e-3
"""The same for a restart, in which an error would leave a step in the record."""

_MOST_STEPS = 4096
# LLL takes a second or two at 128 dimensions, and ten times as long at 256.
_BLOCK_SIZES = (32, 64, 128)
_BLOCK_SEARCH_STEPS = 1_000_000


@dataclass(frozen=True, eq=False)
class _Step:
    """One sample of a start, with a predictor and an integer matrix of its own."""

    weights: Floats
    decoder: IntegerForcing


@dataclass(frozen=True, eq=False)
class Start:
    """Finds the first counts: a block at once, if there is one, and then sample by sample.

    `alphas` is the converter's gain at each of those samples.
    """

    alphas: Floats
    block: ClosestPoint | None
    steps: list[_Step]

    @property
    def failure_bound(self) -> float:
        """For a Gaussian input, the start goes wrong with about this probability or less."""
        block = self.block.overload_bound if self.block else 0.0
        return min(1.0, block + sum(step.decoder.overload_bound for step in self.steps))

    def counts(self, codes: Floats) -> Floats:
        """The first counts of each record. Both arrays are (records, samples, channels).

        A record may end before the steps do, but not within the block.
        """
        records, _, channels = codes.shape
        counts = np.empty((records, 0))
        if self.block:
            block = codes.reshape(records, -1)[:, : self.block.channels]
            counts = self.block.nearest_found(block, _BLOCK_SEARCH_STEPS)
        later = codes.swapaxes(0, 1)[counts.shape[1] // channels :]
        for step, code in zip(self.steps, later, strict=False):
            past = counts[:, counts.shape[1] - step.weights.shape[1] :]
            expected = (past + 0.5) @ step.weights.T - 0.5
            counts = np.hstack([counts, step.decoder.process(code, expected)])
        return counts.reshape(records, -1, channels)


def _conditioned(design: SpaceTimeDesign, alphas: list[float]) -> tuple[Floats, Floats]:
    """The weights that estimate X from the counts so far, and the root of the estimate's error."""
    gains = np.repeat(alphas[-design.taps :], design.channels)
    past, size = len(gains), len(gains) + design.channels
    signal = design.window[:size, :size] * np.append(gains, np.ones(design.channels))[:, None]
    noise = np.eye(size, past) / np.sqrt(12)
    return predict_last(lattice.triangle(np.hstack([signal, noise])), design.channels)


def _step(design: SpaceTimeDesign, weights: Floats, error: Floats, alpha: float) -> _Step:
    return _Step(alpha * weights, IntegerForcing(count_root(alpha * error), design.modulus))


def stepped_start(design: SpaceTimeDesign) -> Start:
    """Each sample takes the largest α that the samples before it make safe.

    The start ends once the design's own predictor has a full history at the final α.
    """
    allowed = START_SLACK * design.forced_variance()
    alphas: list[float] = []
    steps = []
    with progress("Planning the start", unit="step") as bar:
        while alphas[-design.taps :] != [design.alpha] * design.taps:
            if len(alphas) == _MOST_STEPS:
                raise CheckError(
                    f"alpha does not reach {design.alpha:g} in {_MOST_STEPS:,} steps; "
                    "start from rest instead"
                )
            weights, error = _conditioned(design, alphas)

            def fits(alpha: float, error: Floats = error) -> bool:
                root = count_root(alpha * error)
                return lattice.variances(lattice.forcing_matrix(root), root).max() <= allowed

            alphas.append(largest_gain(fits, design.alpha * 1e-14, design.alpha))
            steps.append(_step(design, weights, error, alphas[-1]))
            bar.update()
    return Start(np.array(alphas), None, steps)


def _block_root(design: SpaceTimeDesign, samples: int) -> Floats:
    """The root for `samples` vectors of V. Past the window, V follows its own predictor."""
    window = count_root(design.alpha * design.window)
    channels, size = design.channels, samples * design.channels
    if size <= len(window):
        return window[:size, :size]
    weights = -error_filter(design.predictor)[:, :-channels]
    root = np.zeros((size, size))
    root[: len(window), : len(window)] = window
    for row in range(len(window), size, channels):
        new = slice(row, row + channels)
        root[new] = weights @ root[row - weights.shape[1] : row]
        root[new, new] = window[-channels:, -channels:]
    return root


def block_start(design: SpaceTimeDesign, available: int | None = None) -> Start:
    """A start at full gain, on the shortest block that is safe, or else on the safest.

    The block is one lattice problem. The paper solves it by integer forcing; a closest-point
    search costs little more, since reducing the lattice dominates, and fails far less often.
    """
    lengths = {max(1, size // design.channels) for size in _BLOCK_SIZES}
    starts = []
    for samples in sorted({min(length, available or length) for length in lengths}):
        steps = [
            _step(design, *_conditioned(design, [design.alpha] * order), design.alpha)
            for order in range(samples, design.taps)
        ]
        block = ClosestPoint(_block_root(design, samples), design.modulus)
        starts.append(Start(np.full(samples + len(steps), design.alpha), block, steps))
        if starts[-1].failure_bound <= RESTART_RISK:
            break
    return min(starts, key=lambda start: start.failure_bound)
