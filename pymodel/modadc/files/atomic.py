"""Write a file whole or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from modadc.errors import InputError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a new file beside `path`, with its suffix, that replaces it if the block succeeds."""
    target = Path(path).resolve()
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
        draft.replace(target)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise _cannot_write(path, error) from None
        raise
    finally:
        draft.unlink(missing_ok=True)


def _cannot_write(path: str | os.PathLike[str], error: OSError) -> InputError:
    return InputError(
        f"cannot write {path}: {error.strerror}. Any earlier file of that name is unchanged; "
        "free some space or choose another place"
    )


def spare_inputs(path: str | os.PathLike[str], *inputs: str | os.PathLike[str] | None) -> None:
    """Refuse an output that would replace one of the inputs."""
    existing = [Path(each) for each in inputs if each and Path(each).exists()]
    if Path(path).exists() and any(each.samefile(path) for each in existing):
        raise InputError(f"{path} is an input, and would be lost; give the output another name")


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")
