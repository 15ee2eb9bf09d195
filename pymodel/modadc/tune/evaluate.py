"""A design's SNR and block error rate, by Monte Carlo."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from modadc import limits
from modadc.arrays import Floats
from modadc.codec.decoder import make_chain
from modadc.converters.curve import RateCurve
from modadc.converters.noise import RingNoise
from modadc.design.kind import check_kind
from modadc.design.model import FloatDesign
from modadc.design.record import split
from modadc.design.source import Source
from modadc.design.spec import BLOCK
from modadc.errors import InputError
from modadc.metrics.intervals import rate_interval, snr_db, snr_interval
from modadc.progress import progress
from modadc.tune.inputs import Input
from modadc.tune.trials import Purpose, Trials

if TYPE_CHECKING:
    from modadc.jobs import Jobs

_ENOUGH_CHIPS = 10


@dataclass(frozen=True)
class Evaluation:
    """What `evaluate` measured. The SNRs are NaN if every block failed.

    Attributes:
        snr_db: The input's power over the error's, σ²/D, in the blocks that did not fail. Unless
            the design and the input are both brick-walled, each power is taken up to B.
        snr_interval_db: Its 95% confidence interval.
        fitted_snr_db: The SNR with each chip's gain and each block's offset fitted and removed, as
            on a bench.
        blocks: How many blocks of 2,048 samples were decoded.
        block_errors: How many of them held a wrong count.
        block_error_rate: Their share.
        block_error_interval: Its 95% confidence interval.
        false_alarms: Blocks that were right, though `locked` fell.

    Example:
        >>> import modadc
        >>> design = modadc.design_ideal(32, modadc.Spec(1e6, backoff=1.7))
        >>> result: modadc.Evaluation = modadc.evaluate(design, blocks=50)
        >>> result.block_errors, round(result.block_error_interval[1], 2)
        (0, 0.07)
    """

    snr_db: float
    snr_interval_db: tuple[float, float]
    fitted_snr_db: float
    blocks: int
    block_errors: int
    block_error_rate: float
    block_error_interval: tuple[float, float]
    false_alarms: int


class Tally(NamedTuple):
    blocks: int
    distortions: Floats
    """Of each block that did not fail."""
    fitted_distortion: float
    """Their sum, after the fit."""
    false_alarms: int


def tally(trials: Trials, engine: str, index: int) -> Tally:
    batch = trials.draw(index)
    outcome = trials.decode(make_chain(trials.design, engine), batch)
    right = ~outcome.failed
    x = batch.signal[right, trials.block]
    error = outcome.signal[right] - x
    distortions = np.sum(trials.counted(error) ** 2, axis=1) / BLOCK
    fitted = 0.0
    if right.any():
        x, error = (trials.counted(rows - rows.mean(axis=1, keepdims=True)) for rows in (x, error))
        power, cross = np.einsum("ij,ij", x, x), np.einsum("ij,ij", x, error)
        unexplained = np.einsum("ij,ij", error, error) - cross**2 / power
        fitted = float(unexplained / (1 + cross / power) ** 2 / BLOCK)
    return Tally(len(right), distortions, fitted, int((outcome.alarmed & right).sum()))


def summarize(tallies: Iterable[Tally]) -> Evaluation:
    chips = list(tallies)
    distortions = np.concatenate([chip.distortions for chip in chips])
    blocks, right = sum(chip.blocks for chip in chips), len(distortions)
    # The blocks of one chip share its mismatch and drift, so chips are the independent unit.
    by_chip = np.array([chip.distortions.mean() for chip in chips if len(chip.distortions)])
    if len(by_chip) >= _ENOUGH_CHIPS:
        independent = by_chip - by_chip.mean() + distortions.mean()
    else:
        independent = distortions
    fitted = sum(chip.fitted_distortion for chip in chips)
    return Evaluation(
        snr_db=snr_db(distortions.mean()) if right else math.nan,
        snr_interval_db=snr_interval(independent),
        fitted_snr_db=snr_db(fitted / right) if right else math.nan,
        blocks=blocks,
        block_errors=blocks - right,
        block_error_rate=(blocks - right) / blocks,
        block_error_interval=rate_interval(blocks - right, blocks),
        false_alarms=sum(chip.false_alarms for chip in chips),
    )


def run_trials(
    trials: Trials, engine: str = "float", label: str = "blocks", enough_errors: float = math.inf
) -> Evaluation:
    """Run the trials on this machine's cores, or as many as it takes to see `enough_errors`."""
    tallies, errors = [], 0
    with progress(label, trials.blocks, "block") as bar:
        for each in trials.each_batch(partial(tally, trials, engine)):
            tallies.append(each)
            bar.update(each.blocks)
            errors += each.blocks - len(each.distortions)
            if errors >= enough_errors:
                break
    return summarize(tallies)


def evaluate(
    design: FloatDesign,
    blocks: int = 1000,
    signal: str = "gaussian",
    seed: int = 0,
    *,
    engine: str = "float",
    curve: RateCurve | None = None,
    noise: RingNoise | None = None,
    jobs: "Jobs | None" = None,
    source: Source | None = None,
    level_db: float = 0.0,
) -> Evaluation:
    """Measure a design's SNR and block error rate by Monte Carlo.

    Each trial starts from rest, goes up the gain ramp and decodes one block of 2,048 samples.

    Args:
        design: A single-channel design.
        blocks: The number of trials.
        signal: "gaussian", with the design's spectrum, or "sine", within its band.
        seed: Draws the signals and the chips. No seed repeats the trials that tuned the design.
        engine: "float" for the reference, "fixed" for the golden model or "rtl" for the Verilog.
        curve: The chip's own f(V), if it is not the design's.
        noise: The chip's own impairments, if they are not the design's.
        jobs: Other processes to do the work. The result is the same.
        source: The input, if it is not the design's, such as `design.spec.with_input(…).source`.
            If it holds a record, the trials are the record's own blocks, each once at most.
        level_db: How much louder the input is than the design's σ, in decibels.

    Example:
        >>> import modadc
        >>> design = modadc.design_ideal(32, modadc.Spec(1e6, backoff=1.7))
        >>> result = modadc.evaluate(design, blocks=50)
        >>> print(f"{result.snr_db:.0f} dB, {result.block_errors} of {result.blocks} blocks failed")
        55 dB, 0 of 50 blocks failed
    """
    check_kind(design, FloatDesign, "evaluate")
    limits.check_range("blocks", blocks, limits.BLOCKS)
    if not -120 <= level_db <= 60:
        raise InputError(f"the input's level is {level_db:g} dB; give −120 to 60")
    spec, starts = design.spec, None
    if source is not None:
        if signal == "sine":
            raise InputError("a sine has no spectrum but its own; ask for one or the other")
        spec = replace(spec, source=source)
        if source.samples is not None:
            starts = np.sort(np.concatenate(split(len(source.samples))))[:blocks]
            blocks = len(starts)
    given = Input(spec, signal, 10 ** (level_db / 20), starts)
    trials = Trials(design, blocks, (seed, Purpose.EVALUATE), given, curve, noise)
    if jobs is None:
        return run_trials(trials, engine)
    work = partial(tally, trials, engine)
    return summarize(jobs.map(work, range(trials.batches), "batches", cache="evaluate"))
