"""Captures in columns: CSV, TSV, .npy, MATLAB and WAV."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modadc.errors import InputError
from modadc.files.binary import BinaryFile
from modadc.files.capture import sampling
from modadc.files.capture.source import (
    CAPTURE_NAME,
    CLOCK_NAME,
    Request,
    Source,
    Stretch,
    as_text,
    bits_as_text,
    choose,
    numbered_wires,
    warn_if_rising,
)
from modadc.files.text import buses, cells
from modadc.files.text.lines import quoted
from modadc.files.text.sheet import Block, Sheet, find_column, label, listing
from modadc.files.text.timeline import axis_columns, find_time, named_time
from modadc.files.wav import WavFile
from modadc.units import format_quantity

# What a name has for a pair's second ring, and in its place for the first.
_RING_MARKS = [("2", "1"), ("minus", "plus"), ("neg", "pos"), ("m", "p"), ("n", "p"), ("-", "+")]


def read_binary(request: Request, file: BinaryFile) -> Source:
    options = request.options
    request.refuse(
        "it holds samples",
        clock=options.clock,
        valid=options.valid,
        period=options.period_s,
        threshold=options.threshold_v,
    )
    time = None if options.time_column == "none" else named_time(file.names)
    axis = [time.index] if time else []
    found = _chosen(request, file.names, [i for i in range(len(file.names)) if i not in axis], {})
    chosen = request.own(found)
    # Shares of full scale span 2, so with a larger modulus the codes are a WAV's own integers.
    scale = file.full_scale if isinstance(file, WavFile) and request.modulus > 2 else 1

    def samples() -> Iterator[Stretch]:
        for first, columns in file.blocks(chosen + axis):
            times = columns.pop() * (time.seconds or 1.0) if time else None
            values = columns[0] if scale == 1 else (columns[0] * scale).astype(np.int64)
            if len(chosen) > 1:
                bits = np.stack(columns, axis=1)
                if len(wrong := np.argwhere(~np.isin(bits, (0, 1)))):
                    raise InputError(
                        f"{request.path}, row {first + wrong[0, 0]}: {bits[*wrong[0]]} is not a "
                        "bit; save a column of 0 and 1 for each wire, or choose one with --column"
                    )
                values = bits_as_text(bits)
            elif values.dtype.kind in "SU":
                values = _npy_text(request, values)
            rows = range(first, first + len(values))
            yield Stretch(values, np.array(rows) if time else rows, times)

    names = [file.names[index] for index in chosen]
    radix, timed = 2 if len(chosen) > 1 else None, bool(time and time.seconds)
    rate_hz, whole = file.sample_rate_hz, chosen == found
    return Source(samples(), "row", names, radix, timed, sample_rate_hz=rate_hz, whole=whole)


def _npy_text(request: Request, values: NDArray[Any]) -> NDArray[np.object_]:
    native = np.ascontiguousarray(values, values.dtype.newbyteorder("="))
    if native.view(np.uint8 if values.dtype.kind == "S" else np.uint32).max() > 127:
        raise InputError(f"{request.path} holds text that is no number; save it again as integers")
    return as_text(native.astype(str).tolist())


def read_sheet(request: Request) -> Source:
    options = request.options
    hexadecimal = options.radix == 16 if options.radix else None
    sheet = Sheet(request.path, options.decimal, hexadecimal=hexadecimal, whole=not request.real)
    time = find_time(sheet, options.time_column)
    find = partial(find_column, request.path, sheet.names)
    clock = find(options.clock) if options.clock else _named_clock(sheet, request)
    valid = find(options.valid) if options.valid else None
    others = [clock, valid, *([time.index, *axis_columns(sheet)] if time else [])]
    valued = [index for index in sheet.sample_columns() if index not in others]
    chosen = request.own(found := _chosen(request, sheet.names, valued, sheet.parts))
    time = find_time(sheet, options.time_column, chosen[0])
    if chosen[0] >= len(sheet.layout.names):
        warn_if_rising(request, sheet.names[chosen[0]], sheet.parts[chosen[0]])
    timed = bool(time and time.seconds)
    if not timed:
        request.refuse("it has no time column (see --time-column)", period=options.period_s)

    fractional = request.real and any(re.search("[.,]", cell) for cell in sheet.head(chosen[0]))

    def rows() -> Iterator[Stretch]:
        done = 0
        for block in sheet.blocks():
            levels = partial(_levels, sheet, block, options.threshold_v)
            words = block.columns[chosen[0]]
            if len(chosen) > 1:
                words = list(map("".join, zip(*map(levels, chosen), strict=True)))
            counted = np.arange(done, done + len(words), dtype=float)
            done += len(words)
            yield Stretch(
                sheet.numbers(block, chosen[0])
                if fractional and len(chosen) == 1
                else as_text(words),
                block.lines,
                time.read(sheet, block) if time else None if clock is None else counted,
                None if clock is None else as_levels(levels(clock)),
                None if valid is None else as_levels(levels(valid)) == 1,
            )
        if not time:
            sheet.warn_of_empty_rows()

    samples, how = rows(), ""
    if clock is not None:
        samples = sampling.on_clock(samples, request, label(sheet.names, clock))
        how = f"on the {options.edge} edges of {label(sheet.names, clock)}"
    elif options.period_s:
        samples = sampling.at_period(samples, request, placed=True)
        how = f"every {format_quantity(options.period_s, 's')}"
    names = [sheet.names[index] for index in chosen]
    radix = 2 if len(chosen) > 1 else sheet.radixes.get(chosen[0])
    rate_hz = None if how else sheet.sample_rate_hz
    return Source(samples, "line", names, radix, timed, how, None, rate_hz, chosen == found)


def as_levels(digits: Sequence[str] | NDArray[Any]) -> NDArray[np.int8]:
    text = np.asarray(digits)
    return np.where(text == "1", 1, np.where(text == "0", 0, -1)).astype(np.int8)


def _named_clock(sheet: Sheet, request: Request) -> int | None:
    named = [i for i, name in enumerate(sheet.names) if CLOCK_NAME.fullmatch(buses.leaf(name))]
    if len(named) != 1 or request.options.period_s:
        return None
    # A column of cycle numbers, or one that never changes, is no clock.
    levels = {cells.LEVELS.get(cell.lower()) for cell in sheet.head(named[0])} - {"x"}
    analog = request.options.threshold_v is not None
    return named[0] if analog or levels == {"0", "1"} else None


def _chosen(
    request: Request, names: list[str], candidates: list[int], parts: dict[int, list[int]]
) -> list[int]:
    if request.options.columns:
        find = partial(find_column, request.path, names)
        return choose(request.options.columns, [[name] for name in names], find, parts)
    if not candidates:
        raise InputError(f"{request.path} has no column of samples, only {listing(names)}")
    leaves = {index: buses.leaf(buses.stem(names[index].strip())) for index in candidates}
    named = [index for index in candidates if CAPTURE_NAME.fullmatch(leaves[index])]
    if request.ring is not None:
        for each in (named, candidates):
            if len(each) == 2 and _second_first(*(leaves[index] for index in each)):
                return each[::-1]
            if len(each) in (2, 2 * request.readout.bits):
                return each
        if len(named or candidates) > 1:
            raise InputError(
                f"{request.path} has the columns {listing(names)}; with --column, name the one "
                "for each ring of the pair, first the ring that is driven by a + b·x"
            )
    if len(named or candidates) == 1:
        return named or candidates
    if wires := numbered_wires({index: names[index] for index in candidates}, request.word_bits):
        return wires
    if len(candidates) == request.word_bits:
        return candidates
    wires_too = (
        f", or the ring's {request.word_bits} wires, stage 1 first" if request.word_bits else ""
    )
    raise InputError(
        f"{request.path} has the columns {listing(names)}; with --column, name the one that holds "
        f"the capture{wires_too}"
    )


def _second_first(left: str, right: str) -> bool:
    """Whether the names of a pair's columns differ just so as to put its second ring first."""
    left, right = left.lower(), right.lower()
    return any(
        left[: mark.start()] + first + left[mark.end() :] == right
        for second, first in _RING_MARKS
        for mark in re.finditer(re.escape(second), left)
    )


def _levels(sheet: Sheet, block: Block, threshold: float | None, column: int) -> list[str]:
    """A wire's cells as 0, 1 and x."""
    if threshold is not None:
        return np.where(sheet.numbers(block, column) > threshold, "1", "0").tolist()
    texts = block.columns[column]
    levels = {text: cells.LEVELS.get(cells.tidy(text).lower(), "") for text in dict.fromkeys(texts)}
    for text, level in levels.items():
        if not level:
            raise sheet.text.error(
                block.lines[texts.index(text)],
                f"{quoted(text)} in column {label(sheet.names, column)} is not 0 or 1; mend it, "
                "or give --threshold if the columns hold voltages",
            )
    return list(map(levels.__getitem__, texts))
