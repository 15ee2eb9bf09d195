"""Noise from the devices' models, against theory and against figures found apart."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.constants import Boltzmann

from modadc.circuit.characterize import characterize, measure_points
from modadc.circuit.noise_sweep import measure_noises
from modadc.circuit.ring import InverterRing, NetlistRing
from modadc.circuit.simulator import Simulator
from modadc.circuit.survey import survey
from modadc.circuit.tech import TECHS, shipped_table
from modadc.converters.noise import RingNoise
from modadc.errors import CheckError, ModadcWarning
from modadc.files.table import read_table, table_noise

KF, TOX, LENGTH = 1e-27, 1e-8, 1e-6
SQUARE_LAW = (
    f".model nch nmos level=1 vto=0.45 kp=200u lambda=0.05 tox={TOX} kf={KF} af=2\n"
    f".model pch pmos level=1 vto=-0.45 kp=80u lambda=0.05 tox={TOX} kf={KF} af=2\n"
)


def write(tmp_path, lines, **wiring):
    path = tmp_path / "ring.cir"
    path.write_text("\n".join(["* ring", *lines, ".end", ""]))
    return NetlistRing(path, **wiring)


def inverters(stages=3, top="vdd", bottom="0", width_um=1):
    lines = []
    for k in range(1, stages + 1):
        pins = f"n{k} n{k - 1 or stages}"
        lines.append(f"mn{k} {pins} {bottom} {bottom} nch w={width_um}u l={LENGTH}")
        lines.append(f"mp{k} {pins} {top} {top} pch w={2.5 * width_um}u l={LENGTH}")
        lines.append(f"c{k} n{k} 0 100f")
    return lines


def comparators(stages=5, resistor="10k"):
    """Each stage is a noiseless comparator, then R and C."""
    lines = ["vdd vdd 0 1"]
    for k in range(1, stages + 1):
        lines.append(f"b{k} o{k} 0 v=v(vdd)/2*(1-tanh(20*(2*v(n{k - 1 or stages})/v(vdd)-1)))")
        lines += [f"r{k} o{k} n{k} {resistor}", f"c{k} n{k} 0 10f"]
    return lines


def at(deck, voltage_v, jobs):
    spice = Simulator(jobs)
    (point,) = measure_points(spice, [(deck, voltage_v)], 1e-3)
    (noise,) = measure_noises(spice, [(deck, voltage_v, point.rate_hz)])
    return point, noise


def deck_of(ring, voltage_v, jobs):
    return ring.located(Simulator(jobs), [voltage_v]).deck()


def nodes(stages):
    return tuple(f"n{k}" for k in range(1, stages + 1))


@pytest.mark.parametrize("temperature_c", [-40, 125])
def test_an_rc_ring_has_the_jitter_of_kt_over_c(tmp_path, jobs, temperature_c):
    ring = write(tmp_path, comparators(9), nodes=nodes(9), temperature_c=temperature_c)
    _, noise = at(deck_of(ring, 1.0, jobs), 1.0, jobs)
    # A node crosses V/2 with the slope V/2RC, a time RC·ln 2 after its comparator has switched.
    by_hand = np.sqrt(Boltzmann * (273.15 + temperature_c) / 10e-15) / 0.5 / np.log(2)
    assert noise.jitter == pytest.approx(by_hand, rel=0.06)
    assert noise.flicker == 0
    assert set(noise.noiseless) == {f"b{k}" for k in range(1, 10)}


def test_flicker_is_that_of_each_transistor_s_strength(tmp_path, jobs):
    """With af=2, flicker is a change of the transistor's gain, which scales f like kp."""
    lines = [SQUARE_LAW, "vdd vdd 0 1.5", *inverters()]
    deck = deck_of(write(tmp_path, lines), 1.5, jobs)
    point, noise = at(deck, 1.5, jobs)
    slopes = []
    for kp in (200, 80):
        stronger = replace(deck, circuit=deck.circuit.replace(f"kp={kp}u", f"kp={kp * 1.01}u"))
        (other,) = measure_points(Simulator(jobs), [(stronger, 1.5)], 1e-3)
        slopes.append(np.log(other.rate_hz / point.rate_hz) / np.log(1.01) / 3)
    cox = 3.9 * 8.854e-12 / TOX
    shares = KF / (1e3 * np.array([1e-6, 2.5e-6]) * LENGTH * cox**2)
    assert noise.flicker == pytest.approx(np.sqrt(3 * shares @ np.square(slopes)), rel=0.03)
    assert (noise.exponent, noise.shared) == (pytest.approx(1), 0)


