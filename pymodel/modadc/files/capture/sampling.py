"""From rows of changes to samples: on a clock's edges, or at a fixed period."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from modadc.arrays import Flags, Floats
from modadc.errors import InputError, warn
from modadc.files import sizes
from modadc.files.capture.source import Request, Stretch
from modadc.units import format_quantity

# A change this near a sampling instant, in periods, is at it; the rest is rounding.
SIMULTANEOUS = 1e-6


def on_clock(rows: Iterator[Stretch], request: Request, clock: str) -> Iterator[Stretch]:
    """The values just before each edge, as a flip-flop takes them."""
    before, after = (0, 1) if request.options.edge == "rising" else (1, 0)
    seen = False
    for stretch in _overlapping(rows):
        assert stretch.clock is not None
        edges = np.flatnonzero((stretch.clock[:-1] == before) & (stretch.clock[1:] == after))
        at = stretch[edges + 1]
        seen |= bool(len(edges))
        yield replace(stretch[edges], places=at.places, times=at.times)
    if not seen:
        raise no_edge(request, clock)


def no_edge(request: Request, clock: str) -> InputError:
    return InputError(
        f"{request.path}: {clock} has no {request.options.edge} edge; name the sampling clock "
        "with --clock, or give --period"
    )


def at_period(rows: Iterator[Stretch], request: Request, *, placed: bool) -> Iterator[Stretch]:
    """The values at evenly spaced instants. Their places are the instants unless `placed`.

    Where the values change only once a period, they come from a register, and the instants are
    put midway between the changes.
    """
    period = request.options.period_s or request.design_period_s
    stretches = _overlapping(_active(rows, request, period or math.inf))
    first = next(stretches)
    assert first.times is not None
    origin, registered = _origin(first, request, period)
    assert period is not None
    done, stretch, changed_at = 0, first, None
    for stretch in chain([first], stretches):
        assert stretch.times is not None
        position = (stretch.times - origin) / period
        if registered and len(changes := _changes(stretch)):
            _check_drift(request, changes[changes <= request.options.window[1]], origin, period)
            changed_at = changes[-1]
        # A later row may still change the value at this stretch's last time.
        due = math.ceil(position[-1] - SIMULTANEOUS)
        if request.options.to_s is not None:
            due = min(due, math.floor((request.options.to_s - origin) / period) + 2)
        for start in range(done, due, sizes.BLOCK_ROWS):
            steps = np.arange(start, min(start + sizes.BLOCK_ROWS, due))
            held = np.searchsorted(position, steps + SIMULTANEOUS, "right") - 1
            yield _at(stretch[held], origin + steps * period, placed)
        done = max(done, due)
    assert stretch.times is not None
    end, instant = stretch.times[-1], origin + done * period
    ends_on_change = registered and end == changed_at
    if ends_on_change or instant <= end + SIMULTANEOUS * period:
        yield _at(stretch[-1:], np.array([instant]), placed)


def _active(rows: Iterator[Stretch], request: Request, period: float) -> Iterator[Stretch]:
    """The first row, those that change something, and the last unless it comes ages later.

    A few rows that lie far apart would otherwise be sampled without end.
    """

    def idle(times: Floats) -> Flags:
        return np.diff(np.clip(times, *request.options.window)) > sizes.IDLE_PERIODS * period

    def shown(time: float) -> str:
        return format_quantity(time, "s", 10)

    moments, last, end = np.empty(0), None, 0.0
    for stretch in _overlapping(rows):
        assert stretch.times is not None
        if (back := np.diff(stretch.times) < 0).any():
            raise InputError(
                f"{request.path}: time runs backwards after {shown(stretch.times[back.argmax()])}; "
                "split the file there"
            )
        changed = np.append(not len(moments), stretch.values[1:] != stretch.values[:-1])
        if stretch.valid is not None:
            changed[1:] |= stretch.valid[1:] != stretch.valid[:-1]
        moments = np.append(moments[-1:], stretch.times[changed])
        if len(gaps := np.flatnonzero(idle(moments))):
            raise InputError(
                f"{request.path}: there is a gap: nothing changes from {shown(moments[gaps[0]])} "
                f"to {shown(moments[gaps[0] + 1])}, which is over {sizes.IDLE_PERIODS:,} periods; "
                "check --period, or decode one side of it (--from-time, --to-time)"
            )
        last, end = stretch[-1:], stretch.times[-1]
        yield stretch[changed]
    if last is None:
        raise InputError(f"{request.path} holds no values; dump it again")
    if idle(np.append(moments[-1:], end)).any():
        warn(f"{request.path}: left out the idle time from {shown(moments[-1])} to {shown(end)}")
    else:
        yield last


def _at(stretch: Stretch, instants: Floats, placed: bool) -> Stretch:
    return replace(stretch, times=instants, places=stretch.places if placed else instants)


def _origin(first: Stretch, request: Request, period: float | None) -> tuple[float, bool]:
    """The first sampling instant, and whether it was put between a register's changes."""
    assert first.times is not None
    options, changes = request.options, _changes(first)
    start = float(first.times[0])
    # Where in the period the changes fall, as a point in the unit circle.
    phase = np.exp(2j * np.pi * changes / period).mean() if period and len(changes) > 2 else 0j
    registered = abs(phase) > 0.95
    if period is None or (
        options.period_s is None and not (registered and 1 in np.rint(np.diff(changes) / period))
    ):
        raise InputError(
            f"{request.path} does not show when it was sampled; name the sampling clock with "
            "--clock, or give --period"
            + (f" ({format_quantity(period, 's', 10)} for this design)" if period else "")
        )
    if options.from_s is not None:
        origin, start, registered = options.from_s, max(start, options.from_s), False
    else:
        origin = (np.angle(phase) / (2 * np.pi) + 0.5) * period if registered else start
    return origin + math.ceil((start - origin) / period - SIMULTANEOUS) * period, registered


def _check_drift(request: Request, changes: Floats, origin: float, period: float) -> None:
    """A period that is slightly wrong would, in time, drop or repeat a sample."""
    position = (changes - origin) / period
    near = np.flatnonzero(np.abs(position - np.rint(position)) < 0.1)
    if len(near):
        raise InputError(
            f"{request.path}: by {format_quantity(changes[near[0]], 's', 10)} the changes have "
            f"drifted into the sampling instants, so {format_quantity(period, 's', 10)} is not "
            "their period; give --clock, the exact --period, or the first instant as --from-time"
        )


def _changes(stretch: Stretch) -> Floats:
    assert stretch.times is not None
    return stretch.times[1:][stretch.values[1:] != stretch.values[:-1]]


def _overlapping(rows: Iterator[Stretch]) -> Iterator[Stretch]:
    """Each stretch, with the last row of the one before in front of it."""
    last = None
    for stretch in rows:
        if len(stretch):
            yield stretch if last is None else last + stretch
            last = stretch[-1:]
