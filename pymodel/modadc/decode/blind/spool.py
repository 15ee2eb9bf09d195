"""A long array in a file, so that a record need not fit in memory."""

import os
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


class Spool:
    """Grows at its end, and is read by slices."""

    def __init__(self, file: IO[bytes], dtype: DTypeLike) -> None:
        self._file, self._dtype, self._length = file, np.dtype(dtype), 0

    def __len__(self) -> int:
        return self._length

    def append(self, block: NDArray[Any]) -> None:
        self._file.seek(0, os.SEEK_END)
        self._file.write(block.astype(self._dtype, copy=False).tobytes())
        self._length += len(block)

    def pop(self, count: int) -> NDArray[Any]:
        """Take the last `count` off, or all if there are fewer."""
        block = self.read(self._length - count, self._length).copy()
        self._length -= len(block)
        self._file.truncate(self._length * self._dtype.itemsize)
        return block

    def read(self, start: int, stop: int) -> NDArray[Any]:
        """What there is from `start` up to `stop`."""
        start = max(start, 0)
        self._file.seek(start * self._dtype.itemsize)
        size = max(stop - start, 0) * self._dtype.itemsize
        return np.frombuffer(self._file.read(size), self._dtype)
