"""The decoder that users run: it starts a chain, and starts it again when lock is lost."""

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from modadc.arrays import Flags, Floats, Ints
from modadc.codec.live import LiveRecord
from modadc.codec.track import PIECE, Track
from modadc.decode.start.cold import ColdStart
from modadc.decode.start.ends import END
from modadc.decode.start.lead_in import STILL, before_rest, is_at_rest, is_still
from modadc.decode.start.starter import Starter
from modadc.decode.stream import Chain, Rows
from modadc.decode.vitals import FROZEN, DeadRows, is_frozen
from modadc.design.lock import ILLEGAL
from modadc.design.model import FloatDesign
from modadc.errors import InputError, warn
from modadc.rows import DecodedRows, DecoderSummary, empty_rows, joined_rows, row_type

_AT_REST = "the input was zero before the record, and the chip's count at rest is the design's"
_NO_DC = "the input has no DC, and the chip's mean count is the design's"
_FIRST_SKIP = 32
_LONGEST_SKIP = 1 << 16


@njit(cache=True, nogil=True)
def _pack(out: DecodedRows, count: Ints, signal: Floats, locked: Flags) -> None:
    """One pass. NumPy takes three, each unaligned, and they cost as much as the smoother."""
    for n in range(len(out)):
        row = out[n]
        row["count"], row["signal"], row["locked"] = count[n], signal[n], locked[n]


