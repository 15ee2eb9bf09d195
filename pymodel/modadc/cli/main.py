"""Entry point: pick the command, print its result, and turn errors into messages."""

import argparse
import gc
import io
import json
import math
import os
import signal
import sys
import time
import warnings
from importlib import import_module
from typing import Any, NoReturn

from modadc import __version__
from modadc.cli.guard import sparing_inputs
from modadc.errors import InputError, ModadcError, ModadcWarning
from modadc.files.atomic import legible

COMMANDS = {
    "sim": "run SPICE, the RTL and the golden model together",
    "sim-long": "run a long record at transistor level into the RTL, against the ring model",
    "characterize": "extract f(V) from a ring with ngspice",
    "corners": "sweep process corner, temperature and mismatch",
    "design": "choose a converter's operating point, filters and word lengths",
    "evaluate": "measure a design's SNR and block error rate by Monte Carlo",
    "compare": "compare fixed point with float",
    "encode": "pass a signal through the converter model",
    "decode": "turn a capture into counts and a signal",
    "unwrap": "restore counts from modulo samples, with no design",
    "calibrate": "refit a design's f(V) from a capture of a slow sine, or of the live input",
    "measure": "measure SNDR, SNR, SFDR, THD and ENOB of a tone",
    "export": "write a self-contained IP folder",
    "verify": "check your own RTL or netlist of the core against the datasheet",
    "synth": "report area and speed after place and route",
    "explore": "sweep rings and decoders for the converter to build, with its power and area",
    "reproduce": "regenerate the paper's experiments",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


def _parser(argv: list[str]) -> argparse.ArgumentParser:
    parser = _Parser(prog="modadc", description="Design kit for ring-oscillator modulo ADCs.")
    parser.add_argument("--version", action="version", version=f"modadc {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        # No abbreviations: a later option would break a script that relied on one.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if argv[:1] == [name]:
            module = import_module(f"modadc.cli.{name.replace('-', '_')}")
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print one JSON object")
            command.set_defaults(run=module.run, parser=command)
    return parser


def _plain(value: Any) -> Any:
    """Strict JSON has no NaN, infinity, paths or NumPy types."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


def _run(argv: list[str], notes: list[str]) -> int:
    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in notes:
            notes.append(str(message))
            print(legible(f"modadc: warning: {message}"), file=sys.stderr)

    args = _parser(argv).parse_args(argv or ["--help"])
    with warnings.catch_warnings(), sparing_inputs(args.parser, args):
        warnings.simplefilter("always", ModadcWarning)
        warnings.showwarning = show
        result = args.run(args)
    data = {**result.data, "warnings": notes}
    print(json.dumps(_plain(data)) if args.json else legible(result.text))
    return 0 if result.passed else 1


def _interrupt(*_: Any) -> NoReturn:
    # Unwinding removes half-written files and stops workers. A repeat must not cut that short,
    # but one that comes later still ends the process.
    patience = time.monotonic() + 1
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: time.monotonic() > patience and os._exit(130))
    raise KeyboardInterrupt


def _as_program() -> int:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A terminal may lack σ, or a name.
    # The work is spread over the cores here, and its matrices are small, so BLAS threads only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The imports make a great many objects and no garbage; collecting them costs half a second.
    gc.set_threshold(200_000)
    status = main(sys.argv[1:])
    gc.freeze()
    return status


def main(argv: list[str] | None = None) -> int:
    if argv is None:
        return _as_program()
    notes: list[str] = []
    try:
        return _run(argv, notes)
    except ModadcError as error:
        message, status = str(error), error.exit_status
    except BrokenPipeError:
        return 141
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        message, status = f"{place}{error.strerror or error}; check the path", 2
    except MemoryError:
        message, status = "out of memory; ask for a smaller job", 2
    except (KeyboardInterrupt, SystemError) as error:
        # Ctrl-C inside a compiled loop surfaces as the root cause of a SystemError.
        cause: BaseException = error
        while cause.__cause__:
            cause = cause.__cause__
        if not isinstance(cause, KeyboardInterrupt):
            raise
        message, status = "interrupted; existing output files are unchanged", 130
    print(legible(f"modadc: error: {message}"), file=sys.stderr)
    if "--json" in argv:
        print(json.dumps({"error": message, "warnings": notes}))
    return status
