"""Co-simulation testbench and design kit for ring-oscillator modulo ADCs.

The names below are the public API. They load on first use, so that the command line starts fast.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# No name may be that of a submodule, which would replace it once imported.
_EXPORTS = {
    "ModadcError": "errors",
    "InputError": "errors",
    "CheckError": "errors",
    "ToolError": "errors",
    "ModadcWarning": "errors",
    "RateCurve": "converters.curve",
    "RingNoise": "converters.noise",
    "Design": "design.model",
    "Spec": "design.spec",
    "read_table": "files.table",
    "load_design": "files.design",
    "save_design": "files.design",
    "design_ring": "tune.search",
    "design_ideal": "tune.search",
    "design_existing": "tune.search",
    "gaussian": "signals",
    "sine": "signals",
    "Encoder": "codec.encoder",
    "Decoder": "codec.decoder",
    "evaluate": "tune.evaluate",
    "calibrate": "tune.calibrate",
    "IdealAdc": "converters.ideal",
    "SigmaDeltaAdc": "converters.sigma_delta",
    "UniformAdc": "converters.uniform",
    "lowpass": "decode.lowpass",
    "vector_decoder": "spacetime.forcing",
    "Source": "design.source",
    "SpaceTimeDesign": "spacetime.design",
    "design_spacetime": "spacetime.design",
    "load_spacetime": "spacetime.file",
    "save_spacetime": "spacetime.file",
    "SpaceTimeEncoder": "spacetime.codec",
    "SpaceTimeDecoder": "spacetime.codec",
    "bounds": "design.bounds",
}

__all__ = list(_EXPORTS)


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module 'modadc' has no attribute {name!r}")
    module = import_module(f"modadc.{_EXPORTS[name]}")
    return module if name == "bounds" else getattr(module, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
