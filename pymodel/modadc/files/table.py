"""f(V) tables: `voltage_v,transition_rate_hz`, with provenance in `# key: value` lines."""

import os
from pathlib import Path

import numpy as np

from modadc.converters.curve import RateCurve
from modadc.files.atomic import write_text


def read_table(path: str | os.PathLike[str]) -> RateCurve:
    lines = Path(path).read_text(encoding="utf-8").splitlines()
    notes = [line[1:].partition(":") for line in lines if line.startswith("#")]
    rows = np.loadtxt([line for line in lines if not line.startswith("#")][1:], delimiter=",")
    return RateCurve(*rows.T, {key.strip(): value.strip() for key, _, value in notes})


def write_table(path: str | os.PathLike[str], curve: RateCurve) -> None:
    lines = [f"# {' '.join(f'{key}: {value}'.split())}" for key, value in curve.provenance.items()]
    lines.append("voltage_v,transition_rate_hz")
    lines += [f"{v:.12g},{f:.12g}" for v, f in zip(curve.voltage_v, curve.rate_hz, strict=True)]
    write_text(path, "\n".join(lines) + "\n")
