"""Where each of the paper's two initialisations stops being practical.

The converter is ideal and the input is flat in its band, at the paper's L, p and δ.
"""

from collections.abc import Sequence

import numpy as np

from modadc import signals
from modadc.arrays import Floats
from modadc.design.source import Source
from modadc.spacetime.design import count_root, design_spacetime
from modadc.spacetime.forcing import ClosestPoint, IntegerForcing
from modadc.spacetime.start import stepped_start
from modadc.studies.paper.snr import OVERSAMPLING, Row

_SEARCH_STEPS = 20_000


def _failures(found: Floats, counts: Floats) -> int:
    return int((found.reshape(counts.shape) != counts).any(axis=1).sum())


def compare_starts(modulus: int, blocks: Sequence[int], trials: int, seed: int) -> Row:
    """The failures of each start in `trials` records, for each length in `blocks`.

    `gain_tolerance` is the largest rms relative error in the steps of α, on a grid of half
    decades, at which at most 1% of the starts fail.
    """
    source, rng = Source.flat(OVERSAMPLING), np.random.default_rng(seed)
    design = design_spacetime(source, modulus, taps=25)
    start = stepped_start(design)
    signal = signals.gaussian(rng, max(len(start.alphas), *blocks), OVERSAMPLING, trials)

    def stepped_failures(gain_error: float) -> int:
        errors = rng.standard_normal((trials, len(start.alphas))) * (start.alphas < design.alpha)
        counts = np.floor(start.alphas * (1 + gain_error * errors) * signal[:, : errors.shape[1]])
        return _failures(start.counts(counts[..., None] % modulus), counts)

    grid = 10.0 ** -np.arange(0.5, 12, 0.5)
    row: Row = {
        "modulus": modulus,
        "alpha": design.alpha,
        "trials": trials,
        "steps": int((start.alphas < design.alpha).sum()),
        "gain_range_db": 20 * np.log10(design.alpha / start.alphas.min()),
        "stepped_failures": stepped_failures(0),
        "gain_tolerance": next(
            (each for each in grid if stepped_failures(each) <= trials / 100), 0
        ),
    }
    for length in blocks:
        root = count_root(design.alpha * source.root(length).T)
        counts = np.floor(design.alpha * signal[:, :length])
        forced = IntegerForcing(root, modulus).process(counts % modulus)
        nearest = ClosestPoint(root, modulus).nearest_found(counts % modulus, _SEARCH_STEPS)
        row[f"forcing_failures_{length}"] = _failures(forced, counts)
        row[f"closest_failures_{length}"] = _failures(nearest, counts)
    return row
