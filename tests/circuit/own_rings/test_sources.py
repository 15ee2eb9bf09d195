"""A netlist's supplies, controls, enables and decoupling: what is swept, and what is held."""

from dataclasses import replace

import numpy as np
import pytest

from modadc.circuit.characterize import measure_points
from modadc.circuit.simulator import Simulator
from modadc.errors import InputError

from .decks import PLAIN, STARVED, SUPPLY, by_ngspice, close, loop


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


def test_a_corner_may_set_the_supply(run, tmp_path, jobs, starved_hz):
    (tmp_path / "m.lib").write_text(".lib tt\n.param v=3\n.endl\n.lib ss\n.param v=2\n.endl\n")
    body = f".lib m.lib tt\nvs vdd 0 pwl(0 0 1n {{v}})\nvc ctl 0 1\n{STARVED}"
    slow, spice = replace(run(body, control="ctl").ring, corner="ss"), Simulator(jobs)
    assert measure_points(spice, [(slow.deck(spice), 1.2)], 1e-2)[0].rate_hz == close(starved_hz)


@pytest.mark.parametrize("points", [2, 3, 14, 27])
@pytest.mark.parametrize(("level", "supply_v"), [(1.8, 1.8), (0.9, 1.8), (1.5, 1.8), (-5, -5)])
def test_the_default_sweep_passes_through_the_netlists_level(run, level, supply_v, points):
    ring = run(PLAIN).ring
    ring = replace(ring, found=replace(ring.found, level=level, supply_v=supply_v))
    sweep = np.linspace(*ring.default_sweep(points), points)
    assert np.isclose(sweep, level).any()
    assert abs(level) / 2 <= min(abs(sweep)) < max(abs(sweep)) <= abs(supply_v) + 1e-9
