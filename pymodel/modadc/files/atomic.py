"""Write a file whole or not at all, and never over an input of the running command."""

import errno
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from modadc.errors import InputError

FilePath = str | os.PathLike[str]


@dataclass
class _Command:
    outputs: list[FilePath]
    inputs: set[Path] = field(default_factory=set)
    written: set[Path] = field(default_factory=set)


# Empty in a program that uses the library, which is free to load a file and save over it.
_running: list[_Command] = []


@contextmanager
def guarding(outputs: Iterable[FilePath] = ()) -> Iterator[None]:
    """Within this block no input can be replaced. `outputs` are those known in advance."""
    _running.append(_Command(list(outputs)))
    try:
        yield
    finally:
        _running.pop()


def note_input(path: FilePath) -> None:
    """Mark a file that the running command reads. It is refused now if it is a known output."""
    for command in _running:
        if (file := _real(path)) not in command.written:
            for output in command.outputs:
                spare_inputs(output, file)
            command.inputs.add(file)


def spare_inputs(path: FilePath, *inputs: FilePath | None) -> None:
    """Refuse an output that would replace one of `inputs`, or one of the running command's."""
    noted = [each for command in _running for each in command.inputs]
    if _real(path).is_file() and any(same_file(each, path) for each in (*inputs, *noted) if each):
        raise InputError(f"{path} is an input, and would be lost; give the output another name")


def same_file(first: FilePath, second: FilePath) -> bool:
    """Whether two paths lead to one file, which need not exist yet."""
    try:
        return _real(first).samefile(_real(second))
    except OSError:
        return _real(first) == _real(second)


def _real(path: FilePath) -> Path:
    return Path(os.path.realpath(path))  # Path.resolve raises on a loop of links.


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield a new file beside `path`, with its suffix, that replaces it if the block succeeds."""
    spare_inputs(path)
    target = _real(path)
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {path}: it is not a plain file; name a file to write")
    draft = target.with_name(f".{secrets.token_hex(6)}.part{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.touch(exist_ok=False)
    except OSError as error:
        raise _cannot_write(path, error) from None
    try:
        yield draft
        if target.exists():
            shutil.copymode(target, draft)
        spare_inputs(path)  # The block may have opened more inputs.
        draft.replace(target)
        for command in _running:
            command.written.add(target)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise _cannot_write(path, error) from None
        raise
    finally:
        draft.unlink(missing_ok=True)


def _cannot_write(path: FilePath, error: OSError) -> InputError:
    return InputError(
        f"cannot write {path}: {error.strerror}. Any earlier file of that name is unchanged; "
        "free some space or choose another place"
    )


def write_text(path: FilePath, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(legible(text), encoding="utf-8", newline="\n")


def legible(text: str) -> str:
    """Text fit to print. The bytes of a file name that are not UTF-8 are taken as Latin-1."""
    return re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), text)
