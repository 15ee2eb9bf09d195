"""A ring with a counter of turns, against one that is simulated in continuous time."""

import numpy as np
import pytest

import modadc
from modadc.converters.states import Readout, words_from_phases
from modadc.fixed.readout import read_phases


def sampled(readout, time, delays):
    """The wires at these times, in stage delays. Each counter bit has a delay of its own."""
    stages, places = readout.stages, np.arange(readout.turn_bits)
    count = (time[:, None] - delays[0]) // (2 * stages)
    copy = (time[:, None] - delays[1] - stages) // (2 * stages)
    bits = [each.astype(int) >> places & 1 for each in (count, copy)]
    return np.hstack([words_from_phases(time.astype(int), stages), *bits])


@pytest.mark.parametrize(("stages", "bits"), [(17, 2), (4, 3), (3, 10), (2, 1)])
def test_any_skew_within_half_the_stages_is_harmless_and_more_is_not(stages, bits):
    readout, rng = Readout(stages, bits), np.random.default_rng(0)
    time = rng.uniform(0, 3 * readout.modulus, 5000)

    def right(delays):
        phase, _ = read_phases(readout, sampled(readout, time, delays))
        return np.array_equal(phase, time.astype(int) % readout.modulus)

    most = stages // 2
    assert all(right(most * rng.choice([-1, -0.3, 0.6, 1], (2, bits))) for _ in range(20))
    assert not right(np.full((2, bits), most + 0.5))
    assert np.array_equal(readout.words(time.astype(int)), sampled(readout, time, (0, 0)))


def test_the_encoders_words_give_its_codes_in_chunks_and_with_wrong_bits(quick_design):
    design = quick_design(6, differential=True, counter_bits=2, acquire_bits=6)
    noise, signal = modadc.RingNoise(bit_error_rate=0.01), modadc.gaussian(0, 2000, 3)
    chip = modadc.Encoder(design, noise=noise)
    words = np.vstack([chip.words(part) for part in np.split(signal, [700])])
    phase, illegal = read_phases(design.readout, words)
    codes = modadc.Encoder(design, noise=noise).process(signal)
    assert illegal.any() and np.array_equal(np.diff(phase) % design.code_modulus, codes)
