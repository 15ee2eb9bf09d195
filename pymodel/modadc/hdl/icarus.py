"""Compile with Icarus, and run under cocotb.

cocotb's own runner blocks, exits the process on a failure and has no time limit, so this follows
its recipe for custom flows instead.
"""

import os
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import cocotb_tools.config
import find_libpython

from modadc.errors import ToolError
from modadc.hdl.sources import Parameters, literal
from modadc.resources import shipped
from modadc.tools import require

VCD_NAME = "waves.vcd"

_DUMP = """module dump;
  initial begin
    $dumpfile("{file}");
    #{start} $dumpvars(0, {top});
  end
endmodule
"""


def run_compiler(command: Sequence[str], folder: Path, limit_s: float | None) -> tuple[bool, str]:
    """Whether it failed, and what it said."""
    # A compiler is a chain of programs, which a session of their own lets us stop together.
    with subprocess.Popen(
        command,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        errors="replace",
        start_new_session=True,
    ) as process:
        try:
            out, errors = process.communicate(timeout=limit_s)
        except subprocess.TimeoutExpired:
            raise ToolError(
                f"{Path(command[0]).name} did not finish in {limit_s:g} s; look for an endless "
                "loop in a generate block or a constant function, or raise --timeout"
            ) from None
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
    return process.returncode != 0, (errors or out).strip()


def compile_design(
    top: str,
    parameters: Parameters,
    files: Sequence[Path],
    folder: Path,
    dump_from_ns: int | None = None,
    options: Sequence[str] = ("-g2005",),
    limit_s: float | None = None,
) -> str:
    """Leave `sim.vvp` in `folder`, and return the warnings.

    With `dump_from_ns`, running it writes `VCD_NAME` there.
    """
    (folder / "timescale.f").write_text("+timescale+1ns/1ns\n")
    command = [require("iverilog"), *options, "-o", "sim.vvp", "-f", "timescale.f", "-s", top]
    command += [f"-P{top}.{name}={literal(value)}" for name, value in parameters.items()]
    if dump_from_ns is not None:
        (folder / "dump.v").write_text(_DUMP.format(file=VCD_NAME, top=top, start=dump_from_ns))
        command += ["-s", "dump", "dump.v"]
    command += [str(file.resolve()) for file in files]
    failed, log = run_compiler(command, folder, limit_s)
    # A parameter that does not exist is only a warning to Icarus.
    if failed or "not found in" in log:
        raise ToolError(f"Icarus cannot compile the RTL:\n{log}")
    return log


def start_cocotb(
    top: str, driver: str, folder: Path, descriptors: Sequence[int] = ()
) -> subprocess.Popen[bytes]:
    """Start the compiled design under `testbenches/drivers/<driver>.py`."""
    libpython = os.environ.get("LIBPYTHON_LOC") or find_libpython.find_libpython()
    if not libpython:
        raise ToolError(
            "cocotb needs Python's shared library, which this Python lacks; "
            "install it (on Debian: apt-get install python3-dev) or set LIBPYTHON_LOC"
        )
    environment = {
        "GPI_USERS": f"{libpython};{cocotb_tools.config.pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "PYTHONPATH": os.pathsep.join([str(shipped("testbenches")), *filter(None, sys.path)]),
        "COCOTB_TOPLEVEL": top,
        "COCOTB_TEST_MODULES": f"drivers.{driver}",
        "COCOTB_RESULTS_FILE": "results.xml",
        "COCOTB_RANDOM_SEED": "1",
        "COCOTB_LOG_LEVEL": "WARNING",
        "COCOTB_REWRITE_ASSERTION_FILES": "",
        "PYTHONWARNINGS": "ignore::DeprecationWarning",
        "OPENBLAS_NUM_THREADS": "1",
    }
    library = cocotb_tools.config.lib_entry("vpi", "icarus")
    command = [vvp(), "-n", "-m", library, "sim.vvp", "-vcd"]
    return start_simulator(command, folder, environment, descriptors)


def vvp() -> str:
    return str(Path(require("iverilog")).with_name("vvp"))


def start_simulator(
    command: Sequence[str], folder: Path, environment: Mapping[str, str], descriptors: Sequence[int]
) -> subprocess.Popen[bytes]:
    """It logs to `sim.log`, inherits `descriptors`, and finds their numbers in `MODADC_PIPES`."""
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("COCOTB_")}
    with (folder / "sim.log").open("wb") as log:
        return subprocess.Popen(
            command,
            cwd=folder,
            env={**inherited, **environment, "MODADC_PIPES": " ".join(map(str, descriptors))},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=subprocess.STDOUT,
            pass_fds=descriptors,
        )


def log_tail(folder: Path, lines: int = 20) -> str:
    text = (folder / "sim.log").read_text(errors="replace")
    return "\n".join(text.splitlines()[-lines:])
