"""f(V) tables: ours (`voltage_v,transition_rate_hz` under `# key: value` lines) and others'."""

import math
import re
from dataclasses import dataclass

import numpy as np

from modadc import limits
from modadc.arrays import Floats
from modadc.converters.curve import RateCurve, Unit
from modadc.converters.device_noise import DeviceNoise
from modadc.errors import InputError, warn
from modadc.files import sizes
from modadc.files.atomic import write_text
from modadc.files.table_noise import COLUMNS, read_noise
from modadc.files.text import cells, instruments
from modadc.files.text.lines import FilePath, quoted, spellings
from modadc.files.text.sheet import Sheet, find_column, label, listing
from modadc.resources import shipped
from modadc.units import parse_quantity

# The format version and the first column. A reader of version 1 would take amperes for volts.
# It reads f rightly beside the columns of noise, so those need no new version.
_FORMATS = {"V": ("1", "voltage_v"), "A": ("2", "current_a")}

_VOLTAGE = re.compile(r"v(?!ar|al|er)\w{0,8}|.*(volt|supply).*")
_CURRENT = re.compile(r"i(b|bias|c|ctl|ctrl|cont|control|dd|in|ref|ring|tail|v\w+)\d?|.*curr.*")
_TRANSITIONS = re.compile(r".*transition.*")
_OSCILLATION = re.compile(r"f(osc|vco|ring)|(osc|vco|ring).*freq.*|freq.*osc.*")
_EITHER = re.compile(r"f|fv|fout|.*(freq|rate).*")


@dataclass(frozen=True)
class TableOptions:
    r"""How `read_table` should read another tool's table. A column is a name, or a number from 1.

    Args:
        voltage_column: The column of the ring's input voltage.
        rate_column: The column of f, in transitions a second.
        frequency_column: Or else the column of the frequency at one node, f/2N.
        stages: N, of the ring whose frequency the table holds.
        where: Pairs of a column and a value. Only the rows that have them all are kept.
        voltage_unit: Such as "mV", if the file does not say.
        rate_unit: Such as "MHz", if the file does not say.
        decimal: The decimal mark, "point" or "comma", if the file cannot tell.

    Example:
        >>> import modadc, pathlib
        >>> _ = pathlib.Path("sweep.csv").write_text("vdd,osc\n1.0,100\n1.2,200\n1.4,300\n")
        >>> options = modadc.TableOptions(frequency_column="osc", rate_unit="MHz", stages=5)
        >>> modadc.read_table("sweep.csv", options).rate_hz
        array([1.e+09, 2.e+09, 3.e+09])
    """

    voltage_column: str | None = None
    rate_column: str | None = None
    frequency_column: str | None = None
    stages: int | None = None
    where: tuple[tuple[str, str], ...] = ()
    voltage_unit: str | None = None
    rate_unit: str | None = None
    decimal: str | None = None


def read_table(path: FilePath, options: TableOptions | None = None) -> RateCurve:
    r"""Read a ring's f(V) from a text table, written by `modadc characterize` or by another tool.

    The columns and their units are found from the headings where those are clear.

    Args:
        path: The table's file.
        options: The columns, units and rows to use, where the file leaves them in doubt.

    Example:
        >>> import modadc, pathlib
        >>> text = "voltage_v,transition_rate_hz\n1.0,1e10\n1.2,2e10\n1.4,3e10\n"
        >>> _ = pathlib.Path("ring.csv").write_text(text)
        >>> modadc.read_table("ring.csv").span_v
        (1.0, 1.4)
    """
    options = options or TableOptions()
    sheet = Sheet(path, options.decimal, most_bytes=sizes.TABLE_BYTES)
    provenance = dict(sheet.layout.notes)
    _check_version(path, provenance.pop("format_version", "1"))
    rate_at, factor = _rate_column(sheet, options)
    hertz = _scale(sheet, rate_at, "Hz", options.rate_unit, "--rate-unit")
    rows = _kept_rows(sheet, options.where)
    voltage_at = _input_column(sheet, options, rate_at, rows)
    unit = _input_unit(sheet, voltage_at, options.voltage_unit)
    # Where each trace has its own X column, a short one ends in empty cells.
    rows = {line: row for line, row in rows.items() if row[voltage_at] or row[rate_at]}
    volts = _scale(sheet, voltage_at, unit, options.voltage_unit, "--voltage-unit")
    if not rows:
        raise InputError(f"{path} has no values in {listing(sheet.names, [voltage_at, rate_at])}")
    points = np.array(
        [
            (
                line,
                sheet.number(row[voltage_at], line, voltage_at, unit, volts or 1),
                0.0
                if cells.is_missing(row[rate_at])
                else sheet.number(row[rate_at], line, rate_at, "Hz", hertz or 1),
            )
            for line, row in rows.items()
        ]
    )
    points = _distinct(sheet, _living(sheet, points, unit), rows, (voltage_at, rate_at), unit)
    lines, voltage, rate = points.T
    _check_size(sheet, voltage, rate, unit, volts, hertz)
    if options.where:
        provenance["rows"] = ", ".join(f"{name}={value}" for name, value in options.where)
    if factor != 1:
        provenance["rate"] = f"{factor} times the oscillation frequency"
    noise = read_noise(sheet, {int(n): rows[int(n)] for n in lines}, voltage, options.stages)
    return RateCurve(voltage, rate * factor, provenance, unit=unit, noise=noise)


