"""Which rows of an f(V) table make one curve: those of one sweep, where the ring is alive."""

import math

import numpy as np

from modadc import limits
from modadc.arrays import Floats
from modadc.converters.curve import Unit
from modadc.errors import InputError, warn
from modadc.files import sizes
from modadc.files.text import cells
from modadc.files.text.lines import spellings
from modadc.files.text.sheet import Sheet, find_column, listing
from modadc.units import parse_quantity


def kept_rows(sheet: Sheet, where: tuple[tuple[str, str], ...]) -> dict[int, list[str]]:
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


def living_points(sheet: Sheet, points: Floats, unit: Unit) -> Floats:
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


def distinct_points(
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
