"""The counter of turns at transistor level."""

from dataclasses import replace

import numpy as np
import pytest

from modadc.circuit import counter
from modadc.circuit.characterize import characterize
from modadc.circuit.ring import InverterRing
from modadc.circuit.sampling import sample_rings
from modadc.converters.states import Readout
from modadc.errors import CheckError, InputError
from modadc.fixed.readout import read_phases


@pytest.mark.parametrize(
    ("ring", "voltage_v"),
    [
        (InverterRing(17, "sky130", counter_bits=2, acquire_bits=2), [0.67, 1.8]),
        (InverterRing(13, "gf180", counter_bits=1, acquire_bits=2), [2.0]),
        (InverterRing(13, counter_bits=4), [1.2]),
    ],
    ids=lambda value: getattr(value, "tech", ""),
)
def test_every_instant_reads_true_and_not_without_the_copy(foundry, jobs, ring, voltage_v):
    ring, found = counter.tapped(ring, voltage_v, jobs)
    for each in found:
        phases = read_phases(each.readout, each.words)[0]
        np.testing.assert_array_equal(
            np.diff(phases) % each.readout.modulus, np.diff(each.transitions)
        )
        assert set(each.transitions % (2 * ring.stages)) == set(range(2 * ring.stages))
        assert np.ptp(each.words, axis=0).all(), "every wire must move"
        assert each.misreadings() == 0 < each.misreadings(naive=True)
        assert each.margin > 1


def test_a_clock_from_stage_1_itself_is_too_late(jobs):
    ring = InverterRing(11, counter_bits=1, counter_lead=0)
    (late,) = counter.timing(ring, [1.2], jobs)
    assert late.margin < 0 < late.misreadings()
    mended, (centred,) = counter.tapped(ring, [1.2], jobs)
    assert centred.skew.mean() == pytest.approx(late.skew.mean() - mended.counter_lead, abs=0.7)


def test_what_cannot_count_is_refused(jobs):
    with pytest.raises(CheckError, match="cannot follow a ring of 3 stages"):
        counter.tapped(InverterRing(3, counter_bits=1), [1.2], jobs)
    with pytest.raises(InputError, match="has no counter"):
        counter.timing(InverterRing(3), [1.2], jobs)
    with pytest.raises(InputError, match="must be even"):
        InverterRing(counter_bits=1, counter_lead=9)


def test_energy_goes_as_cv2_and_sleeping_bits_cost_little(jobs):
    first = InverterRing(9, counter_bits=1)
    low, high = counter.energy(first, [1.0, 1.5], jobs)
    assert high.counter_j / low.counter_j == pytest.approx(1.5**2, rel=0.15)
    (on,), (off,) = (
        counter.energy(replace(first, acquire_bits=2, acquire=acquire), [1.5], jobs)
        for acquire in (True, False)
    )
    assert 0 < off.counter_j - high.counter_j < 0.2 * (on.counter_j - high.counter_j)
    assert on.ring_j == pytest.approx(high.ring_j, rel=0.01)


def test_the_upper_bits_count_only_in_the_samples_that_ask_for_them(jobs):
    ring, asked = (
        InverterRing(9, acquire_bits=2, counter_lead=12),
        np.array([1, 1, 0, 0, 1, 1, 1, 0, 0]),
    )
    rate_hz = characterize(InverterRing(9), [1.2, 1.3], jobs, 1e-2)(1.2) / 25

    def acquiring(words):
        return asked[: len(words)] > 0

    (sampled,) = sample_rings([(ring, [1.2] * 8)], rate_hz, jobs, acquiring, steps=5)
    np.testing.assert_array_equal(sampled.acquire, asked[:8])
    assert sampled.counts == pytest.approx(24.2, abs=1.3)
    read = np.diff(read_phases(Readout(9, 2), sampled.words)[0]) % 72
    np.testing.assert_array_equal(read[[0, 1, 5, 6]], sampled.counts[[0, 1, 5, 6]])
    np.testing.assert_array_equal(sampled.words[3, 9:], sampled.words[4, 9:])
