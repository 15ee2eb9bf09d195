"""Signals in WAV, CSV, .npy and MATLAB files: one column a channel."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modadc import limits
from modadc.arrays import Flags, Floats
from modadc.errors import InputError, warn
from modadc.files import sizes
from modadc.files.binary import READERS, BinaryFile, binary_format
from modadc.files.text import cells
from modadc.files.text.lines import FilePath
from modadc.files.text.sheet import Block, Sheet, find_column, label, listing
from modadc.files.text.timeline import TimeColumn, Timeline, axis_columns, find_time, named_time
from modadc.files.wav import WavFile

_SIGNAL_NAMES = ("signal", "code")
_UNEVEN = (
    "split the file at a gap, give --resample if the times are true, as a simulator's are, or "
    "give --time-column none if the samples are even all the same"
)


@dataclass(frozen=True)
class Series:
    """`values` has a row for each sample and a column for each channel."""

    values: Floats
    sample_rate_hz: float | None
    names: list[str]


@dataclass(frozen=True)
class _Rows:
    values: Floats
    times: Floats | None
    where: Callable[[int], str]


class SeriesFile:
    """A file of samples, read in blocks. NaN, and gaps or uneven steps in time, are refused.

    Choose the channel before asking for the sample rate, since each may have its own times.
    `radix` is that of the channel's numbers in text, where the file does not show it.
    """

    def __init__(
        self,
        path: FilePath,
        decimal: str | None = None,
        time_column: str | None = None,
        radix: int | None = None,
    ) -> None:
        self.path = path
        self._file: BinaryFile | Sheet
        if Path(path).suffix.lower() in (".vcd", ".fst"):
            raise InputError(f"{path} is a dump of logic levels; decode it, or export it as CSV")
        if kind := binary_format(path):
            self._file = READERS[kind](path)
        else:
            self._file = Sheet(path, decimal, hexadecimal=radix == 16 if radix else None)
        self.is_wav = isinstance(self._file, WavFile)
        self.names = self._file.names
        self._time_column, self._radix = time_column, radix
        self._time = self._find_time(0)
        self._grid_hz: float | None = None
        keys = [cells.name_key(name) for name in self.names]
        self._locked = keys.index("locked") if "locked" in keys else None
        self._chosen = [self._time.index if self._time else 0]

    def channels(self, columns: Sequence[str] = ()) -> list[int]:
        """The given columns, or else all that hold samples."""
        found = [find_column(self.path, self.names, column) for column in columns]
        if not found:
            file, axes = self._file, [self._time.index] if self._time else []
            held = file.sample_columns() if isinstance(file, Sheet) else range(len(self.names))
            axes += axis_columns(file) if axes and isinstance(file, Sheet) else []
            found = [index for index in held if index not in (self._locked, *axes)]
        if not found:
            raise InputError(f"{self.path} has no column of samples, only {listing(self.names)}")
        self._chosen, self._time = found, self._find_time(found[0])
        return found

    def channel(self, column: str | None = None) -> int:
        """The given column, or else the only one, or the one that `decode` or `encode` wrote."""
        found = self.channels([column] if column else [])
        named = [index for index in found if cells.name_key(self.names[index]) in _SIGNAL_NAMES]
        if len(named or found) > 1:
            unnamed = isinstance(self._file, Sheet) and self.names == ["", ""]
            raise InputError(
                f"{self.path} has several columns: {listing(self.names, found)}; choose one with "
                f"--column{', or give --decimal comma if it is one column' if unnamed else ''}"
            )
        self._chosen = named or found
        self._time = self._find_time(self._chosen[0])
        return self._chosen[0]

    def is_longer(self, rows: int) -> bool:
        """Whether the channel has over `rows` rows, found without reading them."""
        if isinstance(self._file, Sheet):
            return self._file.text.has_more_lines(rows + self._file.layout.first_line - 1)
        return self._file.length(self._chosen) > rows

    @property
    def sample_rate_hz(self) -> float | None:
        """From the first block's times, or else as the file states it."""
        stated = self._file.sample_rate_hz
        if self._grid_hz or not (self._time and self._time.seconds):
            return self._grid_hz or stated
        timeline = self._timeline()
        for _ in self._even(self._chosen, timeline):
            if timeline.step:
                break
        if not timeline.step or (stated and abs(stated * timeline.step - 1) < 1e-3):
            return stated  # Rounded times give a rate with fewer digits.
        return float(f"{1 / timeline.step:.10g}")

    def resample(self, rate_hz: float | None) -> float:
        """From now on, interpolate the samples at even times. The rate is by default their mean."""
        if not self._time:
            raise InputError(f"{self.path} has no times to resample by; give --time-column")
        most = sizes.RESAMPLED_ROWS
        if self.is_longer(most):
            raise InputError(f"{self.path} has over {most:,} rows to resample; export a part")
        times = self._whole(self._chosen)[0]
        self._grid_hz = rate_hz or (len(times) - 1) / float(np.ptp(times))
        if self._grid_hz * np.ptp(times) > most:
            raise InputError(
                f"resampling {self.path} gives over {most:,} rows; lower --sample-rate"
            )
        return self._grid_hz

    def blocks(self, columns: Sequence[int]) -> Iterator[tuple[Floats, Flags]]:
        """Yield the values of the columns, and for each row whether the decoder was locked."""
        wanted = [*columns] if self._locked is None else [*columns, self._locked]
        span = self._file.locked if isinstance(self._file, WavFile) else None
        first = 0
        even = self._interpolated(wanted) if self._grid_hz else self._even(wanted, self._timeline())
        for values in even:
            locked = np.ones(len(values), bool) if self._locked is None else values[:, -1] != 0
            if span is not None:
                rows = np.arange(first, first + len(values))
                locked = (span.start <= rows) & (rows < span.stop)
            first += len(values)
            yield values[:, : len(columns)], locked

    def _find_time(self, column: int) -> TimeColumn | None:
        if isinstance(self._file, Sheet):
            return find_time(self._file, self._time_column, column)
        if self._time_column in (None, "none"):
            return None if self._time_column else named_time(self.names, column)
        return TimeColumn(find_column(self.path, self.names, str(self._time_column)), 1.0)

    def _timeline(self) -> Timeline:
        return Timeline(_UNEVEN, "s" if self._time and self._time.seconds else "", exact=True)

    def _even(self, columns: list[int], timeline: Timeline) -> Iterator[Floats]:
        for rows in self._rows(columns):
            if rows.times is not None:
                timeline.check(rows.times, rows.where)
            yield rows.values

    def _whole(self, columns: list[int]) -> tuple[Floats, Floats]:
        """Rising times and their values. A simulator may write one time twice."""
        blocks = list(self._rows(columns))
        times = np.concatenate([rows.times for rows in blocks if rows.times is not None])
        steps = np.diff(times)
        if (steps < 0).any() or np.count_nonzero(steps) < 3:
            raise InputError(f"{self.path} has too few times, or they run backwards; give one run")
        kept = np.append(steps > 0, True)
        return times[kept], np.concatenate([rows.values for rows in blocks])[kept]

    def _interpolated(self, columns: list[int]) -> Iterator[Floats]:
        from scipy.interpolate import CubicSpline

        assert self._grid_hz
        times, values = self._whole(columns)
        spline = CubicSpline((times - times[0]) * self._grid_hz, values)
        count = int(spline.x[-1] + 1e-6) + 1
        for start in range(0, count, sizes.BLOCK_ROWS):
            yield spline(np.arange(start, min(start + sizes.BLOCK_ROWS, count)))

    def _rows(self, columns: list[int]) -> Iterator[_Rows]:
        if isinstance(self._file, Sheet):
            yield from self._text_rows(self._file, columns)
            return
        wanted = [*columns, self._time.index] if self._time else columns
        for first, block in self._file.blocks(wanted):
            values = self._finite(first, block, wanted)
            times = values[:, -1] * (self._time.seconds or 1) if self._time else None
            yield _Rows(values[:, : len(columns)], times, partial(self._row, first))

    def _row(self, first: int, row: int) -> str:
        return f"{self.path}, row {first + row}"

    def _finite(self, first: int, block: list[NDArray[Any]], columns: list[int]) -> Floats:
        if any(each.dtype.kind in "SU" for each in block):
            raise InputError(f"{self.path} holds text; save the samples as numbers")
        values = np.stack(block, axis=1, dtype=float)
        if not np.isfinite(values).all():
            row, column = np.argwhere(~np.isfinite(values))[0]
            raise InputError(
                f"{self._row(first, row)}: column {label(self.names, columns[column])} holds "
                f"{values[row, column]}; mend the value, or split the file at this gap"
            )
        return values

    def _text_rows(self, sheet: Sheet, columns: list[int]) -> Iterator[_Rows]:
        for block in self._filled(sheet, columns):
            values = np.stack([self._numbers(sheet, block, column) for column in columns], axis=1)
            times = self._time.read(sheet, block) if self._time else None
            yield _Rows(values, times, partial(sheet.where, block))
        if not self._time:
            sheet.warn_of_empty_rows()

    def _filled(self, sheet: Sheet, columns: list[int]) -> Iterator[Block]:
        """The rows, less those at either end that an instrument left empty or unknown."""

        def blank(block: Block, row: int) -> bool:
            texts = (block.columns[column][row].strip() for column in columns)
            return any(cells.is_unknown(text) if text else self._time for text in texts)

        started, left_out, gap = False, 0, None
        for block in sheet.blocks():
            rows = range(len(block.lines))
            tail = len(list(takewhile(partial(blank, block), reversed(rows))))
            lead = 0 if started else len(list(takewhile(partial(blank, block), rows)))
            if kept := rows[lead : len(rows) - tail]:
                # Empty rows that prove not to be the last are refused like any others.
                yield from filter(None, [gap, block[kept.start : kept.stop]])
                started = True
            if tail and started and not gap:
                gap = block[len(rows) - tail :]
            left_out += len(rows) - len(kept)
        if not started:
            raise InputError(f"{self.path} has no values in {listing(self.names, columns)}")
        if left_out:
            warn(f"{self.path}: left out {left_out:,} empty or unknown samples at the start or end")

    def _numbers(self, sheet: Sheet, block: Block, column: int) -> Floats:
        if column == self._locked:
            texts = block.columns[column]
            texts[:] = [cells.LEVELS.get(cell.strip().lower(), cell) for cell in texts]
        elif (radix := self._radix or sheet.radix(column)) != 10:
            return sheet.words(block, column, radix)
        return sheet.numbers(block, column)


def read_channels(path: FilePath, columns: Sequence[str] = ()) -> Series:
    """The given columns, or all but a time column, whole."""
    file = SeriesFile(path)
    chosen = file.channels(columns)
    limits.check_range(f"the number of channels in {path}", len(chosen), limits.CHANNELS)
    if file.is_longer(sizes.HELD_VALUES // len(chosen)):
        raise InputError(f"{path} has over {sizes.HELD_VALUES:,} values; give a part of it")
    values = np.concatenate([values for values, _ in file.blocks(chosen)])
    return Series(values, file.sample_rate_hz, [file.names[index] for index in chosen])
