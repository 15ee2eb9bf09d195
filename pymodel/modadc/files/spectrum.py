"""An input's power spectrum, from a table of `frequency_hz` and `psd`."""

import re

import numpy as np

from modadc.arrays import Floats
from modadc.errors import InputError
from modadc.files import sizes
from modadc.files.atomic import FilePath, write_text
from modadc.files.text import cells
from modadc.files.text.sheet import Sheet, label, listing

_FREQUENCY = re.compile(r"(?i)f|freq.*")
_DENSITY = re.compile(r"(?i)psd|power|density|spectr")
_DECIBELS = re.compile(r"(?i:(?<![a-z])|psd)(?i:db)|dB|(?i:decibel)")
_AMPLITUDE = re.compile(r"(?i)√|sqrt|rt_?hz|(?<![a-z])asd(?![a-z])|amplitude|magnitude")


def read_spectrum(path: FilePath, decimal: str | None = None) -> tuple[Floats, Floats]:
    """Frequencies in hertz, and densities on a linear scale of power."""
    sheet = Sheet(path, decimal, most_bytes=sizes.TABLE_BYTES)
    names = [cells.tidy(name) for name in sheet.names]
    along = [n for n, name in enumerate(names) if _FREQUENCY.fullmatch(cells.split_name(name)[0])]
    others = [n for n, name in enumerate(names) if n not in along and name]
    level = [n for n in others if _DENSITY.search(names[n])] or others
    if len(along) != 1 or len(level) != 1:
        raise InputError(
            f"{path} has the columns {listing(names)}; a spectrum needs a header with frequency_hz "
            "and psd, or psd_db for decibels"
        )
    written = cells.split_name(names[along[0]])[1]
    if not (hertz := cells.unit_scale(written or "Hz", "Hz")):
        raise InputError(
            f"{path}: the unit of column {label(names, along[0])} is no multiple of Hz; convert it"
        )
    parts = [
        (sheet.numbers(block, along[0], "Hz", hertz), sheet.numbers(block, level[0]))
        for block in sheet.blocks()
    ]
    frequency_hz, density = np.concatenate(parts, axis=1)
    if _DECIBELS.search(names[level[0]]):
        return frequency_hz, 10 ** ((density - density.max()) / 10)
    return frequency_hz, density * np.abs(density) if _AMPLITUDE.search(
        names[level[0]]
    ) else density


def write_spectrum(path: FilePath, frequency_hz: Floats, density: Floats) -> None:
    rows = (f"{hz:.10g},{psd:.6g}\n" for hz, psd in zip(frequency_hz, density, strict=True))
    write_text(path, "frequency_hz,psd\n" + "".join(rows))
