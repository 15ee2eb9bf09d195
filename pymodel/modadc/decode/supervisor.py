"""The decoder that users run: it starts a chain, and starts it again when lock is lost."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from modadc.arrays import Ints
from modadc.decode.chain import FloatChain
from modadc.decode.cold import ColdStart
from modadc.decode.stream import Chain, Rows
from modadc.design.model import FloatDesign
from modadc.errors import InputError, warn

ROW = np.dtype([("count", "<i8"), ("signal", "<f8"), ("locked", "?")])

_FIRST_SKIP = 32
_LONGEST_SKIP = 1 << 16
_PIECE = 1 << 14  # codes given to the chain at once: they stay in cache, and a loss wastes little


class _Start(NamedTuple):
    lead_in: Ints
    trusted: bool


class Supervisor:
    """Chunks give the same rows as the whole. Memory is bounded, so rows come out late."""

    def __init__(self, design: FloatDesign, chain: Chain, start: str = "cold") -> None:
        if start not in ("cold", "rest"):
            raise InputError(f"start is {start!r}; give 'cold' or 'rest'")
        self._design, self._chain, self._start = design, chain, start
        self._cold, self._scout = ColdStart(design), FloatChain(design)
        self.reset()

    def reset(self) -> None:
        """Get ready for another record."""
        self._waiting = np.zeros(0, np.int64)  # codes whose rows have not come out
        self._fed = 0  # how many of them the chain has had
        self._skip = _FIRST_SKIP
        self._rows = self._unlocked = self._losses = self._overflows = 0
        self._settled, self._lost, self._ended = True, False, False
        self._tracking: _Start | None = None
        if self._start == "rest":
            self._begin(_Start(np.zeros(0, np.int64), trusted=True))

    def process(self, codes: ArrayLike) -> NDArray[Any]:
        """The next rows, as records of `count`, `signal` and `locked`."""
        if self._ended:
            raise InputError("this record has been flushed; call reset() before the next")
        self._waiting = np.concatenate([self._waiting, self._checked(codes)])
        return self._advance()

    def flush(self) -> NDArray[Any]:
        """End the record: the remaining rows, and warnings about any that are in doubt."""
        self._ended = True
        rows = self._advance()
        self._warn()
        return rows

    def decode(self, codes: ArrayLike) -> NDArray[Any]:
        """A whole record at once: one row per code."""
        self.reset()
        return np.concatenate([self.process(codes), self.flush()])

    def summary(self) -> dict[str, Any]:
        return {
            "samples": self._rows,
            "locked_samples": self._rows - self._unlocked,
            "lock_losses": self._losses,
            "overflows": self._overflows,
            "constant_settled": self._settled and self._unlocked < self._rows,
            "cold_start_within_reach": self._cold.within_reach,
        }

    def _checked(self, codes: ArrayLike) -> Ints:
        given, modulus = np.asarray(codes), self._design.modulus
        if given.ndim != 1 or given.dtype.kind not in "iuf":
            raise InputError("codes must be one row of whole numbers")
        if given.dtype.kind == "f" and (given != np.round(given)).any():
            raise InputError("the codes hold a fraction or NaN; give whole numbers")
        if len(given) and not 0 <= given.min() <= given.max() < modulus:
            raise InputError(f"a code lies outside 0 to {modulus - 1}; check the design's modulus")
        return given.astype(np.int64, copy=False)

    def _advance(self) -> NDArray[Any]:
        out = np.empty(len(self._waiting), ROW)
        while len(self._waiting):
            if self._tracking:
                if self._fed == len(self._waiting) and not self._ended:
                    break
                rows = self._track(self._tracking.trusted)
            elif len(self._waiting) < max(self._cold.window, self._skip) and not self._ended:
                break
            elif start := self._acquire(self._waiting[: self._cold.window]):
                self._begin(start)
                continue
            else:
                rows = self._give_up()
            done = out[len(out) - len(self._waiting) :][: len(rows.count)]
            done["count"], done["signal"], done["locked"] = rows[:3]
            self._waiting = self._waiting[len(done) :]
            self._rows += len(done)
            self._unlocked += len(done) - int(np.count_nonzero(rows.locked))
            self._overflows += int(np.count_nonzero(rows.overflow))
        return out[: len(out) - len(self._waiting)]

    def _begin(self, start: _Start) -> None:
        self._chain.reset()
        self._lead_rows = len(start.lead_in) - len(self._chain.process(start.lead_in).count)
        self._tracking, self._fed = start, 0

    def _track(self, trusted: bool) -> Rows:
        """Feed the chain one piece, or the padding that ends the record."""
        piece = self._waiting[self._fed : self._fed + _PIECE]
        rows = self._chain.process(piece if len(piece) else self._chain.padding())
        dropped = min(self._lead_rows, len(rows.count))
        self._lead_rows -= dropped
        rows = Rows(*(column[dropped:] for column in rows))  # type: ignore[arg-type]
        self._fed += len(piece) - len(rows.count)
        if len(rows.count) and not rows.locked[-1]:
            # `locked` leads the fault, so the rows that follow its fall get past the fault too.
            held = int(np.count_nonzero(rows.locked))
            rows = Rows(*(column[:held] for column in rows))  # type: ignore[arg-type]
            self._tracking, self._lost = None, True
            self._losses += 1
            self._skip = self._chain.latency
        return rows if trusted else rows._replace(locked=np.zeros_like(rows.locked))

    def _give_up(self) -> Rows:
        """Unlocked rows, each with the count nearest the mean. Each failure skips further."""
        design, codes = self._design, self._waiting[: self._skip]
        self._skip = _FIRST_SKIP if self._lost else min(2 * self._skip, _LONGEST_SKIP)
        self._lost = False
        folds = np.round((design.mean_count - codes) / design.modulus).astype(np.int64)
        unlocked = np.zeros(len(codes), bool)
        return Rows(codes + design.modulus * folds, np.zeros(len(codes)), unlocked, unlocked)

    def _acquire(self, codes: Ints) -> _Start | None:
        if self._lost:
            return None
        cold, first = self._cold, self._rows == 0
        for thorough in (False, True) if cold.within_reach else ():
            if thorough and self._skip > 2 * _FIRST_SKIP:
                break
            if (found := cold.search(codes, thorough)) is None:
                continue
            found += cold.constant(found).shift
            counts = self._follow(cold.lead_in(found), codes)
            sure = min(cold.wanted, len(codes))
            if len(counts) < sure or (counts[:sure] != found[:sure]).any():
                continue
            shift, settled = cold.constant(counts)
            # One doubtful constant for a whole record is only an offset. One for a part is a step.
            alone = first and len(counts) == len(codes)
            self._settled &= settled or not alone
            return _Start(cold.lead_in(found + shift), settled or alone)
        if first:
            # A record that does start from rest needs no search, however large the gain.
            counts = self._follow(codes[:0], codes)
            if len(counts) >= min(len(codes), 4 * cold.wanted) >= cold.wanted:
                shift, settled = cold.constant(counts)
                if not (shift and settled):
                    self._settled = settled
                    return _Start(codes[:0], trusted=True)
        return None

    def _follow(self, lead_in: Ints, codes: Ints) -> Ints:
        """The counts of these codes, for as long as the float reference stays locked on them."""
        self._scout.reset()
        rows = self._scout.process(np.concatenate([lead_in, codes]))
        last = self._scout.process(self._scout.padding())
        counts, locked = np.append(rows.count, last.count), np.append(rows.locked, last.locked)
        return counts[len(lead_in) : np.count_nonzero(locked)]

    def _warn(self) -> None:
        if self._unlocked:
            cause = (
                f"lock was lost {self._losses:,} time(s)" if self._losses else "no lock was found"
            )
            remedy = "check that the design fits the capture's modulus, band and level"
            if not self._cold.within_reach:
                cause += ", and this design's gain is beyond the reach of a cold start"
                remedy = "start the converter from rest, along its gain ramp"
            warn(
                f"{self._unlocked:,} of {self._rows:,} rows are not locked and must not be used: "
                f"{cause}; {remedy}"
            )
        if not self._settled:
            warn(
                "the record is too short to settle the constant: all counts may be off by one "
                f"multiple of {self._design.modulus}, and the signal by an offset; capture "
                f"at least {self._cold.window:,} samples, or start from rest"
            )
