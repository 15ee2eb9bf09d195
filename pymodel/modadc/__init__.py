"""Co-simulation testbench and design kit for ring-oscillator modulo ADCs.

The names below are the public API. They load on first use, so that the command line starts fast.
"""

from typing import TYPE_CHECKING

__version__ = "0.1.0"

# To export a name, import it here and list it in `__all__`. It must not be the name of a
# submodule, which would replace it once imported.
if TYPE_CHECKING:
    from .codec.blind import unwrap
    from .codec.decoder import Decoder
    from .codec.encoder import Encoder
    from .converters.curve import RateCurve
    from .converters.ideal import IdealAdc
    from .converters.noise import RingNoise
    from .converters.sigma_delta import SigmaDeltaAdc
    from .converters.uniform import UniformAdc
    from .decode.lowpass import lowpass
    from .design import bounds
    from .design.model import Design
    from .design.skew import skew_budget
    from .design.source import Source
    from .design.spec import Spec
    from .errors import CheckError, InputError, ModadcError, ModadcWarning, ToolError
    from .files.design import load_design, save_design
    from .files.table import TableOptions, read_table
    from .jobs import Jobs
    from .rows import DecodedRows, DecoderSummary
    from .signals import gaussian, sine
    from .spacetime.codec import SpaceTimeDecoder, SpaceTimeEncoder, SpaceTimeSummary
    from .spacetime.design import SpaceTimeDesign, design_spacetime
    from .spacetime.file import load_spacetime, save_spacetime
    from .spacetime.forcing import vector_decoder
    from .tune.calibrate import calibrate
    from .tune.calibrate.tables import retable
    from .tune.calibrate.trim import trim_gain
    from .tune.evaluate import Evaluation, evaluate
    from .tune.search import design_existing, design_ideal, design_ring

__all__ = [
    "CheckError",
    "DecodedRows",
    "Decoder",
    "DecoderSummary",
    "Design",
    "Encoder",
    "Evaluation",
    "IdealAdc",
    "InputError",
    "Jobs",
    "ModadcError",
    "ModadcWarning",
    "RateCurve",
    "RingNoise",
    "SigmaDeltaAdc",
    "Source",
    "SpaceTimeDecoder",
    "SpaceTimeDesign",
    "SpaceTimeEncoder",
    "SpaceTimeSummary",
    "Spec",
    "TableOptions",
    "ToolError",
    "UniformAdc",
    "bounds",
    "calibrate",
    "design_existing",
    "design_ideal",
    "design_ring",
    "design_spacetime",
    "evaluate",
    "gaussian",
    "load_design",
    "load_spacetime",
    "lowpass",
    "read_table",
    "retable",
    "save_design",
    "save_spacetime",
    "sine",
    "skew_budget",
    "trim_gain",
    "unwrap",
    "vector_decoder",
]

# Hidden from type checkers, which would otherwise accept any name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Run the one import above that gives `name`."""
        if name in __all__:
            import ast

            for node in ast.walk(ast.parse(__spec__.loader.get_source(__name__))):
                if isinstance(node, ast.ImportFrom) and name in (a.name for a in node.names):
                    module = __import__(f"modadc.{node.module}", fromlist=[name])
                    globals()[name] = getattr(module, name)
                    return globals()[name]
        raise AttributeError(f"module 'modadc' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
