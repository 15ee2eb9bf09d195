"""NumPy's .npy files, read and written in blocks."""

import math
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from tokenize import TokenError
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from modadc.errors import InputError
from modadc.files import sizes
from modadc.files.text.lines import FilePath
from modadc.progress import progress


def is_npy(path: FilePath) -> bool:
    sizes.check_file(path)
    with Path(path).open("rb") as file:
        return file.read(6) == npy_format.MAGIC_PREFIX or Path(path).suffix.lower() == ".npy"


class NpyFile:
    """An array as columns: those of a matrix, or the fields of records.

    It is read, not mapped, since mapped pages count towards the memory that a process uses.
    """

    sample_rate_hz = None

    def __init__(self, path: FilePath) -> None:
        self.path = path
        size = sizes.check_file(path)
        with Path(path).open("rb") as file:
            shape, self._by_column, self._dtype = self._header(file)
            self._start = file.tell()
        self._by_column &= not self._dtype.names
        if len(shape) == 2 and shape[0] == 1:
            shape = shape[1:]  # A row vector, as MATLAB's users save a signal.
        self.rows = shape[0] if shape else 0
        self._width = math.prod(shape[1:])
        self._check(shape, size - self._start)
        self.names = column_names(self._dtype) if self._dtype.names else [""] * self._width

    def length(self, columns: Sequence[int]) -> int:
        return self.rows

    def blocks(self, columns: Sequence[int]) -> Iterator[tuple[int, list[NDArray[Any]]]]:
        """Yield the index of a block's first row, and the columns asked for."""
        step = max(min(sizes.BLOCK_ROWS, 16 * sizes.BLOCK_ROWS // len(self.names)), 1)
        with (
            Path(self.path).open("rb") as file,
            progress(Path(self.path).name, self.rows, " rows") as bar,
        ):
            for first in range(0, self.rows, step):
                count = min(step, self.rows - first)
                if self._by_column:
                    yield first, [self._read(file, first + k * self.rows, count) for k in columns]
                else:
                    items = self._read(file, first * self._width, count * self._width)
                    every = columns_of(items if items.dtype.names else items.reshape(count, -1))
                    yield first, [every[column] for column in columns]
                bar.update(count)

    def _read(self, file: BinaryIO, start: int, count: int) -> NDArray[Any]:
        file.seek(self._start + start * self._dtype.itemsize)
        return np.fromfile(file, self._dtype, count)

    def _header(self, file: BinaryIO) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
        try:
            version = npy_format.read_magic(file)
            if version == (1, 0):
                return npy_format.read_array_header_1_0(file)
            if version in ((2, 0), (3, 0)):
                return npy_format.read_array_header_2_0(file)
        except (ValueError, TypeError, SyntaxError, TokenError):
            raise InputError(
                f"{self.path} is no .npy file, or is cut off in its header; write it again with "
                "numpy.save"
            ) from None
        raise InputError(
            f"{self.path} has .npy format version {version[0]}.{version[1]}, which is newer than "
            "this modadc reads; upgrade modadc"
        )

    def _check(self, shape: tuple[int, ...], stored: int) -> None:
        dtype = self._dtype
        kinds = {dtype[name].base.kind for name in dtype.names} if dtype.names else {dtype.kind}
        if not kinds <= set("biufSU") or not dtype.itemsize:
            raise InputError(f"{self.path} holds {dtype}; save real numbers or integers")
        if self.rows < 1 or self._width < 1:
            raise InputError(f"{self.path} is empty: its shape is {shape}; save it again")
        if len(shape) > 2 or self._width > (1 if dtype.names else sizes.COLUMNS):
            raise InputError(
                f"{self.path} has shape {shape}; save one row a sample, with at most "
                f"{sizes.COLUMNS:,} columns"
            )
        needed = self.rows * self._width * dtype.itemsize
        if stored < needed:
            raise InputError(
                f"{self.path} is cut off: it has {stored * self.rows // needed:,} of its "
                f"{self.rows:,} rows; copy or save it again"
            )
        if stored > needed:
            raise InputError(
                f"{self.path} has {stored - needed:,} bytes after its array, as when numpy.save "
                "appends; join the parts and save them as one array"
            )


class NpyWriter:
    """Appends blocks, and writes the length into the header at the end."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._rows = 0
        self._like: NDArray[Any] | None = None

    def write(self, block: NDArray[Any]) -> None:
        if self._like is None:
            self._like = block[:0].copy()
            self._file.write(self._header(self._like))
        self._file.write(np.ascontiguousarray(block, self._like.dtype).view(np.uint8).data)
        self._rows += len(block)

    def close(self) -> None:
        self._file.seek(0)
        self._file.write(self._header(np.empty(0) if self._like is None else self._like))

    def _header(self, like: NDArray[Any]) -> bytes:
        # The length is padded to a fixed width, so that the last header fits over the first.
        shape = ", ".join([f"{self._rows:20}", *map(str, like.shape[1:])])
        descr = npy_format.dtype_to_descr(like.dtype)
        text = f"{{'descr': {descr!r}, 'fortran_order': False, 'shape': ({shape},)}}"
        text += " " * (-(len(text) + 11) % npy_format.ARRAY_ALIGN) + "\n"
        return npy_format.magic(1, 0) + struct.pack("<H", len(text)) + text.encode("latin-1")


def columns_of(block: NDArray[Any]) -> list[NDArray[Any]]:
    """The columns of a vector, of a matrix, or of records whose fields may be vectors."""
    parts = [block[name] for name in block.dtype.names] if block.dtype.names else [block]
    return [column for part in parts for column in part.reshape(len(block), -1).T]


def column_names(dtype: np.dtype[Any]) -> list[str]:
    """Names for `columns_of` records: a field `count` of two values gives count_1 and count_2."""
    return [
        f"{name}_{index + 1}" if dtype[name].shape else name
        for name in dtype.names or ()
        for index in range(math.prod(dtype[name].shape))
    ]
