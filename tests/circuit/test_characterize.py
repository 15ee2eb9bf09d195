import re
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from modadc.circuit.characterize import characterize, measure_points
from modadc.circuit.deck import Start
from modadc.circuit.jitter import thermal_jitter
from modadc.circuit.ring import InverterRing, NetlistRing
from modadc.circuit.simulator import Simulator
from modadc.errors import CheckError, InputError, ModadcWarning
from modadc.files.table import read_table
from modadc.resources import shipped

THREE = ("n1", "n2", "n3")
FIVE = (*THREE, "n4", "n5")


def point(ring, voltage_v, jobs, tolerance=1e-4):
    spice = Simulator(jobs)
    return measure_points(spice, [(ring.located(spice, [voltage_v]).deck(), voltage_v)], tolerance)[
        0
    ]


@pytest.fixture
def ideal(tmp_path):
    """A ring of comparators, each charging 1 pF through a resistor, whose f is known exactly."""

    def write(ohms=(1e3, 1e3, 1e3), drive="v(vdd)*(0.5-0.5*tanh(300*(v({0})/v(vdd)-0.5)))"):
        lines = ["* ideal", "rload vdd 0 1k"]
        for k, ohm in enumerate(ohms, start=1):
            lines += [f"b{k} d{k} 0 v={drive.format(f'n{k - 1 or len(ohms)}')}"]
            lines += [f"r{k} d{k} n{k} {ohm}", f"c{k} n{k} 0 1p"]
        (tmp_path / "ideal.cir").write_text("\n".join(lines))
        return NetlistRing(tmp_path / "ideal.cir", FIVE[: len(ohms)])

    return write


@pytest.mark.parametrize("ohm", [30, 1e3, 1e8])
def test_f_and_power_agree_with_theory_at_any_speed(ideal, jobs, ohm):
    found = point(ideal([ohm] * 3), 2.0, jobs)
    # Three RC stages and ideal comparators: the delay is RC·ln of the golden ratio.
    assert found.rate_hz == pytest.approx(1 / (ohm * 1e-12 * np.log((1 + 5**0.5) / 2)), rel=1e-3)
    assert found.power_w == pytest.approx(4e-3)


def test_a_slow_stage_lengthens_the_states_that_wait_for_it(ideal, jobs):
    dwell = np.array(point(ideal([1e3, 1e3, 2e3, 1e3, 1e3]), 2.0, jobs, 1e-3).dwell)
    # While stage 3 is on its way, stages 2 and 3 are level: I = 2, so Q is 1 or N + 1.
    assert sorted(np.argsort(dwell)[-2:]) == [1, 6]
    assert dwell[1] > 1.5 * dwell[0]
    assert dwell.mean() == pytest.approx(1)


def test_the_stated_step_error_bounds_the_true_one(jobs):
    usual, fine = (point(InverterRing(3), 1.8, jobs, tolerance) for tolerance in (1e-4, 1e-6))
    assert fine.step_error < 1e-6 < usual.step_error < 1e-4
    assert abs(usual.rate_hz / fine.rate_hz - 1) < usual.step_error / 10


def test_nine_stages_stand_for_a_longer_ring(jobs):
    ring = InverterRing(15)
    assert ring.shortened().stages == 9
    short, long = (point(each, 1.2, jobs).rate_hz for each in (ring.shortened(), ring))
    assert short == pytest.approx(long, rel=1e-6)
    assert replace(ring, mismatch_seed=0).shortened().stages == 15


def test_conditions_move_f_the_right_way(jobs):
    def rate(**options):
        return point(InverterRing(3, **options), 1.5, jobs, 1e-2).rate_hz

    assert rate(corner="ss") < rate() < rate(corner="ff")
    for slower in ({"temperature_c": 125}, {"load_f": 5e-15}, {"source_ohm": 500}):
        assert rate(**slower) < 0.95 * rate()
    assert rate(length_m=0.36e-6) < 0.6 * rate()


def test_jitter_follows_the_hand_formula_and_falls_with_capacitance(jobs):
    ring = InverterRing(5, load_f=1e-12, temperature_c=85)
    found = point(ring, 1.8, jobs, 1e-2)
    assert found.power_w / found.rate_hz == pytest.approx(1e-12 * 1.8**2 / 2, rel=0.25)
    # A square-law stage with Vt = 0.6 V has gm/I = 2/(V − Vt).
    slope = found.rate_hz * (2 / 1.2 - 1 / 1.8)
    kt = 1.380649e-23 * 358.15
    by_hand = np.sqrt(8 * kt / (1e-12 * 1.8 * 1.2) + 4 * kt / (1e-12 * 1.8**2))
    assert thermal_jitter(ring.deck(), found, slope) == pytest.approx(by_hand, rel=0.12)


