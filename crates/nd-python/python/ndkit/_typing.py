"""The types of arguments and results."""

from collections.abc import Sequence
from os import PathLike
from typing import IO, Any, NamedTuple, Protocol, SupportsIndex, TypeAlias

from ._native import Array as Array
from ._native import DType as DType


class HasArrayInterface(Protocol):
    @property
    def __array_interface__(self) -> Any: ...


class HasArray(Protocol):
    def __array__(self) -> Any: ...


class HasDLPack(Protocol):
    def __dlpack_device__(self) -> Any: ...


class HasTypeString(Protocol):
    @property
    def str(self) -> str: ...


ArrayLike: TypeAlias = Array | HasArray | HasArrayInterface | HasDLPack | Sequence[Any] | complex
Arrays: TypeAlias = Sequence[ArrayLike] | Array
Out: TypeAlias = Array | HasArrayInterface | None
DTypeLike: TypeAlias = DType | HasTypeString | type | str
Ints: TypeAlias = SupportsIndex | Sequence[SupportsIndex] | HasArray
Padding: TypeAlias = str | Ints | Sequence[Ints]
PadWidth: TypeAlias = Ints | Sequence[Ints]
Contraction: TypeAlias = Ints | Sequence[Ints]
Path: TypeAlias = str | bytes | PathLike[str] | PathLike[bytes]
File: TypeAlias = Path | IO[bytes]


class UniqueAll(NamedTuple):
    """The result of `unique_all`."""

    values: Array
    indices: Array
    inverse_indices: Array
    counts: Array


class UniqueCounts(NamedTuple):
    """The result of `unique_counts`."""

    values: Array
    counts: Array


class UniqueInverse(NamedTuple):
    """The result of `unique_inverse`."""

    values: Array
    inverse_indices: Array
