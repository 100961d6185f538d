"""The functions whose signatures do not follow from the table of operations."""

# mypy: disable-error-code="empty-body"

from __future__ import annotations

from typing import TYPE_CHECKING

from ._function import native

if TYPE_CHECKING:
    from ._typing import (
        Array,
        ArrayLike,
        Arrays,
        DTypeLike,
        HasDLPack,
        Ints,
        Out,
        UniqueAll,
        UniqueCounts,
        UniqueInverse,
    )

__all__ = [
    "arange", "array", "array_split", "asarray", "astype", "broadcast_arrays", "broadcast_shapes",
    "clip", "copy", "from_dlpack", "meshgrid", "nonzero", "round", "split", "transpose",
    "unique_all", "unique_counts", "unique_inverse", "unstack", "view_as_complex", "view_as_real",
]  # fmt: skip


@native
def asarray(
    obj: object,
    /,
    dtype: DTypeLike | None = None,
    *,
    device: str | None = None,
    copy: bool | None = None,
) -> Array:
    """An array of numbers, strings, nested lists, a buffer, or another library's array.

    It shares the memory of `obj` where dtype, byte order and alignment allow. `copy=True` always
    copies, and `copy=False` fails instead of copying.
    """


@native
def array(
    obj: object,
    /,
    dtype: DTypeLike | None = None,
    *,
    device: str | None = None,
    copy: bool | None = True,
) -> Array:
    """`asarray`, but by default a copy."""


@native
def copy(x: ArrayLike, /) -> Array:
    """A writable array with the same elements, which shares no memory."""


@native
def from_dlpack(x: HasDLPack, /, *, device: str | None = None, copy: bool | None = None) -> Array:
    """An array over the memory of an array of PyTorch, JAX or any other library with DLPack."""


@native
def astype(
    x: ArrayLike,
    /,
    dtype: DTypeLike,
    *,
    copy: bool = True,
    device: str | None = None,
    out: Out = None,
) -> Array:
    """The elements as `dtype`. With `copy=False`, an array of that dtype is returned itself."""


@native
def view_as_real(x: ArrayLike, /) -> Array:
    """A view of complex numbers as their real and imaginary parts, along a new last axis."""


@native
def view_as_complex(x: ArrayLike, /) -> Array:
    """Undoes `view_as_real`. Copies only if the pairs are not laid out as complex numbers are."""


@native
def arange(
    start: float,
    /,
    stop: float | None = None,
    step: float = 1,
    dtype: DTypeLike | None = None,
    *,
    device: str | None = None,
    out: Out = None,
) -> Array:
    """The numbers from `start` up to but not including `stop`, or from 0 up to a lone argument."""


@native
def clip(
    x: ArrayLike, /, min: ArrayLike | None = None, max: ArrayLike | None = None, *, out: Out = None
) -> Array:
    """Limits `x` to the range from `min` to `max`. NaN in any of them gives NaN."""


@native
def round(x: ArrayLike, /, decimals: int = 0, *, out: Out = None) -> Array:
    """Rounds to `decimals` places, and halves to even."""


@native
def transpose(x: ArrayLike, /, axes: Ints | None = None) -> Array:
    """A view with the axes in the order `axes`, by default reversed."""


@native
def next_fast_len(target: int, /, real: bool = False) -> int:
    """The least length from `target` on whose transform is fast."""


@native
def unstack(x: ArrayLike, /, *, axis: int = 0) -> tuple[Array, ...]:
    """A view for each index of `axis`, without that axis."""


@native
def split(x: ArrayLike, /, indices_or_sections: Ints, axis: int = 0) -> tuple[Array, ...]:
    """Views of a number of equal parts along `axis`, or of the parts between some indices."""


@native
def array_split(x: ArrayLike, /, indices_or_sections: Ints, axis: int = 0) -> tuple[Array, ...]:
    """Like `split`, but the first parts may be one longer than the others."""


@native
def nonzero(x: ArrayLike, /) -> tuple[Array, ...]:
    """For each axis, the indices of the elements that are not zero, in row-major order."""


@native
def unique_all(x: ArrayLike, /) -> UniqueAll:
    """The distinct elements, where each first occurs, where each element went, and the counts."""


@native
def unique_counts(x: ArrayLike, /) -> UniqueCounts:
    """The distinct elements, and how often each occurs."""


@native
def unique_inverse(x: ArrayLike, /) -> UniqueInverse:
    """The distinct elements, and for each element of `x` its place among them."""


@native
def _meshgrid(arrays: Arrays, indexing: str) -> tuple[Array, ...]: ...


def meshgrid(*arrays: ArrayLike, indexing: str = "xy") -> tuple[Array, ...]:
    """Coordinate arrays from coordinate vectors. `indexing` is "xy" or "ij"."""
    return _meshgrid(arrays, indexing)


@native
def _broadcast_arrays(arrays: Arrays) -> tuple[Array, ...]: ...


def broadcast_arrays(*arrays: ArrayLike) -> tuple[Array, ...]:
    """Views of the arrays in the shape that they all broadcast to."""
    return _broadcast_arrays(arrays)


@native
def _broadcast_shapes(shapes: tuple[Ints, ...]) -> tuple[int, ...]: ...


def broadcast_shapes(*shapes: Ints) -> tuple[int, ...]:
    """The shape that all of `shapes` broadcast to."""
    return _broadcast_shapes(shapes)


class HandwrittenMethods:
    array_split = array_split
    astype = astype
    clip = clip
    copy = copy
    nonzero = nonzero
    round = round
    split = split
    unique_all = unique_all
    unique_counts = unique_counts
    unique_inverse = unique_inverse
    unstack = unstack
    view_as_complex = view_as_complex
    view_as_real = view_as_real
