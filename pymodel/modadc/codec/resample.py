"""Change a stream's sample rate, with no ringing at its ends and next to no delay."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
import soxr
from scipy import signal

from modadc.arrays import Floats
from modadc.errors import InputError
from modadc.units import format_quantity

MOST_RATIO = 10_000

# soxr's best filter has died away after this many samples at the lower rate.
_SETTLING = 256
_FITTED = 4096
_ORDER = 32
_BLOCK = 1 << 16


def resample(
    blocks: Iterable[Floats], from_hz: float, to_hz: float, stop_hz: float | None = None
) -> Iterator[Floats]:
    """K samples give round(K·to/from). With `stop_hz`, only 0.91 of that frequency passes.

    A record that starts and stops dead would ring beyond the band, and overload a modulo decoder.
    So it is continued both ways by linear prediction, and the continuations are cut off again.
    """
    rates = [from_hz, to_hz] if stop_hz is None else [from_hz, 2 * stop_hz, to_hz]
    if max(rates) > MOST_RATIO * min(rates):
        raise InputError(
            f"the signal's rate, {format_quantity(from_hz, 'Hz')}, and the design's, "
            f"{format_quantity(to_hz, 'Hz')}, are over {MOST_RATIO:,} times apart; check the time "
            "unit, or play the signal at another rate with --sample-rate"
        )
    ratio = to_hz / from_hz
    # Of the lead-ins that are long enough, the one nearest a whole number of output samples.
    lengths = round(_SETTLING * from_hz / min(rates)) + np.arange(512)
    lead = int(lengths[np.argmin(np.abs(lengths * ratio - np.rint(lengths * ratio)).round(9))])
    taken = 0

    def extended() -> Iterator[Floats]:
        nonlocal taken
        tail = np.empty(0)
        for block in blocks:
            if not taken:
                yield _continuation(block[:_FITTED][::-1], lead)[::-1]
            taken += len(block)
            tail = np.concatenate([tail, block])[-_FITTED:]
            yield block
        yield _continuation(tail, 2 * lead)

    stream = extended()
    for before, after in pairwise(rates):
        stream = _converted(stream, before, after)
    position = -round(lead * ratio)
    for block in stream:
        # The filter's delay keeps the output behind `taken` until the input has ended.
        wanted = block[max(-position, 0) : max(round(taken * ratio) - position, 0)]
        position += len(block)
        if len(wanted):
            yield wanted


def _converted(blocks: Iterator[Floats], from_hz: float, to_hz: float) -> Iterator[Floats]:
    converter = soxr.ResampleStream(from_hz, to_hz, 1, "float64", "VHQ")
    step = max(1, min(_BLOCK, int(_BLOCK * from_hz / to_hz)))
    for block in blocks:
        for start in range(0, len(block), step):
            yield converter.resample_chunk(np.ascontiguousarray(block[start : start + step]))
    yield converter.resample_chunk(np.empty(0), last=True)


def _continuation(past: Floats, samples: int) -> Floats:
    """What follows `past`, by Burg's predictor, which is always stable."""
    mean = past.mean()
    forward = backward = past - mean
    floor = 1e-18 * (forward @ forward)
    error_filter = np.ones(1)
    for _ in range(min(_ORDER, len(past) // 2)):
        forward, backward = forward[1:], backward[:-1]
        if (energy := forward @ forward + backward @ backward) <= floor:
            break
        reflection = -2 * (forward @ backward) / energy
        forward, backward = forward + reflection * backward, backward + reflection * forward
        error_filter = np.append(error_filter, 0) + reflection * np.append(0, error_filter[::-1])
    if len(error_filter) == 1:
        return np.full(samples, mean)
    state = signal.lfiltic([1], error_filter, past[::-1] - mean)
    # Rounding can put a pole just outside the circle; the clip keeps that harmless.
    reach = 2 * np.abs(past - mean).max()
    ahead = signal.lfilter([1], error_filter, np.zeros(samples), zi=state)[0]
    return mean + np.nan_to_num(ahead).clip(-reach, reach)
