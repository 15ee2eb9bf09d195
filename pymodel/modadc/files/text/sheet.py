"""CSV, TSV and their kin, as instruments and spreadsheets save them, read in blocks."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np

from modadc.arrays import Floats, Ints
from modadc.errors import InputError, warn
from modadc.files.text import buses, cells, instruments
from modadc.files.text.layout import find_layout, is_blank, is_comment, split
from modadc.files.text.lines import FilePath, TextFile, quoted
from modadc.units import parse_quantity


@dataclass(frozen=True)
class Block:
    """Rows as text, a list for each column, with the line that each row came from."""

    lines: Ints
    columns: list[list[str]]

    def __getitem__(self, rows: slice) -> Self:
        return type(self)(self.lines[rows], [column[rows] for column in self.columns])


class Sheet:
    """A table in a text file. `decimal` is "point" or "comma" where the file cannot tell.

    `hexadecimal` makes `a` a value and not a name, and None does so if many cells are like that.
    `whole` makes `3,17` two numbers and not one. A bus that the file holds only as columns of bits
    gets a column of its own, after the others.
    """

    def __init__(
        self,
        path: FilePath,
        decimal: str | None = None,
        *,
        hexadecimal: bool | None = False,
        whole: bool = False,
        most_bytes: int | None = None,
    ) -> None:
        if decimal is not None and decimal not in cells.MARKS:
            raise InputError(f"decimal is {decimal!r}; give 'point' or 'comma'")
        self.path = path
        self.text = TextFile(path, most_bytes)
        mark = decimal or ("point" if whole else None)
        self.layout = find_layout(self.text, mark, bool(hexadecimal))
        if hexadecimal is None and _is_lettered([c for row in self.layout.rows for c in row]):
            self.layout = find_layout(self.text, mark, True)
        self.names = list(self.layout.names)
        if len(self.names) == 1 and cells.is_doubtful(self.names[0]):
            warn(
                f"{path}: {quoted(self.names[0])} was taken for a header; if it is a damaged first "
                "sample, that sample is lost"
            )
        self.sample_rate_hz = self.layout.sample_rate_hz
        self.radixes = dict(self.layout.radixes)
        """Those that the file states."""
        self.parts: dict[int, list[int]] = {}
        """The columns of each bus's bits, the highest first."""
        for name, column, bits in buses.split_buses(enumerate(self.layout.names)):
            levels = {cells.LEVELS.get(cell.lower()) for bit in bits for cell in self.head(bit)}
            if column is None and None not in levels and len(levels) > 1:
                column = len(self.names)
                self.names.append(name)
                self.radixes[column] = 2
            if column is not None:
                self.parts[column] = bits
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
                for bus in range(len(block.columns), len(self.names)):
                    block.columns.append(_joined([block.columns[bit] for bit in self.parts[bus]]))
                yield block
        self.text.warn_if_unfinished(last)

    def warn_of_empty_rows(self) -> None:
        """For a series with no time column, where an empty row may be a lost sample."""
        if self._skipped_line is not None:
            warn(
                f"{self.path}, line {self._skipped_line} holds no sample, and the rows around it "
                "were read as consecutive; if samples are missing there, split the file"
            )

    def where(self, block: Block, row: int) -> str:
        return f"{self.path}, line {block.lines[row]}"

    def head(self, column: int) -> list[str]:
        """A column's cells in the first rows."""
        if column >= len(self.layout.names):
            return _joined([self.head(bit) for bit in self.parts[column]])
        return [row[column] for row in self.layout.rows if column < len(row)]

    def sample_columns(self) -> list[int]:
        """Those with values, but for the bits of a bus and an instrument's own columns."""
        bits = {bit for parts in self.parts.values() for bit in parts}
        return [
            column
            for column in range(len(self.names))
            if column not in bits
            and not instruments.is_bookkeeping(self.names, column)
            and any(cells.is_value(cell, True) for cell in self.head(column))
        ]

    def radix(self, column: int) -> int:
        """A column's radix, as stated or as its first cells show it."""
        if column not in self.radixes:
            head = [cell for cell in self.head(column) if cell and not cells.is_unknown(cell)]
            marked = [cells.split_radix(cells.bare_word(cell))[1] for cell in head]
            bits = re.fullmatch(r"([01]{4,} )+", " ".join([*head, ""]))
            # 1000 is decimal, but 0111 is not.
            binary = bits and len({*map(len, head)}) == 1 and (len(head[0]) > 7 or min(head) < "1")
            if 2 * marked.count(0) < len(head):
                self.radixes[column] = max(marked)
            else:
                self.radixes[column] = 2 if binary else 16 if _is_lettered(head) else 10
        return self.radixes[column]

    def words(self, block: Block, column: int, radix: int) -> Floats:
        """A column of whole numbers in a radix other than ten."""
        texts, values = block.columns[column], {}
        for cell in dict.fromkeys(texts):
            try:
                values[cell] = float(int(*cells.split_radix(cells.bare_word(cell), radix)))
            except (ValueError, OverflowError):
                raise self.text.error(
                    block.lines[texts.index(cell)],
                    f"{quoted(cell.strip())} in column {label(self.names, column)} is not a number "
                    f"in radix {radix}; mend the value, or split the file at this gap",
                ) from None
        return np.fromiter(map(values.__getitem__, texts), float, len(texts))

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
            elif suffix in "af" and all(map(str.isdecimal, self.head(column)[:8])):
                value = math.nan  # Among whole numbers, 12f is hexadecimal and not 12 femto.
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
        separator, width = self.layout.separator, len(self.layout.names)
        joined = "\n".join(lines)
        if separator == " " or not lines or any(mark in joined for mark in (*'"#/`', "End of")):
            return None
        # Instruments end each row with one separator too many, or several.
        written = lines[0].count(separator) + 1 if separator else 1
        if separator and {line.count(separator) for line in lines} != {written - 1}:
            return None
        flat = joined.replace("\n", separator).split(separator) if separator else lines
        columns = [flat[index::written] for index in range(written)]
        if written < width or any("".join(column).strip() for column in columns[width:]):
            return None
        if not all(map(str.strip, columns[self.layout.least_cells - 1])):
            return None
        return Block(np.arange(number, number + len(lines)), columns[:width])

    def _irregular(self, first: int, lines: list[str]) -> Block:
        width, least = len(self.layout.names), self.layout.least_cells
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


