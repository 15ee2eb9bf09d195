"""f(V) tables: ours (`voltage_v,transition_rate_hz` under `# key: value` lines) and others'."""

import numpy as np

from modadc.converters.curve import RateCurve
from modadc.converters.device_noise import DeviceNoise
from modadc.errors import InputError
from modadc.files import sizes
from modadc.files.atomic import write_text
from modadc.files.table_columns import (
    FORMATS,
    check_size,
    column_scale,
    input_column,
    input_unit,
    rate_column,
)
from modadc.files.table_noise import COLUMNS, read_noise
from modadc.files.table_options import TableOptions
from modadc.files.table_points import distinct_points, kept_rows, living_points
from modadc.files.text import cells
from modadc.files.text.lines import FilePath, quoted
from modadc.files.text.sheet import Sheet, listing
from modadc.resources import shipped

__all__ = ["TableOptions", "read_table", "table_noise", "write_table"]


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
    rate_at, factor = rate_column(sheet, options)
    hertz = column_scale(sheet, rate_at, "Hz", options.rate_unit, "--rate-unit")
    rows = kept_rows(sheet, options.where)
    voltage_at = input_column(sheet, options, rate_at, rows)
    unit = input_unit(sheet, voltage_at, options.voltage_unit)
    # Where each trace has its own X column, a short one ends in empty cells.
    rows = {line: row for line, row in rows.items() if row[voltage_at] or row[rate_at]}
    volts = column_scale(sheet, voltage_at, unit, options.voltage_unit, "--voltage-unit")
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
    points = distinct_points(
        sheet, living_points(sheet, points, unit), rows, (voltage_at, rate_at), unit
    )
    lines, voltage, rate = points.T
    check_size(sheet, voltage, rate, unit, volts, hertz)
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
    version, column = FORMATS[curve.unit]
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
    if version not in (known := [number for number, _ in FORMATS.values()]):
        raise InputError(
            f"{path} has format version {quoted(version)}, and this modadc reads up to "
            f"{max(known)}; upgrade modadc"
        )
