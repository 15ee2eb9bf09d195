"""The Verilog sources, and their parameters as the tools want them."""

import re
from collections.abc import Mapping
from pathlib import Path

from modadc.resources import shipped

Parameters = Mapping[str, int | str]

_INSTANCE = re.compile(r"^\s*(modadc_\w+)\s+(?:#|u_)", re.MULTILINE)


def sources(top: str, rtl: Path | None = None) -> list[Path]:
    """The files of `top` and of every module below it, from `rtl` or else the shipped RTL."""
    folder = rtl or shipped("rtl")
    found: dict[str, Path] = {}
    pending = [top]
    while pending:
        name = pending.pop()
        if name not in found and not name.startswith("modadc_error_"):
            found[name] = folder / f"{name}.v"
            pending += _INSTANCE.findall(found[name].read_text(encoding="utf-8"))
    return sorted(found.values())


def driver(name: str) -> Path:
    return shipped("testbenches") / "drivers" / name


def literal(value: int | str) -> str:
    """A parameter's value in Verilog. Strings are only ever the project's own file names."""
    return f'"{value}"' if isinstance(value, str) else str(int(value))
