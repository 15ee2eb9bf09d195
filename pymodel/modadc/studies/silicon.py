"""What a decoder costs in standard cells, and what hardwiring it costs in SNR."""

import tempfile
from dataclasses import replace
from pathlib import Path

from modadc.codec.vectors import vectors
from modadc.design.hardwired import hardwire
from modadc.design.model import Design
from modadc.errors import InputError
from modadc.hdl.cells.flow import Cost, implement
from modadc.hdl.cells.library import Library
from modadc.hdl.core import Core
from modadc.hdl.export import export_files, write_files
from modadc.tune.evaluate import Evaluation, evaluate

LEAST_SAMPLES = 16


def steady_samples(design: Design, samples: int) -> range:
    """Those of the vectors at which the whole core holds the design's input, at full gain."""
    if samples < LEAST_SAMPLES:
        raise InputError(f"power is measured over --samples; give {LEAST_SAMPLES} or more")
    first = 3 * design.ramp_step + design.latency
    return range(first, first + samples)


def core_cost(
    core: Core, library: Library, samples: int = 256, seed: int = 0, gated: bool = True
) -> Cost:
    """Map the core, check its netlist, and measure its power on the design's Gaussian input."""
    counted = steady_samples(core.design, samples)
    with tempfile.TemporaryDirectory(prefix="modadc-") as folder:
        write_files(export_files(core, vectors(core.design, samples, seed)), Path(folder))
        return implement(core, library, Path(folder), counted, gated=gated, seed=seed)


def hardwired_cost(design: Design, library: Library) -> Cost:
    """That of the core which `export --hardwired` writes."""
    return core_cost(replace(Core.of(hardwire(design)), hardwired=True), library)


def measured(design: Design, blocks: int, seed: int = 0) -> tuple[Design, Evaluation]:
    """The design with its golden model's figures. One seed gives any taps the same inputs."""
    result = evaluate(design, blocks, seed=seed, engine="fixed")
    snr_db = result.snr_db if result.block_errors < result.blocks else design.snr_db
    figures = {"blocks": result.blocks, "block_errors": result.block_errors}
    return replace(design, snr_db=snr_db, **figures), result  # type: ignore[arg-type]
