"""The files of an exported space-time decoder."""

import numpy as np

from modadc.arrays import Ints
from modadc.hdl.core import COEFFICIENT_FILE, hex_lines
from modadc.hdl.export import folder_files, port_list
from modadc.spacetime import rtl as spacetime
from modadc.spacetime.design import SpaceTimeDesign, count_root, error_filter
from modadc.spacetime.fixed import FixedSpaceTime, SpaceTimeWords

_OVERLOAD_SAMPLES = 100


def _codes(design: SpaceTimeDesign, samples: int, seed: int) -> Ints:
    """Counts that follow the design's own predictor from rest, and then an overload."""
    rng, channels = np.random.default_rng(seed), design.channels
    weights = -error_filter(design.predictor)[:, :-channels]
    innovation = count_root(design.alpha * design.window)[-channels:, -channels:]
    counts = np.zeros((design.taps + samples, channels))
    for n in range(samples):
        expected = weights @ (counts[n : n + design.taps].ravel() + 0.5)
        drawn = np.floor(expected + 0.7 * innovation @ rng.standard_normal(channels))
        counts[design.taps + n] = np.clip(drawn, -(2.0**50), 2.0**50)
    overload = rng.integers(design.modulus, size=(_OVERLOAD_SAMPLES, channels))
    return np.vstack([counts[design.taps :].astype(np.int64) % design.modulus, overload])


def export_files(design: SpaceTimeDesign, samples: int, seed: int) -> dict[str, str]:
    """The text of each file, by its path in the folder."""
    words = SpaceTimeWords.of(design)
    parameters, codes = spacetime.parameters(words), _codes(design, samples, seed)
    coefficients, code_bits = spacetime.coefficients(words), (design.modulus - 1).bit_length()
    counts, overflow, locked = FixedSpaceTime(words).process(codes, codes[:0])
    # The flags lie above the counts, as one more channel would.
    outputs_by_row = np.column_stack([counts, 2 * locked + overflow])
    stimulus = spacetime.packed(codes, code_bits)
    expected = spacetime.packed(outputs_by_row, design.count_bits)
    code_bits, count_bits = design.channels * code_bits, design.channels * design.count_bits
    inputs = {"clk_i": 1, "rst_i": 1, "load_i": 1, "load_address_i": 16, "load_data_i": 64}
    inputs |= {"valid_i": 1, "code_i": code_bits, "known_i": 1, "count_i": count_bits}
    outputs = {"valid_o": 1, "count_o": count_bits, "overflow_o": 1, "locked_o": 1}
    context = {
        "description": f"Joint decoder for {design.channels} modulo ADCs",
        "design": design,
        "parameters": parameters,
        "ports": port_list(inputs, outputs),
        "coefficients": len(coefficients),
        "samples": len(codes),
        "code_bits": code_bits,
        "output_bits": count_bits + 2,
    }
    return {
        **folder_files(spacetime.TOP, f"{spacetime.TOP}_core", "spacetime/", [], **context),
        COEFFICIENT_FILE: hex_lines(coefficients, 64),
        "stimulus.hex": hex_lines(stimulus, code_bits),
        "expected.hex": hex_lines(expected, count_bits + 2),
    }
