"""What the datasheet leaves to an implementation, and what a broken promise looks like."""

from dataclasses import dataclass, field

from modadc.studies.verify.reductions import Reductions

START_CLOCKS = 8
"""After a command's response, or after `LOADED` is read, until the decoder takes samples."""


@dataclass
class Facts:
    """The first test finds these at the ports, and the others rely on them."""

    clocks_per_sample: int = 0
    latency_clocks: int = 0
    fifo_rows: int = 0
    """Those that it holds under back-pressure."""
    write_clocks: int = 0
    """From the offer of a write to its response, on an idle bus."""
    entry_bits: int = 0
    """Kept of each entry, or 0 if the coefficients are constants."""
    reset_control: int = 0
    reset_entries: list[int] | None = None
    """Those in effect after a reset, or None if the core waits for the host."""
    file_refused: bool = False
    reductions: Reductions = field(default_factory=Reductions)
    """These alone are not found, but declared."""

    @property
    def description(self) -> str:
        start = "waits for the host" if self.reset_entries is None else "loads a file"
        declared = " ".join(self.reductions.options)
        return (
            f"clocks a sample: {self.clocks_per_sample}; latency: {self.latency_clocks} clocks; "
            f"holds {self.fifo_rows} rows; {start if self.entry_bits else 'constant coefficients'}"
        ) + f"; declared: {declared}" * bool(declared)


class Failure(Exception):
    """The first difference from the contract. `sample` counts the test's strobes from 0."""

    def __init__(self, signal: str, finding: str, clock: int, sample: int) -> None:
        super().__init__(f"sample {sample}, clock {clock}: {signal} {finding}")
        self.signal, self.clock, self.sample = signal, clock, sample

    def advise(self, *advice: str | None) -> None:
        for each in filter(None, advice):
            self.add_note(each)
