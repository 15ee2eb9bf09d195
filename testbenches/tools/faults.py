"""Small faults that can be planted in Verilog source: one operator, constant or condition each."""

import hashlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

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
