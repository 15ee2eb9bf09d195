"""What the cells of a table mean: numbers in any notation, column names and their units."""

import re
import unicodedata
from collections import Counter

from modadc.errors import InputError
from modadc.files.text.lines import spellings
from modadc.units import parse_quantity

MARKS = {"point": ".", "comma": ","}
LEVELS = {"0": "0", "1": "1", "x": "x", "z": "x", "false": "0", "true": "1"}
LEVELS |= {"0.0": "0", "1.0": "1", "0,0": "0", "1,0": "1"}
"""The ways to write a wire's level."""

SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-ZÄÖÜ/0¡¿]+[!?])(?=$|[,;\t\"])|#{3,}(?=[,;\t\"])")
_MISSING = re.compile(r"(?i)[-+]?(nan|inf|infinity)|n/?a|null|none|failed|error|-+")
_NUMBER = re.compile(r"([-+]?[.,]?\d[\d.,' ]*?)([eE][-+]?\d+)? ?([^\d\s.,]*)")
_WORD = re.compile(
    r"(?i)0x[\da-fxz_]+|0b[01xz_]+|\d*'[bhd][\da-fxz_]+|'?[01xz_]{3,}|xx|zz|true|false"
    r"|\d[\da-f]*h|[\da-f]{2,}h"
)
_WORDY = re.compile(r"[A-Za-z]{3}|\d([-/:])\d+\1\d")
_HEX = re.compile(r"(?i)[\da-f_]+")
_RADIX_MARK = re.compile(r"0(x)(?=[\da-f]+$)|0(b)(?=[01]{2,}$)|\d*'s?([bhd])|'|(?=[\da-f]+(h)$)")
_RADIXES = {"x": 16, "h": 16, "b": 2, "d": 10}
_PREFIX = "(?:meg|[afpnuμmkgt])?"
_SUFFIX = re.compile(rf"(?i){_PREFIX}(v|hz|s|a|°c)?")
_UNIT = re.compile(
    rf"(?i)[(\[].*[)\]]|{_PREFIX}(v|volts?|hz|s|sec|seconds?|a|w)|°?c|degc|k|%|-|1/s|counts?|lsb"
)
_UNIT_NAMES = {
    "V": "v|volts?",
    "A": "a|amps?|amperes?",
    "Hz": "hz|hertz|(?:1|transitions)?/s",
    "s": "s|secs?|seconds?",
}
# A lone V, A or s is a unit only in brackets or at the end: v_out and s_axis are names.
_LONE_UNIT = r"(?i:[vs]|volts?|sec|amps?)|A"
_SURE_UNIT = r"(?:meg|[kmgt])?hz|hertz|[mμu]v|[pnμum](?:a|s|sec)"
_BRACKETED = r"(.*?)\s*[(\[]\s*(?:in\s+)?({})\s*[)\]]({})"
# The ways to put a unit into a heading, the surest first: before it, the unit, and after it.
_UNIT_PLACES = [
    re.compile(_BRACKETED.format(_SURE_UNIT, ""), re.IGNORECASE),
    re.compile(_BRACKETED.format(_SURE_UNIT, ".*"), re.IGNORECASE),
    re.compile(_BRACKETED.format(_LONE_UNIT, "")),
    re.compile(rf"(?i)(.*?)(?:^|\s+in\s+|[\s_/,.:-]+)({_SURE_UNIT})((?:[\s_,.:(\[-].*)?)"),
    re.compile(_BRACKETED.format(r"[^()\[\]]*?", "")),
    re.compile(_BRACKETED.format(_LONE_UNIT, ".*")),
    re.compile(r"(.+?)([kMGT]Hz|(?<![A-Z])Hz|(?<=[a-z\d])[mμu][VA])((?:[\W_A-Z].*)?)"),
    re.compile(rf"(?i)(.+?)(?:\s+in\s+|\s*[_/,\s]\s*)({_PREFIX}(?:v|hz|s))()"),
    re.compile(r"(CH\d)(V)()"),
    re.compile(r"(?i)(i\w*?|.*curr.*?)(?:\s+in\s+|\s*[_/,\s]\s*)(a)()"),
]
# v(out), i(vdd) and state[3] are names through and through.
_PROBE = re.compile(r"(?i)v\((?![mμu]?v\))[^()]*\)|i\((?![pnμum]?a\))[^()]*\)|.*[(\[][\d:.]+[)\]]")
# A spreadsheet evaluates a cell that starts with one of these, unless an apostrophe comes first.
_FORMULA = r"""(?=[\s"']*[-+=@])"""


def tidy(cell: str) -> str:
    """Plain digits, spaces and signs for full-width, no-break and typographic ones."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'")
    return cell.strip()


def is_missing(cell: str) -> bool:
    """Whether a cell says that it has no value."""
    cell = tidy(cell)
    return not cell or bool(_MISSING.fullmatch(cell) or SPREADSHEET_ERROR.match(cell))


def is_value(cell: str, hexadecimal: bool = False) -> bool:
    """Whether a cell is a number, a word of bits or a marked absence, rather than a name."""
    cell = tidy(cell)
    number = _NUMBER.fullmatch(cell)
    if (number and _SUFFIX.fullmatch(number[3])) or _WORD.fullmatch(cell):
        return True
    if _HEX.fullmatch(cell) and (hexadecimal or re.search(r"\d", cell)):
        # D0 and B12 name a logic analyser's channels.
        return hexadecimal or not re.fullmatch(r"(?i)[a-f]+_?\d+", cell)
    return bool(cell.strip("-")) and is_missing(cell)


def is_hexadecimal(cell: str) -> bool:
    """Whether a cell can be a hexadecimal number, and no decimal one."""
    return bool(_HEX.fullmatch(cell)) and not re.fullmatch(r"[\d_]+([eE]\d+)?", cell)


def is_damaged(cell: str) -> bool:
    """Whether a cell that is no value is surely a garbled number, and not a name or a date."""
    cell = tidy(cell)
    if is_value(cell) or _WORDY.search(cell) or not re.match(r"\W*\d|\D{,3}\d?\.\d\d", cell):
        return False
    return 2 * sum(map(str.isdigit, cell)) >= max(len(cell), 4)


def is_doubtful(name: str) -> bool:
    """Whether a column's name could as well be a garbled number. A whole one was a comment."""
    if is_value(name):
        return False
    suspect = re.search(r"^\W*\d|\d{3}|[?\ufffd]|^[ -@]+$", name)
    return bool(re.fullmatch(r"[^\s.]*\d\.\d{3,}", name) or (suspect and not _WORDY.search(name)))


def bare_word(cell: str) -> str:
    """A whole number without its spaces and underscores, or the .0 that a float's column adds."""
    return re.sub(r"_|[.,]0+$|^=\"|\"$", "", tidy(cell).lower())


def split_radix(word: str, radix: int = 0) -> tuple[str, int]:
    """A bare word's digits, and the radix that it is marked with, as in 0x7ff, or else `radix`."""
    mark = _RADIX_MARK.match(word)
    if not mark or (radix == 16 and mark[2]):
        return word, radix
    letter = "".join(filter(None, mark.groups()))
    return word[mark.end() :].removesuffix("h"), _RADIXES.get(letter, radix)


def is_unknown(cell: str) -> bool:
    """Whether a word has x or z bits."""
    unknown = r"(?!0x[\da-f]+$)(\d*'[bhd])?[\da-f]*[xz][\da-fxz]*h?"
    return bool(re.fullmatch(unknown, bare_word(cell)))


def is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(tidy(cell)))


