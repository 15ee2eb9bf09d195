"""A 17-stage ring from a table of f(V), with the paper's decoder and with four paths."""

import numpy as np

import modadc

voltage_v = np.linspace(0.8, 1.8, 41)
curve = modadc.RateCurve(voltage_v, 2e10 + 2e10 * np.tanh(2.4 * (voltage_v - 1.3)))

# Without `backoff`, design_ring takes some seconds to find the largest safe gain by Monte Carlo.
for paths, backoff in [(1, 1.6717), (4, 1.1)]:
    spec = modadc.Spec(bandwidth_hz=1e6, paths=paths, backoff=backoff)
    result = modadc.evaluate(modadc.design_ring(curve, 17, spec), blocks=100)
    print(f"{paths} path(s): {result.snr_db:.1f} dB, {result.block_errors} blocks failed")
