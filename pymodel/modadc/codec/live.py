"""One record of a design whose chain starts by itself: a live start, or a wide counter."""

import numpy as np

from modadc.arrays import Ints
from modadc.codec.track import PIECE
from modadc.decode.start.ends import END
from modadc.decode.stream import Chain
from modadc.decode.vitals import DeadRows
from modadc.design.model import FloatDesign
from modadc.errors import warn
from modadc.rows import DecodedRows, DecoderSummary, empty_rows, joined_rows, row_type

_LEAST_JUDGED = 1000  # rows; in fewer, the start alone keeps many of them wide


class LiveRecord:
    def __init__(self, design: FloatDesign, chain: Chain, keep_wide: bool, dead: DeadRows) -> None:
        self._design, self._chain, self._keep_wide, self._dead = design, chain, keep_wide, dead
        self._row = row_type(design.spec.rings, live=design.spec.acquire_bits > 0)
        chain.reset()
        self._rows = self._locked = self._wide = self._disputed = 0
        self._losses = self._overflows = 0
        self._in_lock = False

    def process(self, codes: Ints) -> DecodedRows:
        pieces = (self._feed(codes[at : at + PIECE], 0) for at in range(0, len(codes), PIECE))
        return joined_rows(empty_rows(0, self._row), *pieces)

    def flush(self) -> DecodedRows:
        """The last rows are unlocked: the smoother runs out, and nothing confirms a prediction."""
        design = self._design
        unsure = design.reach if design.spec.wide_counter else max(END, design.reach)
        rows = self._feed(self._chain.padding(), unsure)
        self._warn()
        return rows

    def _feed(self, codes: Ints, unsure: int) -> DecodedRows:
        rows, spec = self._chain.process(codes), self._design.spec
        out = empty_rows(len(rows.count), self._row)
        out["count"], out["signal"], places = rows.count, rows.signal, np.arange(len(out))
        if spec.acquire_bits:
            out["wide"] = rows.wide
        # A wide counter's first rows lack their past, which is nothing to warn of.
        judged = places + self._rows >= (self._design.reach + 1) * spec.wide_counter
        judged &= ~self._dead.take(len(out))
        out["locked"] = judged & rows.locked & ~rows.disputed & (places < len(out) - unsure)
        in_lock = np.append(self._in_lock, rows.locked)
        self._losses += int(np.count_nonzero(in_lock[:-1] & ~in_lock[1:]))
        self._in_lock = bool(in_lock[-1])
        self._rows += len(out)
        self._locked += int(np.count_nonzero(out["locked"]))
        self._wide += int(np.count_nonzero(rows.wide))
        self._disputed += int(np.count_nonzero(judged & rows.disputed))
        self._overflows += int(np.count_nonzero(rows.overflow))
        return out

    def summary(self) -> DecoderSummary:
        design = self._design
        assumed = f"each count is within {design.code_modulus // 2:,} of the design's count at rest"
        if design.spec.wide_counter:
            assumed = f"no count reaches {design.modulus:,}"
        summary: DecoderSummary = {
            "samples": self._rows,
            "locked_samples": self._locked,
            "wide_samples": self._wide,
            "lock_losses": self._losses,
            "overflows": self._overflows,
            "constant_settled": self._locked > 0,
            "constant_assumption": assumed,
            "cold_start_within_reach": True,
        }
        if design.spec.wide_counter:
            del summary["wide_samples"]
        return summary

    def _warn(self) -> None:
        design, causes, alive = self._design, [], not self._dead.seen
        if self._losses and alive:
            causes.append(f"lock was lost {self._losses:,} time(s), until the counter took over")
        if self._disputed:
            rival = ["other counts fit their codes almost as well"] * (design.paths > 1)
            beyond = ["the input went beyond the lineariser's table"] * design.linearize
            causes.append(", or ".join(rival + beyond))
        if self._rows and not self._locked and not causes and alive:
            causes.append("the record is too short, or its counts leave the counter's range")
        if causes:
            warn(
                f"{self._rows - self._locked:,} of {self._rows:,} rows are not locked and must "
                f"not be used: {'; '.join(causes)}"
            )
        if alive and not self._keep_wide and _LEAST_JUDGED <= self._rows < 2 * self._wide:
            warn(
                f"the upper counter bits were on for {self._wide / self._rows:.0%} of the rows, "
                "since the predictor could not follow the input; check that the design fits its "
                f"spectrum and level, and that the codes are modulo {design.code_modulus:,}"
            )
