"""K modulo ADCs and their joint decoder, as streams. Chunks give the same result as the whole."""

from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from modadc.arrays import Floats, Ints
from modadc.converters.ideal import IdealAdc
from modadc.design.kind import check_kind
from modadc.errors import InputError, warn
from modadc.rows import DecodedRows, empty_rows, joined_rows
from modadc.spacetime.design import SpaceTimeDesign, fade
from modadc.spacetime.fixed import FixedSpaceTime, SpaceTimeWords
from modadc.spacetime.forcing import checked_codes
from modadc.spacetime.start import Start, block_start, stepped_start
from modadc.spacetime.unwrap import CloseCalls, SpaceTimeUnwrapper

COLD_START_RISK = 0.01
"""A cold start that is likelier than this to be wrong does not count as locked."""


class _Default(str):
    """A default that is told apart from the same word given by the caller."""


_COLD = _Default("cold")


def _check_start(start: str) -> None:
    if start not in ("cold", "rest", "steps"):
        raise InputError(f"start is {start!r}; give 'cold', 'rest' or 'steps'")


def _gains(first: Floats, position: int, count: int) -> Floats:
    """A column of `count` gains from `position` on: those of `first`, and then ones."""
    gains, part = np.ones((count, 1)), first[position : position + count]
    gains[: len(part), 0] = part
    return gains


class SpaceTimeEncoder:
    """A model of the converters of a space-time design: it turns signals into codes.

    Each call of `process` or `counts` takes the next samples of one stream, with a row for each
    sample and a column for each channel. Chunks give the same result as the whole.

    Args:
        design: The converters to model. The signal is in the units of its source.
        start: "cold" runs at full gain from the first sample. "rest" fades the input in, which
            loses the first `ramp_samples`. "steps" raises the gain in steps that the decoder
            knows, which only makes those samples coarser. Give the decoder the same `start`.
        dither: Whether to add a dither and take it off again, which makes the codes real numbers.
            Give the decoder the same `dither`.
        seed: Draws the dither.
        ramp: Another spelling of `start`: true is "rest", and false is "cold".

    Example:
        >>> import modadc
        >>> source = modadc.Source.from_autocovariance([[[1.0, 0.62], [0.62, 0.385]]])
        >>> design = modadc.design_spacetime(source, modulus=64, taps=1)
        >>> signal = [[0.5, 0.3], [2.5, 1.6]]
        >>> modadc.SpaceTimeEncoder(design).counts(signal).tolist()
        [[17, 10], [85, 54]]
        >>> modadc.SpaceTimeEncoder(design).process(signal).tolist()
        [[17, 10], [21, 54]]
    """

    def __init__(
        self,
        design: SpaceTimeDesign,
        start: str = _COLD,
        dither: bool = False,
        seed: int = 0,
        *,
        ramp: bool | None = None,
    ) -> None:
        check_kind(design, SpaceTimeDesign, "SpaceTimeEncoder")
        _check_start(start)
        if ramp and start is _COLD:
            start = "rest"
        if ramp is not None and bool(ramp) != (start == "rest"):
            raise InputError(f"start={start!r} contradicts ramp={ramp!r}; give only start")
        self.design = design
        self._adc = IdealAdc(design.modulus, design.alpha, dither, seed)
        self._ramp = np.empty(0)
        if start == "rest":
            length = design.fade_samples()
            self._ramp = fade(np.arange(length - 1), length)
        elif start == "steps":
            self._ramp = stepped_start(design).alphas[: -design.taps] / design.alpha
        self.ramp_samples = len(self._ramp)
        self.reset()

    def reset(self) -> None:
        """Get ready for another record."""
        self._position = 0
        self._adc.reset()

    def counts(self, signal: ArrayLike) -> Ints | Floats:
        """Like `process`, but the true counts V, to check a decoder against."""
        values, channels = np.asarray(signal), self.design.channels
        if values.shape[1:] != (channels,) and not (values.ndim == channels == 1):
            raise InputError(
                f"the signal has shape {values.shape}, but the design has {channels} channels; "
                "give one row a sample and one column a channel"
            )
        gains = _gains(self._ramp, self._position, len(values))
        counts = self._adc.unfolded(gains * (values.reshape(-1, channels) - self.design.mean))
        self._position += len(values)
        return counts.reshape(values.shape)

    unfolded = counts

    def process(self, signal: ArrayLike) -> Ints | Floats:
        """The codes of the next samples: one row a sample, one column a channel."""
        return self.counts(signal) % self.design.modulus


class SpaceTimeSummary(TypedDict):
    """What `SpaceTimeDecoder.summary` tells of the record so far. It is a plain dictionary.

    Attributes:
        samples: The rows that have come out.
        channels: The counts in each row.
        engine: The decoder's engine.
        start: The decoder's start.
        locked_samples: How many rows are locked.
        close_calls: The locked rows that came within 15% of an overload.
    """

    samples: int
    channels: int
    engine: str
    start: str
    locked_samples: int
    close_calls: int


