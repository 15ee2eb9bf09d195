"""The columns `jitter` and `flicker` of an f(V) table, and the notes that go with them."""

from collections.abc import Mapping, Sequence

import numpy as np

from modadc.arrays import Floats
from modadc.converters.device_noise import DeviceNoise
from modadc.errors import InputError, warn
from modadc.files.text import cells
from modadc.files.text.lines import quoted
from modadc.files.text.sheet import Sheet

COLUMNS = ("jitter", "flicker")
_MEANINGS = {
    "jitter": "the rms error of a transition as a share of the stage delay, such as 0.002",
    "flicker": "the density of δf/f per √Hz at 1 kHz, such as 1e-6",
}
# Outside these, a column of that name holds something else, such as seconds or dBc.
_PLAUSIBLE = {"jitter": (1e-6, 1.0), "flicker": (1e-11, 1e-2)}
_UNITS = {"jitter": {""}, "flicker": {"", "1/√hz", "/√hz", "1/sqrthz", "1/rthz"}}


def read_noise(
    sheet: Sheet, rows: Mapping[int, Sequence[str]], voltage_v: Floats, stages: int | None
) -> DeviceNoise | None:
    """The noise of these rows, which are at `voltage_v`. `stages` is N if the file has none."""
    found = {name: _column(sheet, name, rows, voltage_v) for name in COLUMNS}
    if all(values is None for values in found.values()):
        return None
    jitter, flicker = (np.zeros(len(rows)) if each is None else each for each in found.values())
    exponent, shared = _note(sheet, "flicker_exponent", 1), _note(sheet, "flicker_shared", 0)
    stated = _note(sheet, "flicker_stages", 0) or _note(sheet, "stages", 0)
    try:
        return DeviceNoise(voltage_v, jitter, flicker, exponent, round(stated) or stages, shared)
    except InputError as error:
        raise InputError(f"{sheet.path}: {error}") from None


def _note(sheet: Sheet, key: str, default: float) -> float:
    # A spreadsheet pads and quotes comments like any row.
    text = dict(sheet.layout.notes).get(key, str(default)).strip('",; \t')
    try:
        if np.isfinite(value := float(text.replace(",", "."))):
            return value
    except ValueError:
        pass
    raise InputError(f"{sheet.path}: the note {key} is {quoted(text)}; give a number")


def _column(
    sheet: Sheet, name: str, rows: Mapping[int, Sequence[str]], voltage_v: Floats
) -> Floats | None:
    """Its value in each row. Empty cells are filled in from the others."""
    headings = [cells.split_name(each) for each in sheet.names]
    found = [n for n, (heading, _) in enumerate(headings) if cells.name_key(heading) == name]
    if not found:
        return None
    column = found[0]
    given = np.array([not cells.is_missing(row[column]) for row in rows.values()])
    try:
        values = np.array(
            [
                sheet.number(row[column], line, column)
                for (line, row), has in zip(rows.items(), given, strict=True)
                if has
            ]
        )
    except InputError as error:
        warn(f"{error}. The table's {name} is left out")
        return None
    low, high = _PLAUSIBLE[name]
    plausible = ((values == 0) | ((values >= low) & (values <= high))).all()
    unit = headings[column][1].lower().replace(" ", "")
    if len(found) > 1 or unit not in _UNITS[name] or not plausible or not given.any():
        warn(f"{sheet.path}: {name} is left out; it must be one column with {_MEANINGS[name]}")
        return None
    return DeviceNoise(voltage_v[given], values, values).jitter_at(voltage_v)