def test_the_command_writes_a_table_a_plot_and_a_deck_that_ngspice_agrees_with(cli):
    sweep = ["--stages", 5, "--vmin", "900m", "--vmax", "1.5V", "--points", 2, "--load", "2fF"]
    run = cli("characterize", *sweep, "--jobs", 1, "-o", "t.csv", "--plot", "f.png", "--deck", "d")
    assert run.status == 0
    curve = read_table("t.csv")
    assert curve.span_v == (0.9, 1.5)
    assert "no real process" in curve.provenance["ring"]
    assert Path("f.png").stat().st_size
    batch = subprocess.run(["ngspice", "-b", "-n", "d"], capture_output=True, text=True, check=True)
    measured = float(re.search(r"transition_rate_hz\s*=\s*(\S+)", batch.stdout)[1])
    assert measured == pytest.approx(curve.rate_hz[-1], rel=5e-4)


def test_an_ltspice_netlist_with_subcircuits_gives_the_same_f(jobs, tmp_path):
    (tmp_path / "my models").mkdir()
    (tmp_path / "my models/Card.lib").write_bytes((shipped("spice") / "generic.lib").read_bytes())
    text = r"""* C:\Users\me\ring.asc
XU1 VCC 2 RING
V1 VCC 0 PULSE(0 3.3 1n) Rser=1
.SUBCKT INV A Y P PARAMS: WN=1µ
XP Y A P P PFET
+ WIDTH={2*WN}
XN Y A 0 0 NFET WIDTH={WN}
.ENDS INV
.subckt RING P OUT
X1 Q[3] N001 P INV
X2 N001 OUT P INV
X3 OUT Q[3] P INV
.ends
.model NMOS NMOS
.lib C:\Users\me\Documents\LTspiceXVII\lib\cmp\standard.mos
.lib "my models\card.lib" TT
.ic V(2)=3.3
.tran 0 10n 0 1p startup
.backanno
.end
"""
    (tmp_path / "lt.net").write_bytes(text.replace("\n", "\r\n").encode("utf-16-le"))
    ring = NetlistRing(tmp_path / "lt.net", ("XU1.N001", "2", "XU1.Q[3]"))
    with pytest.warns(ModadcWarning, match="LTspice's own library"):
        found = point(ring, 1.8, jobs)
    assert found.rate_hz == pytest.approx(
        point(InverterRing(3, source_ohm=1), 1.8, jobs).rate_hz, rel=1e-6
    )


def test_a_control_node_sets_f_while_the_supply_stays(jobs):
    ring = NetlistRing(shipped("spice") / "examples/starved_ring.cir", FIVE, control="vctrl")
    low, high = (point(ring, voltage, jobs, 1e-2) for voltage in (0.7, 1.0))
    assert high.rate_hz > 3 * low.rate_hz
    assert (low.supply_v, high.supply_v) == pytest.approx((1.8, 1.8))
    assert point(replace(ring, vdd_v=1.5), 1.0, jobs, 1e-2).supply_v == pytest.approx(1.5)


def test_a_slow_supply_is_left_to_settle(netlist, jobs):
    def rate(farad):
        ring = NetlistRing(netlist(f"cdecap vdd 0 {farad}"), THREE, source_ohm=1e3)
        return point(ring, 1.5, jobs, 1e-3).rate_hz

    assert rate("4p") == pytest.approx(rate("0.4p"), rel=1e-3)


def test_dead_points_at_the_low_end_are_dropped(jobs):
    with pytest.warns(ModadcWarning, match=r"at 0.02 V.*lowest 2 of 4.*starts at 1 V"):
        curve = characterize(InverterRing(3), [0, 0.02, 1.0, 1.8], jobs)
    assert curve.span_v == (1.0, 1.8)


THREE_EDGES = ".ic " + " ".join(f"v(n{k + 1})={k % 3 % 2}" for k in range(9))
RUNAWAY = ["cx x 0 1f", "bx 0 x i=1m*exp(v(x))*u(time-5p)", "rx x 0 1meg"]


@pytest.mark.parametrize(
    ("lines", "nodes", "message"),
    [
        (["rshort n1 0 1"], THREE, r"at 1.2 V the ring is stuck.*Raise the voltage"),
        (["va a 0 1", "vb a 0 2"], THREE, r"(?s)at 1.2 V.*does not converge.*ngspice: .*singular"),
        (RUNAWAY, THREE, r"(?s)at 1.2 V.*does not converge.*ngspice: .*too small"),
    ],
    ids=["stuck", "no operating point", "gives up"],
)
def test_a_fault_is_named_with_its_voltage(netlist, jobs, lines, nodes, message):
    with pytest.raises(CheckError, match=message) as caught:
        characterize(NetlistRing(netlist(*lines, stages=len(nodes)), nodes), [1.0, 1.2], jobs)
    assert "gmin" not in str(caught.value)


