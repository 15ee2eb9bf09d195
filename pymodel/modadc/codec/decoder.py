"""The three engines: the float reference, the fixed-point golden model and the Verilog."""

from modadc.codec.supervisor import Supervisor
from modadc.decode.chain import FloatChain
from modadc.decode.stream import Chain
from modadc.design.model import Design, FloatDesign
from modadc.errors import InputError
from modadc.fixed.chain import FixedChain


def make_chain(design: FloatDesign, engine: str, simulator: str = "icarus") -> Chain:
    if engine == "float":
        return FloatChain(design)
    if engine not in ("fixed", "rtl"):
        raise InputError(f"engine is {engine!r}; give 'float', 'fixed' or 'rtl'")
    assert isinstance(design, Design)
    if engine == "fixed":
        return FixedChain(design.fixed)
    from modadc.hdl.chain import RtlChain  # slow to import, and seldom wanted

    return RtlChain(design, simulator)


class Decoder(Supervisor):
    """Codes in; rows of `count`, `signal` and `locked` out, one per code and aligned with it.

    `decode(codes)` takes a whole record. To stream, call `process(codes)` for each chunk and
    `flush()` at the end. With `start="rest"` the input was zero before the first sample; with
    `"cold"` nothing is known. After a loss of lock the decoder starts cold by itself.
    """

    def __init__(
        self, design: Design, engine: str = "float", start: str = "cold", simulator: str = "icarus"
    ) -> None:
        super().__init__(design, make_chain(design, engine, simulator), start)
