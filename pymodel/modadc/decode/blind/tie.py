"""Find the whole number of folds between the paths on either side of a loss."""

import itertools

import numpy as np
import scipy.special

from modadc.arrays import Floats
from modadc.decode.blind.track import ORDER, SURE_NATS, fit, whitener

SIDE = 8192
"""The most samples on each side that are looked at."""
_BLOCKS = 24
_FEWEST_BLOCKS = 4
# A jump must beat the whole numbers beside it, and less clearly the halves that a true one may be.
_RIVALS, _LEADS = np.array([[0, -1, 1, -0.5, 0.5], [0, SURE_NATS, SURE_NATS, 2.5, 2.5]])
_FURTHEST = 0.22  # from a whole number, or the input may have jumped
_STEADY_NATS = 1.5  # the level is taken for steady unless the blocks show otherwise
_SLACK = 0.02  # the level may move this much unseen
_WANDERS = np.array(
    [(0, 1, 0), *itertools.product((0.1, 1, 10, 1e2, 1e3, 1e5), (2, 6, 20, 100), (0, 1))]
)
"""A wander's power over that of the scatter about it, its time in blocks, and if it is smooth."""


def _blocks(side: Floats, length: int, taper: float) -> tuple[Floats, Floats]:
    """The means of the first blocks of a side that have few holes, and their distances."""
    rows = side[: min(len(side) // length, 2 * _BLOCKS) * length].reshape(-1, length)
    inside = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    weights = np.sin(np.pi / 2 * np.minimum(inside / (taper * length), 1)) ** 2 * np.isfinite(rows)
    whole = np.flatnonzero(np.isfinite(rows).mean(axis=1) > 0.8)[:_BLOCKS]
    means = (np.nan_to_num(rows) * weights)[whole].sum(axis=1) / weights[whole].sum(axis=1)
    return means, whole.astype(float) + 0.5


def _jump(
    before: Floats, after: Floats, gap: int, length: int, taper: float
) -> tuple[int | None, bool]:
    """What `by_level` returns, from blocks of one length.

    The blocks' means are taken for a wandering level plus white scatter. Each model of the wander
    gives the jump a Student's distribution, and they are mixed by how well they fit.
    """
    (early, back), (late, ahead) = (_blocks(s, length, taper) for s in (before[::-1], after))
    if not min(len(early), len(late)) or len(early) + len(late) < 3 * _FEWEST_BLOCKS:
        return None, False
    means = np.append(early, late) - early[0]
    times = np.append(-back, ahead + gap / length)
    scatters = [np.square(np.diff(m)).sum() / len(m) + 1e-8 for m in (early, late)]
    for side, (blocks, own, other) in enumerate([(early, before, after), (late, after, before)]):
        if len(blocks) < _FEWEST_BLOCKS:  # too few to tell, so go by the other side and the power
            louder = max(np.nanvar(own) / (np.nanvar(other) + 1e-8), 1)
            scatters[side] = max(scatters[side], scatters[1 - side] * louder)
    scatter = np.repeat(scatters, [len(early), len(late)])
    scatter += scatter.mean() / 4  # a few blocks can be calm by chance
    power, memory, smooth = _WANDERS.T[..., None, None]
    apart = np.abs(times - times[:, None]) / memory
    covariances = power * np.where(smooth, np.exp(-(apart**2) / 2), (1 + apart) * np.exp(-apart))
    roots = np.linalg.cholesky(covariances + np.diag(scatter / scatter.mean()))
    columns = np.column_stack([np.ones(len(means)), times > 0, means])
    upper = np.asarray(np.linalg.qr(np.linalg.solve(roots, columns), mode="r"))
    freedom, left = len(means) - 2, np.abs(upper[:, 2, 2]) + 1e-6
    jumps = upper[:, 1, 2] / upper[:, 1, 1]
    errors = np.hypot(left / upper[:, 1, 1] / np.sqrt(freedom), _SLACK)
    fits = -np.log(np.abs(upper[:, 0, 0] * upper[:, 1, 1])) - freedom * np.log(left)
    fits -= np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
    fits[0] += np.log(len(fits)) + _STEADY_NATS
    fits -= scipy.special.logsumexp(fits)

    estimate = np.exp(fits) @ jumps
    scores = (round(estimate) + _RIVALS[:, None] - jumps) / errors
    tails = fits - (freedom + 1) / 2 * np.log1p(scores**2 / freedom)
    nats = scipy.special.logsumexp(tails - np.log(errors), axis=1)
    sure = abs(estimate - round(estimate)) < _FURTHEST and (nats[0] - nats >= _LEADS).all()
    misfit = -float(scipy.special.logsumexp(tails[0]))
    jumped = misfit > SURE_NATS / (2 if nats[0] < nats.max() else 1)
    return round(estimate) if sure and not jumped else None, jumped


def by_level(before: Floats, after: Floats, gap: int) -> tuple[int | None, bool]:
    """The folds to take off `after`, if the level shows them; and whether the level has jumped.

    Samples that are not sure are NaN. Long blocks are tried first, then ever shorter ones.
    """
    before, after = before[-SIDE:], after[:SIDE]
    sides = len(before), len(after)
    length = max(min(max(sides) // _BLOCKS, min(sides)), 1)
    # A flat block makes the most of noise, and a tapered one keeps tones out.
    blocks = [(length, 0.05), (length, 0.5)]
    while (length := length // 3) >= max(gap / 8, 2):
        blocks.append((length, 0.4))
    for length, taper in blocks:
        folds, jumped = _jump(before, after, gap, length, taper)
        if jumped or folds is not None:
            return folds, jumped
    return None, False


def by_bridge(before: Floats, after: Floats, gap: int) -> int | None:
    """The folds to take off `after`, if the predictor can reach across a few bad codes.

    Each side runs up to the sample that ended it, so the two overlap where `gap` is negative.
    """
    if gap > ORDER or min(len(before), len(after)) < 4 * ORDER - min(gap, 0):
        return None
    longer = before[: -2 * ORDER] if len(before) > len(after) else after[2 * ORDER :]
    taps, spread = fit(np.diff(longer))
    weights = whitener(taps)[::-1]
    answers = set()
    for spare in (1, 2, 3, 5, 9, 17):
        cut = spare - min(gap, 0)
        missing, side = gap + 2 * cut, 2 * ORDER
        if missing > 2 * ORDER or min(len(before), len(after)) < cut + side:
            break
        samples = np.concatenate(
            [before[-cut - side : -cut], np.zeros(missing), after[cut:][:side]]
        )
        size = len(samples)
        columns = np.column_stack(
            [np.eye(size, missing, -side), np.arange(size) >= side + missing, samples]
        )
        windows = np.lib.stride_tricks.sliding_window_view(columns, len(weights), axis=0)
        factor, upper = np.linalg.qr(windows @ weights)
        squares = (factor[:, -1] * upper[-1, -1]) ** 2
        left = np.sqrt(squares.sum() / (len(windows) - missing - 1))
        jolt = np.convolve(squares, np.ones(8)).max()  # of a bad code that was left in
        jump, error = upper[-2, -1] / upper[-2, -2], max(left, spread) / abs(upper[-2, -2])
        if left < 1.3 * spread and jolt < 26 * spread**2 and error < 0.11:
            answers.add(
                round(jump)
                if abs(jump - round(jump)) < min(3.5 * error + _SLACK, _FURTHEST)
                else None
            )
    return answers.pop() if len(answers) == 1 else None
