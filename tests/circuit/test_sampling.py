import re

import numpy as np
import pytest

from modadc.circuit import piece, sampling
from modadc.circuit.characterize import characterize
from modadc.circuit.ring import InverterRing, NetlistRing
from modadc.circuit.sampling import sample_ring
from modadc.circuit.waveforms import Waveforms
from modadc.errors import CheckError, InputError
from modadc.fixed.state_decode import state_decode
from modadc.resources import shipped

STARVED = NetlistRing(
    shipped("spice") / "examples/starved_ring.cir", ("n1", "n2", "n3", "n4", "n5"), control="vctrl"
)


def check_words(words, counts):
    phase, illegal = state_decode(words)
    assert not illegal.any()
    np.testing.assert_array_equal(
        np.diff(phase) % (2 * words.shape[1]), counts % (2 * words.shape[1])
    )


@pytest.mark.parametrize("piece_size", [10**6, 600])
def test_counts_follow_the_ring_model_whole_or_in_pieces(jobs, monkeypatch, piece_size):
    monkeypatch.setattr(sampling, "_PIECE_SIZE", piece_size)
    ring, rate_hz = InverterRing(5), 600e6
    voltage_v = np.random.default_rng(0).uniform(0.9, 1.5, 30)
    curve = characterize(ring, np.linspace(0.9, 1.5, 5), jobs, 1e-2)
    sampled = sample_ring(ring, voltage_v, rate_hz, jobs)
    assert sampled.words.shape == (31, 5)
    assert np.ptp(sampled.counts) > 20
    check_words(sampled.words, sampled.counts)
    # The sum of Zₙ − Zₙ₋₁ stays within a step, apart from what the supply's jumps add.
    assert np.ptp(np.cumsum(sampled.counts - curve(voltage_v) / rate_hz)) < 2
    excerpt = sampled.excerpt
    assert excerpt.node_v.shape == excerpt.bits.shape == (len(excerpt.time_s), 5)
    assert excerpt.sample_times_s == pytest.approx(np.arange(3) / rate_hz)


def test_an_edge_that_the_threshold_overtakes_counts_once():
    node_v = np.array([[0.3, 1, 0], [0.6, 1, 0], [0.7, 1.6, 0], [1.2, 1.6, 0], [1.6, 0.2, 0]])
    waves = Waveforms(np.arange(5.0), node_v, np.array([1, 1, 1.6, 1.6, 1.6]), np.zeros(5))
    assert len(waves.edges().time_s) == 4
    assert piece._count(waves, np.arange(5))[0].tolist() == [1, -1, 1, 1]


def test_a_control_node_can_be_sampled(jobs):
    voltage_v = np.repeat([0.8, 1.1], 4)
    sampled = sample_ring(STARVED, voltage_v, 200e6, jobs)
    check_words(sampled.words, sampled.counts)
    expected = characterize(STARVED, [0.8, 1.1], jobs, 1e-2)(voltage_v) / 200e6
    assert sampled.counts == pytest.approx(expected, abs=1.6)


def test_flip_flops_read_the_state_a_steady_delay_late(jobs):
    ring = InverterRing(3, load_f=30e-15, readout=True, source_ohm=50)
    sampled = sample_ring(ring, 1.25 + 0.1 * np.sin(np.arange(12)), 400e6, jobs)
    check_words(sampled.node_words, sampled.counts)
    latched, illegal = state_decode(sampled.words)
    lag = (state_decode(sampled.node_words)[0] - latched) % 6
    assert not illegal.any()
    assert len(set(latched)) > 3
    assert set(lag) <= {1, 2}


def test_an_input_that_stops_the_ring_or_would_take_days_is_refused(jobs):
    with pytest.raises(CheckError, match="at 0 V the ring is stuck"):
        sample_ring(InverterRing(3), [0, 1.8], 1e9, jobs)
    with pytest.raises(InputError, match="too many to simulate"):
        sample_ring(InverterRing(3), [1.8] * 100, 1e3, jobs)
    with pytest.raises(InputError, match="list of input voltages"):
        sample_ring(InverterRing(3), [1.0, np.nan], 1e9, jobs)


def test_extracted_node_names_are_carried_from_piece_to_piece(netlist, jobs, monkeypatch):
    monkeypatch.setattr(sampling, "_PIECE_SIZE", 1)
    plain = NetlistRing(netlist(name="plain.cir"), ("n1", "n2", "n3"))
    path, names = netlist(), ("a_12_n34#", "core/out<1>", "7")
    text = path.read_text()
    for k, name in enumerate(names, start=1):
        text = re.sub(rf"\bn{k}\b", name, text)
    path.write_text(text)
    own, usual = (
        sample_ring(ring, [1.0, 1.2, 1.1, 1.3, 1.0, 1.1], 1e9, jobs)
        for ring in (NetlistRing(path, names), plain)
    )
    np.testing.assert_array_equal(own.words, usual.words)
    np.testing.assert_array_equal(own.counts, usual.counts)
