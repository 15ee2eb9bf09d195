"""What LTspice and HSPICE write, put as ngspice means it; and the languages that it cannot read."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

from modadc.errors import InputError, warn

BRING_A_TABLE = (
    "sweep the ring in your own simulator, save the input and the frequency as CSV, and give that "
    "to `modadc design --table`"
)
_SPECTRE = re.compile(
    r"^[ \t]*(simulator\s+lang\s*=\s*spectre|include\s+\""
    r"|(inline )?subckt\s.*\n(.*\n){0,999}?ends\b"
    r"|\w+\s*\([^()\n]*\)\s*(vsource|isource|capacitor|resistor)\b)",
    re.MULTILINE,
)
_VERILOG_A = re.compile(r"^[ \t]*(\.hdl\s|\.verilog\s|ahdl_include\s|endmodule\b)", re.I | re.M)
_SPELLING = str.maketrans({"µ": "u", "μ": "u", "§": "_", "−": "-"})
_STRANGE_SUFFIX = re.compile(r"(?<![\w.])[\d.]+[^\0-\x7fω]\S*")
_SYNONYMS = {
    ".options": ".option", ".opt": ".option", ".params": ".param", ".macro": ".subckt",
    ".eom": ".ends", ".temperature": ".temp",
}  # fmt: skip
_COMMAND = re.compile(r"(\.\w+)[\s=]*")
_ASSIGNED = re.compile(r"([a-z_]\w*) ?=")
_STAR = re.compile(r"\{[^}]*\}|'[^']*'|\"[^\"]*\"|(?<=\s)\*(?P<tail>.*)")
_OPERAND = re.compile(r"\*? ?-?(?:\w*\(|[{']|(?P<word>[\w.]+)(?= ?($|[^\w ])| \w+ ?=))")
_INFIX_HINT = re.compile(r"[tgkmunpfrv](?:(?<=\d.)|(?<=\dmeg))\d")
_INFIX_VALUE = re.compile(
    r"(\b[vi] ?\([^()]*\))|(?<![\w.:])(\d+)(meg|[tgkmunpfrv])(\d+)(?=[fhva]?(?![\w.]))"
)
_VALUE_WORD = {"r": 3, "c": 3, "l": 3, "v": 3, "i": 3, "f": 4, "h": 4, "e": 5, "g": 5}


def check_language(text: str, path: Path) -> None:
    if re.match(r"Version 4[\d.]*\s+SHEET|v \{xschem", text):
        raise InputError(f"{path} is a schematic; export it as a SPICE netlist")
    # The plain searches spare a foundry's megabytes the patterns.
    hinted = any(word in text for word in ("lang", "source", "capacitor", "\nends", '\ninclude "'))
    if path.suffix.lower() == ".scs" and "lang=spice" not in text.replace(" ", ""):
        hinted, text = True, "simulator lang=spectre"
    if hinted and _SPECTRE.search(text):
        raise InputError(
            f"{path} is in Spectre's syntax, which ngspice does not read. Export a SPICE netlist "
            f"with SPICE models; or {BRING_A_TABLE}"
        )
    if re.search("hdl|HDL|erilog|endmodule", text) and _VERILOG_A.search(text):
        raise verilog_a(str(path))


def verilog_a(place: str) -> InputError:
    return InputError(
        f"{place} needs a Verilog-A model, which ngspice does not compile. Compile it with OpenVAF "
        f"and give --osdi in place of that line; or {BRING_A_TABLE}"
    )


def plain(statement: str, place: str) -> str:
    """In lower case, with single spaces. Line ends stay for `translate`, if it needs them."""
    statement = statement.lower()
    if not statement.isascii():
        statement = statement.translate(_SPELLING)
        # ngspice ignores a suffix that it does not know, so a garbled µ would make a metre.
        if found := _STRANGE_SUFFIX.search(statement):
            raise InputError(f"{place}: cannot read the value {found[0]!r}; write µ as u")
    starred = " *" in statement or "\t*" in statement or "\n*" in statement
    lines = statement.split("\n") if starred else [statement]
    statement = "\n".join(" ".join(words) for line in lines if (words := line.split()))
    if command := _COMMAND.match(statement):
        return f"{_SYNONYMS.get(command[1], command[1])} {statement[command.end() :]}".rstrip()
    return statement


def translate(statements: Sequence[str]) -> list[str]:
    """Each statement on one line, without `*` comments, `1p5` or a source's `rser`."""
    defining = (each for each in statements if each.startswith((".param", ".subckt")))
    names = {"temper", "time", "pi", *_ASSIGNED.findall(" ".join(defining))}
    translated = []
    for statement in statements:
        if " *" in statement or "\n" in statement:
            statement = " ".join(_without_star_comments(statement, names).split())
        if _INFIX_HINT.search(statement):
            statement = _with_decimal_points(statement)
        if statement[:1] == "v" and (found := re.search(r" rser ?= ?(\{.*?\}|\S+)", statement)):
            name, node, rest = f"{statement.replace(found[0], '')}  ".split(" ", 2)
            translated.append(f"r{name}_rser {name}_rser {node} {found[1]}")
            statement = f"{name} {name}_rser {rest}".rstrip()
        translated.append(statement)
    return translated


def _without_star_comments(statement: str, names: Collection[str]) -> str:
    """In HSPICE a star after a space starts a comment, unless it multiplies by something known."""
    position = 0
    while not statement.startswith(".func") and (found := _STAR.search(statement, position)):
        position = found.end()
        if found["tail"] is None:
            continue
        before = statement[: found.start()]
        operand = _OPERAND.match(found["tail"])
        word = operand["word"] if operand else None
        known = operand and (word is None or word in names or re.match(r"\.?\d", word))
        if known and ("=" in before or before.count("(") > before.count(")")):
            # On a line of several parameters, ngspice would end the value at the space.
            statement = f"{before.rstrip()}*{statement[found.start() + 1 :].lstrip()}"
            position = len(before.rstrip()) + 1
            continue
        if known or (operand and statement.startswith((".param", "b"))):
            warn(f"in `{before[:40]}…`, `{found[0][:40]}` is read as a comment; brace a product")
        statement, position = before + statement[position:], found.start()
    return statement


def _with_decimal_points(statement: str) -> str:
    """LTspice reads 1p5 as 1.5p, where ngspice drops the 5. Nodes and models keep such names."""

    def respell(found: re.Match[str]) -> str:
        if found[1]:
            return found[0]
        value = f"{found[2]}.{found[4]}{found[3].strip('rv')}"
        warn(f"the value {found[0]} is read as {value}, as in LTspice; ngspice alone would not")
        return value

    skipped = _VALUE_WORD.get(statement[0])
    places = [statement.find("="), len(statement)]
    if skipped and (nodes := re.match(rf"(\S+ ){{{skipped}}}", statement)):
        places.append(nodes.end())
    start = min(place for place in places if place >= 0)
    return statement[:start] + _INFIX_VALUE.sub(respell, statement[start:])
