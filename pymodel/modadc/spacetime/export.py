"""The files of an exported space-time decoder."""

import itertools
from typing import Any

import numpy as np

from modadc.arrays import Ints
from modadc.hdl import registers
from modadc.hdl.beats import User
from modadc.hdl.core import COEFFICIENT_FILE, hex_lines
from modadc.hdl.export import folder_files, port_list, shipped_modules
from modadc.spacetime import rtl as spacetime
from modadc.spacetime.core import MODULE, TOP, SpaceTimeCore
from modadc.spacetime.design import SpaceTimeDesign, count_root, error_filter
from modadc.spacetime.fixed import FixedSpaceTime

AXI_BENCH = "modadc_axi_bench"
_OVERLOAD_SAMPLES = 100


def predictable_counts(design: SpaceTimeDesign, samples: int, rng: np.random.Generator) -> Ints:
    """Counts that follow the design's own predictor from rest, and so need no fade."""
    channels = design.channels
    weights = -error_filter(design.predictor)[:, :-channels]
    innovation = count_root(design.alpha * design.window)[-channels:, -channels:]
    counts = np.zeros((design.taps + samples, channels))
    for n in range(samples):
        expected = weights @ (counts[n : n + design.taps].ravel() + 0.5)
        drawn = np.floor(expected + 0.7 * innovation @ rng.standard_normal(channels))
        counts[design.taps + n] = np.clip(drawn, -(2.0**50), 2.0**50)
    return counts[design.taps :].astype(np.int64)


def _codes(design: SpaceTimeDesign, samples: int, seed: int) -> Ints:
    """Those of predictable counts, and then an overload."""
    rng = np.random.default_rng(seed)
    calm = predictable_counts(design, samples, rng) % design.modulus
    overload = rng.integers(design.modulus, size=(_OVERLOAD_SAMPLES, design.channels))
    return np.vstack([calm, overload])


def _bus_files(core: SpaceTimeCore, codes: Ints) -> tuple[dict[str, Any], dict[str, str]]:
    """What the templates of the core on its buses need, and its bench's vectors."""
    counts, user = core.beats(codes, codes[:0])
    beat_bits = core.design.channels * core.field_bits + core.user_bits
    beats = spacetime.packed(np.column_stack([counts, user]), core.field_bits)
    runs = spacetime.entries(core.words)
    starts = itertools.accumulate(map(len, runs.values()), initial=0)
    context = {
        "core": core,
        "registers": registers,
        "runs": list(zip(runs, starts, runs.values(), strict=False)),
        "user_bits": {bit.name: bit.value for bit in list(User)[: core.user_bits]},
        "rows": len(beats),
        "beat_bits": beat_bits,
    }
    return context, {"beats.hex": hex_lines(beats, beat_bits)}


def export_files(design: SpaceTimeDesign, samples: int, seed: int) -> dict[str, str]:
    """The text of each file, by its path in the folder."""
    core = SpaceTimeCore(design)
    words = core.words
    parameters, codes = spacetime.parameters(words), _codes(design, samples, seed)
    coefficients, code_bits = spacetime.coefficients(words), core.code_bits
    counts, overflow, locked = FixedSpaceTime(words).process(codes, codes[:0])
    # The flags lie above the counts, as one more channel would.
    outputs_by_row = np.column_stack([counts, 2 * locked + overflow])
    stimulus = spacetime.packed(codes, code_bits)
    expected = spacetime.packed(outputs_by_row, design.count_bits)
    code_bits, count_bits = design.channels * code_bits, design.channels * design.count_bits
    inputs = {"clk_i": 1, "rst_i": 1, "load_i": 1, "load_address_i": 16, "load_data_i": 64}
    inputs |= {"valid_i": 1, "code_i": code_bits, "known_i": 1, "count_i": count_bits}
    outputs = {"valid_o": 1, "count_o": count_bits, "overflow_o": 1, "locked_o": 1}
    context, beats = _bus_files(core, codes)
    context |= {
        "description": f"Joint decoder for {design.channels} modulo ADCs",
        "design": design,
        "parameters": parameters,
        "ports": port_list(inputs, outputs),
        "coefficients": len(coefficients),
        "samples": len(codes),
        "code_bits": code_bits,
        "output_bits": count_bits + 2,
    }
    extras = [f"rtl/{TOP}.v", f"{AXI_BENCH}.v", "modadc.h", "registers.md"]
    modules = shipped_modules(MODULE)
    return {
        **folder_files(modules, f"{spacetime.TOP}_core", "spacetime/", extras, **context),
        **beats,
        COEFFICIENT_FILE: hex_lines(coefficients, 64),
        "stimulus.hex": hex_lines(stimulus, code_bits),
        "expected.hex": hex_lines(expected, count_bits + 2),
    }
