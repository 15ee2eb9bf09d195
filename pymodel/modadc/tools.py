"""The simulators and the cell library that come from the system: find them, or install them.

`python -m modadc.tools NAME…` installs those that are missing; the Makefile calls it.
"""

import ctypes.util
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from modadc.errors import ToolError

_PACKAGES = {
    "apt-get": {
        "ngspice": ["ngspice", "libngspice0"],
        "iverilog": ["iverilog"],
        "verilator": ["verilator", "g++", "make"],
        "sta": ["opensta"],
        "osu018": ["--no-install-recommends", "qflow-tech-osu018"],
    },
    "brew": {
        "ngspice": ["ngspice", "libngspice"],
        "iverilog": ["icarus-verilog"],
        "verilator": ["verilator"],
    },
}
_OSU018 = "share/qflow/tech/osu018/osu018_stdcells.lib"


def find(tool: str) -> str | None:
    """The path of a program; for ngspice, the shared library that PySpice loads.

    For `osu018` it is the Liberty file of that small library of cells.
    """
    if tool == "osu018":
        paths = [Path(root, _OSU018) for root in ("/usr", "/usr/local")]
        return next((str(path) for path in paths if path.is_file()), None)
    if tool != "ngspice":
        return shutil.which(tool)
    if chosen := os.environ.get("NGSPICE_LIBRARY_PATH"):
        return chosen if Path(chosen).is_file() else None
    homebrew = [Path(root, "lib/libngspice.dylib") for root in ("/opt/homebrew", "/usr/local")]
    return ctypes.util.find_library("ngspice") or next(
        (str(path) for path in homebrew if path.is_file()), None
    )


def require(tool: str) -> str:
    """Like `find`, but a missing tool is an error that says how to install it."""
    if found := find(tool):
        return found
    if tool == "ngspice" and (chosen := os.environ.get("NGSPICE_LIBRARY_PATH")):
        raise ToolError(
            f"NGSPICE_LIBRARY_PATH names {chosen}, which is not a file; "
            "point it at the ngspice shared library, or unset it"
        )
    raise ToolError(f"{tool} is not installed; run: {_shown(_install_commands([tool]))}")


def _install_commands(tools: list[str]) -> list[list[str]]:
    manager = "brew" if sys.platform == "darwin" else "apt-get"
    if unknown := [tool for tool in tools if tool not in _PACKAGES[manager]]:
        raise ToolError(
            f"{unknown[0]} is not installed, and {manager} has no package for it; "
            f"build Debian's {_PACKAGES['apt-get'][unknown[0]][-1]} from its source"
        )
    packages = [package for tool in tools for package in _PACKAGES[manager][tool]]
    if manager == "brew":
        return [["brew", "install", *packages]]
    apt = ["apt-get"] if os.geteuid() == 0 else ["sudo", "apt-get"]
    return [[*apt, "update"], [*apt, "install", "-y", *packages]]


def _shown(commands: list[list[str]]) -> str:
    return " && ".join(shlex.join(command) for command in commands)


def install(tools: list[str]) -> None:
    """Install whichever of `tools` are missing, saying so first."""
    missing = [tool for tool in tools if not find(tool)]
    if not missing:
        return
    commands = _install_commands(missing)
    print(f"Installing {' and '.join(missing)} with: {_shown(commands)}", flush=True)
    environment = {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
    for command in commands:
        # A failed update may still leave a usable index, so only the outcome is checked.
        if shutil.which(command[0]):
            subprocess.run(command, env=environment, check=False)
    for tool in missing:
        require(tool)


if __name__ == "__main__":
    try:
        install(sys.argv[1:])
    except ToolError as error:
        sys.exit(f"modadc: {error}")
