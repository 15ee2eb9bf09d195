import itertools

import numpy as np
import pytest

from modadc.converters.states import words_from_phases
from modadc.errors import InputError
from modadc.fixed.state_decode import state_decode


def ring_states(stages):
    """Step a ring: the one stage that equals its input flips. An even ring crosses its wires."""
    state = np.array([1, *np.resize([1, 0], stages - 1)], np.uint8)
    for _ in range(2 * stages):
        yield state
        state = state ^ (state == np.append(state[-1] ^ (stages % 2 == 0), state[:-1]))


def papers_phase(word):
    stages = len(word)
    (first,) = np.flatnonzero(word == np.roll(word, -1)) + 1
    return (first - 1) + stages * ((first + word[first - 1]) % 2)


@pytest.mark.parametrize("stages", [3, 5, 17, 255])
def test_a_stepped_ring_counts_up_as_in_the_paper(stages):
    words = np.array(list(ring_states(stages)))
    phase, illegal = state_decode(words)
    assert phase.tolist() == list(range(2 * stages)) == [papers_phase(word) for word in words]
    assert not illegal.any()


@pytest.mark.parametrize("stages", [2, 4, 6, 254])
def test_a_stepped_differential_ring_counts_up(stages):
    words = np.array(list(ring_states(stages)))
    phase, illegal = state_decode(words)
    assert phase.tolist() == list(range(2 * stages)) and not illegal.any()
    assert np.array_equal(words_from_phases(phase, stages), words)


@pytest.mark.parametrize("stages", [2, 3, 4, 5, 7, 16, 17, 63])
def test_one_wrong_bit_moves_the_phase_little(stages):
    bound = 2 if stages == 3 else 1
    words, truth = np.array(list(ring_states(stages))), np.arange(2 * stages)
    for flip in np.eye(stages, dtype=np.uint8):
        phase, _ = state_decode(words ^ flip)
        assert np.abs((phase - truth + stages) % (2 * stages) - stages).max() <= bound


@pytest.mark.parametrize("stages", [8, 9])
def test_every_word_is_flagged_rightly_and_in_range(stages):
    words = np.array(list(itertools.product([0, 1], repeat=stages)))
    legal = {tuple(word) for word in ring_states(stages)}
    phase, illegal = state_decode(words)
    assert illegal.tolist() == [tuple(word) not in legal for word in words]
    assert 0 <= phase.min() <= phase.max() < 2 * stages


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([0, 1, 0], "shape"),
        ([[0]], "from 2 to 255"),
        ([[0, 1, 2]], "0 and 1"),
        ([[0, 1, 0.5]], "0 and 1"),
    ],
)
def test_bad_words_are_refused(words, message):
    with pytest.raises(InputError, match=message):
        state_decode(words)
