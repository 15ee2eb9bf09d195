"""Read a SPICE netlist, and all that it includes, into one list of statements.

ngspice then gets a deck that stands alone. So its text is all that a cached result depends on, a
cluster needs no shared disk, and no command in any of the files is ever run.
"""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path, PureWindowsPath

from modadc.circuit import dialect, pdk
from modadc.errors import InputError, warn
from modadc.files.atomic import note_input
from modadc.files.text.lines import read_text

_MOST_BYTES = 256 << 20
_DEEPEST = 50
_COMMENT = re.compile(r";|//|(?:^|(?<=[\s,]))\$")
_ARGUMENT = re.compile(r"\"([^\"]*)\"|'([^']*)'|(\S+)")
_CORNER = re.compile(r"(typical|typ|nom|[tfs]{2})(_mm)?")
_CHANGES_CIRCUIT = re.compile(r"alter\w*|options?\b|source\b|set +(temp|tnom|scale)\b")

Lines = list[tuple[int, str]]
"""Statements, each with the number of its first line."""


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


def read_netlist(
    path: Path,
    search: Sequence[Path] = (),
    corner: str | None = None,
    stand_ins: list[str] | None = None,
) -> list[str]:
    """The statements of a netlist, in lower case, one a line, without comments or `.control`.

    Included files are looked for beside the file that names them, then in `search`. `corner`
    replaces the section that the netlist takes from its model library. `stand_ins` gets the names
    of the foundry's files for which our copy is used.
    """
    return dialect.translate(_read(_decode(path), path, search, corner, stand_ins))


def read_statements(text: str, path: Path, search: Sequence[Path] = ()) -> list[str]:
    """Like `read_netlist`, for text of ours that is read as if it were the file `path`."""
    return [each.replace("\n", " ") for each in _read(text, path, search, None, None)]


def _read(
    text: str, path: Path, search: Sequence[Path], corner: str | None, stand_ins: list[str] | None
) -> list[str]:
    first, _, rest = text.partition("\n")
    lines = _join(f"{first if _is_statement(first, rest, path) else ''}\n{rest}", path)
    lines = _first_run(lines, path)
    includes = _Includes([path.parent, *search])
    chosen = corner is not None and _at_corner(lines, corner)
    statements = [*includes.expand(chosen or lines, path, "", ())]
    added = pdk.missing_models(statements, corner)
    if corner is not None and not (chosen or any(section for _, section in added)):
        raise InputError(
            f"{path} has no one `.lib FILE CORNER` line to set to the corner {corner}; add one, "
            "or leave the corner out"
        )
    for file, section in added:
        warn(f"{path} lacks the foundry's models that it uses, so {file} is added")
        statements += includes.expand(_join(_decode(file), file), file, section, ())
    if stand_ins is not None:
        stand_ins += [*includes.stand_ins, *(file.name for file, _ in added)]
    return statements


def own_subcircuits(path: Path) -> list[str]:
    """The subcircuits that a file defines itself, and not through what it includes."""
    return re.findall(r"^\s*\.(?:subckt|macro)\s+([^\s(]+)", _decode(path).lower(), re.MULTILINE)


def _decode(path: Path) -> str:
    note_input(path)
    text = read_text(path, _MOST_BYTES)
    dialect.check_language(text, path)
    return text


def _is_statement(first: str, rest: str, path: Path) -> bool:
    """The first line is a title. But a command is none, nor a device that the circuit lacks."""
    name, *words = first.lower().split() or [""]
    if name.startswith("."):
        return True
    others = [line.split() for line in rest.lower().split("\n") if line.strip()]
    known = {"0"}.union(*(line[1:] for line in others if line[0][0] != "*"))
    words = [word for word in words if "=" not in word and word != "dc"]
    if not (name[:1].isalpha() and len(words) >= 3 and set(words[:-1]) <= known):
        return False
    driven = any(line[0][0] == "v" and words[0] in line[1:3] for line in others)
    if (name[0] in "xm" and words[-1] in known) or (name[0] == "v" and not driven):
        warn(f"{path} starts with a device and no title; it is read, though ngspice would skip it")
        return True
    warn(f"{path}, line 1 looks like a device, but is left out: ngspice takes it for the title")
    return False


def _first_run(lines: Lines, path: Path) -> Lines:
    """Cut HSPICE's later runs, and notes below `.end`. ngspice does read devices there."""
    commands = [line.split()[0].lower() for _, line in lines]
    if ".alter" in commands:
        warn(f"{path}: .alter and what follows are later runs, and are left out")
        return lines[: commands.index(".alter")]
    end = commands.index(".end") if ".end" in commands else len(lines)
    after = [lines[index] for index in range(end, len(lines)) if commands[index] != ".end"]
    if not after:
        return lines
    nodes = {word for _, line in lines[:end] for word in line.lower().split()[1:]}
    below = [line.lower().split() for _, line in after]
    place = f"{path}, line {after[0][0]}"
    if any(
        words[0][0] == "." or (len(words) > 3 and len({*words[1:]} & nodes) > 1) for words in below
    ):
        warn(
            f"{place} is below .end, and is read as ngspice reads it; delete it if it is not meant"
        )
        return lines
    warn(f"{place}: the text below .end is left out")
    return lines[:end]


