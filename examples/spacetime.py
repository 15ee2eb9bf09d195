"""Four antennas that hear one source through echoes, decoded as a stream in space and time."""

import numpy as np

import modadc

rng = np.random.default_rng(1)
source = rng.standard_normal(30_004)
heard = [np.convolve(source, 10 * rng.standard_normal(5), "valid") for _ in range(4)]
training, signal = np.split(np.transpose(heard) + rng.standard_normal((30_000, 4)), 2)

design = modadc.design_spacetime(modadc.Source.from_samples(training), modulus=64, taps=12)
encoder = modadc.SpaceTimeEncoder(design, start="rest")
decoder = modadc.SpaceTimeDecoder(design, engine="fixed", start="rest")
chunks = [decoder.process(encoder.process(chunk)) for chunk in np.array_split(signal, 10)]
rows = np.concatenate([*chunks, decoder.flush()])

error = (rows["signal"] - signal)[encoder.ramp_samples :]
print(f"promised: {design.snr_db:.1f} dB")
print(f"measured: {10 * np.log10(signal.var() / np.mean(error**2)):.1f} dB")
print(f"locked: {rows['locked'].sum()} of {len(rows)} samples")
