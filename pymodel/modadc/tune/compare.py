"""Fixed point against float, on the same codes."""

import math
from dataclasses import dataclass

import numpy as np

from modadc import limits
from modadc.codec.decoder import make_chain
from modadc.design.build import with_word_lengths
from modadc.design.model import Design
from modadc.design.spec import BLOCK
from modadc.design.wordlengths import choose_word_lengths
from modadc.errors import CheckError
from modadc.metrics.intervals import snr_db
from modadc.progress import progress
from modadc.tune.trials import Purpose, Trials

TOLERANCE_DB = 0.1
_SWEEP_BLOCKS = 100


@dataclass(frozen=True)
class Comparison:
    """The SNRs are over the blocks that both engines got right."""

    float_snr_db: float
    fixed_snr_db: float
    unwrap_mismatches: int
    """Counts on which the engines differ, in the blocks that the float reference got right."""
    blocks: int
    float_block_errors: int
    fixed_block_errors: int

    @property
    def loss_db(self) -> float:
        return self.float_snr_db - self.fixed_snr_db

    @property
    def passed(self) -> bool:
        """A near tie can fall either way, so block errors may differ by their own scatter."""
        slack = 2 + 2 * math.sqrt(self.float_block_errors)
        return self.loss_db <= TOLERANCE_DB and (
            self.fixed_block_errors <= self.float_block_errors + slack
        )


def compare(design: Design, blocks: int = 1000, seed: int = 0) -> Comparison:
    limits.check_range("blocks", blocks, limits.BLOCKS)
    trials = Trials(design, blocks, (seed, Purpose.EVALUATE))

    def sums(index: int) -> list[float]:
        batch = trials.draw(index)
        outcomes = [trials.decode(make_chain(design, each), batch) for each in ("float", "fixed")]
        exact, rounded = outcomes
        right = ~(exact.failed | rounded.failed)
        return [
            len(right),
            right.sum(),
            (exact.counts != rounded.counts)[~exact.failed].sum(),
            *(each.failed.sum() for each in outcomes),
            *(
                np.sum(trials.counted(each.signal - batch.signal[:, trials.block])[right] ** 2)
                for each in outcomes
            ),
        ]

    total = np.zeros(7)
    with progress("comparing", blocks, "block") as bar:
        for each in trials.each_batch(sums):
            total += each
            bar.update(each[0])
    _, right, mismatches, float_errors, fixed_errors = (int(value) for value in total[:5])
    snrs = [snr_db(power / (right * BLOCK)) if right else math.nan for power in total[5:]]
    return Comparison(snrs[0], snrs[1], mismatches, blocks, float_errors, fixed_errors)


def sweep_word_lengths(design: Design, seed: int = 0) -> dict[int, Comparison]:
    """The comparison with the coefficients and the output a few bits shorter or longer."""
    sweep = {}
    for extra_bits in range(-6, 3):
        try:
            variant = with_word_lengths(design, choose_word_lengths(design, extra_bits))
        except CheckError:  # wider than the golden model can hold
            break
        sweep[extra_bits] = compare(variant, _SWEEP_BLOCKS, seed)
    return sweep
