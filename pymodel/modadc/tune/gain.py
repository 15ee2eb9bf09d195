"""Find the gain at which blocks fail at a given rate, by running the decoder."""

import math
from collections.abc import Callable

import numpy as np

from modadc.design.operating_point import LEAST_ALPHA

Probe = Callable[[float, int], tuple[int, int]]
"""Given α and a number of blocks, the errors and the blocks actually run."""

_ERRORS_WANTED = 20
_FIRST_RATE = 0.1
_RATE_STEP = 8
_SLOPES = np.geomspace(2, 60, 80)
_USUAL_SLOPE = 13.0


def _fit(probes: list[tuple[float, float, int]]) -> tuple[float, float]:
    """Fit errors per block = rate·(α/α₀)^slope around the latest probe, α₀, by Poisson regression.

    The true curve falls ever more steeply, so this line errs on the safe side below the probes.
    """
    log_alpha, errors, blocks = np.array(probes).T
    distance = log_alpha - log_alpha[-1]
    weight = np.exp(-((distance / 0.4) ** 2))
    exposure = np.exp(np.outer(_SLOPES, distance)) @ (weight * blocks)
    seen = weight @ errors + 0.3
    likelihood = _SLOPES * (weight @ (errors * distance)) - seen * np.log(exposure)
    best = np.argmax(likelihood - 2 * np.log(_SLOPES / _USUAL_SLOPE) ** 2)
    return float(seen / exposure[best]), float(_SLOPES[best])


def tune_gain(probe: Probe, alpha: float, ceiling: float, aim: float, most_blocks: int) -> float:
    """The α, at most `ceiling`, whose block error rate is about `aim`.

    Frequent errors are cheap to count, so the search homes in on a high rate and then on lower
    ones. A rate too low to show in `most_blocks` is reached by extrapolation.
    """
    lowest_level = max(aim, min(5 / most_blocks, _FIRST_RATE))
    level, probes = max(_FIRST_RATE, aim), []
    for _ in range(40):
        errors, blocks = probe(alpha, min(math.ceil(_ERRORS_WANTED / level), most_blocks))
        # A failed block may hide further errors; count those too.
        probes.append((math.log(alpha), -blocks * math.log1p(-errors / (blocks + 0.5)), blocks))
        rate, slope = _fit(probes)
        if rate < 4 * level and (rate > level / 4 or alpha >= ceiling):
            if level <= lowest_level:
                return min(alpha * (aim / rate) ** (1 / slope), ceiling)
            level = max(level / _RATE_STEP, lowest_level)
        step = 0.5 if errors == blocks else min(max((level / rate) ** (1 / slope), 0.5), 2)
        alpha = min(alpha * step, ceiling)
        if alpha < LEAST_ALPHA:
            break
    return alpha
