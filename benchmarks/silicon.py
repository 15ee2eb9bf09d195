"""The figures of docs/silicon.md: each form of the core in standard cells, and each step smaller.

python benchmarks/silicon.py forms steps others waits --liberty sky130
"""

import argparse
from dataclasses import replace
from functools import cache

import numpy as np

import modadc
from modadc.design.hardwired import hardwire
from modadc.fixed.chain import FixedChain
from modadc.hdl.cells.library import load_library
from modadc.hdl.core import Core
from modadc.resources import shipped
from modadc.studies.silicon import core_cost
from modadc.tune.trials import Purpose, Trials

USUAL = {"taps": 25, "smoother": 22, "filter": None}
FORMS = {
    "parallel, no clock gates": {"hardwired": False, "gated": False},
    "parallel": {"hardwired": False},
    "compact": {"hardwired": False, "compact": True},
}
LEAN = {"counts": False, "event_bits": 0}
# Each step keeps those before it.
STEPS = {
    "hardwired, no clock gates": {"gated": False},
    "hardwired": {"gated": True},
    "--decimate 3": {"decimate": 3},
    "--no-count --event-bits 0": LEAN,
    "--taps 12 --smoother 10": {"taps": 12, "smoother": 10},
    "--taps 6 --smoother 5": {"taps": 6, "smoother": 5},
    "--lock-wait 6": {"lock_wait": 6},
}
OTHERS = {
    "--lock-wait 25": {"lock_wait": 25},
    "Butterworth": {"filter": "butterworth:4"},
    "Butterworth, small": {"filter": "butterworth:4", "taps": 4, "smoother": 2, "lock_wait": 4}
    | LEAN,
}


@cache
def designed(taps, smoother, filter):
    curve = modadc.read_table(shipped("spice") / "tables" / "sky130.csv")
    spec = modadc.Spec(1e6, taps=taps, smoother=smoother)
    return modadc.design_ring(curve, 17, spec.with_input(filter) if filter else spec)


@cache
def measured(design, hardwired, blocks):
    return modadc.evaluate(
        hardwire(design) if hardwired else design, blocks, seed=1, engine="fixed"
    )


def row(name, library, blocks, lock_wait=None, gated=True, **options):
    given = designed(*(options.pop(key, usual) for key, usual in USUAL.items()))
    options = {"hardwired": True} | options
    design = hardwire(given, lock_wait=lock_wait) if options["hardwired"] else given
    core = replace(Core.of(design), **options)
    cost = core_cost(core, library, gated=gated)
    result = measured(given, core.hardwired, blocks)
    print(
        f"| {name} | {result.snr_db:.2f} | {result.block_errors} | {cost.area_um2:,.0f} "
        f"| {cost.flip_flops:,} | {cost.power_w * 1e6:,.0f} | {sum(cost.power) * 1e6:,.0f} "
        f"| {cost.fmax_hz / core.clocks_per_sample / 1e6:.3g}M |",
        flush=True,
    )


def waits(records=1000):
    """Of records with one corrupt code, those that lose lock after a wrong row has come out."""
    print("| lock wait | records that lost lock | with a wrong row locked | most such rows |")
    for wait in 64, 48, 25, 12, 6, 0:
        design = hardwire(designed(*USUAL.values()), lock_wait=wait)
        trials, chain = Trials(design, records, (2, Purpose.EVALUATE)), FixedChain(design.fixed)
        rng, wrong = np.random.default_rng(0), []
        for codes in np.vstack([trials.draw(index).codes for index in range(trials.batches)]):
            corrupt = codes[:1200].copy()
            corrupt[700] = (corrupt[700] + rng.integers(1, design.modulus)) % design.modulus
            runs = []
            for each in codes[:1200], corrupt:
                chain.reset()
                runs.append(chain.words(each))
            if runs[0].locked.all() and not runs[1].locked.all():
                wrong.append(int(np.sum(runs[1].locked & (runs[0].signal != runs[1].signal))))
        print(f"| {wait} | {len(wrong)} | {np.count_nonzero(wrong)} | {max(wrong)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=["forms", "steps", "others", "waits"])
    parser.add_argument("--liberty", default="sky130")
    parser.add_argument("--blocks", type=int, default=20_000)
    args = parser.parse_args()
    if "waits" in args.parts:
        waits()
    rows, kept = dict(FORMS) if "forms" in args.parts else {}, {}
    for name, step in STEPS.items() if "steps" in args.parts else []:
        rows[name] = kept = kept | step
    rows |= OTHERS if "others" in args.parts else {}
    if rows:
        library = load_library(args.liberty)
        print("| core | SNR, dB | failed | µm² | flip-flops | µW | with no glitches | samples/s |")
    for name, options in rows.items():
        row(name, library, args.blocks, **options)


if __name__ == "__main__":
    main()
