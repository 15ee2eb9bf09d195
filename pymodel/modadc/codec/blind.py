"""Codes to counts, with nothing known but the modulus."""

import io
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from tempfile import TemporaryFile
from typing import IO, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from modadc.arrays import Floats
from modadc.decode.blind.spool import Spool
from modadc.decode.blind.stretches import BLOCK, Stretch, Walk
from modadc.errors import InputError
from modadc.rows import DecodedRows, empty_rows, joined_rows

_LARGEST = 2**53
_REAL_SPAN = 1.5  # noise added after the fold can take real codes a little past the modulus


class Unwrapper:
    """Takes a record in chunks with `add`, then `solve`s it and gives its `rows` in blocks.

    Which rows are locked depends on the whole record, so none can come out before it ends. With
    `spill` the record waits in temporary files, 17 bytes a code, and memory stays bounded.
    """

    def __init__(self, modulus: float, spill: bool = False) -> None:
        if (
            np.ndim(modulus)
            or np.asarray(modulus).dtype.kind not in "iuf"
            or not 0 < modulus < _LARGEST
        ):
            raise InputError(f"the modulus is {modulus!r}; give a finite number above zero")
        self._modulus, self._whole = float(modulus), modulus == int(modulus)
        self._low, self._high = np.inf, -np.inf
        self._files = ExitStack()
        new: Callable[[], IO[bytes]] = TemporaryFile if spill else io.BytesIO
        self._codes = Spool(self._files.enter_context(new()), float)
        self._paths = self._files.enter_context(new())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._files.close()

    def __len__(self) -> int:
        return len(self._codes)

    def add(self, codes: ArrayLike) -> None:
        try:
            values = np.asarray(codes).astype(float, casting="same_kind")
        except (TypeError, ValueError):
            raise InputError("the codes must be real numbers") from None
        if values.ndim != 1:
            raise InputError(f"the codes have shape {values.shape}; give one channel, as a vector")
        if len(wrong := np.flatnonzero(~(np.abs(values) <= _LARGEST))):
            raise InputError(
                f"code {len(self) + wrong[0]:,} is {values[wrong[0]]:g}; mend it, or unwrap each "
                "side of it"
            )
        self._whole = self._whole and bool((values == np.rint(values)).all())
        self._low, self._high = values.min(initial=self._low), values.max(initial=self._high)
        self._codes.append(values)

    def solve(self, advance: Callable[[int], object] = int) -> list[Stretch]:
        """Find the stretches. `advance` is told how many more samples are done."""
        span = (self._high - self._low) / self._modulus
        if span > (1 if self._whole else _REAL_SPAN):
            raise InputError(
                f"the codes run from {self._low:g} to {self._high:g}, which is more than the "
                f"modulus of {self._modulus:g}; check the modulus and the codes' units"
            )
        resolution = 1 / self._modulus if self._whole else 0.0
        self._walk = Walk(self._folded, len(self), resolution, self._paths, advance)
        return self._walk.stretches

    def rows(self) -> Iterator[DecodedRows[Any]]:
        """At least one block of `count` and `locked`. The first count is the first code."""
        kind = np.int64 if self._whole else np.float64
        first = np.rint(self._walk.rows(0, 1)[0] - self._folded(0, 1))
        for start in range(0, max(len(self), 1), BLOCK):
            codes = self._codes.read(start, start + BLOCK)
            path, locked = self._walk.rows(start, start + BLOCK)
            folds = np.rint(path - codes / self._modulus) - first
            rows = empty_rows(len(codes), [("count", kind), ("locked", bool)])
            rows["count"] = codes.astype(kind) + kind(self._modulus) * folds.astype(kind)
            rows["locked"] = locked
            yield rows

    def _folded(self, start: int, stop: int) -> Floats:
        return self._codes.read(start, stop) / self._modulus


def unwrap(codes: ArrayLike, modulus: float) -> DecodedRows[Any]:
    """Recovers a signal from its samples modulo a number, with no design.

    `numpy.unwrap` needs every step to be under half the modulus. This learns a predictor from the
    codes, so steps may be many times the modulus if the prediction error stays near a tenth of it.

    Args:
        codes: One channel of samples, whole or real, in any range as wide as the modulus.
        modulus: What the samples were folded by, in their units.

    Returns:
        One row of `count` and `locked` for each code. The locked counts are right up to one
        constant, a multiple of the modulus, and the others are guesses. Counts are int64 if the
        codes and the modulus are whole, and float64 if not.

    Example:
        >>> import modadc
        >>> counts = (60 * modadc.gaussian(seed=0, samples=3000, oversampling=4)).round()
        >>> rows = modadc.unwrap(counts % 34, 34)
        >>> print(rows["locked"].all(), len(set(rows["count"] - counts)))
        True 1
    """
    with Unwrapper(modulus) as unwrapper:
        unwrapper.add(codes)
        unwrapper.solve()
        return joined_rows(*unwrapper.rows())
