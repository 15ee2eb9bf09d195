"""Run a record through `modadc_decoder`, and check every bit of it against the golden model."""

import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np

from modadc.arrays import Flags, Floats, Ints
from modadc.design.model import Design
from modadc.errors import CheckError, InputError
from modadc.files.atomic import replacing
from modadc.hdl.beats import Beats, Mismatch, Samples, TopModel, User, first_mismatch
from modadc.hdl.core import Core
from modadc.hdl.player import Player
from modadc.progress import progress

CHUNK = {"icarus": 1 << 10, "verilator": 1 << 17}
_VCD_SAMPLES = 256
_LONGEST_REPLAY = 1_000_000  # clocks: a few minutes of Icarus


class Outputs(NamedTuple):
    """What the RTL gave, one row for each code."""

    count: Ints  # type: ignore[assignment]
    """V."""
    signal: Floats
    """x̂."""
    locked: Flags
    """Lock has not been lost."""
    overflow: Flags
    disputed: Flags
    """The RTL unlocked the row because a rival came close."""
    wide: Flags
    illegal: Flags
    """Either of the code's two state words is illegal."""


def run_words(
    design: Design,
    samples: Samples,
    simulator: str = "icarus",
    *,
    vcd: Path = Path("mismatch.vcd"),
    compact: bool = False,
    rtl: Path | None = None,
) -> Outputs:
    """Decode K state words, from rest, into K − 1 rows; or K codes, in one dimension, into K.

    A mismatch raises `CheckError`, and leaves the waveforms that led up to it in `vcd`.
    """
    core = Core(design, compact, ring=samples.ndim == 2)
    if core.ring and samples.shape[1] != core.input_bits:
        raise InputError(
            f"the words have {samples.shape[1]} bits, but the design's ring has {design.stages} "
            f"stages and words of {core.input_bits}; use the design that they came from"
        )
    model = TopModel(core)
    first, disputed = model.process(samples), model.disputed
    expected = _joined([first, model.process(padding := model.padding())])
    disputed = np.append(disputed, model.disputed)
    samples = np.concatenate([samples, padding])

    parts: list[Beats] = []
    with (
        Player(core, simulator, rtl) as player,
        progress(f"RTL under {simulator}", len(samples), "sample") as bar,
    ):
        for start in range(0, len(samples), CHUNK[simulator]):
            chunk = samples[start : start + CHUNK[simulator]]
            parts.append(player.play(chunk))
            bar.update(len(chunk))
    actual = _joined(parts)

    if mismatch := first_mismatch(actual, expected):
        evidence = leave_vcd(core, samples, mismatch, vcd, rtl)
        raise CheckError(f"the RTL and the golden model differ at {mismatch.text}; {evidence}")
    return Outputs(*actual.scaled(design.fixed, disputed), actual.flag(User.ILLEGAL))


def _joined(parts: list[Beats]) -> Beats:
    return Beats(*map(np.concatenate, zip(*parts, strict=True)))


def leave_vcd(
    core: Core, samples: Samples, mismatch: Mismatch, vcd: Path, rtl: Path | None = None
) -> str:
    """Replay under Icarus as far as the mismatch, and say where the waveforms are."""
    end = mismatch.sample + core.design.fixed.latency + 8
    if end * core.clocks_per_sample > _LONGEST_REPLAY:
        return "that is too far in to replay for a VCD; run a shorter record that ends there"
    with Player(core, "icarus", rtl, vcd_from=max(0, mismatch.sample - _VCD_SAMPLES)) as player:
        player.play(samples[:end])
        player.finish()
        with replacing(vcd) as draft:
            shutil.copyfile(player.vcd, draft)
    return f"the waveforms are in {vcd}"
