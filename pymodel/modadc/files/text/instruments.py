"""What instruments and simulators write around their samples. docs/captures.md lists them.

Names are compared as `cells.name_key` gives them: in lower case, with only letters and digits.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from modadc.files.text import cells

Rows = list[list[str]]

TIME = re.compile(r"t|times?|(date)?time(stamp)?|tout|seconds?|xaxis|timeunit")
INDEX = re.compile(
    r"|[inkx]|index|idx|row|sample(s|no|number|index|inbuffer|inwindow)?|unnamed0|sequence"
)
FOOTER = re.compile(r"End of \D")  # Xyce

_INTERVAL = re.compile(
    r"(sampl(e|ing)|time|t|x)(interval|period|inc|increment|step)|increment|dt|ts|deltax"
    r"|hresolution"
)
_RATE = re.compile(r"(analog)?sampl(e|ing)(rate|freq|frequency)|fs|fsample")
_RADIX_ROW = re.compile(r"(?i)radix\s*-\s*")  # Vivado
_RADIXES = {2: "bin(ary)?", 8: "oct(al)?", 10: "(un)?signed(dec)?|dec(imal)?", 16: "hex(adecimal)?"}
# Under a channel's name, these stand where other instruments write a unit.
_NO_UNIT = ("sequence", "value")
_PAIRED = re.compile(r"(.+?)[\s_.:]+([XY])")  # Cadence


def read_heading(above: Rows, body: Rows, width: int) -> tuple[list[str], dict[int, int]]:
    """The names of the columns and their stated radixes, from the rows above the first sample.

    The samples fill `width` columns.
    """
    if (beside := _names_beside(body)) or not above:
        return beside, {}
    *earlier, names = above
    stated: list[str] = []
    if earlier and _RADIX_ROW.match(names[0]):
        stated = [_RADIX_ROW.sub("", cell) for cell in names]
        *earlier, names = earlier
    elif earlier and _has_units(earlier[-1], names, width):
        units = [unit.strip("()[]-") for unit in names[:width]] + [""] * len(earlier[-1])
        names = [
            f"{name} ({unit})" if cells.is_unit(unit) and not cells.split_name(name)[1] else name
            for name, unit in zip(earlier[-1], units, strict=False)
        ]
    # Rigol's settings go on where the header ends.
    names = names[:width] + [
        n for n in names[width:] if not re.search("(?i)=|^(start|increment)$", n)
    ]
    # SignalTap lists each bus as: name =, its bits, its radix.
    groups = {row[0].rstrip(" ="): [*filter(None, row)][-1] for row in earlier if "=" in row[0]}
    stated = stated or [groups.get(name) or cells.split_name(name)[1] for name in names]
    return names, {
        column: radix
        for column, word in enumerate(stated)
        for radix, pattern in _RADIXES.items()
        if re.fullmatch(pattern, cells.name_key(word))
    }


def _has_units(names: list[str], units: list[str], width: int) -> bool:
    """Whether a row holds the units of the row above it, rather than the names themselves."""
    if not all(cells.is_unit(unit) or unit.lower() in ("", *_NO_UNIT) for unit in units[:width]):
        return False
    if units[0].lower() == "second":  # Siglent has no names above it, unless a row of sources.
        key = cells.name_key(cells.split_name(names[0])[0])
        return key == "source" or bool(TIME.fullmatch(key) or INDEX.fullmatch(key))
    return any(names[width - 1 :]) and not all(unit.lower() in _NO_UNIT for unit in units)


def _names_beside(body: Rows) -> list[str]:
    """Tektronix writes three columns of settings, then times, then values, for each channel.

    The settings are wiped from `body`, so that they do not pass for samples.
    """
    names: list[str] = []
    for start in [index for index, cell in enumerate(body[0]) if cell.lower() == "record length"]:
        beside = dict(row[start : start + 2] for row in body if len(row) > start + 1)
        names += [""] * (start + 3 - len(names)) + ["time", beside.get("Source", "")]
        for row in body:
            row[start : start + 3] = [""] * len(row[start : start + 3])
    return names


def settings(comments: list[str], above: Rows, body: Rows) -> Iterator[tuple[str, str]]:
    """Every pair of texts that may be a setting's name and its value."""
    for text in (*comments, *(cell for row in above for cell in row)):
        yield from re.findall(r"([^:=,]+)[:=]\s*([^:=]+?)\s*(?:, |$)", text)
    yield from ((row[0], row[1]) for row in (*above, *body[:20]) if len(row) > 1)
    if len(above) > 1:
        yield from zip(above[-2], above[-1], strict=False)


def stated_rate(settings: Iterable[tuple[str, str]]) -> float | None:
    """The sample rate that a file's settings give, as a rate or as an interval."""
    for heading, text in settings:
        name, written = cells.split_name(heading)
        for pattern, unit, power in ((_INTERVAL, "s", -1), (_RATE, "Hz", 1)):
            if pattern.fullmatch(cells.name_key(name)):
                with suppress(ValueError):
                    number = re.sub(r"(?i)^\w+:|\s+\w+:.*|sa?(mples)?/s$", "", text)
                    mark = cells.decimal_mark([number], [], "") or "?"
                    digits, suffix = cells.split_number(number, mark)
                    suffix = suffix or re.sub(r"(?i)sa?/s$", "Hz", written)
                    scale = cells.unit_scale(suffix, unit) or cells.unit_scale(suffix + unit, unit)
                    if scale and mark != "?" and 1e-30 < float(digits) < 1e30:
                        return float(f"{(float(digits) * scale) ** power:.10g}")
    return None


def pairs(names: Sequence[str]) -> dict[int, str]:
    """Where each trace has its own X column and then its Y: the Y columns, and their traces."""
    found = [_PAIRED.fullmatch(name) for name in names]
    return {
        index: y[1]
        for index, (x, y) in enumerate(zip([None, *found], found, strict=False))
        if x and y and x[1] == y[1] and x[2] + y[2] == "XY"
    }


def is_bookkeeping(names: Sequence[str], column: int) -> bool:
    """Whether a column is one of those that Vivado puts before the probes."""
    return column < 3 and [*map(cells.name_key, names[1:3])] == ["sampleinwindow", "trigger"]