def _is_lettered(texts: list[str]) -> bool:
    """Whether so many cells can only be hexadecimal that it is no accident."""
    return sum(map(cells.is_hexadecimal, texts)) > len(texts) / 20


def _joined(bits: list[list[str]]) -> list[str]:
    levels = ([cells.LEVELS.get(cell.strip().lower(), "?") for cell in column] for column in bits)
    return list(map("".join, zip(*levels, strict=False)))


def label(names: Sequence[str], column: int) -> str:
    return quoted(names[column]) if names[column] else str(column + 1)


def listing(names: Sequence[str], columns: Sequence[int] | None = None) -> str:
    shown = [label(names, column) for column in columns or range(len(names))]
    return ", ".join(shown[:24]) + (f" and {len(shown) - 24} more" if len(shown) > 24 else "")


def find_column(path: FilePath, names: Sequence[str], wanted: str) -> int:
    """The column that a user means by a name, or by a number from 1.

    The name may lack its unit, its scopes, its range of bits, or the Y of a pair of columns.
    """
    found = [index for index, name in enumerate(names) if name.strip() == wanted]
    found = found or [i for i, name in enumerate(names) if cells.split_name(name)[0] == wanted]
    if not found and wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(names):
        _warn_of_channels(path, names, int(wanted))
        return int(wanted) - 1
    pairs = instruments.pairs(names)
    traces = [pairs.get(index, name) for index, name in enumerate(names)]
    # Of a bus and its bits, the name alone means the bus.
    stems = [buses.stem(name) if re.search(r"(:|\.\.)\d+.$", name) else name for name in names]
    for forms in (names, traces, stems, map(buses.leaf, names), map(buses.leaf, stems)):
        found = found or [i for i, name in enumerate(forms) if cells.names_match(name, wanted)]
    if len(found) > 1:
        numbers = " or ".join(str(index + 1) for index in found[:8])
        raise InputError(f"{path} has several columns {wanted!r}; give a number: {numbers}")
    if not found:
        raise InputError(f"{path} has no column {wanted!r}; its columns are {listing(names)}")
    return found[0]


def _warn_of_channels(path: FilePath, names: Sequence[str], number: int) -> None:
    """On an oscilloscope, a user may well count channels and not columns."""
    found = [re.fullmatch(r"(?i)(ch|c|channel)? ?(\d\d?)", cells.split_name(n)[0]) for n in names]
    channels = {index: int(match[2]) for index, match in enumerate(found) if match}
    taken = found[number - 1]
    meant = [index for index, channel in channels.items() if channel == number]
    if channels.get(number - 1) != number and (meant or (taken and not taken[1])):
        advice = f"; for that, give the name {label(names, meant[0])}" if meant else ""
        warn(f"{path}: column {number} is {label(names, number - 1)}, not channel {number}{advice}")
