"""The text that Verilog's `$readmemb` and `$readmemh` read."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from modadc.files import sizes
from modadc.files.capture.source import Request, Source, Stretch, as_text
from modadc.files.text.lines import TextFile, quoted

SUFFIXES = {
    ".memb": "readmemb",
    ".memh": "readmemh",
    ".hex": "readmemh",
    ".mem": "readmem",
    ".vmem": "readmem",
}
MARKS = re.compile(r"(?m)^\s*(@[\da-fA-F]+\b|/\*|[\da-fA-FxzXZ_]+\s*/[/*])")

_COMMENT = re.compile(r"//.*|^\s*(?:#|```).*|/\*.*?\*/|(/\*.*)")


def read_readmem(request: Request, radix: int | None) -> Source:
    options = request.options
    request.refuse(
        "it holds samples, in no columns",
        column=options.columns or None,
        clock=options.clock,
        valid=options.valid,
        period=options.period_s,
        threshold=options.threshold_v,
    )
    text = TextFile(request.path)
    if radix is None:
        head = "".join(word for _, word in _words(text, [(1, text.head(400))], whole=False))
        radix = 2 if re.fullmatch(r"[01xzXZ_]*", head) else 16
    return Source(_stretches(text), "line", radix=options.radix or radix)


def _stretches(text: TextFile) -> Iterator[Stretch]:
    words = _words(text, text.blocks(), whole=True)
    last = 0
    while found := list(islice(words, sizes.BLOCK_ROWS)):
        lines, values = zip(*found, strict=True)
        last = lines[-1]
        yield Stretch(as_text(values), np.array(lines))
    text.warn_if_unfinished(last)


def _words(
    text: TextFile, blocks: Iterable[tuple[int, list[str]]], *, whole: bool
) -> Iterator[tuple[int, str]]:
    """Each word with its line. An address must follow on from the words before it."""
    address: int | None = None
    comment_from = 0
    for first, lines in blocks:
        for number, line in enumerate(lines, first):
            if comment_from:
                _, closed, line = line.partition("*/")
                comment_from = 0 if closed else comment_from
            if "/" in line or "#" in line or "`" in line:
                comment_from = number if any(_COMMENT.findall(line)) else 0
                line = _COMMENT.sub(" ", line)
            for word in line.split():
                if word[0] != "@":
                    address = (address or 0) + 1
                    yield number, word
                elif not re.fullmatch(r"@[\da-fA-F][\da-fA-F_]*", word):
                    raise text.error(number, f"{quoted(word)} is no address; mend or remove it")
                elif address in (None, given := int(word[1:].replace("_", ""), 16)):
                    address = given
                else:
                    raise text.error(
                        number,
                        f"there is a gap: the address is {word} where @{address:x} comes next; "
                        "split the file there",
                    )
    if comment_from and whole:
        raise text.error(comment_from, "this comment never ends, so the file is cut off; mend it")
