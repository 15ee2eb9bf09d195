"""Text and JSON that several commands print."""

from pathlib import Path
from typing import TYPE_CHECKING

from modadc.cli import noise_options
from modadc.cli.command import Result, quantity
from modadc.units import format_quantity

if TYPE_CHECKING:
    from modadc.design.model import Design
    from modadc.design.spec import Spec


def aligned(lines: dict[str, str]) -> str:
    width = max(map(len, lines))
    return "\n".join(f"{label:<{width}}  {text}" for label, text in lines.items())


def ring_input(text: str) -> float:
    """An argparse type for a ring's input: a voltage, or a current."""
    return quantity("A" if text.endswith("A") else "V")(text)


def describe_input(spec: "Spec") -> str:
    return spec.spectrum.origin if spec.spectrum else "brick wall"


def assumptions(spec: "Spec", signal: str = "gaussian") -> str:
    source = "Gaussian input, flat up to B and with nothing beyond (a brick wall)"
    if signal == "sine":
        source = "a sine of the same power"
    elif spec.source and spec.spectrum:
        kind = "Gaussian input" if spec.source.samples is None else "the input itself"
        source = f"{kind}: {spec.spectrum.origin}; powers up to B"
    return f"{source}; {noise_options.describe(spec.noise)}"


def _doubt(design: "Design") -> str | None:
    """Why the predictor may disappoint."""
    if not design.spec.spectrum:
        return "a real input has power beyond B, and will not lock; see --input-filter"
    if design.alpha < 1.6 * design.prediction_rms:
        return (
            "this input is hard to predict: a plain converter with as many levels, and no decoder, "
            "does about as well. A steeper filter or more oversampling would help"
        )
    return None


def describe_design(design: "Design", path: Path) -> Result:
    fixed, spec = design.fixed, design.spec
    names = ["modulus", "sample_rate_hz", "bandwidth_hz", "snr_db", "predicted_snr_db", "alpha"]
    names += ["bias_v", "gain_v", "mean_count", "backoff", "paths", "linearize", "latency"]
    words = ("count", "predictor", "smoother", "signal")
    bits = {word: getattr(fixed, f"{word}_bits") for word in words}
    data = {name: getattr(design, name) for name in [*names, "blocks", "block_errors"]}
    data |= {"ramp_samples": 3 * design.ramp_step, "bits": bits, "output": path}
    data["input"] = describe_input(spec)
    data |= {"stages": design.stages, "differential": spec.differential}
    data |= {"counter_bits": spec.counter_bits, "acquire_bits": spec.acquire_bits}
    data |= {"code_modulus": design.code_modulus, "pair": spec.pair, "no_hold": spec.no_hold}
    data["wide_counter"] = spec.wide_counter

    kind = "pair of rings" if spec.pair else "ring"
    kind += f" of {design.stages} {'differential ' * spec.differential}stages"
    kind = kind + f", {spec.counter_bits} counter bit(s)" * bool(spec.counter_bits)
    kind += ", no hold" * spec.no_hold
    start = f"ramp of {3 * design.ramp_step} samples"
    if spec.acquire_bits:
        start = f"live start by {spec.acquire_bits} bits (codes modulo {design.code_modulus})"
        data["ramp_samples"] = 0
    decoder = f"{spec.taps} + {len(design.smoother)} taps, {spec.paths} path(s)"
    decoder += f"{', linearised' * spec.linearize}, δ = {design.backoff:.2f} bits, {start}"
    if spec.wide_counter:
        decoder = f"a wide counter, with no predictor; {len(design.smoother)} smoother taps"
        decoder += ", linearised" * spec.linearize
        data["ramp_samples"] = 0
        del bits["predictor"]
    gain = f"α = {design.alpha:.5g} counts per σ, mean count {design.mean_count:.6g}"
    if curve := design.curve:
        data["input_unit"], front_end = curve.unit, design.front_end
        bias = format_quantity(front_end.bias, curve.unit, 5)
        gain = f"a = {bias}, b = {format_quantity(front_end.gain, curve.unit)}; {gain}"
    evidence = f"{design.block_errors:,} of {design.blocks:,} blocks failed"
    if spec.source and spec.source.samples is not None:
        evidence = evidence.replace("blocks", "held-out blocks")
    fitted = ", gain and offset fitted" * bool(spec.noise.pair_mismatch)
    lines = {
        "converter": f"{kind if design.stages else 'ideal'}, modulus {design.modulus}, "
        f"{format_quantity(design.sample_rate_hz, 'Hz', 6)} (L = {spec.oversampling:.4g})",
        "gain": gain,
        "decoder": decoder,
        "bits": ", ".join(f"{word} {width}" for word, width in bits.items()),
        "SNR": f"{design.snr_db:.2f} dB{fitted}; "
        + (evidence if design.blocks else "predicted, and `modadc evaluate` measures block errors"),
        "assumes": assumptions(spec),
    }
    budget, skew = noise_options.describe_skew(design)
    data, lines = data | budget | {"noise": vars(spec.noise)}, lines | skew
    if not spec.wide_counter and (doubt := _doubt(design)):
        lines["beware"] = doubt
    lines["wrote"] = str(path)
    return Result(data, aligned(lines))
