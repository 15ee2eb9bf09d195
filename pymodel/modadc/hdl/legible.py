"""Files that a simulator misreads in silence, or blames on something else.

They are refused and not mended in a copy, since the user's other tools will get the same bytes.
"""

import codecs
import os
import re
from pathlib import Path

from modadc.errors import InputError
from modadc.files.text.lines import encoding_of


def _check_text(path: Path, data: bytes, reader: str, takes_mark: bool) -> None:
    if (encoding := encoding_of(data[:4096])) != "utf-8-sig":
        raise InputError(
            f"{path} is {encoding.upper()} text, which {reader} cannot read; save it as UTF-8 "
            "with no byte-order mark"
        )
    if data.startswith(codecs.BOM_UTF8) and not takes_mark:
        raise InputError(
            f"{path} starts with a byte-order mark, which {reader} cannot read; save it as UTF-8 "
            "without one"
        )


def check_source(path: Path, simulator: str) -> None:
    data, verilator = path.read_bytes(), simulator == "verilator"
    _check_text(path, data, simulator.title(), takes_mark=verilator)
    if b"\0" in data[:16]:
        raise InputError(f"{path} is binary data, not Verilog; name the sources as text")
    # To Verilator such a file is one line, which its first comment swallows.
    if verilator and b"\n" not in data and re.search(rb"//.*\r", data):
        raise InputError(
            f"{path} ends its lines with CR alone, which Verilator cannot read; save it with LF "
            "or CRLF"
        )
    # Verilator expands variables in a path, and Icarus writes it into its program unescaped.
    if os.path.expandvars(path) != str(path) if verilator else '"' in str(path):
        raise InputError(
            f"{simulator.title()} cannot take the {'$' if verilator else 'quote'} in {path}; "
            "rename it, or use the other --simulator"
        )


def check_memory(path: Path) -> None:
    _check_text(path, path.read_bytes(), "$readmemh", takes_mark=False)
