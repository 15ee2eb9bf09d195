"""The checks that `modadc sim` makes."""

from typing import Any, NamedTuple

import numpy as np

from modadc.design.spec import BLOCK
from modadc.studies import no_hold
from modadc.studies.cosim import Driven, Run
from modadc.tune.compare import TOLERANCE_DB


class Check(NamedTuple):
    name: str
    finding: str
    passed: bool | None
    """None where a weak stimulus makes the run less telling, but nothing is wrong."""

    @property
    def mark(self) -> str:
        return {True: "ok", False: "FAILED", None: "weak"}[self.passed]


def judge(spice: Run, model: Run) -> tuple[list[Check], dict[str, Any]]:
    """The checks, and their figures. A run that differs from the golden model never gets here."""
    samples, modulus = len(spice.counts), spice.design.modulus
    span = int(np.ptp(spice.counts, axis=0).max())
    naive_errors = int(np.count_nonzero(spice.naive_counts() != spice.counts))
    illegal = int(spice.rtl.illegal.sum())
    wrong = model.miscounts()[model.steady].reshape(-1, BLOCK)
    block_errors = int(wrong.any(axis=1).sum())
    rtl_db, float_db = model.snr_db(model.rtl.signal), model.snr_db(model.float_signal())
    unlocked = spice.unlocked + model.unlocked
    checks = [
        Check(
            "RTL = golden model",
            f"every bit of {samples:,} samples from SPICE and {len(model.counts):,} from the model",
            True,
        ),
        Check(
            "RTL counts = SPICE transitions",
            f"{spice.wrong_counts} of {int(spice.judged.sum()):,}{' locked' * spice.cold} differ; "
            f"{illegal} from illegal words",
            not spice.wrong_counts,
        ),
        Check(
            "the counts really fold",
            f"they span {span / modulus:.1f} moduli; numpy.unwrap gets {naive_errors} wrong",
            True if span >= 2 * modulus and naive_errors else None,
        ),
        Check(
            "RTL counts = model's counts",
            f"{block_errors} of {len(wrong)} blocks failed; SNR {rtl_db:.2f} dB"
            + ", with gain and offset fitted" * model.fitted,
            not model.wrong_counts,
        ),
        Check(
            "fixed point = float",
            f"{rtl_db:.3f} against {float_db:.3f} dB",
            float_db - rtl_db <= TOLERANCE_DB,
        ),
        Check("lock holds", f"{unlocked:,} {'calm ' * spice.cold}rows unlocked", not unlocked),
    ]
    figures = {
        "rtl_mismatches": 0,
        "spice": {
            "stages": spice.design.stages,
            "samples": samples,
            "count_mismatches": spice.wrong_counts,
            "count_span": span,
            "modulus": modulus,
            "numpy_unwrap_errors": naive_errors,
            "snr_db": spice.snr_db(spice.rtl.signal),
        },
        "model": {
            "stages": model.design.stages,
            "blocks": len(wrong),
            "block_errors": block_errors,
            "fixed_snr_db": rtl_db,
            "float_snr_db": float_db,
        },
    }
    return checks, figures


def judge_options(run: Run, driven: Driven) -> list[Check]:
    """The checks of a counter, of its upper bits and of a moving input, for a run that has them."""
    spec, checks = run.design.spec, []
    if spec.counter_bits or spec.acquire_bits:
        checks.append(_counter(driven))
    if spec.acquire_bits and driven.timing:
        checks.append(_upper_bits(run, driven))
    if spec.no_hold:
        checks.append(_moving_input(run, driven))
    return checks


def _counter(driven: Driven) -> Check:
    name = "the counter is on time"
    if not (found := driven.timing):
        return Check(name, "it is ideal logic, since the ring is your own netlist", None)
    skew = np.concatenate([each.skew for each in found])
    wrong, naive = (sum(each.misreadings(naive) for each in found) for naive in (False, True))
    return Check(
        name,
        f"{skew.min():+.1f} to {skew.max():+.1f} stage delays, of ±{found[0].readout.stages // 2}; "
        f"{wrong} of {sum(len(each.words) for each in found):,} instants misread, and {naive} "
        "without the copy",
        not wrong and min(each.margin for each in found) >= 0,
    )


def _upper_bits(run: Run, driven: Driven) -> Check:
    design, sampled = run.design, driven.sampled
    assert design.readout
    first = design.readout.stages + design.spec.counter_bits
    wires = sampled.node_words.reshape(len(sampled.words), design.spec.rings, -1)
    moved = np.diff(wires[:, :, first : first + design.spec.acquire_bits], axis=0).any(axis=(1, 2))
    # A carry may be under way as they stop.
    off = ~sampled.acquire & ~np.append(True, sampled.acquire[:-1])
    restless, woke = int((moved & off).sum()), np.flatnonzero(np.diff(sampled.acquire + 0) > 0) + 1
    narrow = int((run.rtl.locked & ~run.rtl.wide).sum())
    after = int((run.rtl.locked & run.rtl.wide)[woke[0] :].sum()) if len(woke) else 0
    waking = f"{after} wide ones after they woke at {woke[0]}" if len(woke) else "they never woke"
    return Check(
        "the upper bits sleep and wake",
        f"off for {int((~sampled.acquire).sum())} samples, and moved in {restless} of those; "
        f"{narrow} narrow rows are locked, and {waking}",
        False if restless else True if narrow and after else None,
    )


def _moving_input(run: Run, driven: Driven) -> Check:
    moving, held = (
        (driven.sampled.advance - no_hold.expected(run.design, run.signal, model))[run.steady].std()
        for model in ("no hold", "held")
    )
    return Check(
        "the ring integrates its input",
        f"its phase advance is {moving:.2f} counts rms from the integral of f, and {held:.2f} from "
        "f of a held input",
        True if moving < held else None,
    )
