"""Space-time design files: the envelope of every design, with `kind` "spacetime"."""

import os
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np

from modadc import limits
from modadc.design import lattice
from modadc.errors import InputError
from modadc.files.design import SPACETIME, read_design, write_envelope
from modadc.spacetime.design import WINDOW, SpaceTimeDesign


@dataclass
class _Fields:
    modulus: int
    sample_rate_hz: float
    alpha: float
    mean: list[float]
    count_bits: int
    fraction_bits: int
    forcing: list[list[int]]
    predictor: list[list[list[float]]]
    window: list[float]
    """The lower triangle, by rows."""

    def design(self) -> SpaceTimeDesign:
        channels, taps = len(self.mean), len(self.predictor)
        size = channels * (taps + 1)
        limits.check_range("modulus", self.modulus, limits.MODULUS)
        limits.check_range("channels", channels, limits.CHANNELS)
        limits.check_range("taps", taps, limits.TAPS)
        limits.check_range("channels × (taps + 1)", size, WINDOW)
        word = ((self.modulus - 1).bit_length() + 1, 128)
        limits.check_range("count_bits", self.count_bits, word)
        limits.check_range("fraction_bits", self.fraction_bits, word)
        limits.check_positive("alpha", self.alpha)
        limits.check_positive("sample_rate_hz", self.sample_rate_hz)
        matrices: list[list[Any]] = [self.forcing, *self.predictor]
        lengths = {len(part) for matrix in matrices for part in (matrix, *matrix)}
        if lengths != {channels} or len(self.window) != size * (size + 1) // 2:
            raise InputError(f"its matrices do not fit {channels} channels and {taps} taps")
        forcing = np.array(self.forcing, np.int64)
        if lattice.exact_inverse(forcing)[1] != 1:
            raise InputError("the determinant of forcing is not ±1")
        window = np.zeros((size, size))
        window[np.tril_indices(size)] = self.window
        arrays: dict[str, Any] = {
            "mean": np.array(self.mean),
            "predictor": np.array(self.predictor),
        }
        arrays |= {"forcing": forcing, "window": window}
        return SpaceTimeDesign(**vars(self) | arrays)


def save_spacetime(path: str | os.PathLike[str], design: SpaceTimeDesign) -> None:
    fields = {name: getattr(design, name) for name in _Fields.__annotations__}
    fields["window"] = design.window[np.tril_indices(len(design.window))]
    write_envelope(path, SPACETIME, {"channels": design.channels, "snr_db": design.snr_db} | fields)


def load_spacetime(path: str | os.PathLike[str]) -> SpaceTimeDesign:
    return read_design(path, SPACETIME, lambda fields: msgspec.convert(fields, _Fields).design())
