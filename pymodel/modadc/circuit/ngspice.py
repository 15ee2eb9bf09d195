"""The one adapter to ngspice: PySpice's shared-library mode, made to fit current versions.

A bad circuit can crash or hang the library, so call this in a worker process only.
"""

import functools
import hashlib
import logging
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PySpice.Spice.NgSpice.Shared import NgSpiceShared, ffi

from modadc import tools
from modadc.arrays import Floats
from modadc.circuit.dialect import BRING_A_TABLE
from modadc.circuit.faults import ConvergenceError
from modadc.errors import InputError, ToolError

_HARMLESS = re.compile(
    r"note:|checking parameters|supplies reduced|using (sparse|klu)|reference value|"
    r".*gmin|.*source step|.*transient op|.*simulation\(s\) aborted|.*will be truncated",
    re.IGNORECASE,
)
# Anchored, since ngspice quotes the user's lines, where a node may be called `error`.
_FATAL = re.compile(
    r"^(fatal )?error\b|^undefined (parameter|number)|timestep too small|^doanalyses", re.I
)
_MOST_LINES = 6


class _Library(NgSpiceShared):
    """PySpice takes every line on stderr for an error. This keeps them for us to judge."""

    def __init__(self, path: str) -> None:
        self.complaints: list[str] = []
        self.osdi: set[str] = set()
        self._path = path
        super().__init__()

    @property
    def library_path(self) -> str:
        return self._path

    @staticmethod
    def _send_char(message: object, _: int, handle: object) -> int:
        self = ffi.from_handle(handle)
        stream, _space, line = ffi.string(message).decode(errors="replace").partition(" ")
        line = line.strip()
        if stream != "stderr" and not re.match(r"(?i)error\b(?!\S* +\S+$)", line):
            self._stdout.append(line)
        elif line and not _HARMLESS.match(line) and line not in self.complaints[-_MOST_LINES:]:
            self.complaints.append(line)
        return 0

    def quoted(self) -> str:
        """ngspice's own words, from its first error on."""
        first = next((n for n, line in enumerate(self.complaints) if _FATAL.search(line)), 0)
        # The line before an error often names what it is about.
        lines = self.complaints[max(first - 1, 0) :][:_MOST_LINES]
        return "".join(f"\n  ngspice: {line[:300]}" for line in lines)


@functools.cache
def _library() -> _Library:
    logging.getLogger("PySpice").setLevel(logging.CRITICAL)
    path = tools.require("ngspice")
    path = str(Path(path).resolve()) if Path(path).is_file() else path
    try:
        # An empty .spiceinit hides the user's, whose commands would change results unseen.
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            Path(".spiceinit").touch()
            library = _Library(path)
    except (OSError, AttributeError) as error:
        raise ToolError(
            f"cannot load {path} as ngspice's shared library ({str(error).split('.  ')[0]}); "
            "reinstall ngspice, or set NGSPICE_LIBRARY_PATH to its library"
        ) from None
    # The cores go to other points; threads within so small a circuit only spin.
    library.exec_command("set num_threads=1")
    # Noise as power. Some models give a little under zero at times, which has no root.
    library.exec_command("set sqrnoise")
    return library


def version(_: object = None) -> int:
    return int(_library().ngspice_version or 0)


class Plots:
    """The results of a small-signal analysis. A kind of plot is `op`, `ac` or `noise`."""

    def __init__(self, library: _Library) -> None:
        self._library = library
        # Of each kind the oldest: a noise analysis makes its densities first.
        self._plots = {name.rstrip("0123456789"): name for name in library.plot_names}

    def _plot(self, kind: str) -> str:
        if kind not in self._plots:
            raise ConvergenceError(0.0, self._library.quoted())
        return str(self._plots[kind])

    def names(self, kind: str) -> list[str]:
        return list(self._library.plot(None, self._plot(kind)))

    def read(self, kind: str, names: Sequence[str | None]) -> NDArray[Any]:
        """A row for each vector, of zeros for None. PySpice would copy the whole plot."""
        rows: list[Any] = []
        for name in names:
            if name is None:
                rows.append(0.0)
                continue
            found = self._library._ngspice_shared.ngGet_Vec_Info(
                f"{self._plot(kind)}.{name}".encode()
            )
            if found == ffi.NULL or not found.v_length:
                raise ConvergenceError(0.0, self._library.quoted())
            real = found.v_compdata == ffi.NULL
            data, dtype = (found.v_realdata, float) if real else (found.v_compdata, complex)
            rows.append(np.frombuffer(ffi.buffer(data, found.v_length * (16 - 8 * real)), dtype))
        return np.array(np.broadcast_arrays(*rows))


