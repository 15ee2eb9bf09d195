"""Users' netlists, each against what plain `ngspice -b` gives for the same circuit."""

import random
import re
import subprocess
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

from modadc.circuit import prune
from modadc.circuit.characterize import characterize, measure_points
from modadc.circuit.faults import Fault
from modadc.circuit.ring import NetlistRing
from modadc.circuit.sampling import sample_ring
from modadc.circuit.simulator import Simulator
from modadc.errors import CheckError, InputError, ModadcWarning, ToolError
from modadc.files.table import read_table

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


@dataclass
class Result:
    ring: NetlistRing
    rate_hz: float
    said: str


@pytest.fixture
def run(tmp_path, jobs):
    """Locate the ring in a netlist, and measure it at `at`, or at the netlist's own level."""

    def measured(body, at=None, head=f"* a ring\n{MODELS}{CELLS}", **options):
        (tmp_path / "ring.cir").write_text(head + body, encoding="utf-8")
        spice = Simulator(jobs)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            ring = NetlistRing(tmp_path / "ring.cir", **options).located(spice, [at] if at else [])
            (point,) = measure_points(spice, [(ring.deck(), at or ring.found.level)], 1e-2)
        if isinstance(point, Fault):
            raise point.error()
        return Result(ring, point.rate_hz, " ".join(str(each.message) for each in caught))

    return measured


@pytest.fixture(scope="module")
def plain_hz(tmp_path_factory):
    return by_ngspice(tmp_path_factory.mktemp("plain"), PLAIN)


def close(rate_hz, share=3e-4):
    return pytest.approx(rate_hz, rel=share)


LOADED = CELLS.replace("c1 out 0 30f", "c1 out 0 {}", 1).format
# Each is the plain ring at 2 V, with the words that the user must be told.
SAME_RING = {
    "dollar": (MODELS.replace(" kp=150u", " $measured\n+ kp=150u") + CELLS + PLAIN, ""),
    "slashes": (MODELS.replace(" kp=150u", "//measured\n+ kp=150u") + CELLS + PLAIN, ""),
    "star": (
        MODELS.replace(" kp=150u", " * it's low\n+ kp=150u") + LOADED("30f *wire") + PLAIN,
        "",
    ),
    "star product": (".param u=10f c=3 * u * the load\n" + MODELS + LOADED("{c}") + PLAIN, ""),
    "macro": (MODELS + CELLS.replace(".subckt", ".MACRO").replace(".ends", ".EOM") + PLAIN, ""),
    "0p03": (MODELS + LOADED("0p03") + PLAIN, "0p03 is read as 0.03p"),
    "2v0": (MODELS + CELLS + "vs 2v0 0 2v0\n" + loop(5, "2v0 0 not"), "2v0 is read as 2.0,"),
    "ammeter": (MODELS + CELLS + "vs rail 0 2\nvm vdd rail 0\n" + loop(), ""),
    "upside down": (MODELS + CELLS + "vs 0 vdd -2\n" + loop(), ""),
    "two parts": (MODELS + CELLS + "v1 vdd mid 1.5\nv2 mid 0 dc 0.5\n" + loop(), ""),
    "ramp": (MODELS + CELLS + "vs vdd 0 pwl(0 0 1u 2)\n" + loop(), ""),
    "sensed": (MODELS + CELLS + PLAIN + "f1 copy 0 vs 1\nr1 copy 0 1k\n", ""),
    "ground source": (MODELS + CELLS + "vs vdd vss 2\nvg vss 0 0\n" + loop(5, "vdd vss not"), ""),
    "gnd!": (MODELS + CELLS + "vs vdd! gnd! 2\n" + loop(5, "vdd! gnd! not"), "tied to ground"),
    "floating": (MODELS + CELLS + "vs vdd vss 2\nrg vss 0 1m\n" + loop(5, "vdd vss not"), ""),
    "every ic 0": (MODELS + LOADED("30f ic=0") + PLAIN + ".tran 1p 9n uic\n", ""),
    "inner supply": (MODELS + CELLS + f".subckt all a5\n{PLAIN}.ends\nx0 out all\n", ""),
    "stale start": (MODELS + CELLS + PLAIN + ".ic v(error)=0\n", "no such node"),
    "misspelt": (MODELS.replace("kp=60u", "kp=60u gama=1") + CELLS + PLAIN, "gama"),
    "altermod": (MODELS + CELLS + PLAIN + ".control\naltermod n vto=1\n.endc\n", "altermod n"),
    "hidden alter": (MODELS + CELLS + PLAIN + "*# alter vs 1\n", "`alter vs 1` is not run"),
    "later runs": (MODELS + CELLS + PLAIN + ".alter\nc9 a1 0 1p\n.end\n", ".alter and what"),
    "notes": (MODELS + CELLS + PLAIN + ".end\nRan it on Friday\n", "below .end is left out"),
    "below the end": (MODELS + CELLS + SUPPLY + ".end\n" + loop(), "is read as ngspice reads"),
    "rejected spare": (MODELS + CELLS + PLAIN + ".param spare={absent}\n", "absent"),
}