def _join(text: str, path: Path) -> Lines:
    """Whole statements. Their lines stay apart, since a comment ends with its line."""
    statements: list[tuple[int, list[str]]] = []
    control = 0
    continued = False
    for number, line in enumerate(text.split("\n"), start=1):
        line = line.strip()
        start = line[:8].lower()
        if control or start == ".control" or start[:2] == "*#":
            if start[:2] != "*#":
                control = 0 if start.startswith(".endc") else control or number
            if noted := _noted(line.removeprefix("*#").strip(), f"{path}, line {number}"):
                statements.append((number, [noted]))
            continue
        if line[:1] in "*#":
            continue
        if ("$" in line or ";" in line or "/" in line) and not start.startswith((".inc", ".lib")):
            line = _COMMENT.split(line, maxsplit=1)[0].rstrip()
        part = line.removeprefix("+").removesuffix("\\\\")
        if statements and (continued or line.startswith("+")):
            statements[-1][1].append(part)
        elif part.strip():
            statements.append((number, [part.strip()]))
        continued = line.endswith("\\\\")
    if control:
        raise InputError(f"{path}, line {control}: this .control has no .endc; close the block")
    return [(number, "\n".join(parts)) for number, parts in statements]


def _noted(command: str, place: str) -> str | None:
    """No command is run. A transient is kept as `.tran`, for its length and its `uic`."""
    if _CHANGES_CIRCUIT.match(command.lower()):
        warn(
            f"{place}: `{command[:60]}` is not run, so the table is of the circuit without it; "
            "make that change in the netlist itself"
        )
    return f".{command}" if re.match(r"tran\s", command, re.IGNORECASE) else None


def _arguments(statement: str) -> list[str]:
    """The words of an `.include` or `.lib`. Its path may start with $, or hold //."""
    words: list[str] = []
    for double, single, bare in _ARGUMENT.findall(statement)[1:]:
        if words and bare.startswith(("$", "//", "*")):
            break
        word, comment, _ = bare.partition(";")
        words += filter(None, [double + single + word])
        if comment:
            break
    return words


def _at_corner(lines: Lines, corner: str) -> Lines:
    """Empty if the netlist has no one line that chooses a corner."""
    if not re.fullmatch(r"[\w.]+", corner):
        raise InputError(f"the corner {corner!r} is not the name of a .lib section, such as ss")
    calls = {
        index: words
        for index, (_, line) in enumerate(lines)
        if line.lower().startswith(".lib") and len(words := _arguments(line)) > 1
    }
    chosen = [n for n, words in calls.items() if _CORNER.fullmatch(words[-1].lower())] or [*calls]
    if not calls or (len(chosen) > 1 and not _CORNER.fullmatch(calls[chosen[0]][-1].lower())):
        return []
    lines = list(lines)
    for index in chosen:
        lines[index] = lines[index][0], f'.lib "{" ".join(calls[index][:-1])}" {corner}'
    return lines


class _Includes:
    """Follows `.include` and `.lib`, reading each file once."""

    def __init__(self, search: Sequence[Path]) -> None:
        self._search = search
        self.stand_ins: list[str] = []
        self._files: dict[Path, Lines] = {}

    def expand(
        self, lines: Lines, path: Path, wanted: str, above: tuple[str, ...]
    ) -> Iterator[str]:
        """The statements of section `wanted`, or with "" those outside every section."""
        section, sections = "", []
        for index, (number, line) in enumerate(lines):
            command, place = line.split(maxsplit=1)[0].lower(), f"{path}, line {number}"
            if command == ".lib" and self._opens_section(lines, index, path):
                section = _arguments(line)[0].lower()
                sections.append(section)
            elif command == ".endl":
                section = ""
            elif section != wanted or command == ".end":
                continue
            elif command in (".lib", ".inc", ".incl", ".include"):
                yield from self._follow(line, path, place, above)
            elif command != "simulator":
                yield dialect.plain(line, place)
        if wanted and wanted not in sections:
            raise InputError(
                f"{path} has no section {wanted}; it has {', '.join(sections[:12]) or 'none'}"
            )

    def _opens_section(self, lines: Lines, index: int, path: Path) -> bool:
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
        if re.search(r"\.va(ms)?$", name, re.IGNORECASE):
            raise dialect.verilog_a(place)
        found = self._find(name, path)
        if not found and (found := pdk.stand_in(name)):
            warn(f"{place}: {name} is not on this machine, so {found} is used in its place")
            self.stand_ins.append(found.name)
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
            self._files[found] = _join(text, found)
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
