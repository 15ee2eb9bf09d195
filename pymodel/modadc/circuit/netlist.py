"""Read a SPICE netlist, and all that it includes, into one list of statements.

ngspice then gets a deck that stands alone. So its text is all that a cached result depends on, a
cluster needs no shared disk, and no command in any of the files is ever run.
"""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path, PureWindowsPath

from modadc.errors import InputError, warn
from modadc.files.text.lines import read_text

_MOST_BYTES = 256 << 20
_DEEPEST = 50
_COMMENT = re.compile(r";|(?:^|\s)(?:\$(?:\s|$)|//)")
_ARGUMENT = re.compile(r"\"([^\"]*)\"|'([^']*)'|(\S+)")
_CORNER = re.compile(r"(typical|typ|nom|[tfs]{2})(_mm)?")
_STRANGE_SUFFIX = re.compile(r"(?<![\w.])[\d.]+[^\0-\x7fω]\S*")
_SPELLING = str.maketrans({"µ": "u", "μ": "u", "§": "_", "−": "-"})


def keyword(statement: str) -> str:
    return statement.partition(" ")[0]


def top_level(statements: Sequence[str]) -> Iterator[tuple[int, str]]:
    """The statements outside every subcircuit, with their places."""
    depth = 0
    for index, statement in enumerate(statements):
        depth += keyword(statement) == ".subckt"
        if not depth:
            yield index, statement
        depth -= keyword(statement) == ".ends"


def read_netlist(path: Path, search: Sequence[Path] = (), corner: str | None = None) -> list[str]:
    """The statements of a netlist, in lower case, one a line, without comments or `.control`.

    Included files are looked for beside the file that names them, then in `search`. `corner`
    replaces the section that the netlist takes from its model library.
    """
    return read_statements(_decode(path), path, search, corner)


def read_statements(
    text: str, path: Path, search: Sequence[Path] = (), corner: str | None = None
) -> list[str]:
    """Like `read_netlist`, for text that is read as if it were the file `path`."""
    first, *rest = text.split("\n")
    lines = _join([first if _is_statement(first, rest) else "", *rest], path)
    end = next((n for n, (_, line) in enumerate(lines) if line.lower() == ".end"), len(lines))
    lines = lines[:end]
    if corner is not None:
        lines = _at_corner(lines, corner, path)
    return list(_Includes([path.parent, *search]).expand(lines, path, "", ()))


def _decode(path: Path) -> str:
    text = read_text(path, _MOST_BYTES)
    if re.match(r"Version 4[\d.]*\s+SHEET|v \{xschem", text):
        raise InputError(f"{path} is a schematic; export it as a SPICE netlist")
    return text


def _plain(statement: str, path: Path, number: int) -> str:
    statement = " ".join(statement.translate(_SPELLING).lower().split())
    # ngspice ignores a suffix that it does not know, so a garbled µ would make a metre.
    if not statement.isascii() and (found := _STRANGE_SUFFIX.search(statement)):
        raise InputError(f"{path}, line {number}: cannot read the value {found[0]!r}; write µ as u")
    return statement


def _is_statement(first: str, rest: list[str]) -> bool:
    """SPICE takes the first line for a title, but people often start with the circuit."""
    words = first.lower().split()
    if first.lstrip().startswith("."):
        return True
    if len(words) < 4:
        return False
    elements = (line.lower().split() for line in rest if line.lstrip()[:1].isalpha())
    return set(words[1:3]) <= {"0"}.union(*(element[1:] for element in elements))


def _join(lines: list[str], path: Path) -> list[tuple[int, str]]:
    """Whole statements with their line numbers."""
    statements: list[tuple[int, list[str]]] = []
    control = 0
    continued = False
    for number, line in enumerate(lines, start=1):
        line = line.strip()
        start = line[:8].lower()
        if control or start == ".control":
            control = 0 if start.startswith(".endc") else control or number
            continue
        if line[:1] in "*#":
            continue
        if not start.startswith((".inc", ".lib")) or not re.search("[\"']", line):
            line = _COMMENT.split(line, maxsplit=1)[0].rstrip()
        text = line.removeprefix("+").removesuffix("\\\\")
        if statements and (continued or line.startswith("+")):
            statements[-1][1].append(text)
        elif text.strip():
            statements.append((number, [text.strip()]))
        continued = line.endswith("\\\\")
    if control:
        raise InputError(f"{path}, line {control}: this .control has no .endc; close the block")
    return [(number, " ".join(parts)) for number, parts in statements]