class SpaceTimeDecoder:
    """Turns the codes of several converters into counts and signals.

    It gives one row of `count`, `signal` and `locked` for each row of codes. The first two hold a
    value for each channel, and the signal is in the units of the design's source. `decode` takes a
    whole record. To stream, call `process` for each chunk and `flush` at the end. Once `locked`
    falls it stays down.

    Args:
        design: The design of the converters that gave the codes.
        engine: "float" for the reference, "fixed" for the golden model or "rtl" for the Verilog.
        start: The encoder's: "cold" if nothing is known of the first samples, "rest" if the input
            faded in from zero, or "steps" if the gain rose in steps. Where a cold start is beyond
            reach, the decoder warns and marks no row locked.
        dither: Whether the encoder had dither. That needs the engine "float".
        simulator: "icarus" or "verilator", for the engine "rtl".

    Example:
        >>> import modadc
        >>> source = modadc.Source.from_autocovariance([[[1.0, 0.62], [0.62, 0.385]]])
        >>> design = modadc.design_spacetime(source, modulus=64, taps=1)
        >>> codes = modadc.SpaceTimeEncoder(design).process([[0.5, 0.3], [2.5, 1.6]])
        >>> rows = modadc.SpaceTimeDecoder(design).decode(codes)
        >>> rows["signal"].round(1).tolist(), rows["locked"].tolist()
        ([[0.5, 0.3], [2.5, 1.6]], [True, True])
    """

    def __init__(
        self,
        design: SpaceTimeDesign,
        engine: str = "float",
        start: str = "cold",
        dither: bool = False,
        simulator: str = "icarus",
    ) -> None:
        check_kind(design, SpaceTimeDesign, "SpaceTimeDecoder")
        _check_start(start)
        if engine not in ("float", "fixed", "rtl"):
            raise InputError(f"engine is {engine!r}; give 'float', 'fixed' or 'rtl'")
        if dither and engine != "float":
            raise InputError("dithered codes are not integers; decode them with the float engine")
        self.design, self.engine, self._dither, self._start_name = design, engine, dither, start
        shape = (design.channels,) if design.channels > 1 else ()
        count = np.float64 if dither else np.int64
        self.dtype = np.dtype([("count", count, shape), ("signal", float, shape), ("locked", bool)])
        self._unwrapper = self._make_unwrapper(simulator)
        self._plan = Start(np.empty(0), None, [])
        if start != "rest":
            self._plan = block_start(design) if start == "cold" else stepped_start(design)
        self._ramp = self._plan.alphas / design.alpha
        self.reset()

    def _make_unwrapper(self, simulator: str) -> Any:
        if self.engine == "float":
            return SpaceTimeUnwrapper(self.design)
        if self.engine == "fixed":
            return FixedSpaceTime(SpaceTimeWords.of(self.design))
        from modadc.spacetime.rtl import RtlSpaceTime  # cocotb is slow to import

        return RtlSpaceTime(SpaceTimeWords.of(self.design), simulator)

    def reset(self) -> None:
        """Get ready for another record."""
        self._unwrapper.reset()
        self._held = np.empty((0, self.design.channels))
        self._samples = self._locked = 0
        self._trusted = True
        self._close_calls = CloseCalls(self.design)

    def process(self, codes: ArrayLike) -> DecodedRows:
        """The rows that these codes complete."""
        design, seen = self.design, self._samples + len(self._held)
        rows = checked_codes(codes, design.channels, design.modulus, seen)
        if not self._dither and (rows != np.floor(rows)).any():
            raise InputError(
                "the codes are not whole numbers; give a converter's codes, not its signal, or "
                "make the decoder with dither=True"
            )
        if self._samples:
            return self._rows(rows, rows[:0])
        self._held = np.concatenate([self._held, rows])
        if len(self._held) < len(self._plan.alphas):
            return empty_rows(0, self.dtype)
        return self._begin(self._plan)

    def flush(self) -> DecodedRows:
        """The rows still held, where the record ended before its start did."""
        if not len(self._held):
            return empty_rows(0, self.dtype)
        cold = self._start_name == "cold"
        return self._begin(block_start(self.design, len(self._held)) if cold else self._plan)

    def decode(self, codes: ArrayLike) -> DecodedRows:
        """A whole record, from the start."""
        self.reset()
        return joined_rows(self.process(codes), self.flush())

    def summary(self) -> SpaceTimeSummary:
        """How the record has gone so far."""
        return {
            "samples": self._samples,
            "channels": self.design.channels,
            "engine": self.engine,
            "start": self._start_name,
            "locked_samples": self._locked,
            "close_calls": self._close_calls.count,
        }

    def _begin(self, plan: Start) -> DecodedRows:
        codes, self._held = self._held, self._held[:0]
        if plan.block and plan.failure_bound > COLD_START_RISK:
            self._trusted = False
            warn(
                "a cold start is beyond reach for this design and record: the counts may be off by "
                "multiples of the modulus, so none is marked locked. Encode with a ramp and start "
                "from rest, or use a larger modulus"
            )
        return self._rows(codes, plan.counts(codes[None])[0])

    def _rows(self, codes: Floats, known: Floats) -> DecodedRows:
        design = self.design
        if self.engine == "float":
            counts, locked = self._unwrapper.process(codes, known)
        else:
            limit = 2 ** (design.count_bits - 1)
            fitted = np.clip(known, -limit, limit - 1).astype(np.int64)
            self._trusted &= bool((fitted == known).all())
            counts, _, locked = self._unwrapper.process(codes.astype(np.int64), fitted)
        locked &= self._trusted
        if (false_start := self._close_calls.watch(counts[locked], len(known))) is not None:
            locked[false_start:] = self._trusted = False
        if self._trusted and self._locked == self._samples and not locked.all():
            warn(
                f"lock was lost shortly before sample {self._samples + locked.sum() + 1:,}, and "
                "the rest is not to be trusted. If that is early, check the start; else the input "
                "outran the design, so give it more headroom"
            )
        alphas = design.alpha * _gains(self._ramp, self._samples, len(codes))
        rows = empty_rows(len(codes), self.dtype)
        rows["count"] = counts.reshape(rows["count"].shape)
        rows["signal"] = ((counts + 0.5) / alphas + design.mean).reshape(rows["signal"].shape)
        rows["locked"] = locked
        self._samples += len(rows)
        self._locked += int(rows["locked"].sum())
        return rows