def decimal_mark(own: list[str], others: list[str], separator: str) -> str | None:
    """A column's decimal mark, as its cells or else the others show; None if 1,234 is in doubt."""
    for cells in (own, others):
        if votes := Counter(filter(None, map(_shown_mark, cells))):
            return votes.most_common(1)[0][0]
    doubtful = {mark for cell in own for mark in re.findall(r"\d([.,])\d{3}", cell)}
    usual = "," if separator == ";" else "."
    if doubtful - {usual}:
        return None
    return usual if doubtful else "."


def _shown_mark(cell: str) -> str | None:
    number = _NUMBER.fullmatch(tidy(cell))
    if not number or not (marks := re.findall(r"[.,]", number[1])):
        return None
    if marks.count(marks[-1]) > 1:
        return ("," if marks[-1] == "." else ".") if re.search(r"[.,]\d{3}$", number[1]) else None
    grouped = not number[2] and re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", number[1])
    return None if grouped else str(marks[-1])


def split_number(cell: str, mark: str) -> tuple[str, str]:
    """A cell's number as Python writes it, and its suffix. Raises ValueError if it has none."""
    number = _NUMBER.fullmatch(tidy(cell))
    if not number:
        raise ValueError(cell)
    whole, _, fraction = number[1].partition(mark)
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}([.,' ]\d{3})+", whole):
        whole = re.sub(r"[.,' ]", "", whole)
    digits = f"{whole}.{fraction}{number[2] or ''}"
    float(digits)
    return digits, number[3]


def unit_scale(text: str, unit: str) -> float | None:
    """What `text`, such as `mV`, is in `unit` (V, A, Hz or s); None if it is no multiple of it."""
    match = re.fullmatch(rf"(?i)({_PREFIX})(?:{_UNIT_NAMES[unit]})", tidy(text))
    if not match:
        return None
    # Headers lose their case, and nobody means millihertz, megavolts or megaseconds.
    prefix = match[1].upper() if unit == "Hz" else match[1].lower()
    try:
        return parse_quantity(f"1{prefix}")
    except InputError:
        return None


def split_name(heading: str) -> tuple[str, str]:
    """`Vdd (mV)`, `Vdd / mV`, `vdd_mv_set` and `vddmV` as a name and a unit."""
    heading = tidy(heading)
    for place in [] if _PROBE.fullmatch(heading) else _UNIT_PLACES:
        if (found := place.fullmatch(heading)) and (found[1] or found[3]):
            return found[1] + found[3], found[2]
    return heading, ""


def inert(text: str) -> str:
    """Text in which a spreadsheet finds no formula, whether it splits at commas or semicolons."""
    return re.sub(rf"(^|[,;\t]){_FORMULA}", r"\1'", text)


def from_inert(text: str) -> str:
    return re.sub(rf"(^|[,;\t])'{_FORMULA}", r"\1", text)


def name_key(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", tidy(name).casefold())


def names_match(heading: str, wanted: str) -> bool:
    """Whether a user who types `wanted` means this heading, with or without its unit."""
    key = name_key(wanted)
    return bool(key) and any(
        key in (name_key(spelling), name_key(split_name(spelling)[0]))
        for spelling in spellings(heading)
    )
