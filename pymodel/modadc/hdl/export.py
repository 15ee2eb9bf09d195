"""A folder that stands alone: the core for one design, with all that an integrator needs."""

import itertools
import re
from pathlib import Path

import numpy as np

from modadc.errors import InputError
from modadc.files.atomic import spare_inputs, write_text
from modadc.hdl import registers
from modadc.hdl.beats import Samples, TopModel, User
from modadc.hdl.constraints import CONSTRAINTS_FILE, constraints
from modadc.hdl.core import COEFFICIENT_FILE, Core, chain_entries, hex_lines
from modadc.hdl.hardwired import hardwired_rtl
from modadc.hdl.player import sample_values
from modadc.hdl.sources import sources
from modadc.hdl.templating import render

_CORE_FILE = "modadc.core"

Ports = list[tuple[str, str, int]]
"""The direction, name and width of each."""


def port_list(inputs: dict[str, int], outputs: dict[str, int]) -> Ports:
    sides = {"input": inputs, "output": outputs}
    return [(side, name, bits) for side in sides for name, bits in sides[side].items()]


def shipped_modules(*tops: str) -> dict[str, str]:
    """The text of these modules and of all below them, by name."""
    return {path.stem: path.read_text("utf-8") for top in tops for path in sources(top)}


def folder_files(
    modules: dict[str, str], top: str, templates: str, extras: list[str], **context: object
) -> dict[str, str]:
    """What every export holds: the `modules`, their wrapper `top`, a bench and a README.

    Those and the `extras` are rendered from the folder `templates`.
    """
    rtl = {f"rtl/{name}.v": modules[name] for name in sorted(modules)}
    made = [f"rtl/{top}.v", "modadc_bench.v", *extras, "README.md"]
    context |= {"top": top, "sources": [*rtl, *(path for path in made if path.startswith("rtl/"))]}
    rendered = {path: render(templates + Path(path).name, **context) for path in made}
    return {_CORE_FILE: render(_CORE_FILE, **context), **rtl, **rendered}


def bus_ports() -> Ports:
    """Those of the AXI4-Lite bus."""
    from_master = {"awaddr": 17, "awvalid": 1, "wdata": 32, "wstrb": 4, "wvalid": 1, "bready": 1}
    from_master |= {"araddr": 17, "arvalid": 1, "rready": 1}
    from_slave = {"awready": 1, "wready": 1, "bresp": 2, "bvalid": 1}
    from_slave |= {"arready": 1, "rdata": 32, "rresp": 2, "rvalid": 1}
    inputs = {f"s_axil_{name}": bits for name, bits in from_master.items()}
    outputs = {f"s_axil_{name}": bits for name, bits in from_slave.items()}
    return port_list(inputs, outputs)


def ports(core: Core) -> Ports:
    """Those of `modadc_core`."""
    inputs = {"clk_i": 1, "rst_i": 1, "sample_i": 1, "ring_i": core.input_bits, "m_axis_tready": 1}
    outputs = {"gain_o": 3 * core.design.ramp_step.bit_length() - 2}
    outputs |= {"m_axis_tdata": core.data_bits, "m_axis_tuser": core.user_bits}
    outputs |= {"m_axis_tvalid": 1} | ({"acquire_o": 1} if core.design.spec.acquire_bits else {})
    return port_list(inputs, outputs) + bus_ports()


def export_files(core: Core, samples: Samples) -> dict[str, str]:
    """The text of each file, by its path in the folder. `samples` become the vectors."""
    model = TopModel(core)
    model.process(samples)
    samples = np.concatenate([samples, model.padding()])
    model.reset()
    rows = model.process(samples)
    beats = rows._replace(count=rows.count * core.counts).packed(core.field_bits)[:: core.decimate]
    stimulus = sample_values(core, samples)

    runs = {} if core.hardwired else chain_entries(core.design.fixed)
    starts = itertools.accumulate(map(len, runs.values()), initial=0)
    context = {
        "description": "Decoder for a modulo ADC",
        "core": core,
        "hardwired": core.hardwired,
        "design": core.design,
        "fixed": core.design.fixed,
        "ports": ports(core),
        "registers": registers,
        "runs": list(zip(runs, starts, runs.values(), strict=False)),
        "user_bits": {bit.name: bit.value for bit in list(User)[: core.user_bits]},
        "samples": len(stimulus),
        "rows": len(beats),
    }
    extras = ["modadc.h", "registers.md", "librelane.yaml", "librelane.sdc"]
    beside = ["modadc_turn_counter"] if core.readout and core.readout.turn_bits else []
    modules = shipped_modules(core.module, *beside)
    if core.hardwired:
        modules = hardwired_rtl(core, modules)
    return {
        **folder_files(modules, "modadc_core", "", extras, **context),
        **({} if core.hardwired else {COEFFICIENT_FILE: core.coefficient_file()}),
        CONSTRAINTS_FILE: constraints(core),
        "stimulus.hex": hex_lines(stimulus, core.input_bits),
        "expected.hex": hex_lines(beats, core.data_bits + core.user_bits),
    }


def write_files(files: dict[str, str], folder: Path) -> None:
    """Write the folder, which must be new, empty or an earlier export."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder to write")
    if folder.exists() and any(folder.iterdir()) and not (folder / _CORE_FILE).is_file():
        raise InputError(
            f"{folder} holds other files, which the export could overwrite; name a new folder"
        )
    # What an export of another form left would be compiled with this one.
    earlier = folder / _CORE_FILE
    listed = earlier.read_text("utf-8", "replace") if earlier.is_file() else ""
    for path in re.findall(r"- (rtl/modadc_\w+\.v|coefficients\.hex)\b", listed):
        if path not in files:
            spare_inputs(folder / path)
            (folder / path).unlink(missing_ok=True)
    for path, text in files.items():
        write_text(folder / path, text)
