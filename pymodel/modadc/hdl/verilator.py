"""Build `modadc_top` with Verilator and the C++ player, once for each set of parameters."""

import hashlib
import shutil
import subprocess
import tempfile
from pathlib import Path

from modadc.errors import ToolError
from modadc.files.atomic import replacing
from modadc.hdl.sources import Parameters, literal, sources
from modadc.resources import cache_dir, cores, shipped
from modadc.tools import require


def build_player(parameters: Parameters, rtl: Path | None = None) -> Path:
    """The program, from the cache if it is there. Coefficients are read when it runs."""
    verilator = require("verilator")
    files = [*sources("modadc_top", rtl), shipped("testbenches") / "drivers" / "player.cpp"]
    options = ["--cc", "--exe", "--build", "--top-module", "modadc_top", "-o", "player", "-O3"]
    # Registers start random, so that one which needs a reset and lacks it shows.
    options += ["--x-initial", "unique", "--x-assign", "fast", "-Wno-fatal"]
    options += ["-MAKEFLAGS", "OPT_FAST=-O2", "-MAKEFLAGS", "OPT_GLOBAL=-O1"]
    options += [f"-G{name}={literal(value)}" for name, value in parameters.items()]

    digest = hashlib.sha256(repr((options, Path(verilator).stat().st_mtime)).encode())
    for file in files:
        digest.update(file.read_bytes())
    program = cache_dir("verilator") / digest.hexdigest()[:32]
    if program.exists():
        return program

    # Verilator's makefiles break on paths with spaces, so the build sees only bare names.
    with tempfile.TemporaryDirectory() as folder:
        for file in files:
            shutil.copyfile(file, Path(folder, file.name))
        command = [verilator, *options, "-j", str(cores()), *(file.name for file in files)]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode:
            reason = "\n".join(done.stderr.strip().splitlines()[-10:])
            raise ToolError(
                f"Verilator cannot build the RTL; it needs make and a C++ compiler:\n{reason}"
            )
        with replacing(program) as draft:
            shutil.copy(Path(folder, "obj_dir", "player"), draft)
    return program
