"""Co-simulation testbench and design kit for ring-oscillator modulo ADCs.

The names below are the public API. They load on first use, so that the command line starts fast.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_EXPORTS = {
    "ModadcError": "errors",
    "InputError": "errors",
    "CheckError": "errors",
    "ModadcWarning": "errors",
    "RateCurve": "converters.curve",
    "RingNoise": "converters.noise",
    "Design": "design.model",
    "Spec": "design.spec",
    "read_table": "files.table",
    "load_design": "files.design",
    "save_design": "files.design",
    "design_ring": "studies.search",
    "design_ideal": "studies.search",
    "design_existing": "studies.search",
    "gaussian": "signals",
    "sine": "signals",
    "Encoder": "studies.encoder",
    "Decoder": "studies.engines",
    "evaluate": "studies.evaluate",
}

__all__ = list(_EXPORTS)


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module 'modadc' has no attribute {name!r}")
    return getattr(import_module(f"modadc.{_EXPORTS[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
