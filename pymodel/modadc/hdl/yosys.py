"""Run Yosys and nextpnr, from the `synth` extra.

They are WebAssembly builds, which see only the folder that they run in, so sources are copied in.
"""

import importlib.util
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from modadc.errors import ToolError
from modadc.hdl.sources import Parameters, literal


def require_extra(tool: str) -> str:
    """The name of the package that holds `tool`, such as `nextpnr-ecp5`."""
    package = "yowasp_" + tool.replace("-", "_")
    if importlib.util.find_spec(package) is None:
        raise ToolError(f"{tool} is not installed; run: pip install 'modadc[synth]'")
    return package


def run_tool(
    tool: str, arguments: Sequence[str], folder: Path, time_limit_s: float | None = None
) -> tuple[bool, str]:
    """Whether `tool` succeeded, and its log, which is left in `<tool>.log`."""
    package = require_extra(tool)
    entry = package.replace("yowasp_", "run_")
    program = f"import sys, {package}; sys.exit({package}.{entry}(sys.argv[1:]))"
    log = folder / f"{tool}.log"
    log.write_text("")
    # Yosys's own output goes astray once it has run ABC, so only its log can be trusted.
    command = [sys.executable, "-c", program, "-q", "-l", log.name, *arguments]
    try:
        done = subprocess.run(
            command, cwd=folder, capture_output=True, text=True, check=False, timeout=time_limit_s
        )
    except subprocess.TimeoutExpired:
        raise ToolError(
            f"{tool} did not end within {time_limit_s:g} s; give a longer --time-limit"
        ) from None
    return done.returncode == 0, log.read_text(errors="replace") or done.stderr


def run_yosys(
    top: str,
    parameters: Parameters,
    files: Sequence[Path],
    commands: Sequence[str],
    folder: Path,
    time_limit_s: float | None = None,
) -> tuple[bool, str]:
    """Elaborate `top` and run `commands` on it."""
    for file in files:
        if not file.is_relative_to(folder):
            shutil.copyfile(file, folder / file.name)
    names = [
        file.relative_to(folder) if file.is_relative_to(folder) else file.name for file in files
    ]
    settings = " ".join(f"-set {name} {literal(value)}" for name, value in parameters.items())
    script = [
        "read_verilog -defer -formal " + " ".join(map(str, names)),
        f"chparam {settings} $abstract\\{top}" if settings else "",
        f"hierarchy -check -top {top}",
        *commands,
    ]
    (folder / "script.ys").write_text("\n".join(script) + "\n")
    return run_tool("yosys", ["-s", "script.ys"], folder, time_limit_s)


def error_lines(log: str) -> str:
    """The lines of a log that say what went wrong."""
    lines = log.strip().splitlines()
    return "; ".join([line.strip() for line in lines if "ERROR" in line] or lines[-3:])
