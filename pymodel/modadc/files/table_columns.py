"""Which columns of an f(V) table hold the input and the rate, and in what units."""

import re

import numpy as np

from modadc import limits
from modadc.arrays import Floats
from modadc.converters.curve import Unit
from modadc.errors import InputError
from modadc.files.table_noise import COLUMNS
from modadc.files.table_options import TableOptions
from modadc.files.text import cells, instruments
from modadc.files.text.lines import quoted, spellings
from modadc.files.text.sheet import Sheet, find_column, label, listing

# The format version and the first column. A reader of version 1 would take amperes for volts.
# It reads f rightly beside the columns of noise, so those need no new version.
FORMATS = {"V": ("1", "voltage_v"), "A": ("2", "current_a")}

_VOLTAGE = re.compile(r"v(?!ar|al|er)\w{0,8}|.*(volt|supply).*")
_CURRENT = re.compile(r"i(b|bias|c|ctl|ctrl|cont|control|dd|in|ref|ring|tail|v\w+)\d?|.*curr.*")
_TRANSITIONS = re.compile(r".*transition.*")
_OSCILLATION = re.compile(r"f(osc|vco|ring)|(osc|vco|ring).*freq.*|freq.*osc.*")
_EITHER = re.compile(r"f|fv|fout|.*(freq|rate).*")


def _headings(sheet: Sheet) -> list[str]:
    """In a pair of X and Y columns, the heading of both is about Y alone."""
    pairs = instruments.pairs(sheet.names)
    return ["" if i + 1 in pairs else pairs.get(i, name) for i, name in enumerate(sheet.names)]


def _named(sheet: Sheet, pattern: re.Pattern[str], unit: str = "") -> list[int]:
    """The columns whose name fits the pattern or whose unit is a multiple of `unit`."""
    return [
        index
        for index, (name, written) in enumerate(map(cells.split_name, _headings(sheet)))
        if pattern.fullmatch(cells.name_key(name)) or (unit and cells.unit_scale(written, unit))
    ]


def rate_column(sheet: Sheet, options: TableOptions) -> tuple[int, int]:
    """The column of f, and the factor that makes it a transition rate."""
    if options.rate_column and options.frequency_column:
        raise InputError("give --rate-column or --frequency-column, not both")
    if options.rate_column:
        return find_column(sheet.path, sheet.names, options.rate_column), 1
    if options.frequency_column:
        found = [find_column(sheet.path, sheet.names, options.frequency_column)]
    elif len(found := _named(sheet, _TRANSITIONS)) == 1:
        return found[0], 1
    elif len(found := _named(sheet, _OSCILLATION)) != 1:
        likely = _named(sheet, _EITHER, "Hz") or ([1] if len(sheet.names) == 2 else [])
        name = label(sheet.names, likely[0]) if len(likely) == 1 else "NAME"
        raise InputError(
            f"{sheet.path} does not say whether it holds the oscillation frequency at one node or "
            f"the rate of transitions, which is 2N times that; give --frequency-column {name} or "
            f"--rate-column {name}. Its columns are {listing(sheet.names)}"
        )
    if options.stages is None:
        raise InputError(
            f"{sheet.path} holds an oscillation frequency; give the number of stages of its ring"
        )
    limits.check_range("the table's number of stages", options.stages, (2, 100_000))
    return found[0], 2 * options.stages


def input_column(
    sheet: Sheet, options: TableOptions, rate_at: int, rows: dict[int, list[str]]
) -> int:
    """The swept voltage, or else the swept current: beside a voltage, a current is its effect."""
    others = [
        index
        for index, name in enumerate(sheet.names)
        if index != rate_at and cells.name_key(name) not in COLUMNS
    ]
    if options.voltage_column:
        found = [find_column(sheet.path, sheet.names, options.voltage_column)]
    elif rate_at in instruments.pairs(sheet.names) or _repeats_sweep(sheet.names, rate_at):
        found = [rate_at - 1]
    else:
        swept = [index for index in others if len({row[index] for row in rows.values()}) > 1]
        ours = [i for i in others if sheet.names[i] in [name for _, name in FORMATS.values()]]
        currents = [i for i in swept if input_unit(sheet, i, None) == "A"]
        voltages = [i for i in _named(sheet, _VOLTAGE, "V") if i in swept and i not in currents]
        if cells.unit_scale(options.voltage_unit or "", "A"):
            voltages = []
        found = (ours[:1] == [0] and [0]) or voltages or currents or others
    if len(found) != 1 or found == [rate_at]:
        raise InputError(
            f"{sheet.path}: name the column of the ring's input voltage or current with "
            f"--voltage-column; the columns are {listing(sheet.names)}"
        )
    return found[0]


def _repeats_sweep(names: list[str], column: int) -> bool:
    """Whether the sweep stands before each trace, as ngspice's wrdata writes it."""
    return column % 2 == 1 and len(names) > 3 and bool(names[0]) and len({*names[::2]}) == 1


def input_unit(sheet: Sheet, column: int, given: str | None) -> Unit:
    """Volts or amperes, by the option, the heading's unit, the cells' or else the name."""
    name, written = cells.split_name(_headings(sheet)[column])
    suffixes = [re.sub(r".*\d\s*", "", cell) for cell in sheet.head(column)[:5]]
    units: tuple[Unit, ...] = ("V", "A")
    for text in (given or "", written, name if len(name) > 1 else "", *suffixes):
        for unit in units:
            if any(cells.unit_scale(spelling, unit) for spelling in spellings(text)):
                return unit
    return "A" if _CURRENT.fullmatch(cells.name_key(name)) or name == "I" else "V"


def column_scale(
    sheet: Sheet, column: int, unit: str, given: str | None, flag: str
) -> float | None:
    """The column's unit in V, A or Hz, or None if nobody states one."""
    heading = _headings(sheet)[column]
    # `mV` alone is a unit, but `V` may be just a name.
    alone = heading if len(heading) > 1 and cells.unit_scale(heading, unit) else ""
    written = given or cells.split_name(heading)[1] or alone
    if not written:
        return None
    for spelling in sorted(spellings(written)):
        if scale := cells.unit_scale(spelling, unit):
            return scale
    raise InputError(
        f"{sheet.path}: the unit of column {label(sheet.names, column)} is {quoted(written)}, "
        f"which is no multiple of {unit}; check the column, or give {flag}, such as "
        f"{'MHz' if unit == 'Hz' else 'mV or uA'}"
    )


def check_size(
    sheet: Sheet,
    voltage: Floats,
    rate: Floats,
    unit: Unit,
    volts: float | None,
    hertz: float | None,
) -> None:
    """Numbers with no unit are volts, amperes and hertz only if a ring could have them."""
    if len(voltage) < 2:
        raise InputError(f"{sheet.path} has one voltage only; check --voltage-column")
    kind, most, example = ("voltages", 50, "mV") if unit == "V" else ("currents", 0.05, "uA")
    if volts is None and np.abs(voltage).max() > most:
        raise InputError(
            f"{sheet.path} has {kind} up to {np.abs(voltage).max():g} and no unit for them; "
            f"give --voltage-unit, such as {example}"
        )
    if hertz is None and rate.max() < 1e5:
        raise InputError(
            f"{sheet.path} has rates of {rate.max():g} at most and no unit for them; give "
            "--rate-unit, such as MHz or Hz"
        )
