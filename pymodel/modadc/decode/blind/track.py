"""Follow a record with several paths and a predictor that is refitted on the way."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from modadc.arrays import Flags, Floats
from modadc.decode.paths import cut_off
from modadc.decode.simd import dot, move

ORDER = 32
MEMORY = 4096
"""The most steps that a fit looks back on."""
DELAY = 96
"""A step is decided at least this many samples late."""
SURE_NATS = 9.0
"""Odds of about 10,000 to 1."""

_PRUNE_NATS = 17.0
_LOST_NATS = 13.0
_PROOF_NATS = 12.0
_JOLT_REACH = 6
_LEAST_SPREAD = 0.045  # so a lone error of a quarter of a fold is not yet a loss
_QUIET_SPREAD = 0.06
_WIDEST_SPREAD = 0.185  # uniform noise would pass for a signal at 0.24
_FIT_NOISE = 5e-4  # a fit assumes this much white noise, which keeps its taps moderate
_QUICK_ORDER, _QUICK_MEMORY = 16, 224
_PERIOD = 32  # samples between decisions, and between quick fits
_RING = 256  # more than DELAY + _PERIOD


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _fit(steps: Floats, order: int, taps: Floats, work: Floats) -> float:
    """Least squares, forward and backward, at the order that Akaike's rule picks.

    Fills `taps`, oldest first, and returns the rms of the prediction error.
    """
    order = min(order, len(steps) // 4)
    rows, sums, lower, weights = len(steps) - order, work[0], work[1], work[2, 0]
    for lag in range(order + 1):
        total, later = 0.0, steps[lag:]
        for n in range(rows):
            total += steps[n] * later[n]
        for i in range(order + 1 - lag):
            sums[i, i + lag] = total
            if i + lag < order:
                total += steps[rows + i] * later[rows + i] - steps[i] * later[i]
    noise = 2 * rows * _FIT_NOISE**2 + 1e-13 * sums[0, 0]

    # Cholesky's factor for lags 1 to `order`, with the predicted step as its last row.
    left = sums[0, 0] + sums[order, order] + 2 * noise
    chosen, error, bar, toll = 0, left, left, math.exp(-2.5 / max(rows, 1))
    for j in range(order):
        for i in range(j, order + 1):
            near, far = (j + 1, i + 1) if i < order else (0, j + 1)
            total = sums[near, far] + sums[order - far, order - near]
            total += 2 * noise if near == far else -noise if far == near + 1 else 0.0
            for k in range(j):
                total -= lower[i, k] * lower[j, k]
            lower[i, j] = math.sqrt(max(total, noise * 1e-3)) if i == j else total / lower[j, j]
        left -= lower[order, j] ** 2
        bar *= toll
        if left < bar:
            chosen, error, bar = j + 1, left, left
    for j in range(ORDER - 1, -1, -1):
        weights[j] = 0.0
        if j < chosen:
            total = lower[order, j]
            for i in range(j + 1, chosen):
                total -= lower[i, j] * weights[i]
            weights[j] = total / lower[j, j]
        taps[ORDER - 1 - j] = weights[j]
    return math.sqrt(max(error, 0.0) / (2 * max(rows, 1)))


@njit(cache=True, nogil=True, fastmath={"contract"})
def _search(
    record: tuple[Floats, Floats, Floats, Flags],
    known: int,
    models: Floats,
    work: Floats,
    spread: float,
    width: int,
) -> tuple[int, int]:
    """The M-algorithm. Returns where it stopped, and the first step that is in lasting dispute.

    With one row of `models` the predictor is fixed. With four, the second is refitted to a long
    past and the third to a short one, and whichever has lately done best is used. The fourth
    repeats the last step, and serves only for bursts.
    """
    wrapped, steps, gains, doubts = record
    fast = slow = spread**2
    adapts, scores, lately = len(models) > 1, np.zeros(3), np.zeros(4)
    usual, refit_at = 0, known
    # With no past errors, one lucky sample would let a poor model stand in.
    for t in range(max(known - _QUICK_ORDER, ORDER), known if adapts else 0):
        for model in range(4):
            error = steps[t] - dot(models[model], steps, t - ORDER)
            lately[model] += (error**2 - lately[model]) / 2
    history, size = np.zeros(2 * width * ORDER), width * ORDER
    for i in range(ORDER):
        history[i] = steps[known - ORDER + i]
    parents, values = np.zeros(_RING * width, np.int64), np.zeros(_RING * width)
    metrics, offers, children = np.zeros(width), np.zeros(2 * width), np.zeros(2 * width)
    scratch = np.zeros(2 * width + 1)
    live, best, strain, end = 1, 0, 0.0, len(wrapped)
    for n in range(known, end + 1):
        last = n == end or strain > _LOST_NATS
        if last or (n - known) % _PERIOD == 0:
            # Write the best path out, and end the rivals that parted from it long ago.
            oldest, path, disputed = max(known, n - DELAY - _PERIOD), best, n
            for t in range(n - 1, oldest - 1, -1):
                place = t % _RING * width + path
                steps[t], path = values[place], parents[place]
            for rival in range(live):
                t, path, other, apart = n, best, rival, 0.0
                while path != other and t > oldest:
                    t -= 1
                    place = t % _RING * width
                    apart += values[place + other] - values[place + path]
                    path, other = parents[place + path], parents[place + other]
                if rival == best or not (last or t <= n - DELAY):
                    continue
                if adapts and metrics[rival] < SURE_NATS:
                    other = rival
                    for u in range(n - 1, t - 1, -1):
                        if abs(apart) > 0.5:
                            doubts[u] = True
                            disputed = min(disputed, t) if u >= n - ORDER else disputed
                        place = u % _RING * width + other
                        apart, other = apart - values[place] + steps[u], parents[place]
                metrics[rival] = np.inf
            if last or disputed < n:
                return n, disputed

            if adapts:
                for model in range(3 if n > known else 0):
                    scores[model] *= 0.7
                    for t in range(n - _PERIOD, n):
                        scores[model] += (steps[t] - dot(models[model], steps, t - ORDER)) ** 2
                if n >= refit_at:
                    _fit(steps[max(ORDER, n - MEMORY) : n], ORDER, models[1], work)
                    refit_at = n + min(n // 8, MEMORY // 8)
                _fit(steps[max(ORDER, n - _QUICK_MEMORY) : n], _QUICK_ORDER, models[2], work)
                model = 1 if scores[1] < scores[0] else 0
                usual = 2 if scores[2] < 0.9 * scores[model] else model

        # The best model of a quiet input may be a poor one of a burst, so another can stand in.
        quiet, chosen = adapts and slow < _QUIET_SPREAD**2, usual
        for model in range(4 if quiet and lately[usual] > _LEAST_SPREAD**2 else 0):
            if 3 * lately[model] < lately[usual] and lately[model] < lately[chosen]:
                chosen = model
        taps = models[chosen]

        # Each path offers its nearest step and the next nearest.
        variance = max(min(0.25 * fast + 0.75 * slow, _WIDEST_SPREAD**2), _LEAST_SPREAD**2)
        weight, least, old = 0.5 / variance, np.inf, (n - known) % 2 * size
        for path in range(live):
            target = dot(taps, history, old + path * ORDER) - wrapped[n]
            error = target - np.rint(target)
            children[2 * path] = wrapped[n] + np.rint(target)
            children[2 * path + 1] = children[2 * path] + (1 if error >= 0 else -1)
            offers[2 * path] = metrics[path] + weight * error**2
            offers[2 * path + 1] = metrics[path] + weight * (1 - abs(error)) ** 2
            least = min(least, offers[2 * path])
        worst, offered = least + _PRUNE_NATS, 2 * live
        if offered > width:
            worst = cut_off(offers[:offered], worst, width, scratch)
        live = best = 0
        for child in range(offered):
            if offers[child] <= worst and live < width:
                row, place = size - old + live * ORDER, n % _RING * width + live
                move(history, old + child // 2 * ORDER + 1, row, ORDER - 1)
                history[row + ORDER - 1] = values[place] = children[child]
                parents[place], metrics[live] = child // 2, offers[child] - least
                best = live if metrics[live] < metrics[best] else best
                live += 1

        place = n % _RING * width + best
        for model in range(4 if quiet else 0):
            error = values[place] - dot(models[model], history, old + parents[place] * ORDER)
            lately[model] += (error**2 - lately[model]) / 2

        # The gain is judged by the slow variance alone, so that a burst cannot excuse itself.
        variance = max(min(slow, _WIDEST_SPREAD**2), _LEAST_SPREAD**2)
        gains[n] = -0.5 * (math.log(2 * math.pi * variance) + least / weight / variance)
        strain = max(strain - gains[n], 0.0)
        fast += (least / weight - fast) / 8
        slow += (least / weight - slow) / 96
    return end, end


class Predictor(NamedTuple):
    taps: Floats
    """Weights of the last ORDER steps, oldest first."""
    spread: float
    """The rms of its error."""


class Track(NamedTuple):
    """The steps from the first unknown one up to where the search stopped."""

    steps: Floats
    gains: Floats
    """For each step, the log of how much likelier its code was than under uniform noise."""
    doubts: Flags
    """The samples on which a rival path came close."""
    trusted: int
    """How many of the steps come before any sign of a loss."""
    lost: bool


def fit(steps: Floats) -> Predictor:
    taps = np.zeros(ORDER)
    return Predictor(taps, _fit(np.ascontiguousarray(steps), ORDER, taps, _work()))


def whitener(taps: Floats) -> Floats:
    """The filter from samples to the prediction errors of these taps."""
    return np.convolve(np.append(1, -taps[::-1]), [1, -1])


def _work() -> Floats:
    return np.empty((3, ORDER + 1, ORDER + 1))


def track(
    known: Floats,
    wrapped: Floats,
    predictor: Predictor,
    width: int,
    adapt: bool = True,
) -> Track:
    """Unwrap the steps that follow the `known` ones, until they end or lock is lost."""
    first = ORDER + len(known)
    record = np.concatenate([np.zeros(ORDER), known, wrapped])
    steps, gains, doubts = record.copy(), np.zeros(len(record)), np.zeros(len(record), bool)
    models = np.tile(predictor.taps, (4 if adapt else 1, 1))
    models[3:] = np.arange(ORDER) == ORDER - 1
    stop, trusted = _search(
        (record, steps, gains, doubts), first, models, _work(), predictor.spread, width
    )

    # Noise earns n nats with a chance of exp(−n), so the steps before a loss need some after them.
    earned = np.append(0, np.cumsum(gains[first:stop]))
    strain = earned.max() - earned[-1]
    lost = stop < len(record) or strain > _LOST_NATS
    if lost or strain > _LOST_NATS / 3:
        trusted = min(trusted, first + int(np.argmax(earned >= earned.max() - _PROOF_NATS)))
    # An error far beyond the model's can come of a wrong fold just before it.
    for place in np.flatnonzero(gains < -SURE_NATS):
        doubts[max(place - _JOLT_REACH, 0) : place + _JOLT_REACH // 2] = True
    found = slice(first, stop)
    return Track(steps[found], gains[found], doubts[found], trusted - first, bool(lost))
