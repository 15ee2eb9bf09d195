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
    "design_ring": "studies.search",
    "design_ideal": "studies.search",
    "design_existing": "studies.search",
    "gaussian": "signals",
    "sine": "signals",
    "Encoder": "studies.encoder",
    "Decoder": "studies.engines",
    "evaluate": "studies.evaluate",
    "calibrate": "studies.calibrate",
    "IdealAdc": "converters.ideal",
    "SigmaDeltaAdc": "converters.sigma_delta",
    "UniformAdc": "converters.uniform",
    "lowpass": "decode.lowpass",
    "vector_decoder": "decode.forcing",
    "Source": "design.source",
    "SpaceTimeDesign": "design.spacetime",
    "design_spacetime": "design.spacetime",
    "load_spacetime": "files.spacetime",
    "save_spacetime": "files.spacetime",
    "SpaceTimeEncoder": "studies.multichannel",
    "SpaceTimeDecoder": "studies.multichannel",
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
