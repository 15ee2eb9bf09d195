"""What a core for silicon may give up of the datasheet.

The user declares these, since at the ports each looks just like a fault. Where one would explain a
failure, the message says so, and the failure stands.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from modadc.arrays import Ints

FULL_BITS = 32


@dataclass(frozen=True)
class Reductions:
    decimate: int = 1
    """Of each run's rows, the first and then one in this many come out."""
    counts: bool = True
    """Whether the rows hold their counts, or zeros."""
    event_bits: int = FULL_BITS
    """Of each counter of events."""

    @property
    def options(self) -> list[str]:
        """As `export` and `verify` spell them."""
        given = {
            f"--decimate {self.decimate}": self.decimate != 1,
            "--no-count": not self.counts,
            f"--event-bits {self.event_bits}": self.event_bits != FULL_BITS,
        }
        return [option for option, present in given.items() if present]

    def rows_in(self, samples: int) -> int:
        """How many of so many samples give a row, if the first does."""
        return -(-samples // self.decimate)

    def shown(self, rows: Ints, first: int = 0) -> Ints:
        """What comes out of the model's rows, which begin at this place in their run."""
        kept = rows[-first % self.decimate :: self.decimate].copy()
        kept[:, 2:] *= self.counts
        return kept

    def wrapped(self, events: int) -> int:
        return events % (1 << self.event_bits)

    def explain_rows(self, got: Ints, rows: Ints) -> str | None:
        """Advice, if other options would make just `got` of a whole run's `rows`."""
        for decimate in range(1, len(rows) + 1):
            for counts in (True, False):
                other = replace(self, decimate=decimate, counts=counts)
                if len(got) > 1 and np.array_equal(got, other.shown(rows)):
                    return None if other == self else self._advice("rows", other)
        return None

    def explain_counters(self, read: Mapping[str, int], events: Mapping[str, int]) -> str | None:
        """Advice, if counters of another width would read so after these events."""
        widths = [
            bits
            for bits in range(FULL_BITS + 1)
            if all(read[name] == events[name] % (1 << bits) for name in read)
        ]
        if not widths or self.event_bits in widths:
            return None
        if len(widths) == 1:
            return self._advice("counters", replace(self, event_bits=widths[0]))
        return (
            f"the counters read as if they had {widths[0]} to {widths[-1]} bits. If that is "
            "meant, give the --event-bits that the core was exported with"
        )

    def _advice(self, what: str, other: "Reductions") -> str:
        add = " ".join(each for each in other.options if each not in self.options)
        drop = " ".join(each for each in self.options if each not in other.options)
        if not add:
            return f"the {what} are those of a core exported without {drop}. If so, drop that"
        instead = f" in place of {drop}" if drop else " here too"
        return f"the {what} are those of a core exported with {add}. If so, give that{instead}"