class Circuit:
    """A circuit that ngspice has loaded."""

    def __init__(self, library: _Library) -> None:
        self._library = library

    def listing(self) -> list[str]:
        """The statements as ngspice expanded them: flat, with each `.if` and parameter resolved."""
        lines = self._library.exec_command("listing expand", join_lines=False)
        found = (re.match(r"\d+ : (.*)", line) for line in lines)
        return [" ".join(each[1].split()) for each in found if each]

    def warnings(self) -> list[str]:
        """What ngspice has said of the circuit so far, each matter once."""
        text = " ".join(self._library.complaints)
        matters = [each.strip(" :") for each in re.split(r"(?i)\bwarning\b ?[:,-]*", text)]
        unlike = {re.sub(r"\b[a-z]?[.x]\S+", "", each): each for each in matters if each}
        return [re.sub(r"(?<=^.{120}).{9,}(?=.{160}$)", " … ", each) for each in unlike.values()]

    def alter(self, device: str, parameter: str, value: float) -> None:
        """For our own devices only, so that no text of the user's is in a command."""
        self._library.exec_command(f"alter {device} {parameter}={value:.17g}")

    @contextmanager
    def analysis(self, command: str) -> Iterator[Plots]:
        with suppress(NameError):  # A failure shows as a missing plot.
            self._library.exec_command(command)
        try:
            yield Plots(self._library)
        finally:
            self._library.exec_command("destroy all")

    def transient(self, step_s: float, stop_s: float, uic: bool = False) -> dict[str, Floats]:
        """The saved vectors by name, `time` among them, with steps of at most `step_s`."""
        library = self._library
        try:
            library.exec_command(f"tran {step_s:.17g} {stop_s:.17g} 0 {step_s:.17g}{' uic' * uic}")
            plot = library.plot(None, library.last_plot) if library.last_plot != "const" else {}
            library.exec_command("destroy all")
        except NameError:  # PySpice's class for every failure
            plot = {}
        # ngspice writes a node that is named by a number as v(1).
        vectors = {
            re.sub(r"^v\((.*)\)$", r"\1", name.lower()): vector._data
            for name, vector in plot.items()
        }
        # A run that gives up returns what it has, and no error.
        reached_s = vectors["time"][-1] if len(vectors.get("time", ())) else 0.0
        if reached_s >= stop_s * (1 - 1e-9):
            return vectors
        quoted = library.quoted()
        if reached_s or re.search("too small|singular|converge|iteration", quoted, re.IGNORECASE):
            raise ConvergenceError(reached_s, quoted)
        raise _rejected(library)


def _rejected(library: _Library) -> InputError:
    quoted = library.quoted()
    if "valid modelname" in quoted:
        quoted += (
            "\n  The model is missing, or covers no such size. sky130 takes sizes in micrometres: "
            "w=1 l=0.15, with no u"
        )
    return InputError(f"ngspice rejects the circuit; mend what it names:{quoted}")


def _load_osdi(library: _Library, model: bytes) -> None:
    """From a copy under a name of ours, so that no text of the user's is in a command."""
    name = f"{hashlib.sha256(model).hexdigest()[:16]}.osdi"
    if name in library.osdi:
        return
    Path(name).write_bytes(model)
    with suppress(NameError):
        library.exec_command(f"osdi ./{name}")
    if any("no such command" in line for line in library.complaints):
        raise ToolError(
            f"this ngspice {library.ngspice_version} was built without OSDI. Set "
            f"NGSPICE_LIBRARY_PATH to one built with it; or {BRING_A_TABLE}"
        )
    if library.complaints:
        raise InputError(f"ngspice cannot load --osdi; compile it with OpenVAF:{library.quoted()}")
    library.osdi.add(name)


@contextmanager
def loaded(text: str, osdi: Sequence[bytes] = ()) -> Iterator[Circuit]:
    """`osdi` holds compiled Verilog-A models."""
    library = _library()
    library.complaints.clear()
    # BSIM writes its parameter checks to a log in the current folder.
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for model in osdi:
            _load_osdi(library, model)
        try:
            library.load_circuit(text)
        except NameError:
            raise _rejected(library) from None
        if any(_FATAL.search(line) for line in library.complaints):
            raise _rejected(library)
        try:
            yield Circuit(library)
        finally:
            # After a rejection the library is unusable, and the job runner retires this process.
            with suppress(NameError):
                library.exec_command("remcirc")
