"""The types of what every decoder gives: its rows and its summary."""

from typing import TYPE_CHECKING, Any, Generic, Literal, Self, SupportsIndex, cast, overload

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
        def __getitem__(self, key: Literal["locked"], /) -> Flags: ...
        @overload
        def __getitem__(self, key: _Choice, /) -> Self: ...  # type: ignore[overload-overlap]
        @overload
        def __getitem__(self, key: SupportsIndex, /) -> np.void: ...
        @overload
        def __getitem__(self, key: object, /) -> Any: ...
        def __getitem__(self, key: object, /) -> Any: ...


def empty_rows(length: int, dtype: DTypeLike) -> DecodedRows[Any]:
    """Rows to fill in. `dtype` has `count` and `locked`, and any other fields."""
    return cast("DecodedRows[Any]", np.empty(length, dtype))


def joined_rows(*parts: DecodedRows[Count]) -> DecodedRows[Count]:
    return cast("DecodedRows[Count]", np.concatenate(parts))
