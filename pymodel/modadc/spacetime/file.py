"""Space-time design files: the envelope of every design, with `kind` "spacetime"."""

import os
from dataclasses import replace
from typing import Any

import msgspec
import numpy as np

from modadc import limits
from modadc.arrays import Ints
from modadc.design import lattice
from modadc.design.kind import check_kind
from modadc.errors import InputError
from modadc.files.design import SPACETIME, read_design, write_envelope
from modadc.spacetime.design import WINDOW, SpaceTimeDesign


def _array(kind: Any, value: Any) -> Any:
    return np.array(value).astype(np.int64 if kind == Ints else float, casting="safe")


def _build(fields: dict[str, Any]) -> SpaceTimeDesign:
    design = msgspec.convert(fields, SpaceTimeDesign, dec_hook=_array)
    channels, taps = design.mean.size, len(np.atleast_1d(design.predictor))
    size, square = channels * (taps + 1), (channels, channels)
    limits.check_range("modulus", design.modulus, limits.MODULUS)
    limits.check_range("channels", channels, limits.CHANNELS)
    limits.check_range("taps", taps, limits.TAPS)
    limits.check_range("channels × (taps + 1)", size, WINDOW)
    for name in ("count_bits", "fraction_bits"):
        limits.check_range(name, fields[name], ((design.modulus - 1).bit_length() + 1, 128))
    for name in ("alpha", "sample_rate_hz"):
        limits.check_positive(name, getattr(design, name))
    shapes = [part.shape for part in (design.mean, design.forcing, design.predictor, design.window)]
    if shapes != [(channels,), square, (taps, *square), (size * (size + 1) // 2,)]:
        raise InputError(f"its matrices do not fit {channels} channels and {taps} taps")
    if lattice.exact_inverse(design.forcing)[1] != 1:
        raise InputError("the determinant of forcing is not ±1")
    window = np.zeros((size, size))
    window[np.tril_indices(size)] = design.window
    return replace(design, window=window)


def save_spacetime(path: str | os.PathLike[str], design: SpaceTimeDesign) -> None:
    """Write a space-time design as a JSON file, which the commands also read.

    Args:
        path: The file. One that exists is replaced whole, or not at all.
        design: The design, from `design_spacetime`.

    Example:
        >>> import modadc
        >>> design = modadc.design_spacetime(modadc.Source.flat(3), modulus=32, taps=4)
        >>> modadc.save_spacetime("design.json", design)
    """
    check_kind(design, SpaceTimeDesign, "save_spacetime")
    fields = vars(design) | {"window": design.window[np.tril_indices(len(design.window))]}
    write_envelope(path, SPACETIME, {"channels": design.channels, "snr_db": design.snr_db} | fields)


def load_spacetime(path: str | os.PathLike[str]) -> SpaceTimeDesign:
    """Read a space-time design. A damaged file, or one of another kind, raises `InputError`.

    Args:
        path: A file from `save_spacetime`, or from `modadc design` for several channels.

    Example:
        >>> import modadc
        >>> design = modadc.design_spacetime(modadc.Source.flat(3), modulus=32, taps=4)
        >>> modadc.save_spacetime("design.json", design)
        >>> modadc.load_spacetime("design.json").modulus
        32
    """
    return read_design(path, SPACETIME, _build)
