"""The waveforms in ngspice and LTspice raw files, through spicelib."""

import logging
import math
import re
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from modadc.arrays import Floats
from modadc.errors import InputError
from modadc.files import sizes
from modadc.files.capture import sampling
from modadc.files.capture.source import (
    CLOCK_NAME,
    Request,
    Source,
    Stretch,
    bits_as_text,
    choose,
    numbered_wires,
)
from modadc.files.text.lines import FilePath, TextFile
from modadc.files.text.sheet import listing
from modadc.units import format_quantity

_HEADER_BYTES = 16 << 20


def read_raw(request: Request) -> Source:
    options = request.options
    scratch = tempfile.TemporaryDirectory()
    try:
        plot = _transient(request.path, Path(scratch.name))
        names = plot.get_trace_names()
        nodes = [re.sub(r"(?i)^v\((.*)\)$", r"\1", name) for name in names]
        find = partial(_find, request.path, names, nodes)
        chosen = request.own(found := _chosen(request, names, nodes))
        clocks = [] if options.period_s else list(filter(CLOCK_NAME.fullmatch, nodes))
        clock = options.clock or (clocks[0] if len(clocks) == 1 else None)
        wanted = [0, *chosen, *(find(name) for name in (clock, options.valid) if name)]
        plot.read_trace_data([names[index] for index in wanted])
        waves = {index: np.asarray(plot.get_wave(names[index]), float) for index in wanted}
    except InputError:
        raise
    except Exception as error:  # spicelib raises all kinds, assertions among them.
        raise InputError(
            f"{request.path} is cut off, or is no SPICE raw file ({error}); let the simulation "
            "finish, or write it again"
        ) from None
    finally:
        scratch.cleanup()
    time = np.abs(waves[0])  # LTspice marks some points with a sign.
    if (np.diff(time) < 0).any():
        raise InputError(f"{request.path} holds several runs, as from .step; save one run")
    if not all(np.isfinite(wave).all() for wave in waves.values()):
        raise InputError(f"{request.path} holds NaN or infinity; the simulation did not converge")

    if clock:
        instants = _edges(request, time, waves[find(clock)], clock)
        how = f"on the {options.edge} edges of {clock}"
    else:
        instants, period = _grid(request, time)
        how = f"every {format_quantity(period, 's')}"
    wires = [waves[index] for index in chosen]
    valid = waves[find(options.valid)] if options.valid else None
    samples = _samples(request, time, wires, valid, instants)
    return Source(
        samples, "time", [nodes[index] for index in chosen], 2, True, how, whole=chosen == found
    )


def _transient(path: FilePath, scratch: Path) -> Any:
    from spicelib import RawRead

    sizes.check_file(path, sizes.RAW_BYTES)
    logging.getLogger("spicelib").setLevel(logging.ERROR)
    with Path(path).open("rb") as file:
        header = file.read(_HEADER_BYTES).replace(b"\0", b"")
    kind = re.search(rb"(?m)^(Binary|Values):", header)
    if not kind:
        raise ValueError("its header does not end")
    # ngspice names itself only from version 44 on.
    named = re.search(rb"(?im)^Command:.*(ltspice|qspice)", header[: kind.start()])
    read = partial(RawRead, dialect=named[1].decode() if named else "ngspice", verbose=False)
    if kind[1] == b"Binary":
        plots = read(Path(path)).plots
    else:
        plots = [read(file).plots[0] for file in _single_plots(TextFile(path), scratch)]
    found = [plot for plot in plots if plot.get_trace_names()[0].lower() == "time"]
    if not found:
        raise InputError(f"{path} holds no transient run, or is cut off before it; save a .tran")
    if len(found) > 1 or "stepped" in map(str.lower, found[0].flags):
        raise InputError(f"{path} holds several transient runs; save one, with no .step")
    return found[0]


