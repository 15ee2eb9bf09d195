"""The decoder that users run: it starts a chain, and starts it again when lock is lost."""

import sys
from typing import TypedDict

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from modadc.arrays import Flags, Floats, Ints
from modadc.decode.start.cold import ColdStart
from modadc.decode.start.ends import END, doubtful_end
from modadc.decode.start.lead_in import before_rest
from modadc.decode.stream import Chain, Rows
from modadc.design.model import FloatDesign
from modadc.errors import InputError, warn
from modadc.rows import DecodedRows, empty_rows, joined_rows, with_signature

ROW = np.dtype([("count", "<i8"), ("signal", "<f8"), ("locked", "?")])

_FIRST_SKIP = 32
_LONGEST_SKIP = 1 << 16
_PIECE = 1 << 13  # codes given to the chain at once: they stay in cache, and a loss wastes little


@njit(cache=True, nogil=True)
def _pack(out: DecodedRows, count: Ints, signal: Floats, locked: Flags) -> None:
    """One pass. NumPy takes three, each unaligned, and they cost as much as the smoother."""
    for n in range(len(out)):
        row = out[n]
        row["count"], row["signal"], row["locked"] = count[n], signal[n], locked[n]


@with_signature
class DecoderSummary(TypedDict):
    """What `Decoder.summary` tells of the record so far. It is a plain dictionary.

    Attributes:
        samples: The rows that have come out.
        locked_samples: How many of them are locked.
        lock_losses: How often lock was lost.
        overflows: The rows in which a fixed-point word saturated.
        constant_settled: If false, all counts may be off by one multiple of the modulus.
        cold_start_within_reach: If false, this design decodes only a record that starts from rest.

    Example:
        >>> import modadc
        >>> design = modadc.design_ideal(32, modadc.Spec(1e6, backoff=1.7))
        >>> decoder = modadc.Decoder(design, start="rest")
        >>> rows = decoder.decode([0] * 500)
        >>> summary: modadc.DecoderSummary = decoder.summary()
        >>> summary["locked_samples"], summary["lock_losses"]
        (500, 0)
    """

    samples: int
    locked_samples: int
    lock_losses: int
    overflows: int
    constant_settled: bool
    cold_start_within_reach: bool


