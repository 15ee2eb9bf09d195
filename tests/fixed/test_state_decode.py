import itertools

import numpy as np
import pytest

from modadc.errors import InputError
from modadc.fixed.state_decode import state_decode


def ring_states(stages):
    """Step a ring of inverters: the one stage that equals its input flips."""
    state = np.array([1, *np.resize([1, 0], stages - 1)], np.uint8)
    for _ in range(2 * stages):
        yield state
        state = state ^ (state == np.roll(state, 1))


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


@pytest.mark.parametrize(("stages", "bound"), [(3, 2), (5, 1), (7, 1), (17, 1), (63, 1)])
def test_one_wrong_bit_moves_the_phase_little(stages, bound):
    words, truth = np.array(list(ring_states(stages))), np.arange(2 * stages)
    for flip in np.eye(stages, dtype=np.uint8):
        phase, _ = state_decode(words ^ flip)
        assert np.abs((phase - truth + stages) % (2 * stages) - stages).max() <= bound


def test_every_word_is_flagged_rightly_and_in_range():
    words = np.array(list(itertools.product([0, 1], repeat=9)))
    legal = {tuple(word) for word in ring_states(9)}
    phase, illegal = state_decode(words)
    assert illegal.tolist() == [tuple(word) not in legal for word in words]
    assert 0 <= phase.min() <= phase.max() < 18


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([0, 1, 0], "shape"),
        ([[0, 1, 0, 1]], "even"),
        ([[0, 1, 2]], "0 and 1"),
        ([[0, 1, 0.5]], "0 and 1"),
    ],
)
def test_bad_words_are_refused(words, message):
    with pytest.raises(InputError, match=message):
        state_decode(words)
