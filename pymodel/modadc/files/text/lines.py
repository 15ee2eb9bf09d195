"""The one place where a user's text file becomes lines, whatever its encoding and line ends."""

import codecs
import io
from collections.abc import Generator
from contextlib import suppress
from pathlib import Path

from modadc.errors import InputError, warn
from modadc.files import sizes
from modadc.files.atomic import FilePath
from modadc.progress import progress

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [*(f"cp{page}" for page in range(1250, 1259)), "cp437", "cp850", "cp866", "cp874"]
_CODE_PAGES += ["cp932", "cp936", "cp949", "cp950", "mac-roman"]
_BLOCK_CHARACTERS = 1 << 19


class TextFile:
    """A text file, read in blocks of lines.

    A line that is not UTF-8 is read as Latin-1, which keeps its bytes. Numbers are the same in
    every code page, and `spellings` finds a name in any, so the page is never guessed.
    """

    def __init__(self, path: FilePath, most_bytes: int | None = None) -> None:
        self.path = path
        self.size = sizes.check_file(path, most_bytes)
        with Path(path).open("rb") as file:
            self.encoding = encoding_of(file.read(4096))
        self.unfinished_line: int | None = None
        """The number of the last line, once it has been read, if it has no line end."""

    def blocks(self) -> Generator[tuple[int, list[str]], None, None]:
        """Yield the number of a block's first line, and its lines without their ends."""
        number, rest = 1, ""
        with (
            Path(self.path).open("rb") as raw,
            io.TextIOWrapper(raw, self.encoding, "surrogateescape") as file,
            progress(Path(self.path).name, self.size, "B") as bar,
        ):
            while text := self._read(file, number):
                *lines, rest = (rest + text).split("\n")
                if len(rest) > sizes.LINE_CHARACTERS:
                    raise self.error(
                        number + len(lines),
                        f"it has over {sizes.LINE_CHARACTERS:,} characters; write one row a line",
                    )
                if lines:
                    plain = text.isascii() and lines[0].isascii()
                    yield number, lines if plain else [_legible(line) for line in lines]
                    number += len(lines)
                bar.update(raw.tell() - bar.n)
        if rest := rest.rstrip("\x1a"):  # DOS ends a file with Ctrl-Z.
            self.unfinished_line = number if rest.strip() else None
            yield number, [_legible(rest)]

    def head(self, count: int) -> list[str]:
        """The first `count` lines, or all if there are fewer."""
        head: list[str] = []
        for _, lines in self.blocks():
            head += lines
            if len(head) >= count:
                break
        return head[:count]

    def has_more_lines(self, count: int) -> bool:
        """Whether there are over `count` lines. It only counts bytes, so it takes no time."""
        feeds = returns = 0
        with Path(self.path).open("rb") as file:
            while self.size > count >= max(feeds, returns) and (chunk := file.read(1 << 22)):
                feeds, returns = feeds + chunk.count(b"\n"), returns + chunk.count(b"\r")
        return max(feeds, returns) > count

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {message}")

    def warn_if_unfinished(self, line: int) -> None:
        """A number cut short is still a number, so a missing line end is the only sign."""
        if line == self.unfinished_line:
            warn(
                f"{self.path}, line {line} has no line end; if the file was cut off there, its "
                "last value is wrong"
            )

    def _read(self, file: io.TextIOWrapper, number: int) -> str:
        try:
            text = file.read(_BLOCK_CHARACTERS)
        except UnicodeError:
            raise InputError(
                f"{self.path} is {self.encoding.upper()} text that is cut off or damaged; "
                "export or copy it again"
            ) from None
        if "\0" in text:
            raise self.error(
                number + text.count("\n", 0, text.index("\0")),
                "this is binary data, not text; export the file as text, such as CSV",
            )
        return text


def read_text(path: FilePath, most_bytes: int | None = None) -> str:
    """A whole file, with a newline after every line."""
    blocks = TextFile(path, most_bytes).blocks()
    return "".join(f"{line}\n" for _, lines in blocks for line in lines)


def spellings(text: str) -> set[str]:
    """What `text` would be in each legacy code page, had it come from one."""
    found = {text}
    for page in [] if text.isascii() else _CODE_PAGES:
        with suppress(UnicodeError):
            found.add(text.encode("latin-1").decode(page))
    return found


def quoted(text: str) -> str:
    """A user's text, made short and printable for a message."""
    return repr(text if len(text) <= 40 else f"{text[:40]}…")


def encoding_of(start: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # LTspice writes UTF-16 with no mark: every other byte is zero.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 8 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"


def _legible(line: str) -> str:
    try:
        line.encode()
    except UnicodeEncodeError:
        return line.encode(errors="surrogateescape").decode("latin-1")
    return line.removeprefix("\ufeff")  # Files that were joined keep each one's mark.
