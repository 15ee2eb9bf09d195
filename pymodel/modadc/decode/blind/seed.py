"""Find some hundreds of steps from cold, by trying model spectra on them."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from modadc.arrays import Floats
from modadc.decode.blind.shapes import WINDOW, Shape
from modadc.decode.blind.track import ORDER, Predictor, fit, track

LENGTH = 384
_SHAKY = 8  # the last steps of a window have nothing after them to bear them out
_HINT_NATS = 8.0
_TRIAL_PATHS, _REFINING_PATHS = 24, 96
_FINALISTS = 3


class _Seed(NamedTuple):
    steps: Floats
    """The steps up to where the predictor stops fitting."""
    gain: float
    """The log of how much likelier their codes are than under uniform noise."""


def _grow(known: Floats, wrapped: Floats, predictor: Predictor, paths: int) -> _Seed:
    found = track(known, wrapped[len(known) :], predictor, paths, adapt=False)
    earned = np.append(0, np.cumsum(found.gains))
    return _Seed(np.append(known, found.steps[: earned.argmax()]), float(earned.max()))


def _refine(seed: _Seed, wrapped: Floats) -> _Seed:
    """Fit a predictor to the path, and search again with it, for as long as that pays."""
    for _ in range(6):
        known = seed.steps[: ORDER + _SHAKY]
        better = _grow(known, wrapped, fit(seed.steps), _REFINING_PATHS)
        if better.gain < seed.gain + 1:
            break
        seed = better
    return seed


def seeds(wrapped: Floats, shapes: Iterable[Shape]) -> Iterator[Floats]:
    """The most promising steps through the start of `wrapped`, the likeliest first."""
    wrapped, trials = wrapped[:LENGTH], []
    for shape in shapes if len(wrapped) > WINDOW else []:
        seed = _grow(shape.open(wrapped)[:-_SHAKY], wrapped, shape.predictor, _TRIAL_PATHS)
        if seed.gain > _HINT_NATS:
            trials.append((seed.gain - shape.cost, seed))
    for _, seed in sorted(trials, key=lambda trial: -trial[0])[:_FINALISTS]:
        yield _refine(seed, wrapped).steps
