"""Find a table in the first lines of a text file: its separator, header and first row."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from modadc.errors import InputError
from modadc.files import sizes
from modadc.files.text import cells, instruments
from modadc.files.text.lines import TextFile

_HEAD_LINES = 400
# Spaces part cells, but not a number from its unit or a name from its bracket.
_SPACES = re.compile(r"[ \t]+(?![ \t(\[]|[mµμu]?V\b(?!\()|[kMG]?Hz\b|[mµμunp]?s\b|[mµμunp]A\b)")


@dataclass(frozen=True)
class Layout:
    """`separator` is a space for runs of spaces, and empty for a single column."""

    separator: str
    names: list[str]
    first_line: int
    least_cells: int
    rows: list[list[str]]
    notes: dict[str, str]
    radixes: dict[int, int]
    sample_rate_hz: float | None


def is_comment(line: str) -> bool:
    line = line.lstrip(' \t"')
    if instruments.FOOTER.match(line):
        return True
    return line.startswith(("#", "//", "```")) and not cells.SPREADSHEET_ERROR.match(line)


def is_blank(line: str) -> bool:
    """Whether a row is empty. A lone `""` is not: it is how CSV writes a missing value."""
    return not line.strip(" \t,;|\xa0") or bool(re.fullmatch(r'""([,;\t]"")+', line))


def split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [cell.strip('"') for cell in _SPACES.split(line.strip())]
    if not separator:
        return [line.strip().strip('"')]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        row = [line]
    return [cell.strip() for cell in row]


def find_layout(text: TextFile, decimal: str | None = None, hexadecimal: bool = False) -> Layout:
    head = list(enumerate(text.head(_HEAD_LINES), 1))
    lines = {n: line for n, line in head if not is_blank(line) and not is_comment(line)}
    separator = _separator(list(lines.values()), decimal)
    rows = {number: split(line, separator) for number, line in lines.items()}
    for number, row in rows.items():
        if len(row) > sizes.COLUMNS:
            raise text.error(
                number, f"it has over {sizes.COLUMNS:,} columns; write one sample a line"
            )
    valued = {n: _valued(row, hexadecimal) for n, row in rows.items()}
    numeric = _numeric_columns([found for found in valued.values() if found])
    if not numeric:
        raise InputError(
            f"{text.path} has no rows of numbers in its first {_HEAD_LINES} lines; check that it "
            "is the right file, and whole"
        )
    first = _first_row(rows, valued, numeric)
    body = [row for number, row in rows.items() if number >= first]
    comments = [line.strip().lstrip("#/ ") for n, line in head if n < first and is_comment(line)]
    least = max(numeric) + 1
    above = {n: row for n, row in rows.items() if n < first}
    # The settings may have commas though the samples have none.
    preamble = [split(lines[n], separator.strip(" ") or ",") for n in above]
    rate_hz = instruments.stated_rate(instruments.settings(comments, preamble, body))
    names, radixes = instruments.read_heading([*above.values()], body, least)
    names = _checked(text, max(above), names, least) if above else names
    if not names and comments and ":" not in comments[-1]:
        # NumPy and gnuplot write the header as a comment.
        names = split(comments[-1], separator)
        names = names if len(names) == len(body[0]) else []
    width = max(_filled(names or body[0]), least)
    notes = [cells.from_inert(comment).partition(":") for comment in comments]
    return Layout(
        separator,
        (names + [""] * width)[:width],
        first,
        least,
        body,
        {key.strip(): value.strip() for key, colon, value in notes if colon},
        radixes,
        rate_hz,
    )


def _filled(row: list[str]) -> int:
    """The length of a row without the empty cells at its end."""
    return max((index + 1 for index, cell in enumerate(row) if cell), default=0)


def _valued(row: list[str], hexadecimal: bool) -> set[int]:
    return {index for index, cell in enumerate(row) if cells.is_value(cell, hexadecimal)}


def _numeric_columns(valued: list[set[int]]) -> set[int]:
    # The later rows decide, since the earlier ones may be an instrument's settings.
    later = valued[len(valued) // 2 :]
    tally = Counter(index for found in later for index in found)
    return {index for index, count in tally.items() if 2 * count >= len(later)}


def _first_row(rows: dict[int, list[str]], valued: dict[int, set[int]], numeric: set[int]) -> int:
    numbers = list(rows)
    most = max(len(numeric & found) for found in valued.values())
    index = next(i for i, n in enumerate(numbers) if len(numeric & valued[n]) == most)
    if index + 1 < len(numbers) and rows[numbers[index]] in (["adc"], ["ADC"], ["dac"], ["DAC"]):
        return numbers[index + 1]  # These names are hexadecimal numbers too.
    # A damaged row just above is data, to be refused, and no title to be passed over.
    while index:
        above, found = rows[numbers[index - 1]], numeric & valued[numbers[index - 1]]
        texts = [above[column] for column in numeric if column < len(above)]
        if _is_header(above, texts) if found else not (texts and all(map(cells.is_damaged, texts))):
            break
        index -= 1
    return numbers[index]


def _is_header(row: list[str], texts: list[str]) -> bool:
    """Whether a row with values among its `texts` is like `Time,1,3`, pandas's `,0` or `n,a,b`."""
    if cells.is_value(row[0]) or cells.is_damaged(row[0]):
        return False
    key = cells.name_key(cells.split_name(row[0])[0])
    numbers = [int(cell) for cell in row[1:] if cell.isdecimal() and len(cell) < 5]
    if len(numbers) < len(row) - 1:
        return not any(map(cells.is_value, texts))
    if instruments.TIME.fullmatch(key):
        return all(before < after for before, after in pairwise([*numbers, sizes.COLUMNS]))
    return any(numbers == list(range(start, start + len(numbers))) for start in (0, 1))


