"""A time or index column: find it, and use it to find gaps and uneven steps."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from modadc.arrays import Floats
from modadc.errors import InputError, warn
from modadc.files.text import cells, instruments
from modadc.files.text.lines import quoted
from modadc.files.text.sheet import Block, Sheet, find_column
from modadc.units import format_quantity

_DATE = re.compile(r"(\d{4}-\d\d-\d\d[T ])?(\d\d:\d\d:\d\d)([.,]\d+)?(Z|[-+]\d\d:?\d\d)?")


@dataclass(frozen=True)
class TimeColumn:
    """`seconds` is what one unit of the column is, or None if it only counts the rows.

    In a column of dates, times count from the whole second `start`.
    """

    index: int
    seconds: float | None
    start: datetime | None = None

    def read(self, sheet: Sheet, block: Block) -> Floats:
        if self.start is None:
            return sheet.numbers(block, self.index, "s", self.seconds or 1.0)
        times = []
        for cell, line in zip(block.columns[self.index], block.lines, strict=True):
            if not (date := _date(cell)):
                raise sheet.text.error(line, f"{quoted(cell)} is no date; mend or remove it")
            times.append((date[0] - self.start).total_seconds() + date[1])
        return np.array(times)


def _date(cell: str) -> tuple[datetime, float] | None:
    """A date's whole second and its fraction, apart, since `datetime` holds no nanoseconds."""
    found = _DATE.fullmatch(cell.strip())
    try:
        day, time, fraction, zone = found.groups("") if found else [""] * 4
        whole = datetime.fromisoformat(f"{day or '2000-01-01T'}{time}{zone}")
    except ValueError:
        return None
    return whole.replace(tzinfo=whole.tzinfo or UTC), float(fraction.replace(",", ".") or 0)


def time_columns(names: Sequence[str]) -> list[int]:
    """The columns whose headings say that they hold times. Each trace may have its own."""
    pairs, found = instruments.pairs(names), []
    for index, (name, unit) in enumerate(map(cells.split_name, names)):
        likely = index == 0 or re.match(r"(?i)t(ime)?(\b|_)|elapsed", name)
        in_seconds = likely and cells.unit_scale(unit, "s")
        if in_seconds or index + 1 in pairs or instruments.TIME.fullmatch(cells.name_key(name)):
            found.append(index)
    return found if len(found) < len(names) else found[: len(names) - 1]


def named_time(names: Sequence[str], column: int = 0) -> TimeColumn | None:
    """The times that belong to a column: those just before it, or else the first."""
    if not (found := time_columns(names)):
        return None
    paired = column in instruments.pairs(names)
    own = column - 1 in found and (paired or names[column - 1] == names[found[0]])
    index = column - 1 if own else found[0]
    unit = cells.split_name(names[index])[1]
    return TimeColumn(index, cells.unit_scale(unit or "s", "s") or (1.0 if paired else None))


def find_time(sheet: Sheet, wanted: str | None, column: int = 0) -> TimeColumn | None:
    """The column `wanted`, none if that is "none", and otherwise one that plainly is the time."""
    if wanted == "none" or (wanted is None and len(sheet.names) == 1):
        return None
    if wanted is not None:
        index = find_column(sheet.path, sheet.names, wanted)
        name, unit = cells.split_name(sheet.names[index])
        counts = not unit and name and instruments.INDEX.fullmatch(cells.name_key(name))
        time = TimeColumn(index, None if counts else cells.unit_scale(unit or "s", "s"))
    elif instruments.is_bookkeeping(sheet.names, 1):
        return TimeColumn(1, None)  # It starts again in each window, and that is a gap.
    elif named := named_time(sheet.names, column):
        time = named
    else:
        return TimeColumn(0, None) if _starts_with_index(sheet) else None
    head = sheet.head(time.index)
    if date := next(filter(None, map(_date, head)), None):
        return TimeColumn(time.index, 1.0, date[0])
    if not any(map(cells.is_value, head)):
        raise InputError(
            f"{sheet.path}: the times in column {time.index + 1} are not numbers; export them in "
            "seconds, or give --time-column none to read the rows as consecutive"
        )
    # SignalTap numbers the samples under a unit of time, unless it was told the clock.
    nominal = sheet.names[time.index].lower().startswith("time unit")
    numbers = [int(cell) for cell in head[-3:] if re.fullmatch(r"-?\d{1,18}", cell)]
    if nominal and 1 in np.diff(numbers):
        return TimeColumn(time.index, None)
    return time


