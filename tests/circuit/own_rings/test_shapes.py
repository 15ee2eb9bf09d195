"""Rings of many shapes are found, and their stages counted."""

import numpy as np
import pytest

from modadc.circuit.characterize import characterize, measure_points
from modadc.circuit.sampling import sample_ring
from modadc.circuit.simulator import Simulator
from modadc.errors import InputError, ModadcWarning

from .decks import PLAIN, SUPPLY, by_ngspice, close, loop, pairs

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
