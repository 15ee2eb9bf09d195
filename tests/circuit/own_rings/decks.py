"""Pieces of users' netlists, and what plain `ngspice -b` gives for them."""

import subprocess

import numpy as np
import pytest

MODELS = """\
.model n nmos level=1 vto=0.5 kp=150u lambda=0.04
.model p pmos level=1 vto=-0.5 kp=60u lambda=0.04
"""
CELLS = """\
.subckt not in out hi lo
mn out in lo lo n w=2u l=1u
mp out in hi hi p w=5u l=1u
c1 out 0 30f
.ends
.subckt nand in en out hi
mn1 out en mid 0 n w=4u l=1u
mn2 mid in 0 0 n w=4u l=1u
mp1 out in hi hi p w=5u l=1u
mp2 out en hi hi p w=5u l=1u
c1 out 0 30f
c2 mid 0 1f
.ends
.subckt starved in out hi bias
x1 in out hi foot not
mf foot bias 0 0 n w=2u l=1u
cf foot 0 2f
.ends
.subckt latched ip im op om hi
x1 ip op hi 0 not
x2 im om hi 0 not
mn1 op om 0 0 n w=1u l=1u
mp1 op om hi hi p w=2.5u l=1u
mn2 om op 0 0 n w=1u l=1u
mp2 om op hi hi p w=2.5u l=1u
.ends
.subckt cml ip im op om hi
m1 op ip tail tail n w=60u l=1u
m2 om im tail tail n w=60u l=1u
it tail 0 100u
r1 hi op 3k
r2 hi om 3k
c1 op 0 50f
c2 om 0 50f
.ends
"""
SUPPLY = "vs vdd 0 2\n"


def loop(count=5, rest="vdd 0 not", first=1):
    """Stages that drive a1 to a`count`, from stage `first` on."""
    return "".join(f"x{k} a{k - 1 or count} a{k} {rest}\n" for k in range(first, count + 1))


def pairs(count, cell="latched"):
    """A differential ring, crossed over if its stages are even in number."""
    last = f"a{count} b{count}" if count % 2 else f"b{count} a{count}"
    inputs = [last, *(f"a{k} b{k}" for k in range(1, count))]
    return "".join(f"x{k} {each} a{k} b{k} vdd {cell}\n" for k, each in enumerate(inputs, start=1))


PLAIN = SUPPLY + loop()
STARVED = loop(5, "vdd ctl starved")


def by_ngspice(folder, body, stages=5, start="v(a1)=0", periods=6, period_s=2.5e-9, uic=""):
    """f from the last whole period at a1. None of our code has a part in this."""
    path, out = folder / "reference.cir", folder / "reference.txt"
    step_s = period_s / 600
    path.write_text(
        f"*\n{MODELS}{CELLS}{body}.ic {start}\n.option reltol=1e-5\n.control\nset num_threads=1\n"
        f"tran {step_s} {periods * period_s} 0 {step_s} {uic}\nwrdata {out} v(a1)\n.endc\n.end\n"
    )
    subprocess.run(["ngspice", "-b", "-n", path], capture_output=True, check=False, cwd=folder)
    time_s, wave = np.loadtxt(out, unpack=True)
    late = wave[len(wave) // 2 :]
    wave = wave - (late.min() + late.max()) / 2
    up = np.flatnonzero((wave[:-1] < 0) & (wave[1:] >= 0))[-2:]
    times_s = time_s[up] - wave[up] * np.diff(time_s)[up] / np.diff(wave)[up]
    return 2 * stages / (times_s[1] - times_s[0])


def close(rate_hz, share=3e-4):
    return pytest.approx(rate_hz, rel=share)
