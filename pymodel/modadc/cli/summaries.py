"""Text and JSON that several commands print."""

from pathlib import Path
from typing import TYPE_CHECKING

from modadc.cli.command import Result
from modadc.units import format_quantity

if TYPE_CHECKING:
    from modadc.converters.noise import RingNoise
    from modadc.design.model import Design


def aligned(lines: dict[str, str]) -> str:
    width = max(map(len, lines))
    return "\n".join(f"{label:<{width}}  {text}" for label, text in lines.items())


def assumptions(noise: "RingNoise", signal: str = "gaussian") -> str:
    source = {"gaussian": "Gaussian input, flat in band", "sine": "a sine of the same power"}
    return f"{source[signal]}; " + (
        "no ring noise" if noise.silent else "with the given ring noise"
    )


def describe_design(design: "Design", path: Path) -> Result:
    fixed, spec = design.fixed, design.spec
    names = ["modulus", "sample_rate_hz", "bandwidth_hz", "snr_db", "predicted_snr_db", "alpha"]
    names += ["bias_v", "gain_v", "mean_count", "backoff", "paths", "linearize", "latency"]
    words = ("count", "predictor", "smoother", "signal")
    bits = {word: getattr(fixed, f"{word}_bits") for word in words}
    data = {name: getattr(design, name) for name in [*names, "blocks", "block_errors"]}
    data |= {"ramp_samples": 3 * design.ramp_step, "bits": bits, "output": path}

    kind = f"ring of {design.stages} stages" if design.stages else "ideal"
    gain = f"α = {design.alpha:.5g} counts per σ, mean count {design.mean_count:.6g}"
    if design.bias_v is not None and design.gain_v is not None:
        volts = format_quantity(design.bias_v, "V", 5), format_quantity(design.gain_v, "V")
        gain = f"a = {volts[0]}, b = {volts[1]}; {gain}"
    evidence = f"{design.block_errors:,} of {design.blocks:,} blocks failed"
    lines = {
        "converter": f"{kind}, modulus {design.modulus}, "
        f"{format_quantity(design.sample_rate_hz, 'Hz', 6)} (L = {spec.oversampling:.4g})",
        "gain": gain,
        "decoder": f"{spec.taps} + {len(design.smoother)} taps, {spec.paths} path(s)"
        f"{', linearised' * spec.linearize}, δ = {design.backoff:.2f} bits, "
        f"ramp of {3 * design.ramp_step} samples",
        "bits": ", ".join(f"{word} {width}" for word, width in bits.items()),
        "SNR": f"{design.snr_db:.2f} dB; "
        + (evidence if design.blocks else "predicted, and `modadc evaluate` measures block errors"),
        "assumes": assumptions(spec.noise),
        "wrote": str(path),
    }
    return Result(data, aligned(lines))
