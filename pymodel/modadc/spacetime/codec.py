"""K modulo ADCs and their joint decoder, as streams. Chunks give the same result as the whole."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from modadc.arrays import Floats, Ints
from modadc.converters.ideal import IdealAdc
from modadc.errors import InputError, warn
from modadc.spacetime.design import SpaceTimeDesign, fade
from modadc.spacetime.fixed import FixedSpaceTime, SpaceTimeWords
from modadc.spacetime.forcing import checked_codes
from modadc.spacetime.start import Start, block_start, stepped_start
from modadc.spacetime.unwrap import CloseCalls, SpaceTimeUnwrapper

COLD_START_RISK = 0.01
"""A cold start that is likelier than this to be wrong does not count as locked."""


def _check_start(start: str) -> None:
    if start not in ("cold", "rest", "steps"):
        raise InputError(f"start is {start!r}; give 'cold', 'rest' or 'steps'")


def _gains(first: Floats, position: int, count: int) -> Floats:
    """A column of `count` gains from `position` on: those of `first`, and then ones."""
    gains, part = np.ones((count, 1)), first[position : position + count]
    gains[: len(part), 0] = part
    return gains


class SpaceTimeEncoder:
    """The converters of a design. Give the decoder the same `start` and `dither`.

    'cold' runs at full gain from the first sample. 'rest' fades the input in, which loses the
    first `ramp_samples`. 'steps' raises α sample by sample, which only makes them coarser.
    """

    def __init__(
        self,
        design: SpaceTimeDesign,
        start: str = "cold",
        dither: bool = False,
        seed: int = 0,
    ) -> None:
        _check_start(start)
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
        self._position = 0
        self._adc.reset()

    def unfolded(self, signal: ArrayLike) -> Ints | Floats:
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

    def process(self, signal: ArrayLike) -> Ints | Floats:
        """The codes of the next samples: one row a sample, one column a channel."""
        return self.unfolded(signal) % self.design.modulus


class SpaceTimeDecoder:
    """Codes to rows of `count`, `signal` and `locked`; the first two hold a value a channel.

    'cold' solves the first block as one lattice problem, and warns where that is beyond reach.
    'rest' takes the input to have been zero. 'steps' follows the encoder's rising α. `decode` takes
    a whole record. To stream, call `process` for each chunk and `flush` at the end, since a start
    holds back its first rows. Once `locked` falls it stays down.
    """

    def __init__(
        self,
        design: SpaceTimeDesign,
        engine: str = "float",
        start: str = "cold",
        dither: bool = False,
        simulator: str = "icarus",
    ) -> None:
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
        self._unwrapper.reset()
        self._held = np.empty((0, self.design.channels))
        self._samples = self._locked = 0
        self._trusted = True
        self._close_calls = CloseCalls(self.design)

    def process(self, codes: ArrayLike) -> NDArray[np.void]:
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
            return np.empty(0, self.dtype)
        return self._begin(self._plan)

    def flush(self) -> NDArray[np.void]:
        """The rows still held, where the record ended before its start did."""
        if not len(self._held):
            return np.empty(0, self.dtype)
        cold = self._start_name == "cold"
        return self._begin(block_start(self.design, len(self._held)) if cold else self._plan)

    def decode(self, codes: ArrayLike) -> NDArray[np.void]:
        """A whole record, from the start."""
        self.reset()
        return np.concatenate([self.process(codes), self.flush()])

    def summary(self) -> dict[str, Any]:
        return {
            "samples": self._samples,
            "channels": self.design.channels,
            "engine": self.engine,
            "start": self._start_name,
            "locked_samples": self._locked,
            "close_calls": self._close_calls.count,
        }

    def _begin(self, plan: Start) -> NDArray[np.void]:
        codes, self._held = self._held, self._held[:0]
        if plan.block and plan.failure_bound > COLD_START_RISK:
            self._trusted = False
            warn(
                "a cold start is beyond reach for this design and record: the counts may be off by "
                "multiples of the modulus, so none is marked locked. Encode with a ramp and start "
                "from rest, or use a larger modulus"
            )
        return self._rows(codes, plan.counts(codes[None])[0])

    def _rows(self, codes: Floats, known: Floats) -> NDArray[np.void]:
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
        rows = np.empty(len(codes), self.dtype)
        rows["count"] = counts.reshape(rows["count"].shape)
        rows["signal"] = ((counts + 0.5) / alphas + design.mean).reshape(rows["signal"].shape)
        rows["locked"] = locked
        self._samples += len(rows)
        self._locked += int(rows["locked"].sum())
        return rows
