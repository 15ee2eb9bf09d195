"""Prove the properties in `testbenches/formal` with Yosys. `make formal` runs this module."""

import sys
import tempfile
import time
from pathlib import Path

from modadc.errors import CheckError, ModadcError, ToolError
from modadc.hdl.sources import Parameters, sources
from modadc.hdl.yosys import error_lines, run_yosys
from modadc.resources import shipped

PROOFS: list[tuple[str, Parameters]] = [
    *(("state_decode", {"STAGES": stages}) for stages in (3, 5, 7, 9, 17, 31, 63, 127)),
    *(("state_decode", {"STAGES": stages}) for stages in (2, 4, 6, 8, 16, 64)),
    *(
        ("turns", {"STAGES": stages, "BITS": bits, "MISREAD": misread})
        for stages, bits in ((2, 1), (3, 2), (4, 3), (17, 2), (17, 10), (64, 4), (255, 16))
        for misread in (0, 1)
    ),
    *(("difference", {"MODULUS": modulus}) for modulus in (2, 6, 34, 64, 126, 510)),
    *(("fifo", {"DEPTH": depth}) for depth in (2, 4)),
    ("axil", {"PATIENCE": 10}),
]


def prove(module: str, parameters: Parameters, folder: Path, rtl: Path | None = None) -> None:
    """Prove `<module>_properties.v` for all time, by induction, or raise `CheckError`."""
    top = f"{module}_properties"
    files = [*sources(f"modadc_{module}", rtl), shipped("testbenches") / "formal" / f"{top}.v"]
    commands = [
        "proc; memory -nordff; flatten; async2sync; chformal -lower; opt -keepdc; dffunmap",
        "select -assert-min 1 t:$assert",
        "sat -tempinduct -prove-asserts -maxsteps 6 -verify -show-inputs",
    ]
    passed, log = run_yosys(top, parameters, files, commands, folder)
    if "proof did fail" in log:
        raise CheckError(f"the proof of {module} fails with {dict(parameters)}")
    if not passed or "Induction step proven: SUCCESS" not in log:
        raise ToolError(f"Yosys did not finish the proof of {module}: {error_lines(log)}")


def main() -> None:
    for module, parameters in PROOFS:
        start = time.monotonic()
        with tempfile.TemporaryDirectory() as folder:
            prove(module, parameters, Path(folder))
        setting = ", ".join(f"{name}={value}" for name, value in parameters.items())
        print(f"proved {module} with {setting} in {time.monotonic() - start:.0f} s", flush=True)


if __name__ == "__main__":
    try:
        main()
    except ModadcError as error:
        sys.exit(f"modadc: {error}")