@pytest.mark.parametrize("kind", SAME_RING)
def test_another_spelling_gives_the_same_ring(run, plain_hz, kind):
    text, words = SAME_RING[kind]
    found = run(text, head="* a ring\n")
    assert (found.ring.stages, found.ring.found.level, found.rate_hz) == (5, 2, close(plain_hz))
    assert words in found.said if words else not found.said


@pytest.mark.parametrize(
    ("title", "body"),
    [
        ("Vary vdd 0 to 2 V", PLAIN),
        ("C9 a1 0 1p", PLAIN),
        ("vs vdd 0 2", loop()),
        ("x1 a5 a1 vdd 0 not", SUPPLY + loop(first=2)),
    ],
)
def test_the_first_line_is_a_title_unless_the_circuit_lacks_it(run, plain_hz, title, body):
    assert run(body, head=f"{title}\n{MODELS}{CELLS}").rate_hz == close(plain_hz)


@pytest.mark.parametrize("line", [".temp=100", ".TEMP = 100", ".param t=100\n.temp {t}"])
def test_the_temperature_is_passed_on(run, tmp_path, line):
    assert run(f"{PLAIN}{line}\n").rate_hz == close(by_ngspice(tmp_path, f"{PLAIN}.temp 100\n"))


@pytest.fixture(scope="module")
def starved_hz(tmp_path_factory):
    body = f"{SUPPLY}vc ctl 0 1.2\n{STARVED}"
    return by_ngspice(tmp_path_factory.mktemp("starved"), body, period_s=5e-9)


@pytest.mark.parametrize(
    ("sources", "options"),
    [
        (".param a=2.5\nvs vdd 0 dc = {a - 0.5} ac 1\nvc ctl 0 1\n", {"control": "ctl"}),
        ("v1 vdd mid 1.7\nv2 0 mid -0.3\nvc ctl 0 1\n", {"control": "ctl", "source_ohm": 1e-3}),
        (".param k=0\n.if (k)\nvs vdd 0 1\n.else\nvs vdd 0 2\n.endif\n", {"control": "ctl"}),
        ("bs vdd 0 v=1+1\nvc ctl 0 0\n", {"control": "ctl"}),
        ("vs vdd 0 pulse(0 2 0 1n)\nvc ctl 0 sin(1 0.1 1meg)\n", {"control": "VC"}),
        ("vs vdd 0 3\nvc ctl 0 1\n", {"control": "vc", "vdd_v": 2}),
        (f"{SUPPLY}.subckt bias o\nv1 o 0 1\n.ends\nxb ctl bias\n", {"control": "xb.v1"}),
        (f"{SUPPLY}vc ctl 0 1\nr1 vc 0 1\n", {"control": "ctl", "supply": "vs"}),
    ],
)
def test_a_control_is_swept_while_the_supply_stays(run, starved_hz, sources, options):
    found = run(sources + STARVED, 1.2, **options)
    assert (
        found.rate_hz,
        found.said.replace("the source vs varies in time; it is held at 2 V", ""),
    ) == (close(starved_hz), "")


