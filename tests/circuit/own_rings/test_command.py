"""`modadc characterize` on a user's netlist."""

import re
import subprocess
from pathlib import Path

from modadc.files.table import read_table

from .decks import CELLS, MODELS, PLAIN, close, pairs


def test_the_netlist_alone_is_enough_for_the_command(cli, plain_hz):
    Path("ring.spice").write_text(f"*\n{MODELS}{CELLS}{PLAIN}")
    done = cli(
        "characterize", "--netlist", "ring.spice", "-o", "t.csv", "--points", 3, "--deck", "d"
    )
    assert "found 5 stages, a1 a2 a3 a4 a5, on the supply vdd" in done.err
    curve = read_table("t.csv")
    assert (curve.span_v, curve(2)) == ((1, 2), close(plain_hz))
    batch = subprocess.run(["ngspice", "-b", "-n", "d"], capture_output=True, text=True, check=True)
    assert float(re.search(r"rate_hz\s*=\s*(\S+)", batch.stdout)[1]) == close(plain_hz, 1e-3)


def test_the_command_speaks_of_amperes_and_of_differential_rings(cli):
    Path("r.cir").write_text(f"*\n{MODELS}{CELLS}ib 0 vdd 200u\ncd vdd 0 1n\n{pairs(4)}")
    ring = ["--netlist", "r.cir", "--control", "ib", "--points", 2, "--jobs", 1]
    ring += ["--nodes", "a1,a2,a3,a4", "--complements", "b1,b2,b3,b4"]
    done = cli("characterize", *ring, "--vmin", "150uA", "-o", "t.csv", "--plot", "f.svg")
    assert re.search(r"f\(I\): .* at 150 µA to .* at 200 µA", done.out), done.err
    curve = read_table("t.csv")
    assert (curve.unit, curve.provenance["differential"], curve.provenance["stages"]) == (
        "A",
        "true",
        "4",
    )
    assert "a current, in A" in cli("characterize", *ring, "--vmin", "1V", "-o", "t.csv").err
