"""Monte Carlo trials. Each takes a decoder from rest, up the gain ramp and through one block."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple, TypeVar

import numpy as np

from modadc.arrays import Flags, Floats, Ints, by_ring
from modadc.codec.encoder import Encoder
from modadc.converters.aperture import REACH
from modadc.converters.curve import RateCurve
from modadc.converters.noise import RingNoise
from modadc.decode.chain import make_unwrapper
from modadc.decode.start.lead_in import before_rest
from modadc.decode.stream import Chain
from modadc.design.model import FloatDesign
from modadc.design.ramp import ramp_gains
from modadc.design.spec import BLOCK
from modadc.metrics.band import in_band
from modadc.progress import progress
from modadc.resources import cores
from modadc.tune.inputs import Input

BATCH = 50
"""Trials that share one chip and one random stream."""

T = TypeVar("T")


class Purpose(IntEnum):
    """Each purpose has random streams of its own, so no seed both tunes and evaluates."""

    EVALUATE = 0
    TUNE = 1
    CONFIRM = 2


class Batch(NamedTuple):
    """One row a trial. A pair's counts and codes have a last axis of two."""

    signal: Floats
    counts: Ints
    codes: Ints


class Outcome(NamedTuple):
    """One row a trial; samples are those of the block."""

    counts: Ints
    signal: Floats
    failed: Flags
    """A count was wrong, on the ramp, in the block or within the smoother's reach of it."""
    alarmed: Flags


def _failed(decoded: Ints, true: Ints) -> Flags:
    # A chip's rest count is visible only modulo 2N. Whole turns in it are no fault of the
    # unwrapper's, and what they do to the signal counts in the SNR.
    errors = decoded - true[:, : decoded.shape[1]]
    return np.asarray((errors != errors[:, :1]).reshape(len(errors), -1).any(axis=1))


@dataclass(frozen=True)
class Trials:
    design: FloatDesign
    blocks: int
    seed: tuple[int, ...]
    given: Input | None = None
    """The input, where it is not the Gaussian one of the design."""
    curve: RateCurve | None = None
    noise: RingNoise | None = None

    @property
    def input(self) -> Input:
        return self.given or Input(self.design.spec)

    def counted(self, rows: Floats) -> Floats:
        """Coordinates whose squares sum to the energy in each row that counts against the SNR.

        That is all of it for a brick wall, and otherwise the part up to B. The input's power up to
        B is the unit.
        """
        if self.design.spec.source or self.input.spec.source:
            rows = in_band(rows, self.design.spec.oversampling)
        return rows / np.sqrt(self.input.band_power)

    @property
    def batches(self) -> int:
        return -(-self.blocks // BATCH)

    @property
    def block(self) -> slice:
        return slice(3 * self.design.ramp_step, 3 * self.design.ramp_step + BLOCK)

    def draw(self, index: int) -> Batch:
        design, rng = self.design, np.random.default_rng([*self.seed, index])
        trials = range(self.blocks)[index * BATCH :][:BATCH]
        samples = self.block.stop + design.spec.smoother + design.latency
        # With no hold, the jump from one trial to the next would ring into both.
        seam = REACH * design.spec.no_hold
        signal = self.input.draw(rng, trials, self.block.start, samples + seam)
        signal[:, : self.block.start] *= ramp_gains(design.ramp_step, self.block.start)
        stream = np.pad(signal, [(0, 0), (0, seam)]) if seam else signal
        counts = Encoder(design, rng, curve=self.curve, noise=self.noise).counts(stream.ravel())
        signal, counts = signal[:, :samples], counts.reshape(stream.shape + counts.shape[1:])
        counts = counts[:, :samples]
        # NumPy has a fast path for // by a constant, and none for %.
        return Batch(signal, counts, counts - counts // design.code_modulus * design.code_modulus)

    def decode(self, chain: Chain, batch: Batch) -> Outcome:
        """The chain sees the codes and nothing else."""
        rows, live = [], self.design.spec.starts_itself
        for codes in batch.codes:
            chain.reset()
            lead = codes[:0] if live else before_rest(self.design, codes[0])
            rows.append(chain.process(np.concatenate([lead, codes])).part(slice(len(lead), None)))
        counts = np.array([row.count for row in rows])
        # With no ramp the first rows are not locked, and need not be right.
        first = live * (self.block.start - self.design.spec.smoother)
        return Outcome(
            counts[:, self.block],
            np.array([row.signal[self.block] for row in rows]),
            _failed(counts[:, first:], batch.counts[:, first:]),
            np.array([not row.locked[self.block].all() for row in rows]),
        )

    def count_failures(self, enough: int, label: str) -> tuple[int, int]:
        """The blocks that failed, and those run until `enough` did. Only the unwrapper runs."""
        design, checked = self.design, self.block.stop + self.design.spec.smoother

        def failures(index: int) -> Flags:
            batch, unwrapper = self.draw(index), make_unwrapper(design)
            counts = np.empty_like(batch.counts[:, :checked])
            narrow = batch.codes % design.modulus if design.spec.acquire_bits else batch.codes
            for row, codes in zip(counts, narrow, strict=True):
                fed = np.concatenate(
                    [before_rest(design, codes[0]), codes[: checked + design.delay]]
                )
                for column, ring in zip(np.atleast_2d(row.T), by_ring(fed), strict=True):
                    unwrapper.reset()
                    column[:] = unwrapper.process(ring).count[-checked:]
            return _failed(counts, batch.counts)

        errors = blocks = 0
        with progress(label, self.blocks, "block") as bar:
            for failed in self.each_batch(failures):
                errors, blocks = errors + int(failed.sum()), blocks + len(failed)
                bar.update(len(failed))
                if errors >= enough:
                    break
        return errors, blocks

    def each_batch(self, work: Callable[[int], T]) -> Iterator[T]:
        """`work(index)` for every batch, in order, on all cores: the hot loops release the GIL."""
        wave = 4 * cores()
        with ThreadPoolExecutor(cores()) as pool:
            for first in range(0, self.batches, wave):
                yield from pool.map(work, range(first, min(first + wave, self.batches)))
