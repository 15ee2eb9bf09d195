"""What the bench and the tests need to know of a kind of core: its model, entries and stimulus."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from modadc.arrays import Flags, Floats, Ints
from modadc.hdl.beats import Beats, Samples, User
from modadc.hdl.core import Core
from modadc.spacetime.core import SpaceTimeCore


class Model(Protocol):
    """The golden model from a start, as `TopModel` has it."""

    rows: int
    failing: Flags

    @property
    def in_lock(self) -> Flags: ...

    def process(self, samples: Samples) -> Beats: ...


class Stimulus(ABC):
    """Its methods make codes, and `samples` turns them into one continuous stream."""

    @abstractmethod
    def samples(self, codes: Ints) -> Samples: ...

    @abstractmethod
    def faded_in(self, length: int) -> Floats:
        """A start from rest, and then `length` of a signal on which lock tends to hold."""

    @abstractmethod
    def codes(self, signal: Floats) -> Ints: ...

    @abstractmethod
    def rest(self, length: int) -> Ints: ...

    @abstractmethod
    def noise(self, length: int) -> Ints: ...

    @abstractmethod
    def extremes(self) -> Ints:
        """A few of the least code, and of the most."""

    @abstractmethod
    def spoilt(self, samples: Samples, share: float = 1) -> Samples:
        """About that share made illegal, where the converter has illegal samples at all."""

    @abstractmethod
    def losing(self, subject: "Subject") -> Ints:
        """From a start: few codes, the last of which loses lock. Empty if none were found."""

    def excursions(self, length: int) -> Iterator[Ints]:
        """Records that may make the rows overflow."""
        yield self.noise(length)

    def overflowing(self, subject: "Subject", length: int) -> tuple[Samples, Flags]:
        """From a reset: illegal samples, and which complete a row that overflows, as most do."""
        tries = []
        for codes in self.excursions(length):
            user = subject.model().process(samples := self.spoilt(self.samples(codes))).user
            flags = np.append(np.zeros(length - len(user), bool), user & int(User.OVERFLOW) != 0)
            if flags.mean() > 0.7:
                return samples, flags
            tries.append((samples, flags))
        return max(tries, key=lambda each: each[1].sum())


class Subject(ABC):
    """A core with the entries that it computes with."""

    core: Core | SpaceTimeCore
    entries: list[int]
    entry_names: list[str]
    """The run that each entry belongs to."""
    entry_ranges: dict[str, range]
    loud: tuple[str, ...]
    """The runs at whose most the rows overflow."""
    taps: str
    """A run of signed entries that every row depends on."""
    model_has_room: bool
    """Whether the golden model's 64-bit sums hold the largest entries, as the Verilog's do."""
    fields: dict[str, int]
    """The place of each in `tdata`, in the order in which to blame them."""
    no_samples: Samples
    """An empty array of them."""
    can_be_illegal: bool
    latency: int
    """In samples."""
    load_clocks: int
    slowest: tuple[int, int]
    """The clocks a sample, and of latency, of the slowest form that modadc exports."""
    full_gain = 0
    """`gain_o` with no ramp, or 0 if there is no such port."""
    most_stride = paths = 1
    ring = live = tables = reducible = False
    controls: tuple[str, ...] = ("RAMP",)
    """The bits that `CONTROL` has."""
    predicts = True
    """If not, there is no start-up, and no lock to lose."""

    @abstractmethod
    def model(self) -> Model: ...

    @abstractmethod
    def stimulus(self, rng: np.random.Generator) -> Stimulus: ...

    @abstractmethod
    def with_entries(self, entries: Sequence[int]) -> "Subject": ...

    @abstractmethod
    def illegal(self, samples: Samples) -> Ints:
        """1 for each that `ILLEGALS` counts."""

    @abstractmethod
    def packed(self, samples: Samples) -> Samples:
        """The bytes of each on the ports of the samples, lowest first."""

    @property
    def single(self) -> Core:
        """The core, for a test that only one for a single channel gets."""
        assert isinstance(self.core, Core)
        return self.core
