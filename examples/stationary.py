"""The predictive decoder for any stationary process, with dither and with α raised in steps."""

import numpy as np
import scipy.signal

import modadc

resonance = [1, -1.8, 0.98]
noise = np.random.default_rng(0).standard_normal(40_000)
training, signal = np.split(scipy.signal.lfilter([1], resonance, noise), 2)

# Source.from_autocovariance and Source.from_spectrum serve as well.
design = modadc.design_spacetime(modadc.Source.from_samples(training), modulus=64, taps=8)
encoder = modadc.SpaceTimeEncoder(design, start="steps", dither=True)
decoder = modadc.SpaceTimeDecoder(design, start="steps", dither=True)
error = decoder.decode(encoder.process(signal))["signal"] - signal

print(f"promised: {design.snr_db:.1f} dB")
print(f"measured: {10 * np.log10(training.var() / np.mean(error**2)):.1f} dB")
