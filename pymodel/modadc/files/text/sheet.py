"""CSV, TSV and their kin, as instruments and spreadsheets save them, read in blocks."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from modadc.arrays import Floats, Ints
from modadc.errors import InputError, warn
from modadc.files.text import cells
from modadc.files.text.layout import find_layout, is_blank, is_comment, split
from modadc.files.text.lines import FilePath, TextFile, quoted
from modadc.units import parse_quantity


@dataclass(frozen=True)
class Block:
    """Rows as text, a list for each column, with the line that each row came from."""

    lines: Ints
    columns: list[list[str]]


class Sheet:
    """A table in a text file. `decimal` is "point" or "comma" where the file cannot tell.

    `hexadecimal` makes `a` a value and not a name; `whole` makes `3,17` two numbers and not one.
    """

    def __init__(
        self,
        path: FilePath,
        decimal: str | None = None,
        *,
        hexadecimal: bool = False,
        whole: bool = False,
        most_bytes: int | None = None,
    ) -> None:
        if decimal is not None and decimal not in cells.MARKS:
            raise InputError(f"decimal is {decimal!r}; give 'point' or 'comma'")
        self.path = path
        self.text = TextFile(path, most_bytes)
        self.layout = find_layout(self.text, decimal or ("point" if whole else None), hexadecimal)
        self.names = self.layout.names
        self._decimal = decimal
        self._marks: dict[int, str] = {}
        self._skipped_line: int | None = None

    def blocks(self) -> Iterator[Block]:
        last = self.layout.first_line - 1
        for number, lines in self.text.blocks():
            skip = max(self.layout.first_line - number, 0)
            lines, number = lines[skip:], number + skip
            block = self._regular(number, lines) or self._irregular(number, lines)
            if len(block.lines):
                jumps = np.flatnonzero(np.diff(block.lines, prepend=last) > 1)
                if len(jumps) and self._skipped_line is None:
                    self._skipped_line = int(block.lines[jumps[0]]) - 1
                last = int(block.lines[-1])
                yield block
        self.text.warn_if_unfinished(last)

    def warn_of_empty_rows(self) -> None:
        """For a series with no time column, where an empty row may be a lost sample."""
        if self._skipped_line is not None:
            warn(
                f"{self.path}, line {self._skipped_line} holds no sample, and the rows around it "
                "were read as consecutive; if samples are missing there, split the file"
            )

    def head(self, column: int) -> list[str]:
        """A column's cells in the first rows."""
        return [row[column] for row in self.layout.rows if column < len(row)]

    def numbers(self, block: Block, column: int, unit: str = "", scale: float = 1.0) -> Floats:
        """A column of finite numbers. `scale` applies to those with no unit of their own."""
        texts, mark = block.columns[column], self._mark(column)
        with suppress(ValueError):
            # Points and commas change places, so that a thousands point is refused here.
            plain = texts if mark == "." else [t.translate(_SWAP) for t in texts]
            values = np.fromiter(map(float, plain), float, len(plain))
            if np.isfinite(values).all():
                return values * scale
        places = zip(texts, block.lines.tolist(), strict=True)
        return np.array([self.number(text, line, column, unit, scale) for text, line in places])

    def number(self, cell: str, line: int, column: int, unit: str = "", scale: float = 1) -> float:
        name = label(self.names, column)
        if cells.is_missing(cell):
            held = f"holds {quoted(cell)}" if cell.strip() else "is empty"
            raise self.text.error(
                line, f"column {name} {held}; mend the value, or split the file at this gap"
            )
        mark = self._mark(column)
        with suppress(ValueError):
            digits, suffix = cells.split_number(cell, mark)
            if not suffix:
                value = float(digits) * scale
            elif unit and (own := cells.unit_scale(suffix, unit)):
                value = float(digits) * own
            else:
                # Under a heading in MHz, 3k could be 3 kHz or 3 GHz.
                value = parse_quantity(digits + suffix, unit or "V") if scale == 1 else math.nan
            if math.isfinite(value):
                return value
        advice = ", or give --decimal" if re.fullmatch(r"[-+\d.,eE ]+", cell) else ""
        raise self.text.error(
            line,
            f"{quoted(cell)} in column {name} is not a number{f' of {unit}' if unit else ''}; "
            f"mend or remove it{advice}",
        )

    def _mark(self, column: int) -> str:
        if self._decimal:
            return cells.MARKS[self._decimal]
        if column not in self._marks:
            own, others = self.head(column), [cell for row in self.layout.rows[:20] for cell in row]
            mark = cells.decimal_mark(own, others, self.layout.separator)
            if mark is None:
                example = next(cell for cell in own if re.search(r"\d[.,]\d{3}", cell))
                raise InputError(
                    f"{self.path}, from line {self.layout.first_line}: the mark in "
                    f"{quoted(example)} may be for decimals or for thousands; give --decimal point "
                    "or --decimal comma"
                )
            self._marks[column] = mark
        return self._marks[column]

    def _regular(self, number: int, lines: list[str]) -> Block | None:
        """The quick way, for lines that are all plain rows of the full width."""
        separator, width = self.layout.separator, len(self.names)
        joined = "\n".join(lines)
        if separator == " " or any(mark in joined for mark in '"#/`'):
            return None
        if separator and {line.count(separator) for line in lines} != {width - 1}:
            return None
        flat = joined.replace("\n", separator).split(separator) if separator else lines
        columns = [flat[index::width] for index in range(width)]
        if not lines or not all(map(str.strip, columns[0])):
            return None
        return Block(np.arange(number, number + len(lines)), columns)

    def _irregular(self, first: int, lines: list[str]) -> Block:
        width, least = len(self.names), self.layout.least_cells
        numbers, rows = [], []
        for number, line in enumerate(lines, first):
            if is_blank(line) or is_comment(line):
                continue
            row = split(line, self.layout.separator)
            if len(row) < least or any(row[width:]):
                cause = "is cut off" if len(row) < least else "has a stray separator"
                if line.count('"') % 2:
                    cause = "has a line break inside quotes"
                raise self.text.error(
                    number,
                    f"the row has {len(row)} cells where the others have {width}, so it {cause} "
                    "or is no data; mend or remove it",
                )
            numbers.append(number)
            rows.append(row + [""] * (width - len(row)))
        columns = [[row[index] for row in rows] for index in range(width)]
        return Block(np.array(numbers, dtype=np.int64), columns)


_SWAP = str.maketrans(",.", ".,")


def label(names: Sequence[str], column: int) -> str:
    return quoted(names[column]) if names[column] else str(column + 1)


def listing(names: Sequence[str], columns: Sequence[int] | None = None) -> str:
    shown = [label(names, column) for column in columns or range(len(names))]
    return ", ".join(shown[:24]) + (f" and {len(shown) - 24} more" if len(shown) > 24 else "")


def find_column(path: FilePath, names: Sequence[str], wanted: str) -> int:
    """The column that a user means by a name, or by a number from 1."""
    found = [index for index, name in enumerate(names) if name.strip() == wanted]
    if not found and wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    found = found or [i for i, name in enumerate(names) if cells.names_match(name, wanted)]
    if len(found) > 1:
        numbers = " or ".join(str(index + 1) for index in found[:8])
        raise InputError(f"{path} has several columns {wanted!r}; give a number: {numbers}")
    if not found:
        raise InputError(f"{path} has no column {wanted!r}; its columns are {listing(names)}")
    return found[0]