def table_noise(curve: RateCurve) -> DeviceNoise | None:
    """The curve's own noise, or else that which ships for its ring, if it is a built-in one."""
    if curve.noise:
        return curve.noise
    for path in sorted((shipped("spice") / "tables" / "noise").glob("*.csv")):
        if (known := read_table(path)).provenance["ring"] == curve.provenance.get("ring"):
            return known.noise
    return None


def write_table(path: FilePath, curve: RateCurve) -> None:
    version, column = _FORMATS[curve.unit]
    notes = dict(curve.provenance)
    names = [column, "transition_rate_hz"]
    rows = [f"{v:.12g},{f:.12g}" for v, f in zip(curve.voltage_v, curve.rate_hz, strict=True)]
    if noise := curve.noise:
        notes |= noise.notes
        names += COLUMNS
        values = rows, noise.jitter_at(curve.voltage_v), noise.flicker_at(curve.voltage_v)
        rows = [f"{row},{j:.4g},{flicker:.4g}" for row, j, flicker in zip(*values, strict=True)]
    notes["format_version"] = version
    lines = [cells.inert(" ".join(f"# {key}: {value}".split())) for key, value in notes.items()]
    write_text(path, "\n".join([*lines, ",".join(names), *rows]) + "\n")


def _check_version(path: FilePath, version: str) -> None:
    version = version.strip('",; \t')  # A spreadsheet pads and quotes comments like any row.
    if version not in (known := [number for number, _ in _FORMATS.values()]):
        raise InputError(
            f"{path} has format version {quoted(version)}, and this modadc reads up to "
            f"{max(known)}; upgrade modadc"
        )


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


def _rate_column(sheet: Sheet, options: TableOptions) -> tuple[int, int]:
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


