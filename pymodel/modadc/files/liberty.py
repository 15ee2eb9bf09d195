"""Find a Liberty file, which describes a library of standard cells, and read its tree."""

import glob
import gzip
import importlib.util
import marshal
import os
import re
import subprocess
import sys
import tempfile
import zlib
from pathlib import Path
from typing import Any

from modadc import tools
from modadc.errors import InputError, ToolError
from modadc.files import sizes
from modadc.files.atomic import FilePath
from modadc.files.text.lines import encoding_of

_TYPICAL = {
    "sky130": "sky130_fd_sc_hd__tt_025C_1v80",
    "gf180": "gf180mcu_fd_sc_mcu7t5v0__tt_025C_3v30",
}
_PARSER = Path(__file__).with_name("liberty_tree.py")
_PARSE_S = 300
_STRING_OR_COMMENT = re.compile(r'"[^"]*"|/\*.*?\*/|//[^\n]*', re.DOTALL)


class Group:
    """`kind (names) { … }`. An attribute is kept as its text, or as the list in its brackets."""

    def __init__(self, tree: tuple[Any, ...]) -> None:
        self.kind, self.names, _, children = tree
        self.values: dict[str, str] = {key: value for key, _, value, _ in children if value}
        self.lists: dict[str, list[str]] = {key: names for key, names, _, _ in children}
        self._children = children

    def each(self, kind: str) -> list["Group"]:
        return [Group(child) for child in self._children if child[0] == kind]

    def holds(self, *kinds: str) -> bool:
        return any(kind in self.lists for kind in kinds)

    def says(self, *flags: str) -> bool:
        return any(self.values.get(flag, "").lower() == "true" for flag in flags)


def find_liberty(name: FilePath) -> Path:
    """The file `name`, or else the one under `PDK_ROOT` whose name starts with it."""
    name = os.fspath(name)
    if Path(name).exists():
        return Path(name)
    if name == "osu018":
        return Path(tools.require(name))
    if not (root := os.environ.get("PDK_ROOT")):
        raise InputError(
            f"{name} does not exist; name a Liberty file, or set PDK_ROOT to an installed PDK"
        )
    base = Path(root).expanduser()
    if (base / name).is_file():
        return base / name
    start = glob.escape(_TYPICAL.get(name, name).removesuffix(".gz").removesuffix(".lib"))
    paths = [] if "/" in name else sorted(base.glob(f"*/libs.ref/*/lib/{start}*"), reverse=True)
    found = {
        path.name.removesuffix(".gz").removesuffix(".lib"): path
        for path in paths
        if path.name.endswith((".lib", ".lib.gz"))
    }
    if not found:
        raise InputError(
            f"{name} does not exist, and PDK_ROOT ({root}) has no */libs.ref/*/lib/{start}*.lib; "
            "check the name"
        )
    chosen = [start] if start in found else [stem for stem in found if stem.endswith("__tt")]
    typical = [stem for stem in found if "__tt_025C" in stem and "ccsnoise" not in stem]
    if len(chosen := chosen or typical or list(found)) > 1:
        listed = ", ".join(sorted(chosen)[:6]) + ", …" * (len(chosen) > 6)
        raise InputError(f"{name} could be any of {listed}; name one")
    return found[chosen[0]]


def _text(path: Path) -> str:
    sizes.check_file(path, sizes.LIBERTY_BYTES)
    data = path.read_bytes()
    if data.startswith(b"\x1f\x8b"):
        try:
            with gzip.open(path) as file:
                data = file.read(sizes.LIBERTY_BYTES + 1)
        except (EOFError, gzip.BadGzipFile, zlib.error):
            raise InputError(
                f"{path} is a gzip file that is cut off or damaged; copy it again"
            ) from None
        if len(data) > sizes.LIBERTY_BYTES:
            raise InputError(
                f"{path} unpacks to over {sizes.LIBERTY_BYTES >> 20:,} MiB; give the library's "
                "plain table model, without current sources"
            )
    text = data.decode(encoding_of(data[:4096]), "replace").rstrip("\x1a")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    return re.sub(r"\\[ \t]+\n", "\\\\\n", text) + "\n"


def read_liberty(path: Path) -> Group:
    """The `library` group of a file, which may be gzipped."""
    if importlib.util.find_spec("libparse") is None:
        raise ToolError("the Liberty parser is not installed; run: pip install 'modadc[synth]'")
    text = _text(path)
    # The parser never returns from a string or a comment that does not end.
    bare = _STRING_OR_COMMENT.sub("", text)
    if not re.match(r"\s*library\s*\(", bare):
        raise InputError(
            f"{path} is not a Liberty file, which starts with `library (`; "
            "name the cells' .lib file, and not a SPICE library or a compiled .db"
        )
    if '"' in bare or "/*" in bare or bare.count("{") > bare.count("}"):
        raise InputError(f"{path} is cut off, or has a quote or a bracket that is never closed")
    with tempfile.TemporaryDirectory(prefix="modadc-") as folder:
        plain = Path(folder, "cells.lib")
        plain.write_text(text, "ascii", "replace")
        command = [sys.executable, "-P", str(_PARSER), str(plain)]
        try:
            done = subprocess.run(command, capture_output=True, timeout=_PARSE_S, check=False)
        except subprocess.TimeoutExpired:
            raise InputError(f"{path} was not parsed in {_PARSE_S} s; is it whole?") from None
    if done.returncode:
        reason = " ".join(done.stderr.decode(errors="replace").split())[-300:]
        raise InputError(f"{path} cannot be parsed: {reason}")
    return Group(marshal.loads(done.stdout))
