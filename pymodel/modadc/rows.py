"""The types of what every decoder gives: its rows and its summary."""

from typing import (
    TYPE_CHECKING,
    Any,
    Generic,
    Literal,
    NotRequired,
    Self,
    SupportsIndex,
    TypedDict,
    cast,
    overload,
)

import numpy as np
from numpy.typing import DTypeLike, NDArray
from typing_extensions import TypeVar

from modadc.arrays import Flags, Floats

Count = TypeVar("Count", bound=np.generic, default=np.int64, covariant=True)
_Choice = slice | NDArray[Any] | list[int] | list[bool]


class _ByFields(type):
    def __instancecheck__(cls, value: object) -> bool:
        return isinstance(value, np.ndarray) and {"count", "locked"} <= set(value.dtype.names or ())


class DecodedRows(np.ndarray[tuple[int], np.dtype[np.void]], Generic[Count], metaclass=_ByFields):
    """A decoder's output: a NumPy structured array with one row for each code.

    The arrays are plain `numpy.ndarray`s. This class is for annotations, where it gives each field
    its type, and a slice or a mask of rows is rows again.

    | field | type | holds |
    |---|---|---|
    | `count` | int64 | the code with its multiples of the modulus restored |
    | `signal` | float64 | the estimate of the input |
    | `locked` | bool | whether the row can be trusted; do not use a row where it is false |
    | `wide` | bool | only with a live start: whether the upper counter bits were read |

    For a pair of rings, `count` has two columns.
    With several channels, `count` and `signal` have a column for each. With dither the counts are
    real numbers, and the annotation is `DecodedRows[np.float64]`.

    Example:
        >>> import modadc
        >>> def usable(rows: modadc.DecodedRows) -> modadc.DecodedRows:
        ...     return rows[rows["locked"]]
        >>> design = modadc.design_ideal(32, modadc.Spec(1e6, backoff=1.7))
        >>> codes = modadc.Encoder(design, start="rest").process(modadc.gaussian(0, 1000, 3))
        >>> rows = usable(modadc.Decoder(design, start="rest").decode(codes))
        >>> len(rows), rows.dtype.names
        (1000, ('count', 'signal', 'locked'))
    """

    if TYPE_CHECKING:
        # A new field goes into the `Literal` of its type, and into the table above.
        @overload  # type: ignore[override]
        def __getitem__(self, key: Literal["count"], /) -> NDArray[Count]: ...
        @overload
        def __getitem__(self, key: Literal["signal"], /) -> Floats: ...
        @overload
        def __getitem__(self, key: Literal["locked", "wide"], /) -> Flags: ...
        @overload
        def __getitem__(self, key: _Choice, /) -> Self: ...  # type: ignore[overload-overlap]
        @overload
        def __getitem__(self, key: SupportsIndex, /) -> np.void: ...
        @overload
        def __getitem__(self, key: object, /) -> Any: ...
        def __getitem__(self, key: object, /) -> Any: ...


class DecoderSummary(TypedDict):
    """What `Decoder.summary` tells of the record so far. It is a plain dictionary.

    Attributes:
        samples: The rows that have come out.
        locked_samples: How many of them are locked.
        wide_samples: With a live start, in how many the upper counter bits were read.
        lock_losses: How often lock was lost.
        overflows: The rows in which a fixed-point word saturated.
        constant_settled: If false, all counts may be off by one multiple of the modulus.
        constant_assumption: What the constant was taken from, in words.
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
    wide_samples: NotRequired[int]
    lock_losses: int
    overflows: int
    constant_settled: bool
    constant_assumption: str
    cold_start_within_reach: bool


def row_type(rings: int, live: bool) -> np.dtype[np.void]:
    count = np.dtype("<i8" if rings == 1 else ("<i8", (rings,)))
    return np.dtype([("count", count), ("signal", "<f8"), ("locked", "?"), *[("wide", "?")] * live])


def empty_rows(length: int, dtype: DTypeLike) -> DecodedRows[Any]:
    """Rows to fill in. `dtype` has `count` and `locked`, and any other fields."""
    return cast("DecodedRows[Any]", np.empty(length, dtype))


def joined_rows(*parts: DecodedRows[Count]) -> DecodedRows[Count]:
    return cast("DecodedRows[Count]", np.concatenate(parts))
