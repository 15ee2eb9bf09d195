"""Limits on users' files, set above real use. What is streamed has none."""

from pathlib import Path

from modadc.errors import InputError
from modadc.files.atomic import FilePath, note_input

LINE_CHARACTERS = 1 << 20
COLUMNS = 4096
TABLE_BYTES = 64 << 20
TABLE_LINES = 1_000_000
LIBERTY_BYTES = 1 << 30
RAW_BYTES = 4 << 30
MATLAB_BYTES = 2 << 30
HELD_VALUES = 1 << 27
MEASURED_SAMPLES = 1 << 25
RESAMPLED_ROWS = 1 << 22
IDLE_PERIODS = 100_000
WAV_BYTES = (4 << 30) - 4096

BLOCK_ROWS = 1 << 17
"""Rows handled at a time."""


def check_file(path: FilePath, most_bytes: int | None = None) -> int:
    """The size of a file that is there, plain, not empty and not too large.

    Every reader starts here, so this is also where a file is marked as an input.
    """
    file = Path(path)
    if not file.exists():
        raise InputError(f"{path} does not exist; check the path")
    if not file.is_file():
        raise InputError(f"{path} is a folder, a pipe or a device; name a plain file")
    note_input(path)
    size = file.stat().st_size
    if size == 0:
        raise InputError(f"{path} is empty; export or copy it again")
    if most_bytes is not None and size > most_bytes:
        raise InputError(
            f"{path} is {size >> 20:,} MiB, and the limit for such a file is "
            f"{most_bytes >> 20:,} MiB; check the path, or keep only the part that you need"
        )
    return size
