"""What unlocking the rows near a close rival catches and costs, with four paths."""

import argparse

import numpy as np
from common import STRAIGHT

import modadc
from modadc.cli.command import whole
from modadc.fixed.chain import FixedChain
from modadc.progress import progress
from modadc.tune.trials import Purpose, Trials

SPECS = {
    "brick wall": modadc.Spec(1e6, paths=4, backoff=0.94),
    "butterworth:4": modadc.Spec(1e6, paths=4, backoff=1.1).with_input("butterworth:4"),
}


def tally(design, blocks):
    """Rows in lock, right ones unlocked, wrong ones that rejoin and that pass; lasting steps."""
    trials, chain = Trials(design, blocks, (5, Purpose.EVALUATE)), FixedChain(design.fixed)
    totals = np.zeros(5, int)
    with progress("blocks", blocks, "block") as bar:
        for batch in map(trials.draw, range(trials.batches)):
            for codes, counts in zip(batch.codes, batch.counts, strict=True):
                chain.reset()
                rows = chain.process(codes)
                wrong = rows.locked & (rows.count != counts[: len(rows.count)])
                step = np.count_nonzero(wrong) > 2 * design.delay
                brief = wrong & (not step)
                kinds = rows.locked, rows.disputed & ~wrong, brief, brief & ~rows.disputed, step
                totals += [np.count_nonzero(kind) for kind in kinds]
            bar.update(len(batch.codes))
    return totals


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--blocks", type=whole, default=24_000)
    blocks = parser.parse_args().blocks
    for name, spec in SPECS.items():
        rows, lost, wrong, passed, steps = tally(modadc.design_ring(STRAIGHT, 17, spec), blocks)
        print(
            f"{name}: of {rows:,} rows in lock, {lost / rows:.2%} are right but unlocked; "
            f"{wrong:,} are briefly wrong, and {passed:,} of those pass; {steps} lasting step(s)"
        )


if __name__ == "__main__":
    main()
