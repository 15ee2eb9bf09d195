"""MATLAB's .mat files: up to version 7 through SciPy, and version 7.3 through h5py."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modadc.errors import InputError
from modadc.files import sizes
from modadc.files.text.instruments import stated_rate
from modadc.files.text.lines import FilePath
from modadc.files.text.sheet import listing
from modadc.progress import progress


def is_matlab(path: FilePath) -> bool:
    """Version 4 has no mark, and `save -ascii` writes text under any name."""
    with Path(path).open("rb") as file:
        start = file.read(512)
    marked = start.startswith(b"MATLAB") and b"MAT-file" in start
    return marked or (b"\0" in start and Path(path).suffix.lower() == ".mat")


class MatFile:
    """Each real vector as a column. A matrix `x` gives x_1, x_2, …, and a struct `s` gives s.y."""

    def __init__(self, path: FilePath) -> None:
        self.path = path
        with self._reading():
            arrays = dict(self._arrays())
            scalars = {
                name.rpartition(".")[2]: str(np.ravel(array[()])[0])
                for name, array in arrays.items()
                if array.size == 1
            }
        self.sample_rate_hz = stated_rate(scalars.items())
        self.names: list[str] = []
        self._columns: list[tuple[Any, int]] = []
        for name, array in arrays.items():
            if array.size > 1 and array.ndim == 2 and (width := min(array.shape)) <= sizes.COLUMNS:
                self.names += [f"{name}_{k + 1}" if width > 1 else name for k in range(width)]
                self._columns += [(array, k) for k in range(width)]
        if not self.names:
            raise InputError(
                f"{path} holds no vector of real numbers; save the samples as a plain array, not "
                "as complex numbers, a cell, a table, a timeseries or a fi object"
            )

    def length(self, columns: Sequence[int]) -> int:
        lengths = {max(self._columns[column][0].shape) for column in columns}
        if len(lengths) > 1:
            raise InputError(
                f"{self.path}: {listing(self.names, columns)} differ in length; name others, or "
                "save only the samples"
            )
        return int(lengths.pop())

    def blocks(self, columns: Sequence[int]) -> Iterator[tuple[int, list[NDArray[Any]]]]:
        """Yield the index of a block's first row, and the columns asked for."""
        rows, chosen = self.length(columns), [self._columns[column] for column in columns]
        with progress(Path(self.path).name, rows, " rows") as bar:
            for first in range(0, rows, sizes.BLOCK_ROWS):
                span = slice(first, first + sizes.BLOCK_ROWS)
                with self._reading():
                    block = [a[span, k] if len(a) == rows else a[k, span] for a, k in chosen]
                yield first, block
                bar.update(len(block[0]))

    def _arrays(self) -> Iterator[tuple[str, Any]]:
        import h5py
        from scipy import io

        if h5py.is_hdf5(self.path):
            file, names = h5py.File(self.path), list[str]()
            file.visit(names.append)
            for name in names:
                array = file[name]
                numeric = isinstance(array, h5py.Dataset) and array.dtype.kind in "biuf"
                # Text, empty arrays, objects and the parts of cells are stored as numbers too.
                marked = {"MATLAB_empty", "MATLAB_object_decode"} & set(array.attrs)
                text = array.attrs.get("MATLAB_class") == b"char"
                if numeric and not (marked or text or name.startswith("#")):
                    yield name.replace("/", "."), array
            return
        sizes.check_file(self.path, sizes.MATLAB_BYTES)
        with Path(self.path).open("rb") as file:
            if sum(math.prod(shape) for _, shape, _ in io.whosmat(file)) > sizes.HELD_VALUES:
                raise InputError(
                    f"{self.path} has over {sizes.HELD_VALUES:,} values; save it with -v7.3"
                )
            for name, value in io.loadmat(file).items():
                yield from () if name.startswith("__") else _fields(name, value)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except InputError:
            raise
        except Exception as error:  # Both libraries raise all kinds.
            raise InputError(
                f"{self.path} is cut off, or is no MATLAB file ({error}); save or copy it again"
            ) from None


def _fields(name: str, value: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    if type(value) is np.ndarray and value.dtype.kind in "biuf":
        yield name, value
    elif type(value) is np.ndarray and value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _fields(f"{name}.{field}", value[field].item())
