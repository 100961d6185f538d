"""The methods of the array object that are written in Python, since their speed matters little."""

# The methods move to `Array`, so `self` is not of the class that they are written in.
# mypy: disable-error-code="misc"

from __future__ import annotations

import sys
from collections.abc import Iterator
from pickle import PickleBuffer
from types import ModuleType
from typing import Any, SupportsIndex

from . import _native
from ._generated.linalg import matrix_transpose
from ._generated.math import imag, real
from ._handwritten import copy, transpose
from ._inspection import API_VERSIONS, check_device
from ._methods import Methods
from ._native import Array


class ArrayMethods(Methods):
    @property
    def device(self) -> str:
        """Always "cpu"."""
        return "cpu"

    @property
    def itemsize(self: Array) -> int:
        """The size of one element in bytes."""
        return self.dtype.itemsize

    @property
    def nbytes(self: Array) -> int:
        """The size of all elements in bytes."""
        return self.size * self.dtype.itemsize

    @property
    def T(self: Array) -> Array:
        """A view with the axes reversed."""
        return transpose(self)

    @property
    def mT(self: Array) -> Array:
        """A view with the last two axes exchanged."""
        return matrix_transpose(self)

    @property
    def real(self: Array) -> Array:
        """A view of the real part."""
        return real(self)

    @property
    def imag(self: Array) -> Array:
        """A view of the imaginary part, or zeros."""
        return imag(self)

    def flatten(self: Array) -> Array:
        """A 1-D copy of the elements in row-major order."""
        return self.reshape(-1, copy=True)

    def fill(self: Array, value: object, /) -> None:
        """Sets every element to `value`."""
        self[...] = value

    def to_device(self: Array, device: str, /, *, stream: object = None) -> Array:
        """The array itself, since the CPU is the only device."""
        check_device(device)
        if stream is not None:
            raise ValueError("the CPU has no streams, so `stream` must be None")
        return self

    def __array_namespace__(self, /, *, api_version: str | None = None) -> ModuleType:
        if api_version is not None and api_version not in API_VERSIONS:
            raise ValueError(
                f"ndkit has the Array API versions {API_VERSIONS}, not {api_version!r}"
            )
        return sys.modules["ndkit"]

    def __iter__(self: Array) -> Iterator[Array]:
        return map(self.__getitem__, range(len(self)))

    def __reversed__(self: Array) -> Iterator[Array]:
        return map(self.__getitem__, reversed(range(len(self))))

    def __contains__(self: Array, value: Any) -> bool:
        found = self == value
        return isinstance(found, Array) and bool(found.any())

    def __format__(self: Array, spec: str) -> str:
        if spec and self.ndim:
            raise TypeError(f"only a 0-d array takes the format {spec!r}")
        return format(self.item(), spec) if spec else str(self)

    def __copy__(self: Array) -> Array:
        return copy(self)

    def __deepcopy__(self: Array, memo: object) -> Array:
        return copy(self)

    def __reduce_ex__(self: Array, protocol: SupportsIndex) -> tuple[Any, ...]:
        fortran = self.ndim > 1 and self.strides[0] == self.itemsize < self.strides[-1]
        data = memoryview((self.T if fortran else self)._bytes())
        stored = PickleBuffer(data) if int(protocol) >= 5 else data.tobytes()
        return _unpickle, (stored, self.dtype.name, self.shape, fortran, sys.byteorder)


def _unpickle(data: Any, dtype: str, shape: tuple[int, ...], fortran: bool, order: str) -> Array:
    """Stored pickles name this function, so its name and its arguments must stay."""
    array = _native.from_bytes(data, dtype, shape, fortran, order == "big")
    return array if array.writable else copy(array)


def _complete_array() -> None:
    """Gives the extension's class the methods above, since it cannot inherit from them."""
    for base in reversed(ArrayMethods.__mro__[:-1]):
        for name, member in vars(base).items():
            if callable(member) or isinstance(member, property):
                setattr(Array, name, member)


_complete_array()
