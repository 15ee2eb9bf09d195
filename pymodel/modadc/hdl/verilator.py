"""Build simulators with Verilator."""

import hashlib
import re
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from modadc.errors import ToolError
from modadc.files.atomic import replacing
from modadc.hdl.icarus import run_compiler
from modadc.hdl.sources import Parameters, literal
from modadc.resources import cache_dir, cores
from modadc.tools import require


def _build(
    options: Sequence[str], files: Sequence[Path], program: Path, limit_s: float | None = None
) -> str:
    """Leave `program`, and return the warnings."""
    # Verilator's makefiles break on paths with spaces, so the build sees only bare names.
    with tempfile.TemporaryDirectory(prefix="modadc-") as folder:
        for file in files:
            shutil.copyfile(file, Path(folder, file.name))
        command = [require("verilator"), *options, "-Wno-fatal", "-o", "program"]
        command += ["-j", str(cores()), *(file.name for file in files)]
        failed, log = run_compiler(command, Path(folder), limit_s)
        errors = [line for line in log.splitlines() if line.startswith("%Error")]
        if failed and any(re.search(r":\d+:\d+: ", line) for line in errors):
            raise ToolError("Verilator cannot compile the RTL:\n" + "\n".join(errors[:30]))
        if failed:
            reason = "\n".join(log.splitlines()[-10:])
            raise ToolError(
                f"Verilator cannot build the RTL; it needs make and a C++ compiler:\n{reason}"
            )
        with replacing(program) as draft:
            shutil.copy(Path(folder, "obj_dir", "program"), draft)
    return log


def build_player(top: str, parameters: Parameters, files: Sequence[Path]) -> str:
    """A program that runs fast, from the cache if it is there. The last file drives the design.

    Coefficients are read when it runs, so one build serves every design with these parameters.
    """
    options = ["--cc", "--exe", "--build"] if files[-1].suffix == ".cpp" else ["--binary"]
    options += ["--top-module", top, "-O3"]
    # Registers start random, so that one which needs a reset and lacks it shows.
    options += ["--x-initial", "unique", "--x-assign", "fast"]
    options += ["-MAKEFLAGS", "OPT_FAST=-O2", "-MAKEFLAGS", "OPT_GLOBAL=-O1"]
    options += [f"-G{name}={literal(value)}" for name, value in parameters.items()]

    digest = hashlib.sha256(repr((options, Path(require("verilator")).stat().st_mtime)).encode())
    for file in files:
        digest.update(file.read_bytes())
    program = cache_dir("verilator") / digest.hexdigest()[:32]
    if not program.exists():
        _build(options, files, program)
    return str(program.resolve())


def build_bench(top: str, files: Sequence[Path], program: Path) -> str:
    """A plain Verilog bench for one short run, so quick to compile rather than to run."""
    options = ["--binary", "--top-module", top, "--timescale", "1ns/1ns", "-Wno-lint", "-Wno-style"]
    options += ["-MAKEFLAGS", "OPT_FAST=-O0", "-MAKEFLAGS", "OPT_GLOBAL=-O0"]
    _build([*options, "--output-split", "200000"], files, program)
    return str(program.resolve())


def build_harness(
    top: str, sources: Sequence[str], driver: Path, program: Path, limit_s: float
) -> str:
    """A program that can dump waveforms, from sources where they lie. Returns the warnings."""
    options = ["--cc", "--exe", "--build", "--top-module", top, "--trace", "--no-timing"]
    options += ["--timescale", "1ns/1ps", "--relative-includes", "--no-MMD", "-Wno-style"]
    options += ["--x-initial", "unique", "--x-assign", "unique", "--output-split", "200000"]
    options += ["-MAKEFLAGS", "OPT_FAST=-O1", "-MAKEFLAGS", "OPT_GLOBAL=-O0"]
    return _build([*options, *sources], [driver], program, limit_s)
