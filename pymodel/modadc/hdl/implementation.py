"""Someone's sources for the core: the files that they name, and how to compile them."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from modadc.errors import InputError
from modadc.files.atomic import note_input
from modadc.hdl.legible import check_memory, check_source

_SOURCES, _HEADERS, _MEMORIES = (".v", ".sv", ".vg", ".gv"), (".vh", ".svh"), (".hex", ".mem")
_IDENTIFIER = re.compile(r"[A-Za-z_][A-Za-z0-9_$]*")
_COMMENT = re.compile(rb"//[^\n]*|/\*.*?\*/", re.DOTALL)
_INCLUDE = re.compile(rb'`include\s*"([^"\n]+)"')
_PACKAGE = re.compile(rb"^\s*package\s+(\w+)", re.MULTILINE)


def _within(folder: Path, suffixes: Sequence[str]) -> list[Path]:
    found = (path for path in folder.rglob("*") if path.suffix.lower() in suffixes)
    return sorted(
        path
        for path in found
        if path.is_file() and not any(part[0] == "." for part in path.relative_to(folder).parts)
    )


def _in_order(texts: Mapping[Path, bytes]) -> list[Path]:
    """As given, but each package ahead of the files that use it."""
    packages = {name: path for path, text in texts.items() for name in _PACKAGE.findall(text)}
    ordered: list[Path] = []
    met: set[Path] = set()

    def add(path: Path) -> None:
        if path not in met:
            met.add(path)
            for name, source in packages.items():
                if name + b"::" in texts[path]:
                    add(source)
            ordered.append(path)

    for path in texts:
        add(path)
    return ordered


@dataclass(frozen=True)
class Implementation:
    files: list[Path]
    top: str = "modadc_core"
    includes: list[Path] = field(default_factory=list)
    defines: Sequence[str] = ()
    """Each is NAME or NAME=VALUE."""
    ties: Mapping[str, int] = field(default_factory=dict)
    """Levels for further inputs, such as supplies."""
    memories: Mapping[str, Path] = field(default_factory=dict)
    """Files for `$readmemh`, by name."""
    headers: Sequence[Path] = ()
    """Those that the files include."""

    def __post_init__(self) -> None:
        names = [("--top", self.top), *(("--tie", name) for name in self.ties)]
        for option, name in [*names, *(("--define", d.partition("=")[0]) for d in self.defines)]:
            if not _IDENTIFIER.fullmatch(name):
                raise InputError(f"{option} has the name {name!r}; give a plain Verilog identifier")
        if any("\n" in define for define in self.defines):
            raise InputError("--define has a line break; give NAME or NAME=VALUE")

    @classmethod
    def gather(
        cls,
        paths: Sequence[Path],
        top: str = "modadc_core",
        includes: Sequence[Path] = (),
        defines: Sequence[str] = (),
        ties: Mapping[str, int] | None = None,
    ) -> Self:
        """From files, and from folders with all that is below them."""
        for folder in includes:
            if not folder.is_dir():
                raise InputError(f"--include {folder} is not a folder; check the path")
        named: list[Path] = []
        folders, memories = [folder.resolve() for folder in includes], dict[str, Path]()
        for given in paths:
            path = given.resolve()
            if not (path.is_dir() or path.is_file()):
                raise InputError(f"{given} is neither a file nor a folder; check the path")
            found = _within(path, _SOURCES) if path.is_dir() else [path]
            headers = _within(path, _HEADERS) if path.is_dir() else []
            if not found and not headers:
                raise InputError(f"{given} holds no .v or .sv file; name the sources")
            named += [file for file in found if file.suffix.lower() not in _MEMORIES]
            home = path if path.is_dir() else path.parent
            folders += [home, *(header.parent for header in headers)]
            # An export keeps its coefficients beside its folder of sources.
            for file in [*found, *home.glob("*"), *home.parent.glob("*")]:
                if file.suffix.lower() in _MEMORIES and file.is_file():
                    memories.setdefault(file.name, file)

        texts = {file: _COMMENT.sub(b" ", file.read_bytes()) for file in dict.fromkeys(named)}
        included_files = []
        for file, text in list(texts.items()):
            note_input(file)
            # A file that another includes would otherwise be compiled twice.
            for name in _INCLUDE.findall(text):
                places = (
                    folder / name.decode(errors="replace") for folder in [file.parent, *folders]
                )
                if included := next((place.resolve() for place in places if place.is_file()), None):
                    texts.pop(included, None)
                    included_files.append(included)
        folders = list(dict.fromkeys(folders))
        return cls(_in_order(texts), top, folders, defines, ties or {}, memories, included_files)

    def check_legible(self, simulator: str) -> None:
        sources = [*self.files, *self.headers]
        for path in sources:
            check_source(path, simulator)
        # A memory file that no source names may have nothing to do with the core.
        texts = [path.read_bytes() for path in sources]
        for name, path in self.memories.items():
            if any(os.fsencode(name) in text for text in texts):
                check_memory(path)

    @property
    def is_system_verilog(self) -> bool:
        return any(file.suffix.lower() == ".sv" for file in self.files)

    @property
    def options(self) -> list[str]:
        """Icarus and Verilator spell these alike."""
        return [*(f"-I{folder}" for folder in self.includes), *(f"-D{d}" for d in self.defines)]