def _single_plots(text: TextFile, folder: Path) -> Iterator[Path]:
    """Each plot of a text raw file by itself, since spicelib hangs on anything after the first."""
    lines = (line.rstrip() for _, block in text.blocks() for line in block if line.strip())
    for index, title in enumerate(lines):
        header = [title, *takewhile(lambda line: line != "Values:", lines)]
        counts = re.findall(r"(?m)^No\. (?:Variables|Points): *(\d+)", "\n".join(header))
        if len(counts) != 2 or not title.startswith("Title:"):
            raise ValueError("its header and its values do not agree")
        with (folder / f"{index}.raw").open("w", encoding="utf-8") as file:
            values = islice(lines, int(counts[0]) * int(counts[1]))
            file.writelines(f"{line}\n" for line in chain(header, ["Values:"], values))
        yield Path(file.name)
    text.warn_if_unfinished(text.unfinished_line or 0)


def _find(path: FilePath, names: list[str], nodes: list[str], wanted: str) -> int:
    for index, pair in enumerate(zip(names, nodes, strict=True)):
        if wanted.casefold() in map(str.casefold, pair):
            return index
    raise InputError(f"{path} has no node {wanted!r}; it has {listing(nodes[1:])}")


def _chosen(request: Request, names: list[str], nodes: list[str]) -> list[int]:
    if request.options.columns:
        find = partial(_find, request.path, names, nodes)
        return choose(request.options.columns, list(zip(nodes, names, strict=True)), find)
    voltages = {index: node for index, node in enumerate(nodes) if not re.search(r"[(#]", node)}
    if wires := numbered_wires(voltages, request.word_bits if request.ring is None else None):
        return wires
    raise InputError(
        f"{request.path}: with --column, name the ring's nodes, stage 1 first; it has "
        f"{listing(nodes[1:])}"
    )


def _midway(wave: Floats) -> float:
    return float(wave.min() + wave.max()) / 2


def _edges(request: Request, time: Floats, wave: Floats, clock: str) -> Floats:
    level = (wave - _midway(wave)) * (1 if request.options.edge == "rising" else -1)
    before = np.flatnonzero((level[:-1] < 0) & (level[1:] >= 0))
    if not len(before):
        raise sampling.no_edge(request, clock)
    share = level[before] / (level[before] - level[before + 1])
    return time[before] + share * (time[before + 1] - time[before])


def _grid(request: Request, time: Floats) -> tuple[Floats, float]:
    period = request.options.period_s or request.design_period_s
    if period is None:
        raise InputError(f"{request.path} holds waveforms; give --clock or --period")
    origin = request.options.from_s or 0.0
    # ngspice's first point comes a little after zero.
    first = math.ceil((time[0] - origin) / period - 1e-3)
    last = math.floor((time[-1] - origin) / period + sampling.SIMULTANEOUS)
    if last - first > len(time):
        raise InputError(
            f"{request.path} has {len(time):,} points, too few to sample every "
            f"{format_quantity(period, 's')}; check --period and the design's sample rate"
        )
    return origin + period * np.arange(first, last + 1), period


def _samples(
    request: Request, time: Floats, wires: list[Floats], valid: Floats | None, instants: Floats
) -> Iterator[Stretch]:
    for start in range(0, len(instants), sizes.BLOCK_ROWS):
        at = instants[start : start + sizes.BLOCK_ROWS]
        volts = np.stack([np.interp(at, time, wire) for wire in wires], axis=1)
        threshold: Any = request.options.threshold_v
        if threshold is None and 2 < len(wires) == request.stages:
            # The input is the ring's supply, so the swing moves; some node is always at each rail.
            threshold = (volts.min(axis=1) + volts.max(axis=1))[:, None] / 2
        elif threshold is None:
            threshold = (min(map(np.min, wires)) + max(map(np.max, wires))) / 2
        taken = None if valid is None else np.interp(at, time, valid) > valid.max() / 2
        yield Stretch(bits_as_text(volts > threshold), at, at, valid=taken)
