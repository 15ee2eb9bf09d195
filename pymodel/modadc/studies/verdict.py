"""The checks that `modadc sim` makes."""

from typing import Any, NamedTuple

import numpy as np

from modadc.design.spec import BLOCK
from modadc.studies.cosim import Run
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
    span = int(np.ptp(spice.counts))
    naive_errors = int(np.count_nonzero(spice.naive_counts() != spice.counts))
    illegal = int(spice.rtl.illegal.sum())
    wrong = (model.rtl.count != model.counts)[model.steady].reshape(-1, BLOCK)
    block_errors = int(wrong.any(axis=1).sum())
    rtl_db, float_db = model.snr_db(model.rtl.signal), model.snr_db(model.float_signal())
    unlocked = int((~spice.rtl.locked).sum() + (~model.rtl.locked).sum())
    checks = [
        Check(
            "RTL = golden model",
            f"every bit of {samples:,} samples from SPICE and {len(model.counts):,} from the model",
            True,
        ),
        Check(
            "RTL counts = SPICE transitions",
            f"{spice.wrong_counts} of {samples:,} differ; {illegal} from illegal words",
            not spice.wrong_counts,
        ),
        Check(
            "the counts really fold",
            f"they span {span / modulus:.1f} moduli; numpy.unwrap gets {naive_errors} wrong",
            True if span >= 2 * modulus and naive_errors else None,
        ),
        Check(
            "RTL counts = model's counts",
            f"{block_errors} of {len(wrong)} blocks failed; SNR {rtl_db:.2f} dB",
            not model.wrong_counts,
        ),
        Check(
            "fixed point = float",
            f"{rtl_db:.3f} against {float_db:.3f} dB",
            float_db - rtl_db <= TOLERANCE_DB,
        ),
        Check("lock holds", f"{unlocked:,} rows unlocked", not unlocked),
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
