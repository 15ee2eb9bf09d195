"""The three engines: the float reference, the fixed-point golden model and the Verilog."""

from modadc.codec.supervisor import Supervisor
from modadc.decode.chain import FloatChain
from modadc.decode.stream import Chain
from modadc.design.kind import check_kind
from modadc.design.model import Design, FloatDesign
from modadc.errors import InputError
from modadc.fixed.chain import FixedChain


def make_chain(
    design: FloatDesign, engine: str, simulator: str = "icarus", keep_wide: bool = False
) -> Chain:
    if engine == "float":
        return FloatChain(design, keep_wide)
    if engine not in ("fixed", "rtl"):
        raise InputError(f"engine is {engine!r}; give 'float', 'fixed' or 'rtl'")
    assert isinstance(design, Design)
    if engine == "fixed":
        return FixedChain(design.fixed, keep_wide)
    from modadc.hdl.chain import RtlChain  # slow to import, and seldom wanted

    return RtlChain(design, simulator, keep_wide)


class Decoder(Supervisor):
    """Turns a converter's codes into counts and a signal.

    It gives one row of `count`, `signal` and `locked` for each code, and the signal is in units of
    σ, the rms of the input. `decode` takes a whole record. To stream, call `process` for each chunk
    and `flush` at the end. The rows then come out some samples late, and are the same as those of
    the whole record. After a loss of lock the decoder starts cold by itself.

    A design with acquire bits has a live start. Its codes are modulo `design.code_modulus`, its
    rows have the further field `wide`, and `start` makes no difference to it. Nor does it to a wide
    counter, whose codes are its counts.

    The codes of a pair have two columns, one for each ring, and so has `count`.

    Args:
        design: The design of the converter that gave the codes.
        engine: "float" for the reference, "fixed" for the golden model or "rtl" for the Verilog.
        start: "rest" if the input was zero before the record and then rose along the gain ramp, or
            "cold" if nothing is known of it.
        simulator: "icarus" or "verilator", for the engine "rtl".
        keep_wide: With a live start, read the upper bits of every code, as `CONTROL.WIDE` does.

    Example:
        >>> import modadc
        >>> design = modadc.design_ideal(32, modadc.Spec(1e6, backoff=1.7))
        >>> signal = modadc.gaussian(seed=0, samples=2000, oversampling=3)
        >>> codes = modadc.Encoder(design, start="rest").process(signal)
        >>> rows = modadc.Decoder(design, start="rest").decode(codes)
        >>> print(rows["locked"].all(), abs(rows["signal"] - signal)[500:1900].max() < 0.01)
        True True
    """

    def __init__(
        self,
        design: Design,
        engine: str = "float",
        start: str = "cold",
        simulator: str = "icarus",
        *,
        keep_wide: bool = False,
    ) -> None:
        check_kind(design, FloatDesign, "Decoder")
        if keep_wide and not design.spec.acquire_bits:
            raise InputError("this design has no upper bits to keep on; design with --acquire-bits")
        super().__init__(design, make_chain(design, engine, simulator, keep_wide), start, keep_wide)
