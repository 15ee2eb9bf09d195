"""What the stages of a decoder pass to one another, in float or in fixed point."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import DTypeLike, NDArray

from modadc.arrays import Flags, Floats, Ints


class Unwrapped(NamedTuple):
    """An unwrapper's outputs, one of each per code."""

    count: Ints  # type: ignore[assignment]
    """The decided count, `delay` samples late."""
    residual: NDArray[Any]
    """The prediction error of the best path at this code."""
    cost: NDArray[Any]
    """What this code added to the best path's sum of squared residuals."""
    rival: Flags
    """A path close behind the best was dropped: it disagreed with the count, or found no room."""


class Rows(NamedTuple):
    """A chain's outputs. Row n belongs to code n. A pair's `count` has two columns."""

    count: Ints  # type: ignore[assignment]
    signal: Floats
    locked: Flags
    """Lock has not been lost."""
    overflow: Flags
    disputed: Flags
    """The row is in doubt, as when a rival came close. Unlike a loss of lock, this passes."""
    wide: Flags
    """A live start read the upper bits of the row's code."""

    def part(self, rows: slice) -> "Rows":
        return Rows._make(column[rows] for column in self)


class Chain(Protocol):
    """A decoder that starts from rest, as the hardware does. Once lost, it stays unlocked.

    With a live start it takes codes modulo M·2^K, starts on any signal and regains lock by itself.
    """

    latency: int

    def reset(self) -> None:
        """Go back to rest."""

    def process(self, codes: Ints) -> Rows:
        """The rows that these codes complete: after K codes in all, K − latency rows."""

    @property
    def near_misses(self) -> Flags:
        """At which of the latest codes the lock detector's sum was past ¾ of its limit."""

    def padding(self) -> Ints:
        """The `latency` likeliest next codes. Processing them brings out the remaining rows."""


NONE_KNOWN = np.zeros(0, np.int64)
"""For an unwrapper's compiled loop, when it is not given the true counts."""


class Delay:
    """A delay line that starts full of `rest`."""

    def __init__(self, samples: int, rest: float = 0, dtype: DTypeLike = np.int64) -> None:
        self._held = np.full(samples, rest, dtype)

    def window(self, samples: NDArray[Any]) -> NDArray[Any]:
        """Take in `samples`, and return them behind those that the line held."""
        joined = np.concatenate([self._held, samples])
        self._held = joined[len(samples) :].copy()
        return joined

    def process(self, samples: NDArray[Any]) -> NDArray[Any]:
        return self.window(samples)[: len(samples)]


class Unwrapping(Protocol):
    def process(self, codes: Ints) -> Unwrapped: ...

    def expected_count(self) -> int: ...


def likeliest_counts(unwrapper: Unwrapping, modulus: int, samples: int) -> Ints:
    """Run an unwrapper on its own predictions, and give the counts."""
    counts = np.empty(samples, np.int64)
    for n in range(samples):
        counts[n] = unwrapper.expected_count()
        unwrapper.process(counts[n : n + 1] % modulus)
    return counts