class Supervisor:
    """Runs a chain: starts it, watches its lock, and starts it again after a loss."""

    def __init__(self, design: FloatDesign, chain: Chain, start: str = "cold") -> None:
        if start not in ("cold", "rest"):
            raise InputError(f"start is {start!r}; give 'cold' or 'rest'")
        self._design, self._chain, self._start = design, chain, start
        self._cold = ColdStart(design)
        self._drifts = design.spec.noise.drift * design.mean_count > design.modulus / 8
        self.reset()

    def reset(self) -> None:
        """Get ready for another record."""
        self._waiting = np.zeros(0, np.int64)  # codes whose rows have not come out
        self._fed = 0  # how many of them the chain has had
        self._skip = _FIRST_SKIP
        self._rows = self._unlocked = self._losses = self._overflows = 0
        self._settled, self._lost, self._ended = True, False, False
        self._tracking = False

    def process(self, codes: ArrayLike) -> DecodedRows:
        """Take the next codes, each from 0 to the modulus − 1, and give the rows that are ready."""
        if self._ended:
            raise InputError("this record has been flushed; call reset() before the next")
        self._waiting = np.concatenate([self._waiting, self._checked(codes)])
        return self._advance()

    def flush(self) -> DecodedRows:
        """End the record: the remaining rows, and warnings about any that are in doubt."""
        self._ended = True
        rows = self._advance()
        self._warn()
        return rows

    def decode(self, codes: ArrayLike) -> DecodedRows:
        """A whole record at once: one row per code."""
        self.reset()
        return joined_rows(self.process(codes), self.flush())

    def summary(self) -> DecoderSummary:
        """How much of the record has come out, and how far it can be trusted."""
        return {
            "samples": self._rows,
            "locked_samples": self._rows - self._unlocked,
            "lock_losses": self._losses,
            "overflows": self._overflows,
            "constant_settled": self._settled and not self._drifts and self._unlocked < self._rows,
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

    def _advance(self) -> DecodedRows:
        out = empty_rows(len(self._waiting), ROW)
        while len(self._waiting):
            if self._tracking:
                if self._fed == len(self._waiting) and not self._ended:
                    break
                rows = self._track()
            elif self._start == "rest" and not self._rows and not self._lost:
                self._begin(before_rest(self._design, self._waiting[0]), doubtful=0)
                continue
            elif len(self._waiting) < max(self._cold.window, self._skip) and not self._ended:
                break
            elif not self._lost and self._acquire(self._waiting[: self._cold.window]):
                continue
            else:
                rows = self._give_up()
            done = out[len(out) - len(self._waiting) :][: len(rows.count)]
            _pack(done, *rows[:3])
            self._waiting = self._waiting[len(done) :]
            self._rows += len(done)
            self._unlocked += len(done) - int(np.count_nonzero(rows.locked))
            self._overflows += int(np.count_nonzero(rows.overflow))
        return out[: len(out) - len(self._waiting)]

    def _begin(self, lead_in: Ints, doubtful: int) -> None:
        """Start the chain. Its first `doubtful` rows will not count as locked."""
        self._chain.reset()
        self._lead_rows = len(lead_in) - len(self._chain.process(lead_in).count)
        self._tracking, self._fed, self._doubtful = True, 0, doubtful
        self._recent = np.zeros(0, np.int64)

    def _track(self) -> Rows:
        """Feed the chain one piece, or the padding that ends the record."""
        piece = self._waiting[self._fed : self._fed + _PIECE]
        rows = self._chain.process(piece if len(piece) else self._chain.padding())
        dropped = min(self._lead_rows, len(rows.count))
        self._lead_rows -= dropped
        rows = rows.part(slice(dropped, None))
        self._fed += len(piece) - len(rows.count)
        context = self._design.spec.taps + END
        self._recent = np.append(self._recent, rows.count[-context:])[-context:]
        if len(rows.count) and not rows.locked[-1]:
            rows = rows.part(slice(np.count_nonzero(rows.locked)))
            self._tracking, self._lost = False, True
            self._losses += 1
            # `locked` falls this many rows ahead of the code that tripped it.
            self._skip = self._chain.latency
        elif not len(piece):
            rows.locked[max(0, len(rows.count) - doubtful_end(self._design, self._recent)) :] = (
                False
            )
        if self._doubtful:
            rows.locked[: self._doubtful] = False
            self._doubtful = max(self._doubtful - len(rows.count), 0)
        return rows

    def _give_up(self) -> Rows:
        """Unlocked rows, each with the count nearest the mean. Each failure skips further."""
        design, codes = self._design, self._waiting[: self._skip]
        self._skip = _FIRST_SKIP if self._lost else min(2 * self._skip, _LONGEST_SKIP)
        self._lost = False
        folds = np.round((design.mean_count - codes) / design.modulus).astype(np.int64)
        unlocked = np.zeros(len(codes), bool)
        return Rows(codes + design.modulus * folds, np.zeros(len(codes)), unlocked, unlocked)

    def _acquire(self, codes: Ints) -> bool:
        cold, first = self._cold, self._rows == 0
        start = cold.by_search(codes, thorough=False)
        rest = cold.from_rest(codes) if first and not start else None
        # The wide search is slow, so a stretch that keeps failing is spared it.
        if not (start or rest) and self._skip <= 2 * _FIRST_SKIP:
            start = cold.by_search(codes, thorough=True)
        if not (start := start or rest):
            return False
        # One doubtful constant for a whole record is only an offset. One for a part is a step.
        if first and (rest or start.held == len(codes)):
            self._settled = start.settled
        elif not start.settled:
            start = start._replace(doubtful=sys.maxsize)
        elif not first:  # a search can bend its first counts around the last codes of a fault
            start = start._replace(doubtful=END)
        self._begin(start.lead_in, start.doubtful)
        return True

    def _warn(self) -> None:
        if self._unlocked:
            cause = (
                f"lock was lost {self._losses:,} time(s)" if self._losses else "no lock was found"
            )
            remedy = "check that the design fits the capture's modulus, band and level"
            if not self._losses and self._unlocked <= 2 * END < self._rows:
                cause = "they lie at an end of the record, with too little beyond them to be sure"
                remedy = "capture a little more than you need"
            elif not self._cold.within_reach:
                cause += ", and this design's gain is beyond the reach of a cold start"
                remedy = "start the converter from rest, along its gain ramp"
            warn(
                f"{self._unlocked:,} of {self._rows:,} rows are not locked and must not be used: "
                f"{cause}; {remedy}"
            )
        if self._drifts:
            warn(
                "the design's drift is too large for the constant to be settled: all counts may be "
                f"off by one multiple of {self._design.modulus}; remove the signal's mean"
            )
        elif not self._settled:
            warn(
                "the record is too short to settle the constant: all counts may be off by one "
                f"multiple of {self._design.modulus}, and the signal by an offset. So short a "
                "start is also sure only if the input has nothing beyond its band. Capture "
                f"at least {self._cold.window:,} samples, or start from rest"
            )
