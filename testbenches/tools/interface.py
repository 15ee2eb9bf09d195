"""Describe what users' programs depend on, so that a test can hold later commits to it.

`python -m tools.interface > tests/released/interface.json` records it for a release.
"""

import argparse
import dataclasses
import hashlib
import inspect
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, is_typeddict

import numpy as np

import modadc
from modadc.cli import main
from modadc.files.table import TableOptions
from modadc.hdl import registers
from modadc.hdl.beats import TopModel, User
from modadc.hdl.core import Core, chain_entries
from modadc.jobs import Jobs

ROOT = Path(__file__).resolve().parents[2]
RELEASED = ROOT / "tests" / "released"


def _default(value: Any) -> str:
    """A dataclass may gain fields, so only those that it sets are named."""
    if not dataclasses.is_dataclass(value) or isinstance(value, type):
        return repr(value)
    changed = [f.name for f in dataclasses.fields(value) if getattr(value, f.name) != f.default]
    return f"{type(value).__name__}({', '.join(f'{n}={getattr(value, n)!r}' for n in changed)})"


def _signature(name: str, function: Any) -> Iterator[tuple[str, Any]]:
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    yield name, {"required": [p.name for p in parameters if p.default is p.empty]}
    for place, p in enumerate(parameters):
        facts: dict[str, Any] = {} if p.kind is p.KEYWORD_ONLY else {"position": place}
        if p.default is not p.empty:
            facts["default"] = _default(p.default)
        yield f"{name}({p.name})", facts


def _members(name: str, owner: Any) -> Iterator[tuple[str, Any]]:
    for member, value in inspect.getmembers(owner):
        home = getattr(value, "__module__", "modadc") or ""
        if member.startswith("_") or inspect.ismodule(value):
            continue
        if inspect.ismodule(owner) and home != owner.__name__:
            continue
        if inspect.isfunction(value) or inspect.ismethod(value):
            yield from _signature(f"{name}.{member}", value)
        else:
            yield f"{name}.{member}", {}


def python_names() -> Iterator[tuple[str, Any]]:
    # The last two are not exported, but exported functions take them.
    named = {name: getattr(modadc, name) for name in modadc.__all__}
    for name, value in (named | {"TableOptions": TableOptions, "Jobs": Jobs}).items():
        if inspect.isclass(value) and issubclass(value, Exception):
            yield name, {"bases": [base.__name__ for base in value.__mro__]}
            continue
        if callable(value) and not is_typeddict(value):
            yield from _signature(name, value)
        if not inspect.isfunction(value):
            yield from _members(name, value)
        if dataclasses.is_dataclass(value):
            yield from ((f"{name}.{field.name}", {}) for field in dataclasses.fields(value))


def commands() -> Iterator[tuple[str, Any]]:
    for name in main.COMMANDS:
        (chooser,) = (
            a for a in main._parser([name])._actions if isinstance(a, argparse._SubParsersAction)
        )
        actions = chooser.choices[name]._actions
        yield name, {"required": [action.dest for action in actions if action.required]}
        for action in actions:
            facts: dict[str, Any] = {"values": str(action.nargs)}
            if action.default is not None:
                facts["default"] = str(action.default)
            if action.choices:
                facts["choices"] = list(action.choices)
            place = [a for a in actions if not a.option_strings]
            for flag in action.option_strings or [f"argument {place.index(action) + 1}"]:
                yield f"{name} {flag}", facts


def make_targets() -> Iterator[tuple[str, Any]]:
    for path in [ROOT / "Makefile", *sorted(ROOT.glob("make/*.mk"))]:
        for target in re.findall(r"^([a-z][a-z-]*):", path.read_text("utf-8"), re.MULTILINE):
            yield target, {}


def verilog() -> Iterator[tuple[str, Any]]:
    for module in ("modadc_top", "modadc_spacetime"):
        text = re.sub(r"//.*", "", (ROOT / "rtl" / f"{module}.v").read_text("utf-8"))
        header = text[: text.index("\n);")]
        for name, default in re.findall(
            r"parameter\s+(?:integer\s+)?(\w+)\s*=\s*([^,\n]+)", header
        ):
            yield f"{module} #{name}", {"default": default.strip()}
        port = r"(input|output)\s+(?:wire|reg)\s*(signed)?\s*(\[.*\])?\s*(\w+)"
        for side, signed, width, name in re.findall(port, header):
            yield f"{module}.{name}", {"side": side, "width": signed + "".join(width.split())}


def register_map() -> Iterator[tuple[str, Any]]:
    for name in ("IDENTITY", "FIRST_ENTRY", "ENTRY_BYTES"):
        yield name, {"value": getattr(registers, name)}
    for name, register in registers.REGISTERS.items():
        yield name, {"address": register.address, "access": register.access}
        yield from ((f"{name}.{field}", {"bit": bit[0]}) for field, bit in register.bits.items())
    yield from ((f"tuser.{bit.name}", {"mask": bit.value}) for bit in User)


def _digest(*columns: Any) -> str:
    return hashlib.sha256(b"".join(np.asarray(c, "<i8").tobytes() for c in columns)).hexdigest()


def golden_bits() -> Iterator[tuple[str, Any]]:
    """Each stored design on its stored input: a ramp, a signal, an overload and wrong bits."""
    for path in sorted(RELEASED.glob("*.npy")):
        samples, file = np.load(path), path.with_suffix(".json")
        if json.loads(file.read_text("utf-8"))["kind"] == "spacetime":
            rows = modadc.SpaceTimeDecoder(modadc.load_spacetime(file), "fixed", "rest")
            rows_out = rows.decode(samples)
            yield path.stem, {"rows": _digest(rows_out["count"], rows_out["locked"])}
            continue
        design = modadc.load_design(file)
        beats = TopModel(Core.of(design)).process(samples)
        entries = {run: _digest(values)[:16] for run, values in chain_entries(design.fixed).items()}
        yield path.stem, {"rows": _digest(*beats), "entries": json.dumps(entries)}


PARTS = {
    part.__name__: part
    for part in (python_names, commands, make_targets, verilog, register_map, golden_bits)
}


def breaks(released: dict[str, Any], present: dict[str, Any]) -> list[str]:
    """What a program written against `released` would trip over. Additions are not among them."""
    found = []
    for name, facts in released.items():
        if name not in present:
            found.append(f"{name} is gone")
            continue
        for fact, was in facts.items():
            now = present[name].get(fact)
            if fact == "required":
                kept = now is not None and set(now) <= set(was)
            else:
                kept = set(was) <= set(now or was) if isinstance(was, list) else now == was
            if not kept:
                found.append(f"{name}: {fact} was {was} and is {now}")
    return found


if __name__ == "__main__":
    lines = {
        part: ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in dict(facts()).items())
        for part, facts in PARTS.items()
    }
    print("{\n" + ",\n".join(f' "{part}": {{\n{lines[part]}\n }}' for part in lines) + "\n}")