@pytest.mark.parametrize("decoupling", ["1p", "100n"])
def test_a_resistor_in_the_supply_moves_f_by_its_slope(tmp_path, jobs, decoupling):
    """Its noise is a voltage in series with the input, however slow the node behind it."""
    lines = [SQUARE_LAW, "vin pin 0 3", "rfeed pin vdd 50k", f"cdec vdd 0 {decoupling}"]
    ring = write(tmp_path, [*lines, *inverters()], supply="pin", nodes=nodes(3))
    deck = deck_of(ring, 3.0, jobs)
    point, noisy = at(deck, 3.0, jobs)
    _, quiet = at(replace(deck, circuit=deck.circuit.replace("50k", "50k noisy=0")), 3.0, jobs)
    low, high = measure_points(Simulator(jobs), [(deck, 2.9), (deck, 3.1)], 1e-3)
    slope = (high.rate_hz - low.rate_hz) / 0.2 / point.rate_hz
    by_hand = 4 * Boltzmann * 300.15 * 50e3 * slope**2 * point.rate_hz / 2
    assert noisy.jitter**2 - quiet.jitter**2 == pytest.approx(by_hand, rel=0.06)


def test_a_tail_s_flicker_is_shared_and_does_not_fall_with_more_stages(tmp_path, jobs):
    tail = [SQUARE_LAW, "vdd vdd 0 1.8", "vc ctl 0 0.8", "mtail tail ctl 0 0 nch w=1u l=1u"]
    lines = [*tail, "ctail tail 0 1p", *inverters(bottom="tail", width_um=4)]
    ring = write(tmp_path, lines, control="ctl", supply="vdd", nodes=nodes(3))
    curve = characterize(ring, [0.79, 0.81], jobs, 1e-3, noise=True)
    # The tail's current goes as (V − 0.45)², which gives the slope of f against its gain.
    slope = curve.slope(0.8) / curve(0.8) * 0.35 / 2
    tail_alone = slope * np.sqrt(KF / (1e3 * 1e-12)) / (3.9 * 8.854e-12 / TOX)
    assert curve.noise.flicker_at(0.8, 10_000) == pytest.approx(tail_alone, rel=0.03)
    assert curve.noise.shared > 0.8


def test_sky130_has_the_jitter_of_a_noisy_transient(foundry, jobs):
    """VACASK gave 0.0022, with the thermal model that it can run."""
    deck = InverterRing(5, "sky130").deck()
    deck = replace(deck, circuit=deck.circuit.replace("tnoimod = 1.0", "tnoimod = 0"))
    assert at(deck, 1.3, jobs)[1].jitter == pytest.approx(0.0022, rel=0.05)


def test_sky130_ships_with_the_flicker_found_apart():
    noise = table_noise(read_table(shipped_table("sky130")))
    hertz = np.geomspace(1, 1e6 / 6, 500)
    power = noise.flicker_at(1.3, 17) ** 2 * (1e3 / hertz) ** noise.exponent
    assert np.sqrt(np.trapezoid(power, hertz)) == pytest.approx(7e-5, rel=0.25)
    assert noise.jitter_at(1.3) == pytest.approx(0.0022, rel=0.25)


