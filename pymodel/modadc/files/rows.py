"""Write rows to .csv, .tsv, .npy or .wav, block by block, whole or not at all."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from numpy.typing import NDArray

from modadc.errors import InputError
from modadc.files import sizes
from modadc.files.atomic import replacing
from modadc.files.npy import NpyWriter, column_names, columns_of
from modadc.files.text.lines import FilePath
from modadc.files.wav import WavWriter

Write = Callable[[NDArray[Any]], None]

_BLOCKS_BEHIND = 4
_SEPARATORS = {".csv": ",", ".txt": ",", ".tsv": "\t"}


def check_output(path: FilePath, wav: bool = True) -> None:
    """Refuse an unknown format."""
    if Path(path).suffix.lower() not in (*_SEPARATORS, ".npy", *([".wav"] if wav else [])):
        formats = ".csv, .tsv, .npy or .wav" if wav else ".csv, .tsv or .npy"
        raise InputError(f"cannot tell how to write {path}; end the name in {formats}")


@contextmanager
def open_rows(
    path: FilePath, sample_rate_hz: float | None = None, name: str = "code"
) -> Iterator[Write]:
    """Yield a function that appends a block: records, a vector called `name`, or a matrix."""
    check_output(path)
    suffix = Path(path).suffix.lower()
    with replacing(path) as draft, ExitStack() as stack:
        writer: WavWriter | NpyWriter | _TextWriter
        if suffix == ".wav":
            writer = WavWriter(draft, path, sample_rate_hz)
            stack.callback(writer.abandon)
        elif suffix == ".npy":
            writer = NpyWriter(stack.enter_context(draft.open("wb")))
        else:
            writer = _TextWriter(stack.enter_context(draft.open("wb")), _SEPARATORS[suffix], name)

        def write(block: NDArray[Any]) -> None:
            for start in range(0, len(block), sizes.BLOCK_ROWS):
                writer.write(block[start : start + sizes.BLOCK_ROWS])

        yield write
        writer.close()


@contextmanager
def in_background(write: Write) -> Iterator[Write]:
    """Write each block while the caller makes the next. A block must not change once given."""
    pending: list[Future[None]] = []
    with ThreadPoolExecutor(1) as thread:

        def submit(block: NDArray[Any]) -> None:
            pending.append(thread.submit(write, block))
            if len(pending) > _BLOCKS_BEHIND:
                pending.pop(0).result()

        yield submit
        for job in pending:
            job.result()


def write_rows(
    path: FilePath, rows: NDArray[Any], sample_rate_hz: float | None = None, name: str = "code"
) -> None:
    with open_rows(path, sample_rate_hz, name) as write:
        write(rows)


class _TextWriter:
    """Floats are written with every digit that they need to read back the same."""

    def __init__(self, file: BinaryIO, separator: str, name: str) -> None:
        self._file, self._separator, self._name = file, separator, name

    def write(self, block: NDArray[Any]) -> None:
        columns = [c.astype(int) if c.dtype.kind == "b" else c for c in columns_of(block)]
        if not self._file.tell():
            numbered = [f"{self._name}_{index + 1}" for index in range(len(columns))]
            names = column_names(block.dtype) or (numbered if block.ndim > 1 else [self._name])
            self._file.write(f"{self._separator.join(names)}\n".encode())
        rows = zip(*(map(repr, column.tolist()) for column in columns), strict=True)
        self._file.write("\n".join(map(self._separator.join, rows)).encode() + b"\n")

    def close(self) -> None:
        self._file.flush()
