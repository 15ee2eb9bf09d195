"""One record of a design with a live start, whose chain starts and recovers by itself."""

import numpy as np

from modadc.arrays import Ints
from modadc.codec.track import PIECE
from modadc.decode.start.ends import END
from modadc.decode.stream import Chain
from modadc.design.model import FloatDesign
from modadc.errors import warn
from modadc.rows import DecodedRows, DecoderSummary, empty_rows, joined_rows, row_type

_LEAST_JUDGED = 1000  # rows; in fewer, the start alone keeps many of them wide


class LiveRecord:
    def __init__(self, design: FloatDesign, chain: Chain, keep_wide: bool) -> None:
        self._design, self._chain, self._keep_wide = design, chain, keep_wide
        self._row = row_type(design.spec.rings, live=True)
        chain.reset()
        self._rows = self._locked = self._wide = self._disputed = 0
        self._losses = self._overflows = 0
        self._in_lock = False

    def process(self, codes: Ints) -> DecodedRows:
        pieces = (self._feed(codes[at : at + PIECE], 0) for at in range(0, len(codes), PIECE))
        return joined_rows(empty_rows(0, self._row), *pieces)

    def flush(self, dead: bool) -> DecodedRows:
        """The last rows are unlocked: nothing confirms their counts, and the smoother runs out."""
        rows = self._feed(self._chain.padding(), max(END, self._design.reach))
        if not dead:
            self._warn()
        return rows

    def _feed(self, codes: Ints, unsure: int) -> DecodedRows:
        rows = self._chain.process(codes)
        out = empty_rows(len(rows.count), self._row)
        out["count"], out["signal"], out["wide"] = rows.count, rows.signal, rows.wide
        out["locked"] = rows.locked & ~rows.disputed & (np.arange(len(out)) < len(out) - unsure)
        in_lock = np.append(self._in_lock, rows.locked)
        self._losses += int(np.count_nonzero(in_lock[:-1] & ~in_lock[1:]))
        self._in_lock = bool(in_lock[-1])
        self._rows += len(out)
        self._locked += int(np.count_nonzero(out["locked"]))
        self._wide += int(np.count_nonzero(rows.wide))
        self._disputed += int(np.count_nonzero(rows.disputed))
        self._overflows += int(np.count_nonzero(rows.overflow))
        return out

    def summary(self) -> DecoderSummary:
        reach = self._design.code_modulus // 2
        return {
            "samples": self._rows,
            "locked_samples": self._locked,
            "wide_samples": self._wide,
            "lock_losses": self._losses,
            "overflows": self._overflows,
            "constant_settled": self._locked > 0,
            "constant_assumption": f"each count is within {reach:,} of the design's count at rest",
            "cold_start_within_reach": True,
        }

    def _warn(self) -> None:
        design, causes = self._design, []
        if self._losses:
            causes.append(f"lock was lost {self._losses:,} time(s), until the counter took over")
        if self._disputed:
            rival = ["other counts fit their codes almost as well"] * (design.paths > 1)
            beyond = ["the input went beyond the lineariser's table"] * design.linearize
            causes.append(", or ".join(rival + beyond))
        if self._rows and not self._locked and not causes:
            causes.append("the record is too short, or its counts leave the counter's range")
        if causes:
            warn(
                f"{self._rows - self._locked:,} of {self._rows:,} rows are not locked and must "
                f"not be used: {'; '.join(causes)}"
            )
        if self._rows >= _LEAST_JUDGED and self._wide > self._rows / 2 and not self._keep_wide:
            warn(
                f"the upper counter bits were on for {self._wide / self._rows:.0%} of the rows, "
                "since the predictor could not follow the input; check that the design fits its "
                f"spectrum and level, and that the codes are modulo {design.code_modulus:,}"
            )