def _input_column(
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
        ours = [i for i in others if sheet.names[i] in [name for _, name in _FORMATS.values()]]
        currents = [i for i in swept if _input_unit(sheet, i, None) == "A"]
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


def _input_unit(sheet: Sheet, column: int, given: str | None) -> Unit:
    """Volts or amperes, by the option, the heading's unit, the cells' or else the name."""
    name, written = cells.split_name(_headings(sheet)[column])
    suffixes = [re.sub(r".*\d\s*", "", cell) for cell in sheet.head(column)[:5]]
    units: tuple[Unit, ...] = ("V", "A")
    for text in (given or "", written, name if len(name) > 1 else "", *suffixes):
        for unit in units:
            if any(cells.unit_scale(spelling, unit) for spelling in spellings(text)):
                return unit
    return "A" if _CURRENT.fullmatch(cells.name_key(name)) or name == "I" else "V"


def _scale(sheet: Sheet, column: int, unit: str, given: str | None, flag: str) -> float | None:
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


def _kept_rows(sheet: Sheet, where: tuple[tuple[str, str], ...]) -> dict[int, list[str]]:
    """The rows that meet every condition, by their lines. Only those are held."""
    least, most = limits.TABLE_POINTS
    if sheet.text.has_more_lines(sizes.TABLE_LINES):
        raise InputError(
            f"{sheet.path} has over {sizes.TABLE_LINES:,} lines, the limit for a table; keep one "
            f"sweep of {most:,} rows at most, and a few dozen are enough"
        )
    columns = [find_column(sheet.path, sheet.names, name) for name, _ in where]
    seen: list[dict[str, bool]] = [{} for _ in where]
    rows = {}
    for block in sheet.blocks():
        for line, *row in zip(block.lines.tolist(), *block.columns, strict=True):
            for column, (_, wanted), same in zip(columns, where, seen, strict=True):
                if (cell := row[column].strip()) not in same:
                    same[cell] = _same(sheet, cell, line, column, wanted)
                if not same[cell]:
                    break
            else:
                rows[line] = [cell.strip() for cell in row]
        if len(rows) > most:
            raise InputError(
                f"{sheet.path} has over {most:,} rows, the limit for f(V); keep one sweep with "
                "--where, or thin it out: a few dozen rows are enough"
            )
    for (name, wanted), same in zip(where, seen, strict=True):
        if not any(same.values()):
            raise InputError(
                f"{sheet.path}: no row is left with {name}={wanted}; that column holds "
                f"{listing(sorted(filter(None, same))) or 'nothing'}"
            )
    limits.check_range(f"the number of rows in {sheet.path}", len(rows), (least, most))
    return rows


def _same(sheet: Sheet, cell: str, line: int, column: int, wanted: str) -> bool:
    if cells.tidy(wanted).casefold() in {cells.tidy(s).casefold() for s in spellings(cell)}:
        return True
    try:
        return math.isclose(sheet.number(cell, line, column), parse_quantity(wanted))
    except InputError:
        return False


def _living(sheet: Sheet, points: Floats, unit: Unit) -> Floats:
    """Drop the rows (line, voltage, rate) where the ring does not oscillate."""
    lines, _, rate = points.T
    if lines[-1] == sheet.text.unfinished_line and rate[-1] < 1e-3 * rate[-2]:
        raise sheet.text.error(int(lines[-1]), "the file is cut off here; export or copy it again")
    # Measuring scripts write zero, or the reciprocal of a huge period, for a ring at rest.
    dead = rate <= max(1e-9 * rate.max(), 1e-3)
    if (~dead).sum() < 2:
        raise InputError(
            f"{sheet.path}: the ring oscillates in {(~dead).sum()} of {len(dead)} rows, and f(V) "
            "needs two or more; check the column and its unit, or sweep a higher voltage"
        )
    if dead.any():
        places = [f"line {line:.0f} ({voltage:g} {unit})" for line, voltage, _ in points[dead][:5]]
        more = f" and {dead.sum() - 5} more" if dead.sum() > 5 else ""
        warn(
            f"{sheet.path}: left out {', '.join(places)}{more}, where the ring is dead or the "
            "rate is missing"
        )
    return points[~dead]


def _distinct(
    sheet: Sheet, points: Floats, rows: dict[int, list[str]], used: tuple[int, int], unit: Unit
) -> Floats:
    """Sort by voltage and drop repeats. Rows of several sweeps must not pass for one curve."""
    points = points[np.argsort(points[:, 1], kind="stable")]
    repeated = np.diff(points[:, 1]) == 0
    steps = np.diff(points[:, 2])
    clashes = np.flatnonzero(repeated & (steps != 0))
    turns = np.count_nonzero(np.diff(np.sign(steps[steps != 0])))
    # A column with a few values, each in several rows, is a condition of the sweep.
    conditions = [
        column
        for column in range(len(sheet.names))
        if column not in used and 1 < len({row[column] for row in rows.values()}) <= len(rows) / 2
    ]
    advice = "keep one sweep with --where COLUMN=VALUE" + (
        f" for {listing(sheet.names, conditions)}" if conditions else ", or remove the others"
    )
    if len(clashes):
        (line, voltage, _), (other, _, _) = points[clashes[0] : clashes[0] + 2]
        raise InputError(
            f"{sheet.path}, lines {line:.0f} and {other:.0f} give different rates at "
            f"{voltage:g} {unit}; {advice}"
        )
    if turns > 2 and conditions:
        raise InputError(f"{sheet.path}: f(V) zigzags, as if sweeps were mixed; {advice}")
    if turns:
        line = points[1:][steps * np.sign(steps.sum()) < 0][:1, 0]
        warn(f"{sheet.path}: f(V) turns back" + "".join(f" at line {n:.0f}" for n in line))
    return points[np.append(True, ~repeated)]


def _check_size(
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
