"""Weighted least-squares fits of sines, in blocks so that a long record needs little memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from modadc.arrays import Floats

_BLOCK = 1 << 15


@dataclass(frozen=True)
class SineFit:
    """An offset and sines. Frequencies are in cycles a record, that is, in FFT bins."""

    cycles: Floats
    amplitudes: Floats
    powers: Floats
    """Each sine's mean square in this record, which at Nyquist is not amplitude² / 2."""
    offset: float
    residual: Floats
    phasor: complex
    """The first sine's complex amplitude, in the middle of the record."""


def fit_sines(
    signal: Floats, weights: Floats, cycles: Sequence[float], orders: Sequence[int] = ()
) -> SineFit:
    """Fit sines near `cycles`, refining each frequency, and harmonics `orders` of the first.

    This is the four-parameter fit of IEEE 1241, by Gauss-Newton steps, for several sines at once.
    The result lists the free sines first and then the harmonics.
    """
    free = np.array(cycles, dtype=float)
    # Row j says how sine j's frequency follows from the free ones.
    ties = np.vstack([np.eye(len(free)), np.outer(orders, np.eye(len(free))[0])])
    size = 1 + 2 * len(ties)
    terms = np.zeros(size)
    step = np.zeros(len(free))
    for _ in range(20):
        free += np.clip(step, -0.5, 0.5)
        gram = np.zeros((size + len(free),) * 2)
        moments = np.zeros(len(gram))
        for span, basis in _bases(len(signal), ties, free, terms):
            weighted = basis * weights[span]
            gram += weighted @ basis.T
            moments += weighted @ (signal[span] - terms @ basis[:size])
        change = np.linalg.lstsq(gram, moments, rcond=1e-11)[0]
        started = terms.any()
        terms += change[:size]
        step[:] = change[size:]
        # What a step leaves is of the order of its square: 1e-5 bins leaves under -190 dB.
        if started and np.abs(step).max() < 1e-5:
            break
    free += np.clip(step, -0.5, 0.5)

    residual = np.empty_like(signal)
    for span, basis in _bases(len(signal), ties, free, terms):
        residual[span] = signal[span] - terms @ basis[:size]
    pairs = [[1 + index, 1 + len(ties) + index] for index in range(len(ties))]
    powers = [terms[pair] @ gram[np.ix_(pair, pair)] @ terms[pair] / gram[0, 0] for pair in pairs]
    amplitudes = np.hypot(*terms[1:].reshape(2, -1))
    phasor = complex(terms[1], -terms[1 + len(ties)])
    return SineFit(ties @ free, amplitudes, np.array(powers), float(terms[0]), residual, phasor)


def _bases(
    samples: int, ties: Floats, free: Floats, terms: Floats
) -> Iterator[tuple[slice, Floats]]:
    """Blocks of the rows 1, the cosines, the sines, and the fit's slope in each free frequency."""
    cycles = ties @ free
    by_cosine, by_sine = terms[1:].reshape(2, -1, 1)
    turn = 2 * np.pi / samples
    within = np.exp(1j * turn * np.outer(cycles, np.arange(min(samples, _BLOCK))))
    for start in range(0, samples, _BLOCK):
        span = slice(start, min(start + _BLOCK, samples))
        angle = turn * (np.arange(span.start, span.stop) - samples / 2)
        waves = within[:, : len(angle)] * np.exp(1j * cycles * angle[0])[:, None]
        slopes = ties.T @ (by_sine * waves.real - by_cosine * waves.imag) * angle
        yield span, np.vstack([np.ones(len(angle)), waves.real, waves.imag, slopes])
