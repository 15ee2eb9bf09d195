"""Small faults that can be planted in Verilog source: one operator, constant or condition each.

Faults that take more thought are listed in `testbenches/subtle.toml`.
"""

import hashlib
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from modadc.errors import InputError
from modadc.resources import shipped

_SWAPS = [
    (r" \+ ", " - "),
    (r" - ", " + "),
    (r" \* ", " + "),
    (r" && ", " || "),
    (r" \|\| ", " && "),
    (r" & ", " | "),
    (r" \| ", " & "),
    (r" ~?\^ ", " | "),
    (r" == ", " != "),
    (r" != ", " == "),
    (r" < ", " <= "),
    (r" > ", " >= "),
    (r" >= ", " > "),
    (r" >>> ", " >> "),
    (r" >> ", " << "),
    (r" << ", " >> "),
    (r"[!~](?=[\w({])", ""),
    (r"1'b0", "1'b1"),
    (r"1'b1", "1'b0"),
    (r"(?<=<= )0;", "1;"),
    (r"(?<=if \()rst_i(?=\))", "1'b0"),
    (r"(?<=if \()(?!rst_i)\w+(\[\d\])?(?=\))", "1'b1"),
]
# A `<=` compares, and does not assign, only where an `=` has come before it.
_COMPARISON = (r"= .*?( <= )", " < ")
# Comments, sizes and structure: a fault there stops elaboration or changes only a width.
_NOT_LOGIC = re.compile(
    r"^\s*(parameter|localparam integer|input|output|for)\b|begin : g_|unused|^\s*\.[A-Z]|\(\*"
)
_SIZES = re.compile(r"\[[^\[\]]*:[^\[\]]*\]|(?<=\{)[A-Z][\w +*-]*(?=\{)")


class Fault(NamedTuple):
    file: str
    line: int
    """From 0."""
    before: str
    after: str

    @property
    def name(self) -> str:
        """Stays the same when other lines change."""
        return f"{self.file}: {' '.join(self.after.split())}"

    def planted(self, text: str) -> str:
        lines = text.splitlines()
        lines[self.line] = self.after
        return "\n".join(lines) + "\n"


class Subtle(NamedTuple):
    """A fault from `subtle.toml`: replacements of text that occurs once."""

    kind: str
    file: str
    changes: dict[str, str]

    @property
    def name(self) -> str:
        return f"{self.file}: {' '.join(next(iter(self.changes.values())).split())}"

    def planted(self, text: str) -> str:
        for old, new in self.changes.items():
            if text.count(old) != 1:
                raise InputError(f"{self.file} does not hold {old!r} just once; mend subtle.toml")
            text = text.replace(old, new)
        return text


def subtle_faults() -> list[Subtle]:
    kinds = tomllib.loads((shipped("testbenches") / "subtle.toml").read_text("utf-8"))
    return [
        Subtle(kind, f"modadc_{module}.v", dict(zip(texts[::2], texts[1::2], strict=True)))
        for kind, faults in kinds.items()
        for module, *texts in faults
    ]


def faults_in(path: Path) -> Iterator[Fault]:
    in_size = False
    for number, line in enumerate(path.read_text(encoding="utf-8").splitlines()):
        code = line.split("//")[0].rstrip()
        if in_size or _NOT_LOGIC.search(code):
            in_size = (in_size or "localparam" in code) and not code.endswith(";")
            continue
        masked = _SIZES.sub(lambda size: "_" * len(size[0]), code)
        spans = [(m.span(), new) for old, new in _SWAPS for m in re.finditer(old, masked)]
        spans += [(m.span(1), _COMPARISON[1]) for m in re.finditer(_COMPARISON[0], masked)]
        for (start, end), new in spans:
            yield Fault(path.name, number, code, code[:start] + new + code[end:])


def choose_faults(rtl: Path, seed: int) -> list[Fault]:
    """Every fault, in a random order that an edit to the RTL disturbs only where it is made."""
    faults = [fault for path in sorted(rtl.glob("*.v")) for fault in faults_in(path)]
    return sorted(
        faults, key=lambda fault: hashlib.sha256(f"{seed} {fault.name}".encode()).digest()
    )