def _arguments(statement: str) -> list[str]:
    words = ["".join(groups) for groups in _ARGUMENT.findall(statement)[1:]]
    end = next((n for n, word in enumerate(words) if n and _COMMENT.match(word)), len(words))
    return words[:end]


def _at_corner(lines: list[tuple[int, str]], corner: str, path: Path) -> list[tuple[int, str]]:
    if not re.fullmatch(r"[\w.]+", corner):
        raise InputError(f"the corner {corner!r} is not the name of a .lib section, such as ss")
    calls = {
        index: words
        for index, (_, line) in enumerate(lines)
        if line.lower().startswith(".lib") and len(words := _arguments(line)) > 1
    }
    chosen = [n for n, words in calls.items() if _CORNER.fullmatch(words[-1].lower())] or [*calls]
    if not calls or (len(chosen) > 1 and not _CORNER.fullmatch(calls[chosen[0]][-1].lower())):
        raise InputError(
            f"{path} has no one `.lib FILE CORNER` line to set to the corner {corner}; add one, "
            "or leave the corner out"
        )
    lines = list(lines)
    for index in chosen:
        lines[index] = lines[index][0], f'.lib "{" ".join(calls[index][:-1])}" {corner}'
    return lines


class _Includes:
    """Follows `.include` and `.lib`, reading each file once."""

    def __init__(self, search: Sequence[Path]) -> None:
        self._search = search
        self._files: dict[Path, list[tuple[int, str]]] = {}

    def expand(
        self, lines: list[tuple[int, str]], path: Path, wanted: str, above: tuple[str, ...]
    ) -> Iterator[str]:
        """The statements of section `wanted`, or with "" those outside every section."""
        section, sections = "", []
        for index, (number, line) in enumerate(lines):
            command = line.split(maxsplit=1)[0].lower()
            if command == ".lib" and self._opens_section(lines, index, path):
                section = _arguments(line)[0].lower()
                sections.append(section)
            elif command == ".endl":
                section = ""
            elif section != wanted or command == ".end":
                continue
            elif command in (".lib", ".inc", ".incl", ".include"):
                yield from self._follow(line, path, f"{path}, line {number}", above)
            else:
                yield _plain(line, path, number)
        if wanted and wanted not in sections:
            raise InputError(
                f"{path} has no section {wanted}; it has {', '.join(sections[:12]) or 'none'}"
            )

    def _opens_section(self, lines: list[tuple[int, str]], index: int, path: Path) -> bool:
        """`.lib NAME` opens a section in ngspice, and includes a file in LTspice."""
        words = _arguments(lines[index][1])
        if len(words) != 1 or re.search(r"[/\\]", words[0]):
            return False
        closed = any(line.lower().startswith(".endl") for _, line in lines[index:])
        return closed and not ("." in words[0] and self._find(words[0], path))

    def _follow(self, line: str, path: Path, place: str, above: tuple[str, ...]) -> Iterator[str]:
        words = _arguments(line)
        # A path with spaces may come without quotes, so the last word may or may not be a section.
        name, section = " ".join(words), ""
        if line.lower().startswith(".lib") and len(words) > 1 and not self._find(name, path):
            name, section = " ".join(words[:-1]), words[-1].lower()
        found = self._find(name, path)
        if not found:
            if re.search(r"cmp[\\/]standard\.\w+$", " ".join(words), re.IGNORECASE):
                warn(f"{place}: LTspice's own library is not here, so it is left out")
                return
            raise InputError(f"{place}: cannot find {name!r}; put it there, or mend the path")
        call = f"{found.resolve()} {section}"
        if call in above or len(above) > _DEEPEST:
            raise InputError(f"{place}: {found.name} includes itself; remove the loop")
        if found not in self._files:
            text = _decode(found) if found.stat().st_size else ""
            self._files[found] = _join(text.split("\n"), found)
        yield from self.expand(self._files[found], found, section, (*above, call))

    def _find(self, name: str, beside: Path) -> Path | None:
        name = os.path.expanduser(os.path.expandvars(name))  # noqa: PTH111  (it never raises)
        windows = PureWindowsPath(name)
        # From Windows come backslashes, loose letter case, and drives that are not here.
        parts = (windows.name,) if windows.drive else Path(windows.as_posix()).parts
        for folder in (beside.parent, *self._search):
            for part in parts:
                folder = _child(folder, part)
            if os.path.isfile(folder):  # noqa: PTH113  (nor does this, on a name too long)
                return folder
        return None


def _child(folder: Path, name: str) -> Path:
    try:
        if not (folder / name).exists():
            return next(each for each in folder.iterdir() if each.name.lower() == name.lower())
    except (OSError, StopIteration):
        pass
    return folder / name
