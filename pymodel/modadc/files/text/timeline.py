"""A time or index column: find it, and use it to find gaps."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from modadc.arrays import Floats
from modadc.errors import InputError
from modadc.files.text import cells
from modadc.files.text.sheet import Block, Sheet, find_column
from modadc.units import format_quantity

_TIME = re.compile(r"t|time|times|timestamp|seconds?|xaxis")
_INDEX = re.compile(r"|[inkx]|index|idx|row|sample(s|no|number|index|inbuffer)?|unnamed0")


@dataclass(frozen=True)
class TimeColumn:
    """`seconds` is what one unit of the column is, or None if it only counts the rows."""

    index: int
    seconds: float | None

    def read(self, sheet: Sheet, block: Block) -> Floats:
        return sheet.numbers(block, self.index, "s", self.seconds or 1.0)


def find_time(sheet: Sheet, wanted: str | None) -> TimeColumn | None:
    """The column `wanted`, none if that is "none", and otherwise one that plainly is the time."""
    if wanted == "none" or (wanted is None and len(sheet.names) == 1):
        return None
    parts = [cells.split_name(name) for name in sheet.names]
    if wanted is None:
        named = [i for i, (name, _) in enumerate(parts) if _TIME.fullmatch(cells.name_key(name))]
        if not named:
            counts = _INDEX.fullmatch(cells.name_key(parts[0][0])) and _rises_evenly(sheet)
            return TimeColumn(0, None) if counts else None
        index = named[0]
    else:
        index = find_column(sheet.path, sheet.names, wanted)
    if not any(map(cells.is_value, sheet.head(index))):
        raise InputError(
            f"{sheet.path}: the times in column {index + 1} are not numbers; export them in "
            "seconds, or give --time-column none to read the rows as consecutive"
        )
    name, unit = parts[index]
    if not unit and cells.name_key(name) and _INDEX.fullmatch(cells.name_key(name)):
        return TimeColumn(index, None)
    return TimeColumn(index, cells.unit_scale(unit or "s", "s"))


def _rises_evenly(sheet: Sheet) -> bool:
    head = sheet.head(0)
    try:
        steps = np.diff(sheet.numbers(Block(np.zeros(len(head), int), [head]), 0))
    except InputError:
        return False
    if len(steps) < 3 or (step := np.median(steps)) <= 0:
        return False
    return bool(np.mean(np.abs(steps / step - 1) < 0.02) >= 0.75)


class Timeline:
    """Checks, block by block, that samples are evenly spaced. `advice` ends its complaints."""

    def __init__(self, advice: str, unit: str = "s") -> None:
        self.step: float | None = None
        self._advice, self._unit = advice, unit
        self._last = np.empty(0)

    def check(self, times: Floats, where: Callable[[int], str]) -> None:
        steps = np.diff(np.concatenate([self._last, times]))
        first = len(times) - len(steps)
        self._last = times[-1:] if len(times) else self._last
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

    def _shown(self, step: float) -> str:
        return format_quantity(step, self._unit) if self._unit else f"{step:g}"