def axis_columns(sheet: Sheet) -> list[int]:
    """All that hold times or count the rows, of which `find_time` takes one."""
    return time_columns(sheet.names) + [0] * _starts_with_index(sheet)


def _starts_with_index(sheet: Sheet) -> bool:
    """Whether the first column's name is no signal's, and it rises evenly or for very long."""
    if not instruments.INDEX.fullmatch(cells.name_key(cells.split_name(sheet.names[0])[0])):
        return False
    head = sheet.head(0)
    try:
        steps = np.diff(sheet.numbers(Block(np.zeros(len(head), int), [head]), 0))
    except InputError:
        return False
    if len(steps) < 3 or (step := np.median(steps)) <= 0:
        return False
    even = np.mean(np.abs(steps / step - 1) < 0.02) >= 0.75
    return bool(even or (len(steps) > 300 and (steps >= 0).all()))


class Timeline:
    """Checks, block by block, that samples are evenly spaced. `advice` ends its complaints.

    It looks for gaps. If `exact`, the times must also lie on one grid, as far as their digits show.
    """

    def __init__(self, advice: str, unit: str = "s", exact: bool = False) -> None:
        self.step: float | None = None
        self._advice, self._unit, self._exact = advice, unit, exact
        self._last = np.empty(0)
        self._step_error = 0.0

    def check(self, times: Floats, where: Callable[[int], str]) -> None:
        joined = np.concatenate([self._last, times])
        steps = np.diff(joined)
        first = len(times) - len(steps)
        self._last = joined[-1:]
        if not len(steps):
            return
        usual = self.step or float(np.quantile(steps, 0.5, method="lower"))
        # Wide enough for rounded times, and for a clock seen at 2 and 3 samples a period.
        odd = np.flatnonzero((steps > 1.6 * usual) | (steps <= 0.4 * max(usual, 0)))
        if len(odd):
            step = steps[odd[0]]
            cause = "there is a gap" if step > usual else "the samples are uneven or out of order"
            raise InputError(
                f"{where(first + odd[0])}: {cause}: this sample comes {self._shown(step)} after "
                f"the last, where {self._shown(usual)} is usual; {self._advice}"
            )
        self.step = self.step or float(steps.mean())
        if self._exact:
            self._check_grid(joined, self.step, lambda row: where(max(first + row - 1, 0)))

    def _check_grid(self, times: Floats, step: float, where: Callable[[int], str]) -> None:
        # Times may be rounded twice: to single precision, and to the digits written.
        largest = float(np.abs(times).max())
        rounding = _last_digit(times, largest) + min(2e-7 * largest, step / 4)
        count = np.arange(len(times))
        off = np.abs(times - times[0] - step * count) - rounding - self._step_error * count
        self._step_error = self._step_error or rounding / count[-1]
        if (worst := off.max() / step) > 1e-3:
            message = (
                f"{where(int(off.argmax()))}: the time steps are uneven: this sample is "
                f"{self._shown(off.max())} off a grid of {self._shown(step)}"
            )
            if worst > 0.05:
                raise InputError(f"{message}; {self._advice}")
            warn(f"{message}, and was taken as on it; {self._advice}")
            self._exact = False

    def _shown(self, step: float) -> str:
        return format_quantity(step, self._unit) if self._unit else f"{step:.4g}"


def _last_digit(times: Floats, largest: float) -> float:
    """What the last digit of the largest time is worth, judged by the most digits that any has."""
    sample = np.abs(times[times != 0][-1000:]).tolist()
    digits = max(len(f"{time:.14e}".partition("e")[0].rstrip("0")) - 2 for time in sample)
    return 10.0 ** (math.floor(math.log10(largest)) - digits)
