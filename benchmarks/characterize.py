"""Time a 14-point sky130 table against one `ngspice -b` run for each point, in series.

    python benchmarks/characterize.py

The plain runs get every advantage: f is known beforehand, so each is a single transient of four
periods at the longest step that keeps its error under 1e-4; they load only the two devices' model
files; and nothing checks their accuracy. Only modadc's time includes starting Python.
"""

import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from modadc.circuit.characterize import standalone_deck
from modadc.circuit.netlist import read_statements
from modadc.circuit.pdk import find_models
from modadc.circuit.ring import InverterRing
from modadc.circuit.tech import TECHS
from modadc.files.table import read_table
from modadc.resources import cache_dir, cores, shipped


def timed(command, **options):
    """The output, and the wall and CPU seconds."""
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    output = subprocess.run(command, capture_output=True, text=True, check=True, **options).stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu_s = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return output, time.perf_counter() - start, cpu_s


def plain_deck(ring):
    """The same ring, with the foundry's files whole."""
    folders, _ = find_models(TECHS["sky130"].wheel)
    statements = read_statements(ring.netlist(), shipped("spice") / "ring.cir", folders)
    return replace(ring.deck(), circuit="\n".join(statements))


def main():
    ring = InverterRing(17, "sky130")
    deck = plain_deck(ring)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "pdk").symlink_to(cache_dir("pdk"))
        command = [sys.executable, "-m", "modadc", "characterize", "--tech=sky130", "-o", "t.csv"]
        options = {"cwd": folder, "env": {**os.environ, "MODADC_CACHE": folder}}
        _, wall_s, cpu_s = timed(command, **options)
        _, cached_s, _ = timed(command, **options)
        curve = read_table(Path(folder, "t.csv"))
        plain_wall_s = plain_cpu_s = worst = 0.0
        for voltage_v, rate_hz in zip(curve.voltage_v, curve.rate_hz, strict=True):
            Path(folder, "point.cir").write_text(standalone_deck(deck, voltage_v, rate_hz))
            output, wall, cpu = timed(["ngspice", "-b", "-n", "point.cir"], cwd=folder)
            found = float(re.search(r"transition_rate_hz\s*=\s*(\S+)", output)[1])
            plain_wall_s, plain_cpu_s = plain_wall_s + wall, plain_cpu_s + cpu
            worst = max(worst, abs(found / rate_hz - 1))
    error = curve.provenance["step_error"]
    print(f"modadc on {cores()} cores: {wall_s:.1f} s ({cpu_s:.1f} s of CPU), step error {error}")
    print(f"  again, from the cache: {cached_s:.1f} s")
    print(f"ngspice -b: {plain_wall_s:.1f} s ({plain_cpu_s:.1f} s of CPU), {worst:.1e} off")
    print(f"ratio of wall times: {wall_s / plain_wall_s:.2f}")


if __name__ == "__main__":
    main()