class Supervisor:
    """Runs a chain: starts it, watches its lock, and starts it again after a loss."""

    def __init__(
        self, design: FloatDesign, chain: Chain, start: str = "cold", keep_wide: bool = False
    ) -> None:
        if start not in ("cold", "rest"):
            raise InputError(f"start is {start!r}; give 'cold' or 'rest'")
        self._design, self._chain, self._start = design, chain, start
        self._keep_wide = keep_wide
        self._cold = ColdStart(design.one_ring)
        self._shape = (2,) * design.spec.pair  # of one sample's codes
        wander = design.spec.noise.wander(design.sample_rate_hz)
        self._drifts = wander * design.mean_count > design.modulus / 8
        self.reset()

    def reset(self) -> None:
        """Get ready for another record."""
        design, self._live = self._design, None
        self._dead = DeadRows(design.modulus, design.latency, design.reach)
        if design.spec.starts_itself:
            self._live = LiveRecord(design, self._chain, self._keep_wide, self._dead)
        self._waiting = np.zeros((0, *self._shape), np.int64)  # codes whose rows have not come out
        self._skip = _FIRST_SKIP
        self._wanted = self._cold.window  # how many codes the next start looks at
        self._rows = self._unlocked = self._disputed = self._losses = self._overflows = 0
        self._track: Track | None = None
        self._starter = Starter(design, self._cold)
        self._spoilt = 0
        self._lost = self._ended = False
        self._rested = False  # whether the record began at the design's count at rest
        self._restless = False

    def process(self, codes: ArrayLike, illegal: ArrayLike | None = None) -> DecodedRows:
        """Take the next codes, each from 0 to the modulus − 1, and give the rows that are ready.

        `illegal` is true for each code that came from a state word which no ring can show. A run of
        16 of those is taken for a dead ring.
        """
        if self._ended:
            raise InputError("this record has been flushed; call reset() before the next")
        given = self._checked(codes)
        if illegal is not None and np.shape(illegal) != given.shape:
            raise InputError("`illegal` needs one flag for each code; give it the codes' shape")
        if self._design.stages:
            self._dead.watch(given, None if illegal is None else np.asarray(illegal, bool))
        if self._live:
            return self._live.process(given)
        self._waiting = np.concatenate([self._waiting, given])
        return self._advance()

    def flush(self) -> DecodedRows:
        """End the record: the remaining rows, and warnings about any that are in doubt."""
        again, self._ended = self._ended, True
        if self._live:
            rows = self._live.process(self._waiting) if again else self._live.flush()
        else:
            rows = self._advance()
            self._warn()
        if self._dead.seen and not again:
            summary = self.summary()
            warn(
                f"{summary['samples'] - summary['locked_samples']:,} of {summary['samples']:,} "
                "rows are not locked and must not be used: the ring looks dead, with one state for "
                f"{FROZEN} samples or more, or illegal words for {ILLEGAL}; check its supply, its "
                "enable and the wires"
            )
        return rows

    def decode(self, codes: ArrayLike, illegal: ArrayLike | None = None) -> DecodedRows:
        """A whole record at once: one row per code."""
        self.reset()
        return joined_rows(self.process(codes, illegal), self.flush())

    def summary(self) -> DecoderSummary:
        """How much of the record has come out, and how far it can be trusted."""
        if self._live:
            return self._live.summary()
        return {
            "samples": self._rows,
            "locked_samples": self._rows - self._unlocked - self._disputed - self._spoilt,
            "lock_losses": self._losses,
            "overflows": self._overflows,
            "constant_settled": self._unlocked < self._rows and not self._doubt(),
            "constant_assumption": _AT_REST if self._rested else _NO_DC,
            "cold_start_within_reach": self._cold.within_reach,
        }

    def _doubt(self) -> str | None:
        """Why the constant is not settled."""
        return "drift" if self._drifts else None if self._rested else self._starter.doubt()

    def _checked(self, codes: ArrayLike) -> Ints:
        given, modulus = np.asarray(codes), self._design.code_modulus
        given = given if given.size else given.reshape(0, *self._shape)
        if self._shape and given.shape[1:] != self._shape:
            raise InputError(
                f"the codes have shape {given.shape}, but this design is of a pair; give two "
                "columns, first the ring that is driven by a + b·x"
            )
        if given.ndim != 1 + len(self._shape) or given.dtype.kind not in "iuf":
            raise InputError("codes must be one row of whole numbers")
        if given.dtype.kind == "f" and (given != np.round(given)).any():
            raise InputError("the codes hold a fraction or NaN; give whole numbers")
        if len(given) and not 0 <= given.min() <= given.max() < modulus:
            raise InputError(f"a code lies outside 0 to {modulus - 1}; check the design's modulus")
        return given.astype(np.int64, copy=False)

    def _advance(self) -> DecodedRows:
        out = empty_rows(len(self._waiting), row_type(self._design.spec.rings, live=False))
        while len(self._waiting):
            if track := self._track:
                if track.fed == len(self._waiting) and not self._ended:
                    break
                rows = track.feed(self._waiting[track.fed : track.fed + PIECE])
                if track.fault is not None:
                    self._track, self._lost, self._skip = None, True, track.fault
                    self._losses += 1
            elif self._start == "rest" and not (self._rows or self._lost or self._restless):
                if len(self._waiting) < STILL and not self._ended:
                    break
                self._from_rest()
                continue
            elif len(self._waiting) < max(self._wanted, self._skip) and not self._ended:
                break
            elif not self._lost and self._acquire(self._waiting[: self._wanted]):
                continue
            else:
                rows = self._give_up()
            done = out[len(out) - len(self._waiting) :][: len(rows.count)]
            alive = rows.locked & ~self._dead.take(len(done))
            disputed = alive & rows.disputed
            if self._shape:
                done["count"], done["signal"], done["locked"] = *rows[:2], alive ^ disputed
            else:
                _pack(done, rows.count, rows.signal, alive ^ disputed)
            self._starter.add(rows.count, rows.locked, track.faded if track else 0)
            self._waiting = self._waiting[len(done) :]
            self._rows += len(done)
            self._unlocked += len(done) - int(np.count_nonzero(rows.locked))
            self._spoilt += int(np.count_nonzero(rows.locked) - np.count_nonzero(alive))
            self._disputed += int(np.count_nonzero(disputed))
            self._overflows += int(np.count_nonzero(rows.overflow))
        return out[: len(out) - len(self._waiting)]

    def _from_rest(self) -> None:
        design, codes = self._design, self._waiting
        self._restless = not is_still(design, codes)
        if not self._restless:
            self._rested = is_at_rest(design, codes)
            self._track = Track(design, self._chain, before_rest(design, codes[0]), 0, ramped=True)

    def _give_up(self) -> Rows:
        """Unlocked rows, each with the count nearest the mean. Each failure skips further."""
        design, codes = self._design, self._waiting[: self._skip]
        self._skip = _FIRST_SKIP if self._lost else min(2 * self._skip, _LONGEST_SKIP)
        self._lost = False
        folds = np.round((design.mean_count - codes) / design.modulus).astype(np.int64)
        unlocked = np.zeros(len(codes), bool)
        counts = codes + design.modulus * folds
        return Rows(counts, np.zeros(len(codes)), unlocked, unlocked, unlocked, unlocked)

    def _acquire(self, codes: Ints) -> bool:
        """Start the chain, or ask for more codes to start it by. False if neither will do."""
        self._wanted = self._starter.window
        if self._design.stages and is_frozen(codes):
            return False
        # The wide search is slow, so a stretch that keeps failing is spared it.
        found = self._starter.find(codes, not self._rows, thorough=self._skip <= 2 * _FIRST_SKIP)
        if isinstance(found, int):
            self._wanted = found
        elif found:
            self._rested &= self._starter.anchored
            self._track = Track(self._design, self._chain, *found)
        return found is not None

    def _warn(self) -> None:
        design, doubt = self._design, self._doubt()
        if self._restless:
            warn(
                "the record does not start at rest, so it was started cold; leave out --start rest"
            )
        if self._unlocked and not self._dead.seen:  # which is the likelier cause
            cause = (
                f"lock was lost {self._losses:,} time(s)" if self._losses else "no lock was found"
            )
            remedy = "check that the design fits the capture's modulus, spectrum and level"
            if not self._losses and self._unlocked <= 2 * END < self._rows:
                cause = "they lie at an end of the record, with too little beyond them to be sure"
                remedy = "capture a little more than you need"
            elif not self._cold.within_reach:
                cause += ", and this design's gain is beyond the reach of a cold start"
                remedy = "start the converter from rest, along its gain ramp"
            elif self._starter.unbridged:
                cause += ", and the constant could not always be carried over the gap"
                remedy = "decode a long unlocked stretch as a record of its own"
            warn(
                f"{self._unlocked:,} of {self._rows:,} rows are not locked and must not be used: "
                f"{cause}; {remedy}"
            )
        if self._disputed:
            warn(
                f"{self._disputed:,} of {self._rows:,} rows are not locked and must not be used: "
                "other counts fit their codes almost as well; for fewer such rows, design with a "
                "larger --backoff"
            )
        if doubt and self._unlocked < self._rows:
            cause, remedy = {
                "drift": ("the design's drift is too large", "Remove the signal's mean"),
                "offset": (
                    f"the mean count is {self._starter.offset:+.1f} from the design's, so "
                    "the input has DC or the chip's f is off. That leaves nothing",
                    "Remove the signal's mean, or calibrate",
                ),
                "wander": ("the mean count wanders too much", "Remove the signal's mean"),
                "short": (
                    "the record is too short",
                    "So short a start is also sure only if the input fits the design's spectrum. "
                    f"Capture at least {self._cold.window:,} samples, or start from rest",
                ),
            }[doubt]
            warn(
                f"{cause} to settle the constant: all counts may be off by one multiple of "
                f"{design.modulus}, and the signal by an offset. {remedy}"
            )
