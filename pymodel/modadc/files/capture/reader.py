"""From a capture in any format to a stream of codes."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modadc import limits
from modadc.arrays import Flags
from modadc.errors import InputError, warn
from modadc.files.binary import READERS, binary_format
from modadc.files.capture import columns, dump, fst, raw, readmem, vcd
from modadc.files.capture.sampling import SIMULTANEOUS
from modadc.files.capture.source import CaptureOptions, Request, Source, Stretch
from modadc.files.capture.words import (
    UNKNOWN,
    BadValue,
    Notation,
    find_notation,
    is_unknown,
    one_ring,
)
from modadc.files.text.lines import FilePath, TextFile
from modadc.files.text.timeline import Timeline
from modadc.units import format_quantity

_Block = tuple[NDArray[Any], Flags]
"""Values, and which of them are from an illegal word."""


class Capture:
    """A capture's codes: iterate for blocks in bounded memory, or `read` them all.

    K state words, or K phases, give K − 1 codes. `stages` is None for a converter that is no ring.
    With `turn_bits`, a state word has the counter's wires too, as `Readout` lays them out.
    `ring` is for `PairCapture`.
    Codes are integers below the modulus. With `real` they may be any numbers and the modulus any
    above zero, and a block that is not all whole is of floats. `sample_rate_hz` is the rate of the
    codes: as given, or else as the file shows it once it has been read, if it does.
    `illegal` tells which codes of the latest block came from a state word that no ring can show.
    """

    def __init__(
        self,
        path: FilePath,
        modulus: float,
        stages: int | None = None,
        sample_rate_hz: float | None = None,
        options: CaptureOptions | None = None,
        *,
        real: bool = False,
        turn_bits: int = 0,
        ring: int | None = None,
    ) -> None:
        if real:
            limits.check_positive("the modulus", modulus)
            modulus = int(modulus) if modulus == int(modulus) and modulus < 2**53 else modulus
        else:
            limits.check_range(
                "the modulus", modulus, limits.CODE_MODULUS if turn_bits else limits.MODULUS
            )
        self.sample_rate_hz = sample_rate_hz
        self.path = path
        self.options = options or CaptureOptions()
        self.format = self.options.format or _format(path)
        self._request = Request(
            path, modulus, stages, sample_rate_hz, self.options, real, turn_bits, ring
        )
        self.notation: Notation | None = None
        self.sampling = ""
        self.samples = self.illegal_words = self.skipped = 0
        self.illegal = np.zeros(0, bool)

    def __iter__(self) -> Iterator[NDArray[Any]]:
        self.notation, self.samples, self.illegal_words, self.skipped = None, 0, 0, 0
        source = self._open()
        self.sampling = source.sampling
        codes = 0
        for block, illegal in self._codes(self._values(source)):
            if len(block):
                codes, self.illegal = codes + len(block), illegal
                yield block
        if not codes:
            raise InputError(
                f"{self.path} gives {self.samples} samples, too few for one code; check that it "
                "is whole, and how it is sampled"
            )

    def read(self) -> NDArray[Any]:
        return np.concatenate(list(self))

    def summary(self) -> dict[str, Any]:
        """How the file was understood, once it has been read."""
        assert self.notation is not None
        return {
            "format": self.format,
            "holds": self.notation.holds,
            "radix": self.notation.radix,
            "bit_order": "lsb-first" if self.notation.reverse else "msb-first",
            "sampling": self.sampling,
            "samples": self.samples,
            "illegal_words": self.illegal_words,
        }

    def _open(self) -> Source:
        if self.format.startswith("readmem"):
            radix = {"readmemb": 2, "readmemh": 16}.get(self.format)
            source = readmem.read_readmem(self._request, radix)
        elif self.format in READERS:
            source = columns.read_binary(self._request, READERS[self.format](self.path))
        else:
            readers: dict[str, Callable[[Request], Source]] = {
                "csv": columns.read_sheet,
                "vcd": partial(dump.read_dump, form=vcd.Vcd),
                "fst": partial(dump.read_dump, form=fst.Fst),
                "raw": raw.read_raw,
            }
            source = readers[self.format](self._request)
        if not source.timed:
            options = self.options
            self._request.refuse("it has no times", from_time=options.from_s, to_time=options.to_s)
        both = self._request.ring is not None and source.whole
        return one_ring(self._request, source) if both else source

    def _even(self, source: Source) -> Iterator[Stretch]:
        """The valid samples inside the window of time, once they are known to have no gap."""
        start, stop = self.options.window
        slack = SIMULTANEOUS * (self.options.period_s or self._request.design_period_s or 0)
        advice = "decode one side of it" + (" (--from-time, --to-time)" if source.timed else "")
        if source.place == "line" and not source.sampling:
            advice += ", or, if the rows are changes and not samples, give --clock or --period"
        timeline = Timeline(advice, "s" if source.timed else "")
        for whole in source.samples:
            stretch = whole
            if whole.times is not None:
                inside = (whole.times >= start - slack) & (whole.times <= stop + slack)
                stretch = whole[inside]
                timeline.check(whole.times[inside], partial(self._where, source, stretch))
            yield stretch if stretch.valid is None else stretch[stretch.valid]
            if whole.times is not None and (whole.times[-1:] > stop).any():
                break
        found_hz = 1 / timeline.step if source.timed and timeline.step else source.sample_rate_hz
        if found_hz and not self.options.valid:
            self._compare_rates(found_hz)

    def _compare_rates(self, found_hz: float) -> None:
        if self._request.design_period_s is None:
            self.sample_rate_hz = float(f"{found_hz / self.options.every:.10g}")
        elif abs(found_hz / (expected_hz := 1 / self._request.design_period_s) - 1) > 0.01:
            warn(
                f"{self.path} is sampled at {format_quantity(found_hz, 'Hz')}, but the design "
                f"expects {format_quantity(expected_hz, 'Hz')}; check the design, the clock, "
                "--valid and --every"
            )

    def _where(self, source: Source, stretch: Stretch, row: int) -> str:
        return source.where(self.path, stretch.places[row])

    def _values(self, source: Source) -> Iterator[_Block]:
        """Codes or phases. Unknown samples may come before and after them, but not between."""
        unknown, gap_at, illegal_at = 0, "", ""
        for stretch in self._even(source):
            if self.notation is None:
                lead = sum(1 for _ in takewhile(is_unknown, stretch.values))
                unknown, stretch = unknown + lead, stretch[lead:]
                self.skipped = unknown
            if not len(stretch):
                continue
            self.notation = self.notation or find_notation(self._request, source, stretch.values)
            try:
                values, illegal = self.notation.read(stretch.values)
            except BadValue as error:
                raise InputError(f"{self._where(source, stretch, error.row)}: {error}") from None
            if gap_at or values.min() == UNKNOWN:
                known = 0 if gap_at else int(values.argmin())
                gap_at = gap_at or self._where(source, stretch, known)
                if (values[known:] != UNKNOWN).any():
                    raise InputError(
                        f"{gap_at}: there is a gap: the sample has x or z bits; decode one side of "
                        f"it{' (--from-time, --to-time)' if source.timed else ''}"
                    )
                unknown, values = unknown + len(values) - known, values[:known]
            if illegal is not None and illegal.any():
                illegal_at = illegal_at or self._where(source, stretch, int(illegal.argmax()))
                self.illegal_words += int(illegal.sum())
            self.samples += len(values)
            yield values, np.zeros(len(values), bool) if illegal is None else illegal[: len(values)]
        if unknown:
            warn(f"{self.path}: left out {unknown:,} samples with x or z bits at the start or end")
        if self.illegal_words:
            warn(
                f"{illegal_at}: the first of {self.illegal_words:,} illegal state words in "
                f"{self.samples:,}; each was read as a legal word near it"
            )

    def _codes(self, blocks: Iterator[_Block]) -> Iterator[_Block]:
        every, modulus = self.options.every, self._request.modulus
        kept, flags = np.empty(0, np.int64), np.empty(0, bool)
        skip = 0
        for values, illegal in blocks:
            assert self.notation is not None
            if self.notation.holds != "codes":
                phases = np.concatenate([kept, values[skip::every]])
                flags = np.concatenate([flags[-1:], illegal[skip::every]])
                kept, skip = phases[-1:], (skip - len(values)) % every
                yield np.diff(phases) % modulus, flags[1:] | flags[:-1]
            elif every > 1:
                codes = np.concatenate([kept, values])
                whole = len(codes) - len(codes) % every
                kept = codes[whole:]
                sums = codes[:whole].reshape(-1, every).sum(axis=1)
                yield sums % modulus, np.zeros(len(sums), bool)
            else:
                yield values, illegal


def _format(path: FilePath) -> str:
    if kind := binary_format(path):
        return kind
    if fst.is_fst(path):
        return "fst"
    suffix = Path(path).suffix.lower()
    with Path(path).open("rb") as file:
        start = file.read(4096).replace(b"\0", b"")
    if suffix == ".raw" or (start.startswith(b"Title:") and b"\nPlotname:" in start):
        return "raw"
    head = "\n".join(TextFile(path).head(400))
    if suffix == ".vcd" or re.search(r"(?m)^\s*\$(timescale|scope|var)\b", head):
        return "vcd"
    if suffix in readmem.SUFFIXES:
        return readmem.SUFFIXES[suffix]
    return "readmem" if suffix not in (".csv", ".tsv") and readmem.MARKS.search(head) else "csv"