def _checked(text: TextFile, line: int, names: list[str], least: int) -> list[str]:
    """The names in the row above the samples, or none if that row is a title."""
    if len(names) >= least and _filled(names) >= min(least, 2):
        return names
    if _filled(names) > 1:
        raise text.error(
            line,
            f"the header has {_filled(names)} names, but the rows have {least} values; name "
            "every column, and part the columns with ; if the numbers have decimal commas",
        )
    return []


def _separator(lines: list[str], decimal: str | None) -> str:
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "))):
        return declared[1]
    numbered = [line for line in lines if re.search(r"\d", line)]
    last = [re.sub(r'"[^"]*"', "q", line).strip(" ") for line in numbered[-3:]]

    def usual(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in last) > len(last)

    for separator in "\t;|":
        if usual(re.escape(separator)):
            return separator
    spaced = usual(r"[^,\s] +[-+]?[.\d]") and not usual(r",\s|,[^\d]|\.\d*,|,\d*[.,]")
    if usual(",") and not spaced and decimal != "comma" and not _has_decimal_commas(lines, decimal):
        return ","
    return " " if usual(r"\S +[-+]?[.\d]") else ""


def _has_decimal_commas(lines: list[str], decimal: str | None) -> bool:
    """Whether `0,25` is one number here, and not two."""
    found = [re.fullmatch(r"\s*([-+−]?\d+)(?:,(\d+)([eE][-+]?\d+)?)?\s*", line) for line in lines]
    start = next((index for index, match in enumerate(found) if match), None)
    pairs = [match for match in found if match]
    if decimal or start is None or 2 * len(pairs) < len(lines) - start:
        return False
    if start and "," in lines[start - 1]:
        return False
    wholes = [int(pair[1].replace("−", "-")) for pair in pairs]
    if all(before < after for before, after in pairwise(wholes)):
        return False
    return bool(start) or any(
        pair[1] == "-0" or pair[3] or re.match(r"0\d*[2-9]", pair[2] or "") for pair in pairs
    )
