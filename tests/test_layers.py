"""Imports point down the list of parts only."""

import ast
from pathlib import Path

import modadc

LAYERS = [
    {"cli", "report"},
    {"studies"},
    {"tune"},
    {"codec"},
    {"spacetime"},
    {"circuit", "hdl", "files", "jobs"},
    {"decode", "fixed"},
    {"design"},
    {"converters", "signals", "metrics"},
]


def depth(part):
    return next((i for i, layer in enumerate(LAYERS) if part in layer), len(LAYERS))


def test_imports_point_down():
    package, upward, seen = Path(modadc.__file__).parent, [], 0
    for path in package.rglob("*.py"):
        part = path.relative_to(package).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("modadc"):
                seen += 1
                for alias in node.names:
                    used = f"{node.module}.{alias.name}".split(".")[1]
                    if depth(used) < depth(part) and part != "__main__":
                        upward.append(f"{path.relative_to(package)} imports {used}")
    assert seen > 100 and not upward
