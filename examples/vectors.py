"""Sixteen antennas that hear two sources, unwrapped by integer forcing and by the closest point."""

import numpy as np

import modadc

rng = np.random.default_rng(0)
mixing = rng.standard_normal((16, 2))
covariance, signal = mixing @ mixing.T, rng.standard_normal((1000, 2)) @ mixing.T

adc = modadc.IdealAdc(modulus=32, alpha=1000)
for method in ("forcing", "closest"):
    decoder = modadc.vector_decoder(covariance, adc.modulus, adc.alpha, method)
    counts = decoder.process(adc.process(signal))
    print(f"{method}: {(counts != adc.counts(signal)).any(axis=1).sum()} of 1000 vectors wrong")

benchmark = modadc.bounds.berger_tung(covariance, modadc.bounds.distortion(adc.alpha))
print(f"plain: {np.log2(np.ptp(adc.counts(signal))):.1f} bits, against 5 here")
print(f"Berger-Tung: {benchmark:.1f} bits")
