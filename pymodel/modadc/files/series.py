"""Signals in WAV, CSV and .npy files: one column a channel."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modadc import limits
from modadc.arrays import Flags, Floats, Ints
from modadc.errors import InputError
from modadc.files import sizes
from modadc.files.binary import READERS, binary_format
from modadc.files.text import cells
from modadc.files.text.lines import FilePath
from modadc.files.text.sheet import Block, Sheet, find_column, label, listing
from modadc.files.text.timeline import Timeline, find_time
from modadc.files.wav import WavFile

_SIGNAL_NAMES = ("signal", "code")


@dataclass(frozen=True)
class Series:
    """`values` has a row for each sample and a column for each channel."""

    values: Floats
    sample_rate_hz: float | None
    names: list[str]


class SeriesFile:
    """A file of samples, read in blocks. NaN, and gaps in a time column, are refused."""

    def __init__(
        self, path: FilePath, decimal: str | None = None, time_column: str | None = None
    ) -> None:
        self.path = path
        self._file = READERS[kind](path) if (kind := binary_format(path)) else None
        self.is_wav = isinstance(self._file, WavFile)
        self.rows = self._file.length([0]) if self._file else None
        self.sample_rate_hz = self._file.sample_rate_hz if self._file else None
        self._time = None
        if self._file:
            self.names = self._file.names
        else:
            self._sheet = Sheet(path, decimal)
            self.names = self._sheet.names
            self._time = find_time(self._sheet, time_column)
            if self._time and self._time.seconds:
                self.sample_rate_hz = self._rate_of_first_block()
        keys = [cells.name_key(name) for name in self.names]
        self._locked = keys.index("locked") if "locked" in keys else None

    def channels(self, columns: Sequence[str] = ()) -> list[int]:
        """The given columns, or else all that hold samples."""
        if columns:
            return [find_column(self.path, self.names, column) for column in columns]
        others = (self._locked, self._time.index if self._time else None)
        found = [index for index in range(len(self.names)) if index not in others]
        if self._file is None:
            found = [index for index in found if any(map(cells.is_value, self._sheet.head(index)))]
        if not found:
            raise InputError(f"{self.path} has no column of samples, only {listing(self.names)}")
        return found

    def channel(self, column: str | None = None) -> int:
        """The given column, or else the only one, or the one that `decode` or `encode` wrote."""
        found = self.channels([column] if column else [])
        named = [index for index in found if cells.name_key(self.names[index]) in _SIGNAL_NAMES]
        if len(named or found) > 1:
            unnamed = self._file is None and self.names == ["", ""]
            raise InputError(
                f"{self.path} has several columns: {listing(self.names, found)}; choose one with "
                f"--column{', or give --decimal comma if it is one column' if unnamed else ''}"
            )
        return (named or found)[0]

    def blocks(self, columns: Sequence[int]) -> Iterator[tuple[Floats, Flags]]:
        """Yield the values of the columns, and for each row whether the decoder was locked."""
        wanted = [*columns] if self._locked is None else [*columns, self._locked]
        if self._file is None:
            blocks = self._text_blocks(wanted)
        else:
            blocks = (
                (first, self._finite(first, b, wanted)) for first, b in self._file.blocks(wanted)
            )
        span = self._file.locked if isinstance(self._file, WavFile) else None
        for first, values in blocks:
            locked = np.ones(len(values), bool) if self._locked is None else values[:, -1] != 0
            if span is not None:
                rows = np.arange(first, first + len(values))
                locked = (span.start <= rows) & (rows < span.stop)
            yield values[:, : len(columns)], locked

    def _finite(self, first: int, block: list[NDArray[Any]], columns: list[int]) -> Floats:
        if any(each.dtype.kind in "SU" for each in block):
            raise InputError(f"{self.path} holds text; save the samples as numbers")
        values = np.stack(block, axis=1, dtype=float)
        if not np.isfinite(values).all():
            row, column = np.argwhere(~np.isfinite(values))[0]
            raise InputError(
                f"{self.path}, row {first + row}: column {label(self.names, columns[column])} "
                f"holds {values[row, column]}; mend the value, or split the file at this gap"
            )
        return values

    def _text_blocks(self, columns: list[int]) -> Iterator[tuple[int, Floats]]:
        timeline, first = self._timeline(), 0
        for block in self._sheet.blocks():
            self._check_times(timeline, block)
            yield first, np.stack([self._numbers(block, column) for column in columns], axis=1)
            first += len(block.lines)
        if not self._time:
            self._sheet.warn_of_empty_rows()

    def _numbers(self, block: Block, column: int) -> Floats:
        if column == self._locked:
            truth = {"true": "1", "false": "0"}
            block.columns[column][:] = [
                truth.get(cell.strip().lower(), cell) for cell in block.columns[column]
            ]
        return self._sheet.numbers(block, column)

    def _timeline(self) -> Timeline:
        advice = (
            "split the file there, resample it evenly, or give --time-column none if the times "
            "are only rounded"
        )
        return Timeline(advice, "s" if self._time and self._time.seconds else "")

    def _check_times(self, timeline: Timeline, block: Block) -> None:
        if self._time:
            times = self._time.read(self._sheet, block)
            timeline.check(times, lambda row: f"{self.path}, line {block.lines[row]}")

    def _rate_of_first_block(self) -> float | None:
        timeline = self._timeline()
        self._check_times(timeline, next(self._sheet.blocks()))
        return float(f"{1 / timeline.step:.10g}") if timeline.step else None


def read_channels(path: FilePath, columns: Sequence[str] = ()) -> Series:
    """The given columns, or all but a time column, whole."""
    file = SeriesFile(path)
    chosen = file.channels(columns)
    limits.check_range(f"the number of channels in {path}", len(chosen), limits.CHANNELS)
    blocks, rows = [], 0
    for values, _ in file.blocks(chosen):
        rows += len(values)
        if (file.rows or rows) * len(chosen) > sizes.HELD_VALUES:
            raise InputError(f"{path} has over {sizes.HELD_VALUES:,} values; give a part of it")
        blocks.append(values)
    return Series(np.concatenate(blocks), file.sample_rate_hz, [file.names[i] for i in chosen])


def read_channel_codes(path: FilePath, modulus: int, channels: int) -> Ints:
    """The codes of a multichannel converter, whole."""
    values = read_channels(path).values
    if values.shape[1] != channels:
        raise InputError(
            f"{path} has {values.shape[1]} columns of codes, and the design has {channels} "
            "channels; give one column a channel"
        )
    wrong = np.argwhere((values != np.rint(values)) | (values < 0) | (values >= modulus))
    if len(wrong):
        row, column = wrong[0]
        raise InputError(
            f"{path}, row {row}, column {column + 1}: {values[row, column]:g} is not a code from 0 "
            f"to {modulus - 1}; check that the design belongs to this capture"
        )
    return values.astype(np.int64)