def test_a_named_source_is_swept_between_its_own_nodes(run, starved_hz, plain_hz):
    assert run(f"{SUPPLY}vc vdd ctl 1\n{STARVED}", 0.8, control="vc").rate_hz == close(starved_hz)
    assert run("vs vdd 0 1\n" + loop(), 2, control="vs").rate_hz == close(plain_hz)
    split = "v1 vdd mid 1.5\nv2 mid 0 0.1\n" + loop()
    assert run(split, 0.5, control="v2").rate_hz == close(plain_hz)


@pytest.mark.parametrize(
    "pulse",
    [
        "pulse(0 2 1n 50p 50p 100n 200n)\n.control\ntran 1p 50n\n.endc",
        "pulse(0 2 1n 50p 50p 10n 100n)\n.tran 1p 50n",
        "pwl(0 0 1n 2 9n 2 10n 0)",
        f"pwl({' '.join(f'{k}n {k // 899 * 2}' for k in range(900))})",
    ],
    ids=["in a control block", "off at the end", "off for good", "long"],
)
def test_an_enable_is_held_where_the_ring_runs(run, tmp_path, pulse):
    gated = f"{SUPPLY}x1 a5 en a1 vdd nand\n{loop(first=2)}"
    found = run(f"{gated}ve en 0 {pulse}\n")
    assert found.rate_hz == close(by_ngspice(tmp_path, f"{gated}ve en 0 2\n"))
    assert "ve varies in time; it is held at 2 V" in found.said


@pytest.mark.parametrize(
    "network",
    [
        "r1 pin vdd 2k\nc1 vdd 0 10u\n",
        "r1 pin vdd 2k\nc1 vdd 0 1u ic=0\n.ic v(vdd)=0\n.tran 1p 9n uic\n",
        "r1 pin mid 1k\nc1 mid 0 100n\nr2 mid vdd 1k\nc2 vdd 0 1n\n",
        "r1 pin mid 2k\nl1 mid vdd 2n\nc1 vdd esr 50n\nr2 esr 0 0.1\n.ic v(vdd)=1\n",
    ],
    ids=["10 uF", "from empty", "two poles", "with a bond wire"],
)
def test_decoupling_is_brought_to_where_it_would_settle(run, tmp_path, network):
    # A small capacitor settles within a plain run, to the same mean.
    quick = "vs pin 0 2\nr1 pin vdd 2k\nc1 vdd 0 3p\n" + loop()
    found = run(f"vs pin 0 2\n{network}{loop()}")
    assert found.ring.found.input == "pin"
    assert found.rate_hz == close(by_ngspice(tmp_path, quick, periods=20))


def test_decoupling_settles_behind_the_source_resistance_too(run):
    behind = run(f"vs pin 0 2\nr1 pin vdd 2k\nc1 vdd 0 1u\n{loop()}").rate_hz
    assert run(f"{PLAIN}c1 vdd 0 1u\n", source_ohm=2e3).rate_hz == close(behind)


def test_a_supply_that_the_sweep_bypasses_or_leaves_behind_is_pointed_out(run, plain_hz):
    found = run("vs pin 0 3\nr1 pin vdd 2k\n" + loop(), 2, supply="vdd")
    assert (found.rate_hz, "give --supply pin" in found.said) == (close(plain_hz), True)
    two = SUPPLY + "v2 other 0 2\n" + loop().replace("a4 vdd", "a4 other")
    assert "fed from other, which the sweep does not move" in run(two).said


def test_a_charge_that_only_uic_gives_is_kept(run, starved_hz):
    held = f"{SUPPLY}{STARVED}ch ctl 0 1n ic=1.2\n.control\ntran 1p 1n uic\n.endc\n"
    assert run(held).rate_hz == close(starved_hz)


def test_random_terms_are_pointed_out_unless_a_seed_is_given_or_they_are_off(run):
    noisy = f"{PLAIN}.param on=1\nc9 a1 0 {{20f+on*agauss(0,2f,1)}}\n"
    assert "one draw" in run(noisy).said
    assert not run(noisy, mismatch_seed=3).said
    assert not run(noisy.replace("on=1", "on=0")).said