@pytest.mark.parametrize(
    ("changes", "kind"),
    [
        ({"nodes": tuple(f"n{k}" for k in range(9, 0, -1))}, "order"),
        ({"initial": Start(tuple((f"n{k + 1}", k % 3 % 2) for k in range(9)))}, "mode"),
    ],
)
def test_a_point_is_not_timed_unless_one_edge_goes_round(jobs, changes, kind):
    deck = replace(InverterRing(9).deck(), **changes)
    assert measure_points(Simulator(jobs), [(deck, 1.0)])[0].kind == kind


def test_dead_points_at_the_high_end_are_dropped_too(netlist, jobs):
    path = netlist("vs vdd 0 1.2", "vc stop 0 0.1", "xstop n1 stop 0 0 nfet width=20u")
    with pytest.warns(ModadcWarning, match=r"highest 1 of 3 points.*ends at 0.4 V"):
        characterize(NetlistRing(path, control="stop"), [0, 0.4, 1.2], jobs, 1e-2)


@pytest.mark.parametrize(
    ("line", "named"), [("cx n1 0 {missing}", "missing"), ("mx n1 n2 0 0 absent", "absent")]
)
def test_ngspices_own_error_reaches_the_user_and_the_next_ring_runs(netlist, jobs, line, named):
    with pytest.raises(InputError, match=f"(?s)ngspice rejects.*ngspice: .*{named}"):
        characterize(NetlistRing(netlist(line), THREE), [1.0, 1.2], jobs)
    assert point(NetlistRing(netlist(f"c{named} n1 0 1f"), THREE), 1.2, jobs, 1e-2).rate_hz > 1e9


def test_an_edit_to_an_included_file_is_not_served_from_the_cache(netlist, jobs, tmp_path):
    ring = NetlistRing(netlist(".include load.sp"), THREE)
    rates = []
    for load in ("c1 n1 0 1f", "c1 n1 0 9f"):
        (tmp_path / "load.sp").write_text(load)
        rates.append(point(ring, 1.2, jobs, 1e-2).rate_hz)
    assert rates[1] < 0.9 * rates[0]


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (["--stages", 4], 2, "even number of inverters"),
        (["--vmin", 1.5, "--vmax", 1], 2, "below --vmax"),
        (["--points", 1], 2, "--points is 1"),
        (["--corner", "xx"], 2, "choose tt, ff"),
        (["--wn", 1], 2, "such as 1u"),
        (["--length", "100n"], 2, "180 nm or more"),
        (["--temp", -300], 2, "temperature"),
        (["--nodes", "a,b,c"], 2, "--nodes needs --netlist"),
        (["--netlist", "x.cir", "--tech", "sky130"], 2, "--tech is for a built-in ring"),
        (["--netlist", "x.cir", "--points", 1], 2, "--points is 1"),
        (["--netlist", "x.cir", "--stages", 257], 2, "stages is 257"),
        (["--deck", "t.csv"], 2, "a file of its own"),
        (["--plot", "f.bmp", "--stages", 3, "--points", 2], 2, ".png"),
        (["--time-limit", "1m"], 1, "time limit"),
    ],
)
def test_bad_options_leave_the_old_table(cli, options, status, message):
    Path("t.csv").write_text("old")
    run = cli("characterize", *options, "-o", "t.csv")
    assert (run.status, message in run.err) == (status, True), run.err
    assert [path.read_text() for path in Path().iterdir()] == ["old"]


@pytest.mark.parametrize(("name", "message"), [("absent", "not a file"), ("text", "cannot load")])
def test_a_missing_ngspice_is_explained(cli, monkeypatch, name, message):
    Path("text").write_text("no library")
    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", name)
    run = cli("characterize", "-o", "t.csv")
    assert (run.status, message in run.err) == (2, True), run.err


def test_our_start_and_temperature_override_the_netlists(netlist, jobs):
    path = netlist(THREE_EDGES, ".option temp=-40", stages=9)
    own = NetlistRing(path, [f"n{k}" for k in range(1, 10)], temperature_c=85)
    rates = [point(ring, 1.2, jobs).rate_hz for ring in (own, InverterRing(9, temperature_c=85))]
    assert rates[0] == pytest.approx(rates[1], rel=1e-6)
