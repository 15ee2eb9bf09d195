"""Ring state words to phases: the model of `rtl/modadc_state_decode.v`."""

import numpy as np
from numba import njit

from modadc.arrays import Bits, Flags, Ints
from modadc.errors import InputError
from modadc.limits import check_stages


def state_decode(words: Bits) -> tuple[Ints, Flags]:
    """The phase Q of each word, from 0 to 2N − 1, and whether the word is illegal.

    Inverting every other stage turns a word into a thermometer code, whose one edge marks the
    pair of neighbours that agree. A vote among each bit and its neighbours removes a bubble, so
    one wrong bit moves the phase by at most one step (two when N is 3).

    A ring with an even N crosses its wires between stage N and stage 1, so those two mark the edge
    when they differ.
    """
    words = np.asarray(words)
    if words.ndim != 2:
        raise InputError(f"words has shape {words.shape}; give a row a sample, a column a stage")
    check_stages(words.shape[1], differential=True)
    if words.size and (words.dtype.kind not in "biu" or words.min() < 0 or words.max() > 1):
        raise InputError("words holds something other than the integers 0 and 1; give state bits")
    phase = np.empty(len(words), np.int64)
    illegal = np.empty(len(words), np.bool_)
    _decode(np.ascontiguousarray(words, np.uint8), phase, illegal)
    return phase, illegal


@njit(cache=True, nogil=True)
def _decode(words: Bits, phase: Ints, illegal: Flags) -> None:
    stages = words.shape[1]
    last = stages - 1
    for n in range(len(words)):
        word = words[n]
        edges, position = 0, 0
        for stage in range(last):
            edge = word[stage] == word[stage + 1]
            edges += edge
            position += edge * stage
        if _at(word, stages) == word[last]:
            edges += 1
            position += last
        illegal[n] = edges != 1
        phase[n] = _voted_phase(word) if edges != 1 else position + stages * (word[0] == 0)


@njit(cache=True, nogil=True)
def _voted_phase(word: Bits) -> int:
    """The phase at the first edge after the vote, which leaves a legal word as it is."""
    position = 0
    while _voted(word, position) != _voted(word, position + 1):
        position += 1
    return position + len(word) * (not _voted(word, 0))


@njit(cache=True, nogil=True)
def _voted(word: Bits, stage: int) -> bool:
    if len(word) == 3:  # a vote would only turn one illegal word into the other
        return _at(word, stage)
    return (not _at(word, stage - 1)) + _at(word, stage) + (not _at(word, stage + 1)) >= 2


@njit(cache=True, nogil=True, inline="always")
def _at(word: Bits, stage: int) -> bool:
    """The level of a stage, which may lie up to one lap before or after the word."""
    stages = len(word)
    if 0 <= stage < stages:
        return bool(word[stage])
    return bool(word[stage + stages if stage < 0 else stage - stages]) != (stages % 2 == 0)
