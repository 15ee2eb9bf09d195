"""Keep of a netlist what the ring needs. A foundry's library then loads in a moment."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from modadc.circuit.netlist import keyword, top_level
from modadc.errors import InputError, warn

_CIRCUIT = {
    ".model", ".subckt", ".ends", ".param", ".func", ".global", ".ic", ".nodeset", ".temp",
    ".option", ".if", ".elseif", ".else", ".endif",
}  # fmt: skip
_ANALYSES = {
    ".tran", ".ac", ".dc", ".op", ".noise", ".tf", ".pz", ".sens", ".disto", ".four", ".pss", ".sp",
    ".meas", ".measure", ".print", ".plot", ".probe", ".save", ".width", ".title", ".backanno",
    ".wave", ".csparam", ".endc", ".protect", ".unprotect", ".prot", ".unprot",
}  # fmt: skip
# These change what a run records or draws, which is for us to choose.
_OUR_OPTIONS = re.compile(r" (savecurrents\w*|interp|autostop|seed\w*|plotwinsize)\b( ?= ?\S+)?")
_NAME = re.compile(r"\b[a-z_]\w*")
_ASSIGNED = re.compile(r"([a-z_]\w*) ?(?:\([^()]*\))? ?=(?!=)")
_BIN_EDGE = re.compile(r"\b([lw]m(?:in|ax)) ?= ?(\d*\.?\d+(?:e[-+]?\d+)?)(?![\w.])")
_BIN = re.compile(r"\.model \S+\.\d+ ")
_BIN_OUTLINE = re.compile(r"\b(?:level|version|[lw]m(?:in|ax)) ?= ?(?:\{.*?\}|'.*?'|[^\s)]+)")
_LONG_PWL = re.compile(r"(.*?\bpwl ?\(? ?)(?:[^\s,]+[ ,]+[^\s,]+[ ,]+)+(.{1000,})")
_RANDOM = re.compile(r"\b(a?gauss|a?unif|limit) ?\(")
_RUNS_CODE = re.compile(r"\.model \S+ d_(process|cosim)")
_BIN_SLACK_M = 2e-9

Size = tuple[float, float]
"""A transistor's width and length."""


def circuit_only(statements: Sequence[str]) -> list[str]:
    """Set aside analyses and commands. Only what is known to describe a circuit passes."""
    kept = []
    # LTspice writes an empty `.model NMOS NMOS`, which must not hide a real one.
    models = [each for each in statements if each.startswith(".model ")]
    real = {name for each in models if "=" in each for name in _defined(each)}
    for statement in statements:
        command = keyword(statement)
        if command == ".option":
            statement = _OUR_OPTIONS.sub("", statement)
        if command == ".model" and "=" not in statement and _defined(statement)[0] in real:
            continue
        if command in _CIRCUIT or re.match("[a-z]", command):
            if "`" in statement or (command == ".model" and _RUNS_CODE.match(statement)):
                raise InputError(f"`{statement[:60]}` could run a program; remove it")
            kept += [statement] * (statement != ".option")
        elif command not in _ANALYSES:
            warn(f"the netlist's {command[:40]} is set aside: the circuit is simulated without it")
    return kept


def used_only(statements: Sequence[str]) -> list[str]:
    """Drop the subcircuits, models and parameters that no device refers to."""
    blocks = _blocks(statements)
    defining = defaultdict(list)
    pending = []
    for index, block in enumerate(blocks):
        names = _defined(block[0])
        for name in names:
            defining[name].append(index)
        if not names:
            pending.append(index)
    kept = set(pending)
    while pending:
        text = " ".join(blocks[pending.pop()])
        for name in {*_NAME.findall(text), *re.split(r"[ =(),]", text)}:
            found = set(defining.pop(name, ())) - kept
            kept |= found
            pending += found
    return [statement for index in sorted(kept) for statement in blocks[index]]


def _blocks(statements: Sequence[str]) -> list[Sequence[str]]:
    """Each outermost subcircuit as one block, and each other statement as its own."""
    blocks: list[Sequence[str]] = []
    start = depth = 0
    for index, statement in enumerate(statements):
        depth += (keyword(statement) == ".subckt") - (keyword(statement) == ".ends")
        if depth < 0:
            raise InputError("the netlist has an .ends without a .subckt; remove it")
        if depth == 0:
            blocks.append(statements[start : index + 1])
            start = index + 1
    if depth:
        raise InputError(f"`{statements[start][:60]}` has no .ends; is the netlist cut off?")
    return blocks


def _defined(statement: str) -> list[str]:
    command, _, rest = statement.partition(" ")
    if command == ".param":
        return _ASSIGNED.findall(rest)
    if command in (".subckt", ".model", ".func"):
        name = re.split(r"[ (]", rest, maxsplit=1)[0]
        return [name, re.sub(r"\.\d+$", "", name)]
    return []


def outlined(statements: Sequence[str]) -> list[str]:
    """Short enough to list: bins keep only their edges, and a long PWL only its end."""
    short = []
    for statement in statements:
        if _BIN.match(statement):
            start = re.split(r"[ (]+", statement, maxsplit=3)[:3]
            statement = " ".join([*start, *_BIN_OUTLINE.findall(statement)])
        elif statement[0] in "vi" and (found := _LONG_PWL.fullmatch(statement)):
            statement = found[1] + found[2]
        short.append(statement)
    return short


def bins_for(statements: Sequence[str], sizes_m: Mapping[str, Collection[Size]]) -> list[str]:
    """Drop the bins that fit no size, since ngspice copies each for every device.

    `sizes_m` goes by a model's name, or else by its type, "nmos" or "pmos".
    """

    def fits(statement: str) -> bool:
        edges = {name: float(value) for name, value in _BIN_EDGE.findall(statement)}

        def within(size: float, side: str) -> bool:
            return edges[f"{side}min"] - _BIN_SLACK_M <= size <= edges[f"{side}max"] + _BIN_SLACK_M

        sizes = sizes_m.get(_defined(statement)[1]) or sizes_m.get(statement.split(" ", 3)[2])
        if len(edges) < 4 or sizes is None:
            return True
        return any(within(width, "w") and within(length, "l") for width, length in sizes)

    binned = {n: each for n, each in enumerate(statements) if _BIN.match(each)}
    dropped = {index for index, statement in binned.items() if not fits(statement)}
    served = {_defined(each)[1] for index, each in binned.items() if index not in dropped}
    if unserved := {_defined(each)[1] for each in binned.values()} - served:
        raise InputError(
            f"the model {min(unserved)} does not cover these widths and this length; choose sizes "
            "that the process allows"
        )
    return [statement for index, statement in enumerate(statements) if index not in dropped]


def has_random_terms(statements: Sequence[str]) -> bool:
    return any(map(_RANDOM.search, statements))


def with_mismatch(statements: Sequence[str]) -> list[str]:
    """Turn on the models' own mismatch, by the switch that sky130, gf180 and generic have."""
    if not has_random_terms(statements):
        raise InputError(
            "the netlist's models hold no random term (agauss), so it has no mismatch to draw; "
            "use models with mismatch, or leave mismatch out"
        )
    changed = list(statements)
    for index, statement in top_level(statements):
        if keyword(statement) == ".param":
            changed[index] = re.sub(
                r"\b(mc_mm_switch|sw_stat_mismatch) ?= ?\S+", r"\1=1", statement
            )
    return changed
