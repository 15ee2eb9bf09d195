"""An ideal modulo ADC against ΣΔ and a uniform ADC: 5 bits each, at 2.5 times the Nyquist rate."""

import numpy as np

import modadc

levels, oversampling, backoff = 32, 2.5, modadc.bounds.backoff(block_error=1e-3)
signal = modadc.gaussian(seed=0, samples=2**15, oversampling=oversampling)


def report(name, estimate):
    error = (estimate - signal)[1000:-1000]  # past the start-up ramp and the filters' ends
    print(f"{name}: {-10 * np.log10(np.mean(error**2)):.1f} dB")


design = modadc.design_ideal(levels, modadc.Spec(1e6, oversampling, backoff=backoff))
codes = modadc.Encoder(design, start="rest").process(signal)
report("modulo", modadc.Decoder(design, start="rest").decode(codes)["signal"])

for name, adc in [
    ("sigma-delta", modadc.SigmaDeltaAdc.at_backoff(levels, backoff, oversampling)),
    ("uniform", modadc.UniformAdc.at_backoff(levels, backoff)),
]:
    codes, clipped = adc.process(signal)
    report(name, modadc.lowpass(adc.reconstruct(codes), oversampling))

print(f"limit: {modadc.bounds.flat_snr_limit_db(np.log2(levels), oversampling):.1f} dB")