DIVIDER = """\
.subckt pass a b on off hi
mn a on b 0 n w=2u l=1u
mp a off b hi p w=2u l=1u
.ends
xc a1 ck vdd 0 not
xd ck ckb vdd 0 not
xe ckb ckd vdd 0 not
xp1 q3 d1 ckb ckd vdd pass
xq1 d1 q1 vdd 0 not
xp2 q1 d2 ckd ckb vdd pass
xq2 d2 q2 vdd 0 not
xq3 q2 q3 vdd 0 not
cd1 d1 0 3f
cd2 d2 0 3f
"""
BYPASS = """\
xs a3 short s1 vdd nand
xl a5 long s2 vdd nand
xm s1 s2 a7 vdd nand
x1 a7 a1 vdd 0 not
"""
WIRED = "".join(
    f"x{k} w{k - 1 or 5}b a{k} vdd 0 not\nra{k} a{k} w{k}a 300\nrb{k} w{k}a w{k}b 300\n"
    f"cw{k} w{k}a w{k % 5 + 1}b 1f\n"
    for k in range(1, 6)
)
SKIPS = "".join(f"mf{k} a{k} a{(k - 4) % 7 + 1} vdd vdd p w=1u l=1u\n" for k in range(1, 8))
AHEAD = ".subckt bare ip im op om hi\nx1 ip op hi 0 not\nx2 im om hi 0 not\n"
AHEAD += "r1 im op 15k\nr2 ip om 15k\n.ends\n"
OPPOSED = {"start": "v(a1)=0 v(b1)=2"}
# Each has its stages, whether they are differential, and how to run it in plain ngspice.
SHAPES = {
    "three": (SUPPLY + loop(3), 3, False, {}),
    "long": (SUPPLY + loop(21), 21, False, {"period_s": 8e-9, "periods": 4}),
    "buffered, divided": (PLAIN + DIVIDER, 5, False, {}),
    "short of two": (f"{SUPPLY}{loop(first=2)}{BYPASS}v1 short 0 2\nv2 long 0 0\n", 5, False, {}),
    "long of two": (f"{SUPPLY}{loop(first=2)}{BYPASS}v1 short 0 0\nv2 long 0 2\n", 7, False, {}),
    "extracted": (SUPPLY + WIRED, 5, False, {}),
    "feed-forward": (SUPPLY + loop(7) + SKIPS, 7, False, {}),
    "lifted": (
        f"{SUPPLY}vb bias 0 0.9\nmt tail bias 0 0 n w=2u l=1u\nct tail 0 100f\n"
        + loop(5, "vdd tail not"),
        5,
        False,
        {"period_s": 10e-9, "periods": 10},
    ),
    "current-fed": (
        "ib 0 top 50u\nct top 0 50f\n" + loop(5, "top 0 not"),
        5,
        False,
        {"period_s": 5e-9},
    ),
    "two pairs": (SUPPLY + pairs(2), 2, True, OPPOSED | {"periods": 12}),
    "unequal pairs": (SUPPLY + pairs(4) + "c8 a2 0 25f\nc9 b4 0 12f\n", 4, True, OPPOSED),
    "unequal, small": (
        SUPPLY + pairs(4, "cml") + "c8 a2 0 40f\n",
        4,
        True,
        OPPOSED | {"periods": 12},
    ),
    "resistor-coupled": (
        SUPPLY + pairs(12, "bare") + AHEAD,
        12,
        True,
        OPPOSED | {"period_s": 5e-9},
    ),
    "keeper": (PLAIN + "mk a1 a2 vdd vdd p w=1u l=2u\n", 5, False, {}),
    "moving rail": (
        f"{SUPPLY}vb bias 0 0.85\nmt tail bias 0 0 n w=2u l=1u\nct tail 0 1p\n"
        + loop(5, "vdd tail not"),
        5,
        False,
        {"period_s": 10e-9, "periods": 20},
    ),
    "three pairs": (SUPPLY + pairs(3), 3, True, OPPOSED),
    "six pairs": (SUPPLY + pairs(6), 6, True, OPPOSED),
    "small swing, even": (SUPPLY + pairs(4, "cml"), 4, True, OPPOSED | {"periods": 12}),
    "small swing, odd": (SUPPLY + pairs(5, "cml"), 5, True, OPPOSED | {"periods": 12}),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_ring_is_found_and_its_stages_counted(run, tmp_path, shape):
    body, stages, differential, reference = SHAPES[shape]
    found = run(body)
    assert (found.ring.stages, "differential" in found.ring.provenance) == (stages, differential)
    assert found.rate_hz == close(by_ngspice(tmp_path, body, stages, **reference), 1e-3)


@pytest.mark.parametrize("nodes", ["a1 a2 a3", "a5 a4 a3 a2 a1", "a2 a4", "out"])
def test_nodes_that_are_not_every_stage_do_not_scale_f(run, plain_hz, nodes):
    found = run(f"{PLAIN}e1 out 0 a3 0 1\n", nodes=tuple(nodes.split()))
    assert (found.rate_hz, "The ring has 5" in found.said) == (close(plain_hz), True)


def test_of_two_rings_the_named_one_is_taken(run, plain_hz):
    both = PLAIN + loop(7).replace("x", "xb").replace(" a", " b") + "c9 b1 0 9f\n"
    assert run(both, nodes=("a1", "a2", "a3", "a4", "a5")).rate_hz == close(plain_hz)
    assert "a second loop, a1 a2 a3 a4 a5" in run(both).said


def test_a_ring_whose_states_come_out_of_turn_is_timed_and_pointed_out(run, tmp_path, jobs):
    lopsided = SUPPLY + "".join(
        f"m{k} a{k} a{k - 1 or 3} 0 0 n w=90u l=1u\nr{k} vdd a{k} 20k\nc{k} a{k} 0 30f\n"
        for k in (1, 2, 3)
    )
    lopsided += "r9 vdd a1 5k\n"
    with pytest.warns(ModadcWarning, match="a stage switches before its input"):
        curve = characterize(run(lopsided).ring, [1.9, 2], jobs, 1e-2)
    assert curve(2) == close(by_ngspice(tmp_path, lopsided, 3, period_s=1e-9), 1e-3)


def test_a_loop_that_cannot_be_traced_is_taken_as_named(run, tmp_path):
    body = f"{SUPPLY}.model g limit(gain=-9 in_offset=-1 out_lower_limit=0 out_upper_limit=2)\n"
    for k in (1, 2, 3):
        body += f"ag{k} a{k - 1 or 3} d{k} g\nr{k} d{k} a{k} 1k\nc{k} a{k} 0 1p\n"
    found = run(body, nodes=("a1", "a2", "a3"))
    assert found.rate_hz == close(by_ngspice(tmp_path, body, 3), 1e-3)
    assert "the stages are not counted" in found.said


def test_even_taps_count_as_the_stages_only_on_request(run):
    nine, taps = SUPPLY + loop(9), ("a2", "a5", "a8")
    assert run(nine, nodes=taps, taps=3).rate_hz == close(run(nine, nodes=taps).rate_hz / 3)
    with pytest.raises(InputError, match="--stages is 3 but the ring has 9"):
        run(nine, nodes=("a1", "a2", "a3"), taps=3)


def test_a_ring_is_started_with_one_edge_whatever_its_own_start(run):
    three_edges = ".ic " + " ".join(f"v(a{k + 1})={k % 3 % 2 * 2}" for k in range(9)) + "\n"
    assert run(SUPPLY + loop(9) + three_edges).rate_hz == close(run(SUPPLY + loop(9)).rate_hz)


def test_a_differential_f_is_the_rate_of_its_2n_states(run, jobs):
    """Stages 2 and 3 are named the other way round, as a designer may."""
    nodes, complements = ("a1", "b2", "b3", "a4"), ("b1", "a2", "a3", "b4")
    found = run(SUPPLY + pairs(4), nodes=nodes, complements=complements)
    assert not found.said
    (point,) = measure_points(Simulator(jobs), [(found.ring.deck(), 2)], 1e-2)
    assert point.dwell == pytest.approx([1] * 8, abs=1e-2)
    assert found.rate_hz == close(run(SUPPLY + pairs(4)).rate_hz)


@pytest.mark.parametrize(
    ("shape", "inputs"),
    [("lifted", (1.9, 2.1)), ("current-fed", (4e-5, 6e-5)), ("three pairs", (1.8, 2))],
)
def test_such_rings_can_be_sampled(run, jobs, shape, inputs):
    ring = run(SHAPES[shape][0]).ring
    held = np.repeat(inputs, 3)
    curve = characterize(ring, inputs, jobs, 1e-2)
    rate_hz = curve.rate_hz[0] / 25
    assert sample_ring(ring, held, rate_hz, jobs).counts == pytest.approx(
        curve(held) / rate_hz, abs=2
    )


def test_a_subcircuit_alone_gets_a_bench(run, tmp_path):
    body = f"x1 a5 EN a1 VPWR nand\n{loop(5, 'VPWR VGND not', 2)}"
    expected = by_ngspice(tmp_path, f"{body}v1 vpwr 0 2\nv2 vgnd 0 0\nv3 en 0 2\n")
    cell = f".subckt osc VPWR VGND EN a5 size=1\n{body}.ends\n"
    found = run(f"{cell}x9 x y z w osc\nv9 x 0 1\n", 2, subckt="OSC", nodes=("a1", "a2"))
    assert (found.rate_hz, "en, so it is tied to vpwr" in found.said) == (close(expected), True)
    with pytest.raises(InputError, match="in --subckt: it has starved, latched, cml, osc"):
        run(cell, 2)
    with pytest.raises(InputError, match="nothing drives go"):
        run(cell.replace("EN", "go"), 2, subckt="osc")


def test_a_pruning_that_changes_f_is_caught_and_undone(run, monkeypatch, plain_hz):
    assert "same f unpruned, at 2 V" in run(PLAIN).ring.provenance["check"]
    used_only = prune.used_only
    monkeypatch.setattr(prune, "used_only", lambda lines: [*used_only(lines), "c9 a1 0 1f"])
    found = run(PLAIN)
    assert (found.rate_hz, "f changes without" in found.said) == (close(plain_hz), True)


def test_a_corner_may_set_the_supply(run, tmp_path, jobs, starved_hz):
    (tmp_path / "m.lib").write_text(".lib tt\n.param v=3\n.endl\n.lib ss\n.param v=2\n.endl\n")
    body = f".lib m.lib tt\nvs vdd 0 pwl(0 0 1n {{v}})\nvc ctl 0 1\n{STARVED}"
    slow, spice = replace(run(body, control="ctl").ring, corner="ss"), Simulator(jobs)
    assert measure_points(spice, [(slow.deck(spice), 1.2)], 1e-2)[0].rate_hz == close(starved_hz)


@pytest.mark.parametrize(
    ("body", "options", "error", "message"),
    [
        (SUPPLY + loop(4), {}, CheckError, "stuck"),
        (SUPPLY + loop(257), {}, InputError, "has 257 stages; shorten"),
        (SUPPLY + loop(first=2), {}, InputError, "no loop of stages"),
        (SUPPLY + pairs(3, "cml").replace("cml", "cml\nrd a1 b1 100", 1), {}, CheckError, "stuck"),
        (PLAIN, {"nodes": ("a1", "a9")}, InputError, "no node a9. Among its nodes are vdd, a1"),
        (PLAIN, {"nodes": ("a1", "vdd")}, InputError, "vdd does not swing"),
        (PLAIN, {"nodes": ("a1", "A1")}, InputError, "named twice"),
        (PLAIN, {"nodes": ("a3\n.control",)}, InputError, "cannot be a node"),
        (PLAIN, {"nodes": ("a1",), "complements": ("a3",)}, CheckError, "against each other"),
        (PLAIN, {"complements": ("a3",)}, InputError, "one node for each"),
        (PLAIN, {"supply": "vcc"}, InputError, "no node vcc"),
        (PLAIN, {"vdd_v": 1.8}, InputError, "only with another --control"),
        (PLAIN, {"subckt": "osc"}, InputError, "no subcircuit osc; it has not, nand"),
        (loop(), {}, InputError, "give --vmin and --vmax"),
        (f"vc ctl 0 1\n{STARVED}", {"control": "ctl"}, InputError, "give --vdd"),
        (f"{PLAIN}n1 a1 0 va\n.control\npre_osdi va.osdi\n.endc\n", {}, InputError, "--osdi"),
    ],
)
def test_what_cannot_be_done_is_explained(run, body, options, error, message):
    with pytest.raises(error, match=message):
        run(body, **options)


def test_a_file_that_is_no_osdi_model_is_explained(run, tmp_path):
    (tmp_path / "va.osdi").write_text("not a library")
    with pytest.raises((ToolError, InputError), match=r"built without OSDI|cannot load --osdi"):
        run(PLAIN, osdi=(str(tmp_path / "va.osdi"),))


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


@pytest.mark.parametrize("points", [2, 3, 14, 27])
@pytest.mark.parametrize(("level", "supply_v"), [(1.8, 1.8), (0.9, 1.8), (1.5, 1.8), (-5, -5)])
def test_the_default_sweep_passes_through_the_netlists_level(run, level, supply_v, points):
    ring = run(PLAIN).ring
    ring = replace(ring, found=replace(ring.found, level=level, supply_v=supply_v))
    sweep = np.linspace(*ring.default_sweep(points), points)
    assert np.isclose(sweep, level).any()
    assert abs(level) / 2 <= min(abs(sweep)) < max(abs(sweep)) <= abs(supply_v) + 1e-9


def rewritten(rng):
    """The plain ring, flat at first, in a random spelling and arrangement."""
    nodes = rng.sample(["7", "out", "N_3", "q[2]", "net12", "a_9#", "x/y", "1p8", "error"], 5)
    parameters = []

    def value(number):
        if rng.random() < 0.5:
            return rng.choice([f"{number:g}", f"{number * 1e6:.10g}u", f"{number:e}"])
        parameters.append(f".param k{len(parameters)}={number / 4:g}")
        return rng.choice(["{{4 * k{}}}", "'k{} * 4'", "{{ k{}/0.25 }}"]).format(
            len(parameters) - 1
        )

    blocks = [[line] for line in MODELS.splitlines()]
    devices = [[f"vs rail 0 {rng.choice(['', 'dc ', 'dc='])}{value(2)}"]]
    for k, (a, y) in enumerate(zip(nodes, nodes[1:] + nodes[:1], strict=True)):
        low, high = (" ".join(rng.sample([y, rail], 2)).split() for rail in ("0", "rail"))
        stage = [
            f"mn{k} {low[0]} {a} {low[1]} 0 n w={value(2e-6)} l=1u",
            f"mp{k} {high[0]} {a} {high[1]} rail p l={value(1e-6)} w=5u",
            f"c{k} {y} {rng.choice(['0', 'gnd'])} {value(30e-15)}",
        ]
        for level in range(rng.randrange(3)):
            ports = " ".join(rng.sample([a, y, "rail"], 3))
            blocks.append([f".subckt s{k}{level} {ports}", *rng.sample(stage, len(stage)), ".ends"])
            stage = [f"x{k}{level} {ports} s{k}{level}"]
        devices += [[line] for line in stage]
    blocks += [
        *devices,
        *([line] for line in parameters),
        [".model spare d is=1f"],
        [".tran 1p 9n"],
    ]
    rng.shuffle(blocks)
    lines = []
    for line in (line for block in blocks for line in block):
        words = re.findall(r"(?:\{.*?\}|'.*?'|\S)+", rng.choice([str.upper, str.lower, str])(line))
        for index, word in enumerate(words):
            if index and rng.random() < 0.85:
                lines[-1] += rng.choice([" ", "  ", "\t"]) + word
                continue
            if lines and rng.random() < 0.4:
                lines[-1] += rng.choice(
                    [" $ w=9", " $was 3", ";c9 a b 1", " // old one", " * the 1st"]
                )
            lines += rng.choice([[], [], [""], ["* .end"]])
            lines.append(rng.choice(["+ ", "+", "  + "]) + word if index else word)
    return "\n".join([*lines, rng.choice(["", ".end"]), ""])


@pytest.mark.parametrize("seed", range(25))
def test_rewriting_a_deck_does_not_change_f(run, plain_hz, seed):
    found = run(rewritten(random.Random(seed)), head="Five inverters\n")
    assert (found.ring.stages, found.rate_hz, found.said) == (5, close(plain_hz), "")
    assert found.rate_hz == close(run(PLAIN).rate_hz, 1e-5)
