"""K modulo ADCs and their joint decoder, as streams. Chunks give the same result as the whole."""

from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike

from modadc.arrays import Flags, Floats, Ints
from modadc.converters.ideal import IdealAdc
from modadc.design.kind import check_kind
from modadc.errors import InputError
from modadc.rows import DecodedRows, empty_rows, joined_rows
from modadc.spacetime.design import SpaceTimeDesign, fade
from modadc.spacetime.forcing import checked_codes
from modadc.spacetime.start import stepped_start
from modadc.spacetime.supervisor import Supervisor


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
        lock_losses: How often lock was lost.
        close_calls: The samples in lock that came within 15% of an overload.

    Example:
        >>> import modadc
        >>> design = modadc.design_spacetime(modadc.Source.flat(3), modulus=16, taps=8)
        >>> decoder = modadc.SpaceTimeDecoder(design, start="rest")
        >>> rows = decoder.decode([0] * 100)
        >>> summary: modadc.SpaceTimeSummary = decoder.summary()
        >>> summary["locked_samples"], summary["lock_losses"]
        (100, 0)
    """

    samples: int
    channels: int
    engine: str
    start: str
    locked_samples: int
    lock_losses: int
    close_calls: int


class SpaceTimeDecoder:
    """Turns the codes of several converters into counts and signals.

    It gives one row of `count`, `signal` and `locked` for each row of codes. The first two hold a
    value for each channel, and the signal is in the units of the design's source. `decode` takes a
    whole record. To stream, call `process` for each chunk and `flush` at the end; from the second
    chunk on, the rows come out at least 64 samples late. After a loss of lock the decoder starts
    cold by itself, if the design makes that safe. If not, it warns and marks no later row locked.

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
        if dither and engine != "float":
            raise InputError("dithered codes are not integers; decode them with the float engine")
        self.design, self.engine, self._dither, self._start_name = design, engine, dither, start
        shape = (design.channels,) if design.channels > 1 else ()
        count = np.float64 if dither else np.int64
        self.dtype = np.dtype([("count", count, shape), ("signal", float, shape), ("locked", bool)])
        self._supervisor = Supervisor(design, engine, start, simulator)
        self._ramp = self._supervisor.plan.alphas / design.alpha
        self.reset()

    def reset(self) -> None:
        """Get ready for another record."""
        self._supervisor.reset()
        self._codes = self._samples = self._locked = 0

    def process(self, codes: ArrayLike) -> DecodedRows:
        """The rows that these codes complete."""
        rows = checked_codes(codes, self.design.channels, self.design.modulus, self._codes)
        if not self._dither and (rows != np.floor(rows)).any():
            raise InputError(
                "the codes are not whole numbers; give a converter's codes, not its signal, or "
                "make the decoder with dither=True"
            )
        self._codes += len(rows)
        return self._rows(*self._supervisor.process(rows))

    def flush(self) -> DecodedRows:
        """End the record: the rows that are still held."""
        return self._rows(*self._supervisor.process(np.empty((0, self.design.channels)), True))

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
            "lock_losses": self._supervisor.losses,
            "close_calls": self._supervisor.watch.close_calls,
        }

    def _rows(self, counts: Floats, locked: Flags) -> DecodedRows:
        design, rows = self.design, empty_rows(len(counts), self.dtype)
        alphas = design.alpha * _gains(self._ramp, self._samples, len(counts))
        rows["count"] = counts.reshape(rows["count"].shape)
        rows["signal"] = ((counts + 0.5) / alphas + design.mean).reshape(rows["signal"].shape)
        rows["locked"] = locked
        self._samples += len(rows)
        self._locked += int(locked.sum())
        return rows