@pytest.mark.parametrize("tech", TECHS)
def test_the_shipped_noise_matches_its_netlist_at_another_length(foundry, jobs, tech):
    curve = read_table(shipped_table(tech))
    assert curve.noise is None
    noise, voltage_v = table_noise(curve), curve.voltage_v[62]
    place = InverterRing(7, tech).deck(), voltage_v, curve.rate_hz[62]
    (fresh,) = measure_noises(Simulator(jobs), [place])
    assert fresh.jitter == pytest.approx(noise.jitter_at(voltage_v), rel=0.01), "run `make tables`"
    assert fresh.flicker == pytest.approx(noise.flicker_at(voltage_v, 7), rel=0.01)


def test_what_has_no_noise_is_named(tmp_path, jobs):
    models = SQUARE_LAW.replace(f"kf={KF}", "", 1)
    lines = [models, "vdd vdd 0 1.5", *inverters(), "ileak n2 0 1u"]
    with pytest.warns(ModadcWarning) as caught:
        curve = characterize(write(tmp_path, lines), [1.4, 1.5], jobs, 1e-3, noise=True)
    said = " ".join(str(each.message) for each in caught)
    assert "no noise for ileak" in said and "models of mn1, mn2, mn3, so flicker" in said
    assert curve.provenance["noiseless"] == "ileak"


@pytest.mark.filterwarnings("ignore::modadc.errors.ModadcWarning")
def test_a_ring_with_a_line_in_it_is_refused_by_name(tmp_path, jobs):
    lines = [
        SQUARE_LAW,
        "vdd vdd 0 1.5",
        *inverters(),
        "rstub n1 near 100k",
        "tstub near 0 far 0 z0=5k td=1n",
    ]
    ring = write(tmp_path, [*lines, "rfar far 0 5k"], nodes=nodes(3))
    with pytest.raises(CheckError, match="tstub is a line"):
        characterize(ring, [1.4, 1.5], jobs, 1e-2, noise=True)


def test_a_survey_has_the_devices_noise_or_else_says_so(tmp_path, jobs):
    near_v = np.array([1.25, 1.3, 1.35])
    (chip,) = survey([InverterRing(7)], near_v, jobs=jobs)
    noise = table_noise(read_table(shipped_table("generic")))
    assert chip.noise(RingNoise()).jitter == pytest.approx(noise.jitter_at(1.3), rel=0.01)
    assert chip.noise(RingNoise()).flicker == 0
    allowed = chip.noise(RingNoise(flicker=1e-9))
    assert allowed.flicker == pytest.approx(noise.flicker_at(1.3, 7), rel=0.01)

    ring = write(tmp_path, [*comparators(5, "10k noisy=0"), "rload vdd 0 1k"], nodes=nodes(5))
    with pytest.warns(ModadcWarning, match="none of its devices.*first-order estimate"):
        (chip,) = survey([ring.located(Simulator(jobs), [1.3])], near_v, jobs=jobs)
    assert chip.jitter > 0 and chip.flicker is None


def test_the_command_adds_the_columns_and_leaves_f_alone(cli):
    sweep = ["--stages", 3, "--vmin", 1, "--points", 2, "--temp", 85, "--jobs", 1]
    run = cli("characterize", *sweep, "--noise", "-o", "t.csv", "--plot", "f.png", "--json")
    assert run.status == 0, run.err
    assert cli("characterize", *sweep, "-o", "plain.csv").status == 0
    curve = read_table("t.csv")
    assert "voltage_v,transition_rate_hz,jitter,flicker\n" in Path("t.csv").read_text()
    assert (curve.rate_hz == read_table("plain.csv").rate_hz).all()
    assert curve.noise.jitter == pytest.approx(run.json["jitter"], rel=1e-3)
    assert curve.noise.flicker == pytest.approx(run.json["flicker"], rel=1e-3)
    assert curve.provenance["flicker_exponent"] == run.json["provenance"]["flicker_exponent"] == "1"
