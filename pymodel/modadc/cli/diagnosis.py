"""What `modadc decode` says of a capture that does not lock."""

import itertools
import math
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

from modadc.cli.summaries import aligned

if TYPE_CHECKING:
    from modadc.arrays import Ints
    from modadc.design.model import Design

SAMPLES = 1 << 14
"""How many codes are worth trying."""


def _free_name(beside: Path, ending: str) -> str:
    """A file that does not exist yet, since nobody asked for it."""
    names = (f"{beside.stem}{f'-{n}' if n > 1 else ''}{ending}" for n in itertools.count(1))
    return str(next(path for name in names if not (path := beside.with_name(name)).exists()))


def _command(design: "Design", output: Path, **options: Any) -> str:
    words = ["modadc", "design", *["--ideal"] * (not design.stages)]
    size = {"stages": design.stages} if design.stages else {"modulus": design.modulus}
    switches = ("differential", "pair", "no_hold")
    words += [f"--{name.replace('_', '-')}" for name in switches if getattr(design.spec, name)]
    size |= {
        name: n for name in ("counter_bits", "acquire_bits") if (n := getattr(design.spec, name))
    }
    rates = {"sample_rate": design.sample_rate_hz, "bandwidth": design.bandwidth_hz}
    for name, value in (size | rates | options).items():
        words += [
            f"--{name.replace('_', '-')}",
            f"{value:.10g}" if isinstance(value, float) else str(value),
        ]
    return shlex.join([*words, "-o", _free_name(output, "-design.json")])


def _decibels(share: float) -> str:
    return f"{10 * math.log10(share):.0f} dB" if share > 1e-12 else "none"


def explain(design: "Design", path: str, codes: "Ints", output: Path) -> tuple[dict[str, Any], str]:
    """For `--json` and for people. The spectrum that was found is written beside `output`."""
    from modadc.files.spectrum import write_spectrum
    from modadc.tune.diagnose import diagnose

    if (found := diagnose(design, codes[:SAMPLES])) is None:
        converter: dict[str, Any] = (
            {"table": path if design.curve else "TABLE"} if design.stages else {}
        )
        command = _command(design, output, **converter, input_filter="butterworth:4")
        return {"unwrapped": False, "design_command": command}, (
            "The blind unwrapper cannot follow these codes either, so their level, power beyond B "
            "and mean are not known. The input is too loud, or has too much beyond B, for this "
            "converter's gain; or the capture is too short, or is not of this modulus. A converter "
            f"made for the real input has less gain. Name your own filter in:\n  {command}"
        )
    table = _free_name(output, "-spectrum.csv")
    write_spectrum(table, found.frequency_hz, found.density)
    gain = {"backoff": round(max(found.backoff, 0), 4)}
    if design.stages:
        gain = {"mean_count": round(found.mean_count, 2), "count_rms": round(found.count_rms, 2)}
    command = _command(
        design, output, **gain, input_spectrum=table, taps=design.spec.taps, paths=found.paths
    )
    level, allowed = found.count_rms / design.alpha, 1 - design.spec.band_power
    offset = found.mean_count - design.mean_count
    data = {
        "unwrapped": True,
        "level": level,
        "share_beyond_band": found.share_beyond,
        "allowed_share_beyond_band": allowed,
        "mean_offset_counts": offset,
        "spectrum": table,
        "design_command": command,
    }
    findings = {
        "  level": f"{level:.2f} σ ({20 * math.log10(level):+.1f} dB); the design allows 1 σ",
        "  power beyond B": f"{_decibels(found.share_beyond)} of the whole; the design allows "
        f"{_decibels(allowed)}",
        "  mean": f"{offset:+.1f} counts from the design's, "
        f"to within a multiple of {design.modulus}",
    }
    return data, (
        f"The blind unwrapper follows {found.samples:,} of these codes, and finds:\n"
        f"{aligned(findings)}\nIts spectrum is in {table}. This design would fit the capture:\n"
        f"  {command}"
    )
